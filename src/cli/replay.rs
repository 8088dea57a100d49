//! The `replay` command.

use std::path::PathBuf;

use clap::Args;

use super::options::{Changes, Running};
use super::output::{self, Verbosity};
use crate::error::{Result, refuse};
use crate::policy::Registry;
use crate::runner::verify::verify;
use crate::simulation::replay::verification_json;
use crate::trace::Trace;
use crate::units::counted;

/// Check a trace against the engine or, with --policy or --set, ask "what if" on the same channels
#[derive(Args)]
#[command(after_help = "Examples:
  wpcn-sim replay results/paper-1/trace.h5
  wpcn-sim replay results/paper-1/trace.h5 --policy psa --policy round-robin \
    --set battery.initial=1uJ")]
pub struct Replay {
    /// A trace, or the folder that holds it
    #[arg(value_name = "TRACE")]
    path: PathBuf,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    running: Running,
    #[command(flatten)]
    verbosity: Verbosity,
}

impl Replay {
    pub fn run(self, registry: Registry) -> Result<()> {
        let trace = output::open_trace(&self.path)?;
        if self.changes.is_empty() {
            self.verify(&trace)
        } else {
            self.what_if(&trace, registry)
        }
    }

    fn verify(&self, trace: &Trace) -> Result<()> {
        if self.running.destination.out.is_some() {
            refuse!(
                "--out needs --policy or --set: a plain replay only checks the trace, and \
                 writes nothing"
            );
        }
        let checked = verify(trace)?;
        let unchecked = trace.finished.saturating_sub(checked.replications);
        if unchecked > 0 {
            output::tell(&format!(
                "note: {unchecked} more replications were not traced in full, and cannot be \
                 checked"
            ));
        }
        if self.running.destination.json {
            return output::print_json(&verification_json(trace, checked));
        }
        if checked.frames == 0 {
            return output::print("Nothing was checked: the trace ends before its first frame.\n");
        }
        let sent = counted(checked.transmissions, "transmission");
        let frames = counted(checked.frames, "frame");
        output::print(&format!(
            "The replay matches the record: {sent} in {frames} of {}.\n",
            counted(checked.replications, "replication")
        ))
    }

    fn what_if(&self, trace: &Trace, registry: Registry) -> Result<()> {
        let execution = self.running.execution();
        let mut loader = self.changes.loader(registry);
        let (plan, traced) =
            execution.what_if(trace, &mut loader, |draft| self.changes.apply(draft))?;
        for message in loader.notes.messages() {
            output::tell(&message);
        }
        let bar = output::interruptible()?;
        output::conclude(self.running.destination.json, self.verbosity, |messages| {
            execution.run(&plan, traced.as_ref(), &bar, messages)
        })
    }
}
