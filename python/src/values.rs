//! A field's value as a Python object, in the two forms that policies get.

use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyList};
use wpcn_sim::policy::fields::FieldValue;

/// With lists and dicts, as `wpcn_analysis.policy.View` has it.
pub fn to_list(py: Python<'_>, value: FieldValue) -> PyResult<Bound<'_, PyAny>> {
    match value {
        FieldValue::Flag(flag) => flag.into_bound_py_any(py),
        FieldValue::Count(count) => count.into_bound_py_any(py),
        FieldValue::Number(number) => number.into_bound_py_any(py),
        FieldValue::Name(name) => name.into_bound_py_any(py),
        FieldValue::Flags(flags) => flags.into_bound_py_any(py),
        FieldValue::Counts(counts) => counts.into_bound_py_any(py),
        FieldValue::Numbers(numbers) => numbers.into_bound_py_any(py),
        FieldValue::Matrix(columns, numbers) => {
            Ok(PyList::new(py, numbers.chunks(columns))?.into_any())
        }
        FieldValue::BySchedulable(pairs) => Ok(pairs.into_py_dict(py)?.into_any()),
    }
}

/// With NumPy arrays, as `wpcn_sim.View` has it. A user that is not schedulable gets infinity.
pub fn to_array(py: Python<'_>, value: FieldValue, users: usize) -> PyResult<Bound<'_, PyAny>> {
    match value {
        FieldValue::Flag(_)
        | FieldValue::Count(_)
        | FieldValue::Number(_)
        | FieldValue::Name(_) => to_list(py, value),
        FieldValue::Flags(flags) => Ok(flags.into_pyarray(py).into_any()),
        FieldValue::Counts(counts) => {
            let signed: Vec<i64> = counts.into_iter().map(|count| count as i64).collect();
            Ok(signed.into_pyarray(py).into_any())
        }
        FieldValue::Numbers(numbers) => Ok(numbers.into_pyarray(py).into_any()),
        FieldValue::Matrix(columns, numbers) => {
            let shape = [numbers.len() / columns, columns];
            Ok(numbers.into_pyarray(py).reshape(shape)?.into_any())
        }
        FieldValue::BySchedulable(pairs) => {
            let mut numbers = vec![f64::INFINITY; users];
            for (user, number) in pairs {
                numbers[user] = number;
            }
            Ok(numbers.into_pyarray(py).into_any())
        }
    }
}
