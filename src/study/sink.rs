//! Where a point's results go: its trace, its journal and its tally, kept in step.

use std::path::Path;
use std::time::{Duration, Instant};

use super::journal::{self, Heading};
use super::{Job, resume};
use crate::error::{Result, refuse};
use crate::scenario::TraceLevel;
use crate::stats::{Outcome, Tally};
use crate::trace::{self, Batch, Header, Status, Trace, TraceWriter};

/// With the age of a worker's batch, this keeps what a crash can lose well under 5 s.
const CHECKPOINT_EVERY: Duration = Duration::from_secs(2);

pub struct Sink<'a> {
    folder: &'a Path,
    pub tally: Tally<'a>,
    journal: Option<journal::Writer>,
    trace: Option<TraceWriter>,
    checkpointed_at: Instant,
}

impl<'a> Sink<'a> {
    /// Opens a point's files, keeping the finished replications of an earlier attempt. `is_done` says whether a
    /// tally needs no more.
    pub fn open(job: &Job<'a>, folder: &'a Path, is_done: impl Fn(&Tally) -> bool) -> Result<Self> {
        let (spec, labels) = (&job.scenario.spec, job.scenario.labels());
        let (heading, path) = (Heading::new(spec, job.shard, labels.clone()), folder.join(trace::FILE));
        let first = job.shard.of(spec.replications).start;
        let earlier =
            (spec.trace != TraceLevel::Off && path.exists()).then(|| Trace::open(&path)).transpose()?;
        let traced = if spec.trace == TraceLevel::Off {
            u32::MAX
        } else {
            earlier.as_ref().map_or(0, |trace| trace.finished)
        };
        let header = Header::new(spec, labels.clone());
        if earlier.as_ref().is_some_and(|trace| resume::obstacle(&trace.spec, spec, job.shard).is_some()) {
            refuse!("cannot resume: {} is of another scenario", path.display());
        }

        let (mut tally, mut kept_bytes) = (Tally::new(spec, labels), 0);
        if let Some((found, mut reader)) = journal::Reader::open(folder)? {
            if !found.is_compatible(&heading) || found.shard != heading.shard {
                let describe = |heading: &Heading| {
                    format!("shard {} by wpcn-sim {}", heading.shard, heading.program_version)
                };
                refuse!(
                    "cannot resume: {} holds {}, and this is {}",
                    folder.display(),
                    describe(&found),
                    describe(&heading)
                );
            }
            // Whatever comes from a damaged line on is simply run again.
            let _ = reader.fill(&mut tally, first, traced, |_| Ok(()));
            kept_bytes = reader.bytes;
        }
        let whole =
            earlier.as_ref().is_some_and(|trace| trace.status == Status::Complete && trace.spec == *spec)
                && is_done(&tally);
        let mut trace = None;
        if spec.trace != TraceLevel::Off && !whole {
            let writer = trace.insert(TraceWriter::create(&path, &header, spec)?);
            earlier.map_or(Ok(()), |earlier| writer.copy(&earlier, first + tally.replications()))?;
            writer.finish_replications(tally.replications().into());
            writer.checkpoint()?;
        }
        let journal = Some(journal::Writer::open(folder, &heading, kept_bytes)?);
        Ok(Self { folder, tally, journal, trace, checkpointed_at: Instant::now() })
    }

    /// A sink that keeps only the tally.
    pub fn in_memory(job: &Job<'a>) -> Self {
        let tally = Tally::new(&job.scenario.spec, job.scenario.labels());
        Self { folder: Path::new("."), tally, journal: None, trace: None, checkpointed_at: Instant::now() }
    }

    fn flush_journal(&mut self) -> Result<()> {
        self.journal.as_mut().map_or(Ok(()), journal::Writer::flush)
    }

    pub fn folder(&self) -> &'a Path {
        self.folder
    }

    pub fn append(&mut self, rows: &Batch) -> Result<()> {
        self.trace.as_mut().map_or(Ok(()), |trace| trace.append(rows))
    }

    pub fn finish_replication(&mut self, outcome: Outcome, line: &str) -> Result<()> {
        self.journal.iter_mut().try_for_each(|journal| journal.append(line))?;
        self.trace.iter_mut().for_each(|trace| trace.finish_replications(1));
        self.tally.add(outcome);
        Ok(())
    }

    pub fn checkpoint_if_due(&mut self) -> Result<()> {
        if self.checkpointed_at.elapsed() < CHECKPOINT_EVERY {
            return Ok(());
        }
        self.checkpointed_at = Instant::now();
        self.flush_journal()?;
        self.trace.as_mut().map_or(Ok(()), TraceWriter::checkpoint)
    }

    pub fn close(mut self, status: Status) -> Result<Tally<'a>> {
        let flushed = self.flush_journal();
        let status = if flushed.is_ok() { status } else { Status::Interrupted };
        flushed.and(self.trace.map_or(Ok(()), |trace| trace.close(status))).map(|()| self.tally)
    }
}
