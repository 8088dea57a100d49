//! What a Python policy returns, as a decision.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyString};
use wpcn_sim::policy::{Decision, Slot, View};

use crate::view::PySlot;

const IS_A_MASK: &str = "expected the numbers of users, and this is a mask; use numpy.flatnonzero";

/// `Slot`, `Wait` and `Withhold` are plain Python classes, and are known by their fields.
pub fn decision(view: &View, answer: &Bound<PyAny>) -> PyResult<Decision> {
    let py = answer.py();
    if answer.is_none() {
        return Ok(Decision::EndFrame);
    }
    if let Ok(slot) = answer.cast::<PySlot>() {
        return Ok(Decision::Send(slot.get().0.clone()));
    }
    if let Ok(list) = answer.cast::<PyList>() {
        let users: PyResult<Vec<_>> = list.iter().map(|user| user_number(&user)).collect();
        return Ok(group(view, &users?));
    }
    if let Some(powers) = answer.getattr_opt(intern!(py, "power_w"))? {
        return Ok(Decision::Send(spelled_out_slot(view, answer, &powers)?));
    }
    if let Some(until_s) = answer.getattr_opt(intern!(py, "until_s"))? {
        return Ok(Decision::WaitUntil(until_s.extract()?));
    }
    if let Some(users) = answer.getattr_opt(intern!(py, "withheld"))? {
        return Ok(Decision::Withhold(user_numbers(&users)?));
    }
    if answer.try_iter().is_err() {
        return Err(PyTypeError::new_err(format!(
            "decide returned {answer:?}; expected a list of users, a Slot, a Wait or None"
        )));
    }
    Ok(group(view, &user_numbers(answer)?))
}

fn group(view: &View, users: &[usize]) -> Decision {
    if users.is_empty() {
        return Decision::EndFrame;
    }
    if let Some(fault) = view.group_fault(users) {
        return Decision::Fail(fault);
    }
    match view.best_effort(users) {
        Some(slot) => Decision::Send(slot),
        None => Decision::Fail("none of these users can finish; choose from `view.pending`".into()),
    }
}

fn user_numbers(users: &Bound<PyAny>) -> PyResult<Vec<usize>> {
    // The general way below is slower, and it words the error for a negative number.
    if let Ok(array) = users.extract::<PyReadonlyArray1<i64>>()
        && array.as_array().iter().all(|&user| user >= 0)
    {
        return Ok(array.as_array().iter().map(|&user| user as usize).collect());
    }
    if users.extract::<PyReadonlyArray1<bool>>().is_ok() {
        return Err(PyTypeError::new_err(IS_A_MASK));
    }
    users.try_iter()?.map(|user| user_number(&user?)).collect()
}

fn user_number(user: &Bound<PyAny>) -> PyResult<usize> {
    if user.is_instance_of::<PyBool>() {
        return Err(PyTypeError::new_err(IS_A_MASK));
    }
    user.extract()
}

/// A `Slot`, whose `power_w` is `powers`.
fn spelled_out_slot(view: &View, answer: &Bound<PyAny>, powers: &Bound<PyAny>) -> PyResult<Slot> {
    let py = answer.py();
    if !powers.hasattr(intern!(py, "items"))? {
        return Err(PyTypeError::new_err(format!(
            "a Slot's power_w is {powers:?}; expected {{user: watts}}"
        )));
    }
    let powers = PyDict::from_sequence(&powers.call_method0(intern!(py, "items"))?)?;
    let senders: Vec<(usize, f64)> = powers.items().extract()?;
    let start_s: Option<f64> = answer.getattr(intern!(py, "start_s"))?.extract()?;
    let duration_s = answer.getattr(intern!(py, "duration_s"))?.extract()?;
    let mut slot = Slot::new(start_s.unwrap_or(view.now_s()), duration_s, senders);
    if let Some(bits) = by_sender(&slot, answer, intern!(py, "bits"))? {
        let bits: PyResult<Vec<f64>> = bits.iter().map(|bits| bits.extract()).collect();
        slot = slot.with_bits(bits?);
    }
    if let Some(modes) = by_sender(&slot, answer, intern!(py, "modes"))? {
        let modes: PyResult<Vec<usize>> = modes.iter().map(|mode| mode.extract()).collect();
        slot = slot.with_modes(modes?);
    }
    Ok(slot)
}

/// The values of an optional field that maps users to values, in the order of the slot's senders.
fn by_sender<'py>(
    slot: &Slot,
    answer: &Bound<'py, PyAny>,
    field: &Bound<'py, PyString>,
) -> PyResult<Option<Vec<Bound<'py, PyAny>>>> {
    let Some(by_user) = answer.getattr_opt(field)?.filter(|value| !value.is_none()) else {
        return Ok(None);
    };
    let values = slot
        .senders()
        .iter()
        .map(|&(user, _)| by_user.get_item(user));
    values.collect::<PyResult<_>>().map(Some)
}
