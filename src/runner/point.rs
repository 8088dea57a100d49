//! Runs one point of a study into its folder.

use std::path::Path;

use super::job::Job;
use super::sink::Sink;
use super::{folder, pipeline};
use crate::error::{Error, Result};
use crate::files;
use crate::scenario::Precision;
use crate::stats::{Summary, Tally};
use crate::trace::Status;

/// A round towards a target precision adds a quarter of the replications, and at least this many.
const SMALLEST_ROUND: u32 = 10;

/// How many replications the study should have once its present round is over. Rounds end at fixed
/// counts, so a resumed study stops where an unbroken one would.
fn round_end(job: &Job, tally: &Tally) -> u32 {
    let spec = &job.scenario.spec;
    let mut end = job.replications().len() as u32;
    let Some(Precision { target, .. }) = spec.statistics.precision else {
        return end;
    };
    let done = tally.replications();
    let most = spec.most_replications();
    let next_end = |end: u32| {
        let round = end.div_ceil(4).max(SMALLEST_ROUND);
        end.saturating_add(round).min(most)
    };
    while end < done && end < most {
        end = next_end(end);
    }
    let is_too_wide = |half_width: f64| half_width > target.0;
    if end == done && tally.widest_interval().is_none_or(is_too_wide) {
        return next_end(end);
    }
    end
}

/// How many replications are left of the present round.
fn remaining(job: &Job, tally: &Tally) -> u32 {
    round_end(job, tally).saturating_sub(tally.replications())
}

fn run_rounds(job: &Job, sink: &mut Sink) -> Result<()> {
    let frames = i64::from(job.scenario.spec.frames.count);
    // What the progress bar has been told to expect, and has not been begun.
    let mut foreseen = job.replications().len() as i64;
    loop {
        let count = remaining(job, &sink.tally);
        (job.replan)((i64::from(count) - foreseen) * frames);
        foreseen = 0;
        if count == 0 {
            return Ok(());
        }
        let first = sink.next();
        pipeline::run(job, first..first + count, sink)?;
    }
}

/// Runs whatever the folder does not have yet.
pub fn run_point(job: &Job, path: &Path) -> Result<Summary> {
    files::write(&path.join(folder::SCENARIO), &job.scenario.spec.to_ron())?;
    job.scenario.save_imports(path)?;
    let mut sink = Sink::open(job, path, |tally| remaining(job, tally) == 0)?;
    let Err(error) = run_rounds(job, &mut sink) else {
        sink.close(Status::Complete)?;
        return Ok(sink.summary());
    };
    let closed = sink.close(Status::Interrupted);
    // A failure to close matters more than an interruption, and less than an earlier failure.
    if let Error::Interrupted(_) = error {
        closed?;
    }
    Err(error)
}

/// Runs an untraced study in memory.
pub fn summarise(job: &Job) -> Result<Summary> {
    let mut sink = Sink::in_memory(job);
    pipeline::run(job, job.replications(), &mut sink)?;
    Ok(sink.summary())
}
