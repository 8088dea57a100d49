//! What can be had from a study that did not finish.

use std::path::Path;

use super::{folder, journal};
use crate::error::{Result, refuse};
use crate::scenario::Draft;
use crate::stats::{Summary, Tally};
use crate::trace::{Status, Trace, TraceWriter};

/// A summary of the finished replications, whose verdict starts by saying that it is partial.
pub fn summarise(path: &Path) -> Result<Option<Summary>> {
    if path.join(folder::SWEEP).exists() {
        refuse!(
            "the sweep in {} is partial; finish it with --resume, or name one point's folder",
            path.display()
        );
    }
    let Some((heading, mut reader)) = journal::Reader::open(path)? else { return Ok(None) };
    let spec = Draft::open(&path.join(folder::SCENARIO))?.spec()?;
    if heading.policies.len() != spec.policies.len() {
        refuse!("{} is damaged: its policies are not the scenario's", path.join(journal::FILE).display());
    }
    let (due, mut tally) = (heading.shard.of(spec.replications), Tally::new(&spec, heading.policies));
    let done = reader.fill(&mut tally, due.start, u32::MAX, |_| Ok(()))?;
    Ok((done > 0).then(|| {
        let mut summary = tally.summary();
        summary.verdict.insert(
            0,
            format!("These results are partial: {done} of {} replications are finished.", due.len()),
        );
        summary
    }))
}

/// Copies everything up to a trace's last checkpoint into a closed file, which may take the trace's own place.
pub fn recover(trace: &Trace, out: &Path) -> Result<()> {
    let mut writer = TraceWriter::create(out, &trace.header, &trace.spec)?;
    writer.copy(trace, u32::MAX)?;
    writer.finish_replications(trace.finished.into());
    writer.close(if trace.status == Status::Complete { Status::Complete } else { Status::Interrupted })
}
