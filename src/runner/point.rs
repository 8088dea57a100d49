//! Runs one point of a study into its folder.

use std::path::Path;

use super::shard::Shard;
use super::sink::Sink;
use super::{Job, folder, pipeline};
use crate::error::{Error, Result};
use crate::files;
use crate::scenario::{Precision, Spec};
use crate::stats::{Summary, Tally};
use crate::trace::Status;

/// How many replications the study should have once its present round is over. Rounds end at fixed counts, so a
/// resumed study stops where an unbroken one would.
fn round_end(spec: &Spec, shard: Shard, tally: &Tally) -> u32 {
    let done = tally.replications();
    let mut end = shard.of(spec.replications).len() as u32;
    let Some(Precision { target, .. }) = spec.statistics.precision else {
        return end;
    };
    let grow = |count: u32| {
        count
            .saturating_add(count.div_ceil(4).max(10))
            .min(spec.most_replications())
    };
    while end < done && end < spec.most_replications() {
        end = grow(end);
    }
    let too_wide = || {
        tally
            .widest_interval()
            .is_none_or(|widest| widest > target.0)
    };
    if end == done && too_wide() {
        grow(end)
    } else {
        end
    }
}

/// Runs whatever the folder does not have yet.
pub fn run_point(job: &Job, path: &Path) -> Result<Summary> {
    let spec = &job.scenario.spec;
    files::write(&path.join(folder::SCENARIO), &spec.to_ron())?;
    job.scenario.save_imports(path)?;
    let remaining =
        |tally: &Tally| round_end(spec, job.shard, tally).saturating_sub(tally.replications());
    let mut sink = Sink::open(job, path, |tally| remaining(tally) == 0)?;
    let first = job.shard.of(spec.replications).start;
    let mut foreseen = job.shard.of(spec.replications).len() as i64;
    let outcome = loop {
        let start = first + sink.tally.replications();
        let count = remaining(&sink.tally);
        (job.replan)(
            (i64::from(count) - std::mem::take(&mut foreseen)) * i64::from(spec.frames.count),
        );
        if count == 0 {
            break Ok(());
        }
        if let Err(error) = pipeline::run(job, start..start + count, &mut sink) {
            break Err(error);
        }
    };
    let oldest = sink.revision;
    let closed = sink.close(if outcome.is_ok() {
        Status::Complete
    } else {
        Status::Interrupted
    });
    match (outcome, closed) {
        (Err(Error::Interrupted(_)), Err(error)) | (Err(error), _) | (_, Err(error)) => Err(error),
        (Ok(()), Ok(tally)) => {
            let mut summary = tally.summary();
            super::revision::forget_unrecorded(oldest, spec, &mut summary);
            Ok(summary)
        }
    }
}

/// Runs an untraced study in memory.
pub fn summarise(job: &Job) -> Result<Summary> {
    let mut sink = Sink::in_memory(job);
    pipeline::run(job, job.shard.of(job.scenario.spec.replications), &mut sink)?;
    Ok(sink.tally.summary())
}
