use std::path::PathBuf;

use clap::Args;

use super::output;
use crate::error::{Result, refuse};
use crate::files;
use crate::runner::{claim, partial};
use crate::trace::{Status, Trace};

/// Turn the trace of a killed run into a file that any HDF5 tool opens
#[derive(Args)]
#[command(after_help = "Example:\n  wpcn-sim recover results/paper-1/trace.h5")]
pub struct Recover {
    /// A trace, or the folder that holds it
    trace: PathBuf,
    /// Write a new file, on another disk if this one is full, instead of replacing the trace
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Recover {
    pub fn run(self) -> Result<()> {
        let trace = Trace::open(&self.trace)?;
        let _lock = match &self.out {
            Some(out) if files::is_taken(out) => {
                refuse!("{} already exists; choose another --out", out.display())
            }
            Some(_) => None,
            None if trace.status != Status::Running => {
                return output::print(&format!(
                    "{} was closed properly ({}), and needs no recovery.\n",
                    trace.path().display(),
                    trace.status.name()
                ));
            }
            None => Some(claim::lock_around(trace.path())?),
        };
        let out = self.out.as_deref().unwrap_or(trace.path());
        partial::recover(&trace, out)?;
        let partial = if trace.status == Status::Complete {
            ""
        } else {
            " It is partial, and marked interrupted."
        };
        output::print(&format!(
            "Recovered {} finished replications into {}.{partial}\n",
            trace.finished,
            out.display()
        ))
    }
}
