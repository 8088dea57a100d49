//! What a Python policy returns, as a decision.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use wpcn_sim::policy::{Decision, Slot, View};

use crate::view::PySlot;

/// `Slot`, `Wait` and `Withhold` are plain Python classes, and are known by their fields.
pub fn decision(view: &View, answer: &Bound<PyAny>) -> PyResult<Decision> {
    let py = answer.py();
    if answer.is_none() {
        return Ok(Decision::EndFrame);
    }
    if let Ok(slot) = answer.cast::<PySlot>() {
        return Ok(Decision::Send(slot.get().0.clone()));
    }
    if answer.is_instance_of::<PyList>() {
        return Ok(group(view, &answer.extract::<Vec<usize>>()?));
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
        return Err(PyTypeError::new_err(
            "expected the numbers of users, and this is a mask; use numpy.flatnonzero",
        ));
    }
    users.try_iter()?.map(|user| user?.extract()).collect()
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
    let slot = Slot::new(start_s.unwrap_or(view.now_s()), duration_s, senders);

    let bits_by_user = answer.getattr_opt(intern!(py, "bits"))?;
    let Some(bits_by_user) = bits_by_user.filter(|bits| !bits.is_none()) else {
        return Ok(slot);
    };
    let mut bits = Vec::new();
    for &(user, _) in slot.senders() {
        bits.push(bits_by_user.get_item(user)?.extract::<f64>()?);
    }
    Ok(slot.with_bits(bits))
}
