//! The `run` command.

use clap::Args;

use super::options::{Running, Study};
use super::output::{self, Verbosity};
use crate::error::Result;
use crate::policy::Registry;
use crate::runner::shard::Shard;
use crate::simulation::Execution;

/// Simulate a scenario, and write its trace, summaries and report
#[derive(Args)]
#[command(after_help = "Examples:
  wpcn-sim run paper
  wpcn-sim run charged --policy psa --policy 'search(effort: 4)' --bound --replications 50
  wpcn-sim run lifetime --vary radio.hap_power=1W,3W,10W --replications 5 --out sizing")]
pub struct RunCommand {
    #[command(flatten)]
    study: Study,
    #[command(flatten)]
    running: Running,
    #[command(flatten)]
    verbosity: Verbosity,
    /// Run only part I (from 0) of N; `merge` joins the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
}

impl RunCommand {
    pub fn run(self, registry: Registry) -> Result<()> {
        let execution = Execution {
            shard: self.shard,
            ..self.running.execution()
        };
        let plan = self.study.plan(registry, &execution)?;
        let bar = output::interruptible()?;
        output::conclude(self.running.destination.json, self.verbosity, |messages| {
            execution.run(&plan, None, &bar, messages)
        })
    }
}
