//! What can be had from a study that did not finish.

use std::path::Path;

use super::{checkpoint, folder, journal, revision};
use crate::error::{Result, refuse};
use crate::scenario::Spec;
use crate::stats::{Outcome, Summary, Tally};
use crate::trace::{Status, Trace, TraceWriter};

/// A summary of a point that may not be finished.
pub struct Partial {
    pub summary: Summary,
    /// The replications that are finished, and those that it should have.
    pub finished: u32,
    pub due: u32,
    /// The frames that each of those with a checkpoint has come to. The summary is of these if none
    /// is finished.
    pub reached: Vec<u32>,
}

fn frames_reached(spec: &Spec, outcome: &Outcome) -> u32 {
    let measured = outcome.runs.iter().map(|run| run.frames).max();
    spec.frames.warm_up + measured.unwrap_or(0)
}

/// `None` if nothing has been saved yet.
pub fn summarise(path: &Path) -> Result<Option<Partial>> {
    let Some((heading, mut reader)) = journal::JournalReader::open(path)? else {
        return Ok(None);
    };
    let spec = folder::read_spec(path)?;
    if heading.policies.len() != spec.policies.len() {
        refuse!(
            "{} is damaged: its policies are not the scenario's",
            path.join(journal::FILE).display()
        );
    }
    let planned = heading.shard.of(spec.replications);
    let mut tally = Tally::new(&spec, heading.policies.clone());
    let finished = reader.fill(&mut tally, planned.start, u32::MAX, |_| Ok(()))?;
    let mut saved = checkpoint::outcomes(path)?;
    saved.retain(|outcome| {
        outcome.replication >= planned.start + finished && tally.accepts(outcome)
    });
    let reached: Vec<_> = saved
        .iter()
        .map(|outcome| frames_reached(&spec, outcome))
        .collect();
    // Runs that were cut short would bias the figures of whole ones, such as the share that died.
    if finished == 0 {
        for mut outcome in saved {
            outcome.foresight = None;
            tally.add(outcome);
        }
    }
    if tally.replications() == 0 {
        return Ok(None);
    }
    let mut summary = tally.summary();
    revision::forget_unrecorded(heading.revision(), &spec, &mut summary);
    if finished == 0
        && let Some(&least) = reached.iter().min()
    {
        summary.frames = least;
    }
    let due = if summary.precision.is_some_and(|precision| !precision.met) {
        spec.most_replications()
    } else {
        planned.len() as u32
    };
    Ok(Some(Partial {
        summary,
        finished,
        due,
        reached,
    }))
}

/// Copies everything up to a trace's last checkpoint into a closed file, which may take the trace's
/// own place.
pub fn recover(trace: &Trace, out: &Path) -> Result<()> {
    let mut writer = TraceWriter::create(out, &trace.header, &trace.spec)?;
    writer.copy(trace, u32::MAX)?;
    writer.finish_replications(trace.finished.into());
    let status = match trace.status {
        Status::Complete => Status::Complete,
        Status::Running | Status::Interrupted => Status::Interrupted,
    };
    writer.close(status)
}
