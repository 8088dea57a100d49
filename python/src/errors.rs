//! The engine's errors as Python exceptions.

use pyo3::create_exception;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use wpcn_sim::Error;

create_exception!(
    wpcn_sim,
    InputError,
    PyValueError,
    "A scenario, option or file is wrong."
);
create_exception!(
    wpcn_sim,
    SimulationError,
    PyRuntimeError,
    "A policy broke a rule, a write failed, or a replay differs."
);

pub fn raise(error: Error) -> PyErr {
    match &error {
        Error::Input(_) => InputError::new_err(error.to_string().replace(
            "add --force to replace the results, or --resume",
            "pass force=True to replace the results, or resume=True",
        )),
        Error::Interrupted(Some(folder)) => PyKeyboardInterrupt::new_err(format!(
            "to continue, run again with out={folder:?}, resume=True"
        )),
        Error::Interrupted(None) => PyKeyboardInterrupt::new_err(()),
        _ => SimulationError::new_err(error.to_string()),
    }
}
