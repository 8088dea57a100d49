//! A learner's `step` and `scheduler`, as Python spells them.

use pyo3::prelude::*;
use wpcn_sim::learning::{Interface, Step};

use crate::errors::{InputError, raise};

/// The step in which a learner sets the HAPs' powers, and leaves the frame to the scheduler.
pub const POWER_STEP: &str = "power";

/// The interface, if both names are known.
pub fn checked_interface(step: &str, scheduler: &str) -> PyResult<Interface> {
    let step = match step {
        "frame" | POWER_STEP => Step::Frame,
        "slot" => Step::Slot,
        _ => {
            return Err(InputError::new_err(format!(
                "step is {step:?}; expected \"frame\", \"slot\" or \"power\""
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
