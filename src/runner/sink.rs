//! Where a point's results go: its trace, its journal, its checkpoints and its tally, kept in step.
//!
//! They reach the disk in this order: the journal, the trace, and then a checkpoint that relies on
//! the trace. A block's checkpoint is removed only once the first two have the block.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::{Duration, Instant};

use super::checkpoint::{self, Checkpoint, Progress, RowsAt};
use super::job::Job;
use super::journal::{Heading, JournalWriter};
use super::revision;
use super::salvage::{self, Salvage};
use crate::error::Result;
use crate::stats::{Outcome, Summary, Tally};
use crate::trace::{self, Batch, Header, Status, TraceWriter};

/// With the age of a worker's batch, this keeps what a crash can lose well under 5 s.
pub const CHECKPOINT_EVERY: Duration = Duration::from_secs(2);
/// A little longer, so that a worker's checkpoint, which flushes too, usually comes first.
const FLUSH_EVERY: Duration = Duration::from_millis(2400);
/// A point that is over sooner than this writes its trace in one go, which is many times faster.
const FIRST_FLUSH: Duration = Duration::from_millis(300);

pub struct Sink<'a> {
    job: &'a Job<'a>,
    folder: &'a Path,
    pub tally: Tally<'a>,
    /// That of the oldest outcome in the tally.
    revision: u32,
    /// `None` for a study that has no folder.
    journal: Option<JournalWriter>,
    trace: Option<TraceWriter>,
    flush_at: Instant,
    /// What its checkpoints are marked with, once there is one.
    fingerprint: Option<u32>,
    /// The checkpoints of an earlier attempt that have not been taken up yet.
    resumed: BTreeMap<u32, Checkpoint>,
    /// The blocks that have a checkpoint or parked rows.
    blocks_with_files: BTreeSet<u32>,
}

/// Starts the point's trace, with the earlier rows that the study goes on from.
fn continue_trace(job: &Job, folder: &Path, salvage: &Salvage) -> Result<TraceWriter> {
    let spec = &job.scenario.spec;
    let version = trace::oldest_version(job.scenario);
    let header = Header::new(spec, job.scenario.labels(), version);
    let mut writer = TraceWriter::create(&folder.join(trace::FILE), &header, spec)?;
    let Some(earlier) = &salvage.trace else {
        return Ok(writer);
    };
    let next = salvage.next(job);
    let finished = salvage.tally.replications();
    if let Some(saved) = salvage.checkpoints.get(&next)
        && let RowsAt::InTrace(counts) = &saved.rows
    {
        writer.copy_rows(&earlier.trace, counts)?;
    } else if finished > 0 {
        writer.copy(&earlier.trace, next)?;
    }
    writer.finish_replications(finished.into());
    writer.checkpoint()?;
    Ok(writer)
}

impl<'a> Sink<'a> {
    /// Opens a point's files, with what is sound of an earlier attempt. `is_done` says whether a
    /// tally needs no more replications.
    pub fn open(
        job: &'a Job<'a>,
        folder: &'a Path,
        is_done: impl Fn(&Tally) -> bool,
    ) -> Result<Self> {
        let spec = &job.scenario.spec;
        let salvage = Salvage::of(job, folder)?;
        let has_whole_trace = salvage.trace.as_ref().is_some_and(|earlier| {
            earlier.damaged_from.is_none()
                && earlier.trace.status == Status::Complete
                && earlier.trace.spec == *spec
                && is_done(&salvage.tally)
        });
        let mut trace = None;
        if job.is_traced() && !has_whole_trace {
            trace = Some(continue_trace(job, folder, &salvage)?);
        }
        let heading = Heading::new(spec, job.shard, job.scenario.labels());
        let journal = JournalWriter::open(folder, &heading, salvage.journal_bytes)?;
        Ok(Self {
            job,
            folder,
            tally: salvage.tally,
            revision: salvage.revision,
            journal: Some(journal),
            trace,
            flush_at: Instant::now() + FIRST_FLUSH,
            fingerprint: None,
            blocks_with_files: salvage.checkpoints.keys().copied().collect(),
            resumed: salvage.checkpoints,
        })
    }

