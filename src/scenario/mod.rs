//! RON and imported tables in, a checked model out.

mod advice;
mod ambient;
mod ambient_fields;
pub mod bundled;
mod channel_advice;
mod check;
mod device_fields;
mod devices;
mod draft;
mod imports;
mod limits;
mod radio_advice;
mod randomness;
mod resolve;
mod spec;
mod sweep;
mod system;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use crate::error::Result;
use crate::import::gains::Recording;
use crate::model::channel::ChannelModel;
use crate::model::system::System;
use crate::policy::Choice;
pub use advice::over_unity;
use ambient::Ambient;
pub use ambient::AmbientPlayer;
pub use ambient_fields::AMBIENT_FILE;
pub use draft::Draft;
pub use resolve::Loader;
pub use spec::{GAINS_FILE, MARKER, Precision, Spec, Statistics, TraceLevel, to_ron_line};
pub use sweep::{Grid, Setting};

/// One point of a study, checked and ready to run.
#[derive(Clone)]
pub struct Scenario {
    /// Fully resolved: it needs no file but the result folder's copies of recorded gains and
    /// ambient power.
    pub spec: Spec,
    pub system: Arc<System>,
    pub channel: ChannelModel,
    pub policies: Vec<Choice>,
    pub recording: Option<Arc<Recording>>,
    pub ambient: Ambient,
}

impl Scenario {
    /// Writes the copies that [`Spec::copied_files`] names.
    pub fn save_imports(&self, folder: &Path) -> Result<()> {
        if let Some(recording) = &self.recording {
            recording.save(&folder.join(GAINS_FILE))?;
        }
        if let Some(series) = self.ambient.series()
            && self.spec.copied_files().contains(&AMBIENT_FILE)
        {
            series.save(&folder.join(AMBIENT_FILE))?;
        }
        Ok(())
    }

    /// The same without the changes that come after its last frame, for a run that goes on.
    pub fn without_late_changes(&self) -> Self {
        let period_s = self.spec.period_s();
        let mut system = (*self.system).clone();
        system
            .changes
            .retain(|change| change.first_frame(period_s) < self.spec.frames.count);
        Self {
            system: Arc::new(system),
            ..self.clone()
        }
    }

    pub fn labels(&self) -> Vec<String> {
        self.policies
            .iter()
            .map(|choice| choice.label.clone())
            .collect()
    }
}
