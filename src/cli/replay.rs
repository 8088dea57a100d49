use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::options::{Changes, Running};
use super::output;
use crate::error::{Result, refuse};
use crate::policy::Registry;
use crate::scenario::Plan;
use crate::study::folder;
use crate::study::verify::verify;
use crate::study::what_if::{self, WhatIf};
use crate::trace::{Status, Trace};
use crate::units::counted;

/// Check a trace against the engine or, with --policy or --set, ask "what if" on its very channels
#[derive(Args)]
#[command(after_help = "Examples:
  wpcn-sim replay results/paper-1/trace.h5
  wpcn-sim replay results/paper-1/trace.h5 --policy psa --policy round-robin --set battery.initial=1uJ")]
pub struct Replay {
    /// A trace, or the folder that holds it
    #[arg(value_name = "TRACE")]
    path: PathBuf,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    running: Running,
}

impl Replay {
    pub fn run(self, registry: Registry) -> Result<()> {
        let trace = output::open_trace(&self.path)?;
        if self.changes.is_empty() { self.verify(&trace) } else { self.what_if(&trace, registry) }
    }

    fn verify(&self, trace: &Trace) -> Result<()> {
        if self.running.destination.out.is_some() {
            refuse!(
                "--out needs --policy or --set: a plain replay only checks the trace, and writes nothing"
            );
        }
        let checked = verify(trace)?;
        let unchecked = trace.finished.saturating_sub(checked.replications);
        if unchecked > 0 {
            output::tell(&format!(
                "note: {unchecked} more replications were not traced in full, and cannot be checked"
            ));
        }
        if self.running.destination.json {
            let partial = trace.status != Status::Complete;
            return output::print_json(
                &json!({"matches": true, "partial": partial, "checked": checked, "unchecked_replications": unchecked}),
            );
        }
        if checked.frames == 0 {
            return output::print("Nothing was checked: the trace ends before its first frame.\n");
        }
        let (sent, frames) =
            (counted(checked.transmissions, "transmission"), counted(checked.frames, "frame"));
        output::print(&format!(
            "The replay matches the record: {sent} in {frames} of {}.\n",
            counted(checked.replications, "replication")
        ))
    }

    fn what_if(&self, trace: &Trace, registry: Registry) -> Result<()> {
        let execution = self.running.execution();
        if execution.out.as_ref().is_some_and(|out| folder::would_replace(out, trace.path())) {
            refuse!("--out is the trace's own folder, and would replace it; choose another");
        }
        let (mut draft, mut loader) = (what_if::draft(trace)?, self.changes.loader(registry));
        self.changes.apply(&mut draft)?;
        let WhatIf { scenario, traced } = what_if::prepare(trace, &draft, &mut loader)?;
        let plan = Plan { text: scenario.spec.to_ron(), points: vec![(Vec::new(), scenario)] };
        loader.warnings.extend(execution.warnings(&plan)?);
        loader.messages().iter().for_each(|message| output::tell(message));
        let bar = output::interruptible()?;
        output::conclude(self.running.destination.json, |messages| {
            execution.run(&plan, traced.as_ref(), &bar, messages)
        })
    }
}
