//! What can be had from a study that did not finish.

use std::path::Path;

use super::{folder, journal};
use crate::error::{Result, refuse};
use crate::stats::{Summary, Tally};
use crate::trace::{Status, Trace, TraceWriter};

/// A summary of a point's finished replications, if it has any, and how many it should have.
pub fn summarise(path: &Path) -> Result<Option<(Summary, u32)>> {
    let Some((heading, mut reader)) = journal::Reader::open(path)? else { return Ok(None) };
    let spec = folder::read_spec(path)?;
    if heading.policies.len() != spec.policies.len() {
        refuse!("{} is damaged: its policies are not the scenario's", path.join(journal::FILE).display());
    }
    let (due, mut tally) = (heading.shard.of(spec.replications), Tally::new(&spec, heading.policies));
    let done = reader.fill(&mut tally, due.start, u32::MAX, |_| Ok(()))?;
    let summary = (done > 0).then(|| tally.summary());
    let unmet =
        summary.as_ref().and_then(|summary| summary.precision).is_some_and(|precision| !precision.met);
    Ok(summary.map(|summary| (summary, if unmet { spec.most_replications() } else { due.len() as u32 })))
}

/// Copies everything up to a trace's last checkpoint into a closed file, which may take the trace's own place.
pub fn recover(trace: &Trace, out: &Path) -> Result<()> {
    let mut writer = TraceWriter::create(out, &trace.header, &trace.spec)?;
    writer.copy(trace, u32::MAX)?;
    writer.finish_replications(trace.finished.into());
    writer.close(if trace.status == Status::Complete { Status::Complete } else { Status::Interrupted })
}
