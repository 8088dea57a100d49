//! The `inspect` command.

use std::path::PathBuf;

use clap::Args;

use super::output;
use crate::error::Result;
use crate::report::inspection;

/// Summarise a trace, or print one frame's timeline
#[derive(Args)]
#[command(after_help = "Examples:
  wpcn-sim inspect results/paper-1/trace.h5
  wpcn-sim inspect results/paper-1/trace.h5 --run 2 --frame 0")]
pub struct Inspect {
    /// A trace, or the folder that holds it
    trace: PathBuf,
    /// The run whose frame to print: replication × number of policies + policy
    /// [default: the first]
    #[arg(long, value_name = "N")]
    run: Option<u32>,
    /// The frame to print [default: 0]
    #[arg(long, value_name = "N")]
    frame: Option<u32>,
}

impl Inspect {
    pub fn run(self) -> Result<()> {
        let trace = output::open_trace(&self.trace)?;
        output::print(&match (self.run, self.frame) {
            (None, None) => inspection::overview(&trace)?,
            (run, frame) => inspection::timeline(&trace, run, frame.unwrap_or(0))?,
        })
    }
}
