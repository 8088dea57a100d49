//! Where a point's results go: its trace, its journal and its tally, kept in step.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::{Duration, Instant};

use super::checkpoint::{self, Checkpoint, RowsAt};
use super::journal::{self, Heading};
use super::{Job, resume};
use crate::error::{Result, refuse};
use crate::scenario::TraceLevel;
use crate::stats::{Outcome, Tally};
use crate::trace::{self, Batch, Header, Status, Trace, TraceWriter};

/// With the age of a worker's batch, this keeps what a crash can lose well under 5 s.
pub const CHECKPOINT_EVERY: Duration = Duration::from_secs(2);
/// A point that is over sooner than this writes its trace in one go, which is many times faster.
const FIRST_CHECKPOINT: Duration = Duration::from_millis(300);

pub struct Sink<'a> {
    folder: &'a Path,
    pub tally: Tally<'a>,
    journal: Option<journal::JournalWriter>,
    trace: Option<TraceWriter>,
    checkpoint_at: Instant,
    /// What its checkpoints are marked with.
    pub study: u32,
    /// Those of an earlier attempt that have not been taken up yet.
    resumed: BTreeMap<u32, Checkpoint>,
    /// The blocks that have files of checkpoints, and the replication after the last finished one.
    saved: BTreeSet<u32>,
    next: u32,
    /// That of the oldest outcome in the tally.
    pub revision: u32,
}

impl<'a> Sink<'a> {
    /// Opens a point's files, keeping the finished replications of an earlier attempt. `is_done` says whether a
    /// tally needs no more.
    pub fn open(job: &Job<'a>, folder: &'a Path, is_done: impl Fn(&Tally) -> bool) -> Result<Self> {
        let spec = &job.scenario.spec;
        let labels = job.scenario.labels();
        let heading = Heading::new(spec, job.shard, labels.clone());
        let path = folder.join(trace::FILE);
        let first = job.shard.of(spec.replications).start;
        let earlier = (spec.trace != TraceLevel::Off && path.exists())
            .then(|| Trace::open(&path))
            .transpose()?;
        let traced = if spec.trace == TraceLevel::Off {
            u32::MAX
        } else {
            earlier.as_ref().map_or(0, |trace| trace.finished)
        };
        let header = Header::new(spec, labels.clone(), trace::oldest_version(job.scenario));
        if earlier
            .as_ref()
            .is_some_and(|trace| resume::obstacle(&trace.spec, spec, job.shard).is_some())
        {
            refuse!("cannot resume: {} is of another scenario", path.display());
        }

        let mut tally = Tally::new(spec, labels);
        let mut kept_bytes = 0;
        let mut revision = heading.revision();
        if let Some((found, mut reader)) = journal::JournalReader::open(folder)? {
            revision = found.revision();
            // Whatever comes from a damaged line on is simply run again.
            let _ = reader.fill(&mut tally, first, traced, |_| Ok(()));
            kept_bytes = reader.bytes;
        }
        let whole = earlier
            .as_ref()
            .is_some_and(|trace| trace.status == Status::Complete && trace.spec == *spec)
            && is_done(&tally);
        let study = resume::fingerprint(job);
        let next = first + tally.replications();
        let resumed = resume::checkpoints(job, folder, next, earlier.as_ref())?;
        let mut trace = None;
        if spec.trace != TraceLevel::Off && !whole {
            let writer = trace.insert(TraceWriter::create(&path, &header, spec)?);
            if let Some(earlier) = earlier {
                match resumed.get(&next).map(|saved| &saved.rows) {
                    Some(RowsAt::InTrace(counts)) => writer.copy_rows(&earlier, counts)?,
                    _ => writer.copy(&earlier, next)?,
                }
                writer.finish_replications(tally.replications().into());
                writer.checkpoint()?;
            }
        }
        let journal = Some(journal::JournalWriter::open(folder, &heading, kept_bytes)?);
        let saved = resumed.keys().copied().collect();
        Ok(Self {
            folder,
            tally,
            journal,
            trace,
            checkpoint_at: Instant::now() + FIRST_CHECKPOINT,
            study,
            resumed,
            saved,
            next,
            revision,
        })
    }

    /// A sink that keeps only the tally.
    pub fn in_memory(job: &Job<'a>) -> Self {
        let tally = Tally::new(&job.scenario.spec, job.scenario.labels());
        let (journal, trace, study, resumed, saved, next) = Default::default();
        Self {
            folder: Path::new("."),
            tally,
            journal,
            trace,
            checkpoint_at: Instant::now(),
            study,
            resumed,
            saved,
            next,
            revision: u32::MAX,
        }
    }

    pub fn has_folder(&self) -> bool {
        self.journal.is_some()
    }

    /// The checkpoints of the replications before `end`.
    pub fn take_checkpoints(&mut self, end: u32) -> BTreeMap<u32, Checkpoint> {
        self.resumed
            .extract_if(.., |_, saved| saved.end() <= end)
            .collect()
    }

    /// Notes that a block has files, which are no longer needed once the journal has it.
    pub fn will_remove(&mut self, block: u32) {
        self.saved.insert(block);
    }

    fn remove_outdated(&mut self) -> Result<()> {
        self.saved
            .extract_if(..self.next, |_| true)
            .try_for_each(|block| checkpoint::remove(self.folder, block))
    }

    fn flush_journal(&mut self) -> Result<()> {
        self.journal
            .as_mut()
            .map_or(Ok(()), journal::JournalWriter::flush)
    }

    pub fn folder(&self) -> &'a Path {
        self.folder
    }

    pub fn append(&mut self, rows: &Batch) -> Result<()> {
        self.trace
            .as_mut()
            .map_or(Ok(()), |trace| trace.append(rows))
    }

    pub fn finish_replication(&mut self, outcome: Outcome, line: &str) -> Result<()> {
        self.journal
            .iter_mut()
            .try_for_each(|journal| journal.append(line))?;
        for trace in self.trace.iter_mut() {
            trace.finish_replications(1);
        }
        self.tally.add(outcome);
        self.next += 1;
        Ok(())
    }

    /// Returns whether it was.
    pub fn checkpoint_if_due(&mut self) -> Result<bool> {
        let is_due = self.has_folder() && Instant::now() >= self.checkpoint_at;
        is_due
            .then(|| self.checkpoint())
            .transpose()
            .map(|_| is_due)
    }

    /// Makes all that it has been given survive a crash, and returns the count of each table's rows.
    pub fn checkpoint(&mut self) -> Result<Vec<u64>> {
        // A worker's own checkpoints come a little sooner, and then save this one.
        self.checkpoint_at = Instant::now() + CHECKPOINT_EVERY.mul_f64(1.2);
        self.flush_journal()?;
        self.trace
            .as_mut()
            .map_or(Ok(()), TraceWriter::checkpoint)?;
        self.remove_outdated()
            .map(|()| self.trace.as_ref().map_or_else(Vec::new, TraceWriter::rows))
    }

    pub fn close(mut self, status: Status) -> Result<Tally<'a>> {
        let flushed = self.flush_journal();
        let status = if flushed.is_ok() {
            status
        } else {
            Status::Interrupted
        };
        flushed.and(
            self.trace
                .take()
                .map_or(Ok(()), |trace| trace.close(status)),
        )?;
        self.remove_outdated().map(|()| self.tally)
    }
}
