//! The `recover` command.

use std::path::{Path, PathBuf};

use clap::Args;

use super::output;
use crate::error::{Error, FileContext, Result, refuse};
use crate::files;
use crate::runner::{claim, journal, partial};
use crate::trace::{Status, Trace};
use crate::units::{bytes, counted};

/// Rewrite a trace without its unused space, as a closed file that any HDF5 tool opens
#[derive(Args)]
#[command(after_help = "Example:\n  wpcn-sim recover results/paper-1/trace.h5")]
pub struct Recover {
    /// A trace, or the folder that holds it
    trace: PathBuf,
    /// Write a new file, on another disk if this one is full, instead of replacing the trace
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

fn size(file: &Path) -> Result<String> {
    Ok(bytes(file.metadata().reading(file)?.len() as f64))
}

/// A damaged trace cannot be recovered, but its study can compute it again.
fn with_remedy(error: Error, trace: &Path) -> Error {
    if !error.is_input() || !trace.with_file_name(journal::FILE).exists() {
        return error;
    }
    error.amended(|message, _| {
        *message += ". To compute what is lost again, repeat the study's command with --resume";
    })
}

impl Recover {
    pub fn run(self) -> Result<()> {
        let source = Trace::locate(&self.trace)?;
        let _locks = match &self.out {
            Some(out) if files::is_taken(out) => {
                refuse!("{} already exists; choose another --out", out.display())
            }
            Some(_) => Vec::new(),
            None => claim::lock_around(&source)?,
        };
        let trace = Trace::open(&source).map_err(|error| with_remedy(error, &source))?;
        let size_before = size(&source)?;
        let out = self.out.as_deref().unwrap_or(&source);
        partial::recover(&trace, out).map_err(|error| with_remedy(error, &source))?;
        let partial = if trace.status == Status::Complete {
            ""
        } else {
            " It is partial, and marked interrupted."
        };
        output::print(&format!(
            "Recovered {} into {}, from {size_before} to {}.{partial}\n",
            counted(trace.finished, "finished replication"),
            out.display(),
            size(out)?
        ))
    }
}
