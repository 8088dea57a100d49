//! Writing to stdout and stderr, either of which may be a pipe that closes early.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;

use clap::Args;
use indicatif::ProgressBar;

use crate::error::{Error, Result};
use crate::interrupt;
use crate::report::terminal::printable;
use crate::report::{brief, terminal};
use crate::simulation::{Results, progress_bar};
use crate::stats::Summary;
use crate::trace::Trace;

/// How much of a study's results is printed.
#[derive(Args, Clone, Copy)]
pub struct Verbosity {
    /// Print the verdict and one table [default on a terminal]
    #[arg(long, conflicts_with = "details")]
    brief: bool,
    /// Print every table [default in a pipe]
    #[arg(long)]
    details: bool,
}

impl Verbosity {
    pub fn print(self, summary: &Summary) -> Result<()> {
        if self.brief || (!self.details && io::stdout().is_terminal()) {
            print(&brief::text(
                summary,
                "For every table, add --details to this command, or to `wpcn-sim report`.",
            ))
        } else {
            print(&terminal::summary(summary))
        }
    }
}

/// A reader that has seen enough, as `head` has, is not a failure.
pub fn written(outcome: io::Result<()>) -> Result<()> {
    match outcome {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write the output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    written(stdout.write_all(printable(text).as_bytes()))?;
    written(stdout.flush())
}

pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    let mut stdout = io::stdout().lock();
    written(serde_json::to_writer_pretty(&mut stdout, value).map_err(io::Error::from))?;
    written(writeln!(stdout))
}

/// A line on stderr. If that is closed there is nowhere left to say so.
pub fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

pub fn tell_all(lines: &[String]) {
    for line in lines {
        tell(line);
    }
}

/// Runs a study, and prints its results and what it has to say. A sweep with failed points has
/// results too.
pub fn conclude(
    json: bool,
    verbosity: Verbosity,
    study: impl FnOnce(&mut Vec<String>) -> Result<Results>,
) -> Result<()> {
    let mut messages = Vec::new();
    let results = study(&mut messages);
    match &results {
        Ok(results) if json => written(io::stdout().write_all(results.to_json().as_bytes()))?,
        Ok(results) => verbosity.print(results.summary())?,
        Err(_) => {}
    }
    tell_all(&messages);
    let results = results?;
    tell_where(results.folder());
    results.failure().map_or(Ok(()), Err)
}

pub fn tell_where(folder: &Path) {
    tell(&format!(
        "Results are in {0}; open {0}/report.html",
        folder.display()
    ));
}

/// A progress bar for a study that a signal may stop.
pub fn interruptible() -> Result<ProgressBar> {
    let bar = progress_bar();
    let shown = bar.clone();
    let notice = "Stopping: waiting for the current frames to end, so that any trace can be \
                  closed. Press Ctrl-C again to quit at once; `run --resume` works either way";
    interrupt::listen(move || shown.suspend(|| tell(notice)))?;
    Ok(bar)
}

/// Opens a trace, and says so if it is partial.
pub fn open_trace(path: &Path) -> Result<Trace> {
    let trace = Trace::open(path)?;
    if let Some(notice) = trace.partial_notice() {
        tell(&format!("warning: {notice}"));
    }
    Ok(trace)
}
