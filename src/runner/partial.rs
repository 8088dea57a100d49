//! What can be had from a study that did not finish.

use std::path::Path;

use super::{checkpoint, folder, journal};
use crate::error::{Result, refuse};
use crate::stats::{Outcome, Summary, Tally};
use crate::trace::{Status, Trace, TraceWriter};

/// A summary of a point that may not be finished.
pub struct Partial {
    pub summary: Summary,
    /// The replications that are finished, and those that it should have.
    pub finished: u32,
    pub due: u32,
    /// The frames that each of those with a checkpoint has come to. The summary is of these if none is finished.
    pub reached: Vec<u32>,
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
    let due = heading.shard.of(spec.replications);
    let mut tally = Tally::new(&spec, heading.policies);
    let finished = reader.fill(&mut tally, due.start, u32::MAX, |_| Ok(()))?;
    let mut others = checkpoint::outcomes(path)?;
    others.retain(|outcome| outcome.replication >= due.start + finished && tally.accepts(outcome));
    let frames = |outcome: &Outcome| {
        spec.frames.warm_up + outcome.runs.iter().map(|run| run.frames).max().unwrap_or(0)
    };
    let reached: Vec<_> = others.iter().map(frames).collect();
    // Runs that were cut short would bias the figures of whole ones, such as the share that died.
    if finished == 0 {
        for outcome in others {
            tally.add(Outcome {
                foresight: None,
                ..outcome
            });
        }
    }
    if tally.replications() == 0 {
        return Ok(None);
    }
    let mut summary = tally.summary();
    summary.frames = reached
        .iter()
        .copied()
        .min()
        .filter(|_| finished == 0)
        .unwrap_or(summary.frames);
    let is_unmet = summary.precision.is_some_and(|precision| !precision.met);
    Ok(Some(Partial {
        summary,
        finished,
        due: if is_unmet {
            spec.most_replications()
        } else {
            due.len() as u32
        },
        reached,
    }))
}

/// Copies everything up to a trace's last checkpoint into a closed file, which may take the trace's own place.
pub fn recover(trace: &Trace, out: &Path) -> Result<()> {
    let mut writer = TraceWriter::create(out, &trace.header, &trace.spec)?;
    writer.copy(trace, u32::MAX)?;
    writer.finish_replications(trace.finished.into());
    writer.close(if trace.status == Status::Complete {
        Status::Complete
    } else {
        Status::Interrupted
    })
}