    /// A sink that has only the tally.
    pub fn in_memory(job: &'a Job<'a>) -> Self {
        let spec = &job.scenario.spec;
        Self {
            job,
            folder: Path::new("."),
            tally: Tally::new(spec, job.scenario.labels()),
            revision: revision::current(spec),
            journal: None,
            trace: None,
            flush_at: Instant::now(),
            fingerprint: None,
            resumed: BTreeMap::new(),
            blocks_with_files: BTreeSet::new(),
        }
    }

    pub fn has_folder(&self) -> bool {
        self.journal.is_some()
    }

    pub fn folder(&self) -> &'a Path {
        self.folder
    }

    /// The first replication that is not finished.
    pub fn next(&self) -> u32 {
        self.job.replications().start + self.tally.replications()
    }

    /// The earlier attempt's checkpoints of the replications before `end`.
    pub fn take_checkpoints(&mut self, end: u32) -> BTreeMap<u32, Checkpoint> {
        self.resumed
            .extract_if(.., |_, saved| saved.end() <= end)
            .collect()
    }

    pub fn append(&mut self, rows: &Batch) -> Result<()> {
        match &mut self.trace {
            Some(trace) => trace.append(rows),
            None => Ok(()),
        }
    }

    /// Takes the next replication, all of whose rows have been appended.
    pub fn finish_replication(&mut self, outcome: Outcome, line: &str) -> Result<()> {
        if let Some(journal) = &mut self.journal {
            journal.append(line)?;
        }
        if let Some(trace) = &mut self.trace {
            trace.finish_replications(1);
        }
        self.tally.add(outcome);
        Ok(())
    }

    /// Notes that a block has files, which are removed once the journal has it.
    pub fn note_files_of(&mut self, block: u32) {
        self.blocks_with_files.insert(block);
    }

    fn remove_outdated_files(&mut self) -> Result<()> {
        let next = self.next();
        for block in self.blocks_with_files.extract_if(..next, |_| true) {
            checkpoint::remove(self.folder, block)?;
        }
        Ok(())
    }

    pub fn write_checkpoint(
        &mut self,
        block: u32,
        finished: Vec<Outcome>,
        unfinished: Option<Progress>,
        rows: RowsAt,
    ) -> Result<()> {
        // A checkpoint means nothing to a report without the journal's heading.
        if let Some(journal) = &mut self.journal
            && !journal.is_published()
        {
            journal.flush()?;
        }
        self.note_files_of(block);
        let study = *self
            .fingerprint
            .get_or_insert_with(|| salvage::fingerprint(self.job));
        let checkpoint = Checkpoint {
            study,
            first: block,
            finished,
            unfinished,
            rows,
        };
        checkpoint.write(self.folder)
    }

    pub fn is_flush_due(&self) -> bool {
        self.has_folder() && Instant::now() >= self.flush_at
    }

    fn flush_journal(&mut self) -> Result<()> {
        match &mut self.journal {
            Some(journal) => journal.flush(),
            None => Ok(()),
        }
    }

    /// Makes all that it has been given survive a crash.
    pub fn flush(&mut self) -> Result<()> {
        self.flush_at = Instant::now() + FLUSH_EVERY;
        self.flush_journal()?;
        if let Some(trace) = &mut self.trace {
            trace.checkpoint()?;
        }
        self.remove_outdated_files()
    }

    /// The count of each table's rows in the trace.
    pub fn trace_rows(&self) -> Vec<u64> {
        self.trace.as_ref().map_or_else(Vec::new, TraceWriter::rows)
    }

    pub fn close(&mut self, status: Status) -> Result<()> {
        let flushed = self.flush_journal();
        let status = if flushed.is_ok() {
            status
        } else {
            Status::Interrupted
        };
        let closed = match self.trace.take() {
            Some(trace) => trace.close(status),
            None => Ok(()),
        };
        flushed?;
        closed?;
        self.remove_outdated_files()
    }

    pub fn summary(&self) -> Summary {
        let mut summary = self.tally.summary();
        revision::forget_unrecorded(self.revision, &self.job.scenario.spec, &mut summary);
        summary
    }
}
