//! Checks a trace, or runs other policies or settings on its channels.

use std::sync::Arc;

use serde_json::{Value, json};

use super::Execution;
use crate::error::{Result, refuse};
use crate::import::gains::Recording;
use crate::runner::folder;
use crate::runner::verify::Verified;
use crate::runner::what_if::{self, WhatIf};
use crate::scenario::{Draft, Grid, Loader};
use crate::trace::{Status, Trace};

/// What a checked replay reports to other programs.
pub(crate) fn verification_json(trace: &Trace, checked: Verified) -> Value {
    json!({
        "matches": true,
        "partial": trace.status != Status::Complete,
        "checked": checked,
        "unchecked_replications": trace.finished.saturating_sub(checked.replications),
    })
}

impl Execution {
    /// The plan of the trace's scenario after `change`, and the channels to run it on.
    pub fn what_if(
        &self,
        trace: &Trace,
        loader: &mut Loader,
        change: impl FnOnce(&mut Draft) -> Result<()>,
    ) -> Result<(Grid, Option<Arc<Recording>>)> {
        if let Some(out) = &self.out
            && folder::would_replace(out, trace.path())
        {
            refuse!("--out is the trace's own folder, and would replace it; choose another");
        }
        let mut draft = what_if::draft(trace)?;
        change(&mut draft)?;
        let WhatIf { scenario, traced } = what_if::prepare(trace, &draft, loader)?;
        let plan = Grid {
            text: scenario.spec.to_ron(),
            points: vec![(Vec::new(), scenario)],
            files: Vec::new(),
        };
        loader.notes.warnings.extend(self.warnings(&plan)?);
        Ok((plan, traced))
    }
}
