//! A view as a Python object. Its fields are NumPy arrays, and only those asked for are read.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyDict, PyString};
use wpcn_sim::policy::fields::{self, FIELDS, Field, Holds};
use wpcn_sim::policy::{Setup, Slot, Snapshot, View};

use crate::values::{to_array, to_list};

/// A slot that power control has found.
#[pyclass(frozen, name = "SolvedSlot", module = "wpcn_sim")]
pub struct PySlot(pub Slot);

#[pymethods]
impl PySlot {
    #[getter]
    fn start_s(&self) -> f64 {
        self.0.start_s()
    }

    #[getter]
    fn duration_s(&self) -> f64 {
        self.0.duration_s()
    }

    #[getter]
    fn end_s(&self) -> f64 {
        self.0.end_s()
    }

    #[getter]
    fn power_w<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.0.senders().iter().copied().into_py_dict(py)
    }

    /// Each sender's mode; None unless radios have several.
    #[getter]
    fn modes(&self) -> Option<BTreeMap<usize, usize>> {
        let senders = self.0.senders().iter().enumerate();
        senders
            .map(|(place, &(user, _))| Some((user, self.0.mode(place)?)))
            .collect()
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.0)
    }
}

/// What a policy knows at one decision, in SI units. Times are offsets in the frame.
///
/// A function of an observation is not a policy by itself: wrap it in `wpcn_sim.Agent`.
#[pyclass(frozen, name = "View", module = "wpcn_sim")]
pub struct PyView {
    snapshot: Arc<Mutex<Snapshot>>,
    setup: Setup,
}

/// Makes the views of one run. A view that Python still holds never changes, and the memory of any
/// other is used again.
#[derive(Default)]
pub struct ViewMaker {
    latest: Option<Arc<Mutex<Snapshot>>>,
}

impl ViewMaker {
    pub fn make(&mut self, view: &View, setup: Setup) -> PyView {
        if let Some(unshared) = self.latest.as_mut().and_then(Arc::get_mut) {
            let snapshot = unshared.get_mut().unwrap_or_else(PoisonError::into_inner);
            snapshot.update(view);
        } else {
            self.latest = None;
        }
        let copy = || Arc::new(Mutex::new(Snapshot::new(view)));
        PyView {
            snapshot: Arc::clone(self.latest.get_or_insert_with(copy)),
            setup,
        }
    }
}

impl PyView {
    fn read<T>(&self, read: impl FnOnce(&View) -> T) -> T {
        let snapshot = self.snapshot.lock().unwrap_or_else(PoisonError::into_inner);
        read(&snapshot.view())
    }

    fn checked_users(&self, users: &Bound<PyAny>) -> PyResult<Vec<usize>> {
        let count = self.read(|view| view.user_count());
        let mut checked = Vec::new();
        for user in users.try_iter()? {
            let user: i64 = user?.extract()?;
            if !(0..count as i64).contains(&user) {
                return Err(PyIndexError::new_err(format!(
                    "there is no user {user} in a network of {count}"
                )));
            }
            checked.push(user as usize);
        }
        Ok(checked)
    }

    /// Puts the fields that hold for this long into `known`, as lists.
    fn store_lists(&self, known: &Bound<PyDict>, holds: Holds) -> PyResult<()> {
        let py = known.py();
        // Making a Python object may run any Python code, so that waits until the lock is free.
        let values: Vec<_> = self.read(|view| fields::read_all(view, &self.setup, holds).collect());
        for (place, value) in values {
            known.set_item(&field_names(py)[place], to_list(py, value)?)?;
        }
        Ok(())
    }
}

fn field_names(py: Python<'_>) -> &'static [Py<PyString>] {
    static NAMES: PyOnceLock<Vec<Py<PyString>>> = PyOnceLock::new();
    NAMES.get_or_init(py, || {
        let intern = |field: &Field| PyString::intern(py, field.name).unbind();
        FIELDS.iter().map(intern).collect()
    })
}

#[pymethods]
impl PyView {
    /// The slot in which these users finish soonest. It is None if they cannot, or if two share a
    /// cell.
    fn earliest_finish(&self, group: &Bound<PyAny>) -> PyResult<Option<PySlot>> {
        let group = self.checked_users(group)?;
        Ok(self.read(|view| view.earliest_finish(&group)).map(PySlot))
    }

    /// Tries the users in order, and skips any that cannot join the slot. None if nobody can send.
    fn best_effort(&self, users: &Bound<PyAny>) -> PyResult<Option<PySlot>> {
        let users = self.checked_users(users)?;
        Ok(self.read(|view| view.best_effort(&users)).map(PySlot))
    }

    /// The least powers for a slot at the offset `start_s`, or None if they are over the limit.
    /// Batteries are not looked at.
    fn least_powers(
        &self,
        group: &Bound<PyAny>,
        start_s: f64,
        duration_s: f64,
    ) -> PyResult<Option<PySlot>> {
        let group = self.checked_users(group)?;
        let slot = self.read(|view| view.least_powers(&group, start_s, duration_s));
        Ok(slot.map(PySlot))
    }

    /// Adds to `known` what the plug-in protocol would send now. It starts empty in each run.
    #[pyo3(name = "_update_lists")]
    fn update_lists(&self, known: &Bound<PyDict>) -> PyResult<()> {
        if known.is_empty() {
            self.store_lists(known, Holds::Run)?;
        }
        if self.read(|view| view.is_frame_start()) {
            self.store_lists(known, Holds::Frame)?;
        }
        self.store_lists(known, Holds::Decision)
    }
}

/// The getter of one of a view's properties.
#[pyclass(frozen, module = "wpcn_sim._engine")]
struct FieldGetter(&'static Field);

#[pymethods]
impl FieldGetter {
    fn __call__<'py>(&self, shown: &Bound<'py, PyView>) -> PyResult<Bound<'py, PyAny>> {
        let own = shown.get();
        let (value, users) = own.read(|view| (self.0.read(view, &own.setup), view.user_count()));
        to_array(shown.py(), value, users)
    }
}

/// Adds the class `View`, with a property for each field, and `FIELDS`, which describes those.
pub fn add_view(module: &Bound<PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add_class::<PyView>()?;
    let class = py.get_type::<PyView>();
    let property = py.import("builtins")?.getattr("property")?;
    let mut descriptions = Vec::new();
    for field in FIELDS {
        let arguments = (FieldGetter(field), py.None(), py.None(), field.doc);
        class.setattr(field.name, property.call1(arguments)?)?;
        descriptions.push(description(py, field)?);
    }
    module.add("FIELDS", descriptions)
}

fn description<'py>(py: Python<'py>, field: &Field) -> PyResult<Bound<'py, PyDict>> {
    let description = PyDict::new(py);
    description.set_item("name", field.name)?;
    description.set_item("shape", field.shape())?;
    description.set_item("choices", field.choices().to_vec())?;
    description.set_item("holds", format!("{:?}", field.holds))?;
    description.set_item("doc", field.doc)?;
    Ok(description)
}
