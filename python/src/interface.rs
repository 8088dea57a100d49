//! A learner's `step` and `scheduler`, as Python spells them.

use pyo3::prelude::*;
use wpcn_sim::learning::{Interface, Step};

use crate::errors::{InputError, raise};

/// The interface, if both names are known.
pub fn checked_interface(step: &str, scheduler: &str) -> PyResult<Interface> {
    let step = match step {
        "frame" => Step::Frame,
        "slot" => Step::Slot,
        _ => {
            return Err(InputError::new_err(format!(
                "step is {step:?}; expected \"frame\" or \"slot\""
            )));
        }
    };
    let interface = Interface {
        step,
        scheduler: scheduler.to_owned(),
    };
    interface.rate().map_err(raise)?;
    Ok(interface)
}
