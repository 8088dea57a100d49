//! RON and imported tables in, a checked model out.

mod advice;
pub mod bundled;
mod check;
mod device_fields;
mod devices;
mod draft;
mod imports;
mod limits;
mod spec;
mod sweep;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::import::recording::Recording;
use crate::model::channel::ChannelModel;
use crate::model::environment::System;
use crate::policy::Choice;
pub use advice::over_unity;
pub use draft::{Draft, Loader};
pub use imports::GAINS_FILE;
pub use spec::{MARKER, Precision, Spec, Statistics, TraceLevel, to_ron_line};
pub use sweep::{Plan, Setting};

/// One point of a study, checked and ready to run.
#[derive(Clone)]
pub struct Scenario {
    /// Fully resolved: it needs no file but the result folder's copy of any recorded gains.
    pub spec: Spec,
    pub system: System,
    pub channel: ChannelModel,
    pub policies: Vec<Choice>,
    pub recording: Option<Arc<Recording>>,
}

impl Scenario {
    pub fn labels(&self) -> Vec<String> {
        self.policies.iter().map(|choice| choice.label.clone()).collect()
    }
}
