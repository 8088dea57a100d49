//! A thread that takes blocks of replications, runs them, and sends their results to the orderer.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::mpsc::SyncSender;
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::checkpoint::{Checkpoint, Progress};
use super::coordination::Coordination;
use super::job::Job;
use super::journal;
use super::orderer::{Finished, Message, Milestone};
use super::outlet::Outlet;
use super::replication::Replication;
use super::sink::CHECKPOINT_EVERY;
use crate::error::{Error, Result};
use crate::stats::Outcome;
use crate::trace::Batch;

/// Short replications are taken in blocks of about this long, since waking the orderer for each
/// would cost a tenth of the time.
const BLOCK_TIME: Duration = Duration::from_millis(2);
const MAX_BLOCK: u32 = 32;
/// How far ahead of the sink the workers may get, in replications for each of them. It limits the
/// outcomes that wait in memory.
const LEAD_PER_WORKER: u32 = 3 * MAX_BLOCK;
/// How long a worker that is too far ahead sleeps: a small part of a block's time.
const LEAD_PAUSE: Duration = Duration::from_micros(200);
/// A block's first checkpoint comes after this long, so that a report soon has something to show.
const FIRST_CHECKPOINT: Duration = Duration::from_millis(800);
/// The checkpoints of a very large network are spaced out, so that they take no more than this
/// share of the time.
const CHECKPOINT_SHARE: f64 = 0.1;

/// Some replications in a row, which one worker runs.
struct Block {
    replications: Range<u32>,
    saved: Option<Checkpoint>,
}

/// The replications that no worker has taken yet.
pub struct Agenda {
    pub left: Range<u32>,
    /// The checkpoints among them, by their first replications.
    pub resumed: BTreeMap<u32, Checkpoint>,
}

impl Agenda {
    /// The next block, of at most `size` unless it has a checkpoint.
    fn take(&mut self, size: u32) -> Option<Block> {
        if self.left.is_empty() {
            return None;
        }
        let first = self.left.start;
        let saved = self.resumed.remove(&first);
        let next_saved = self.resumed.keys().next().copied();
        self.left.start = match &saved {
            Some(saved) => saved.end(),
            None => next_saved.unwrap_or(self.left.end).min(first + size),
        };
        Some(Block {
            replications: first..self.left.start,
            saved,
        })
    }
}

/// What every worker of a point is given.
#[derive(Clone)]
pub struct Worker<'a> {
    pub job: &'a Job<'a>,
    pub agenda: &'a Mutex<Agenda>,
    pub coordination: &'a Coordination,
    pub sender: SyncSender<Message>,
    /// How many there are.
    pub count: usize,
    /// Whether the study has a journal and checkpoints.
    pub has_folder: bool,
}

/// The block that a worker is running.
struct BlockOutlet<'a> {
    worker: &'a Worker<'a>,
    block: u32,
    finished: Vec<Finished>,
    /// When the next checkpoint is due, and once it is, when it was begun.
    checkpoint_at: Instant,
}

impl Worker<'_> {
    fn take_block(&self, size: u32) -> Option<Block> {
        let mut agenda = self.agenda.lock().unwrap_or_else(PoisonError::into_inner);
        agenda.take(size)
    }

    fn wait_until_near_head(&self, replication: u32) -> Result<()> {
        let lead = LEAD_PER_WORKER * self.count as u32;
        while replication > self.coordination.head() + lead {
            self.coordination.check()?;
            thread::sleep(LEAD_PAUSE);
        }
        Ok(())
    }

    /// Runs blocks until none is left, and then offers its thread to the other workers.
    pub fn work(&self) -> Result<()> {
        let mut batch = Batch::default();
        let mut size = 1;
        while let Some(block) = self.take_block(size) {
            self.wait_until_near_head(block.replications.start)?;
            let started = Instant::now();
            let mut outlet = self.run_block(block, &mut batch)?;
            size = if started.elapsed() < BLOCK_TIME {
                (size + 1).min(MAX_BLOCK)
            } else {
                size.div_ceil(2)
            };
            let finished = std::mem::take(&mut outlet.finished);
            outlet.send(&mut batch, Some(Milestone::End(finished)))?;
        }
        self.coordination.return_threads(1);
        Ok(())
    }

    /// The block's last rows are left in `batch`.
    fn run_block(&self, block: Block, batch: &mut Batch) -> Result<BlockOutlet<'_>> {
        let mut outlet = BlockOutlet {
            worker: self,
            block: block.replications.start,
            finished: Vec::new(),
            checkpoint_at: Instant::now() + FIRST_CHECKPOINT,
        };
        let mut progress = None;
        if let Some(saved) = block.saved {
            for outcome in saved.finished {
                (self.job.progress)(self.job.scenario.spec.frames.count.into());
                outlet.add(outcome);
            }
            progress = saved.unfinished;
        }
        for number in block.replications.skip(outlet.finished.len()) {
            let outcome = Replication::new(self.job, number, progress.take(), batch)
                .and_then(|replication| replication.finish(self.coordination, batch, &mut outlet))
                .map_err(|error| error.in_replication(number))?;
            outlet.add(outcome);
        }
        Ok(outlet)
    }
}

impl BlockOutlet<'_> {
    fn add(&mut self, outcome: Outcome) {
        let line = if self.worker.has_folder {
            journal::to_line(&outcome)
        } else {
            String::new()
        };
        self.finished.push(Finished { outcome, line });
    }

    fn send(&self, batch: &mut Batch, milestone: Option<Milestone>) -> Result<()> {
        let mut rows = None;
        if batch.bytes() > 0 {
            let empty = self.worker.coordination.empty_batch();
            rows = Some(std::mem::replace(batch, empty));
        }
        let message = Message {
            block: self.block,
            rows,
            milestone,
        };
        // The orderer has gone only if it failed, and its error is the one to report.
        let sent = self.worker.sender.send(message);
        sent.map_err(|_| Error::Interrupted(None))
    }
}

impl Outlet for BlockOutlet<'_> {
    fn deliver(&mut self, batch: &mut Batch, progress: Option<Progress>) -> Result<()> {
        let Some(progress) = progress else {
            return self.send(batch, None);
        };
        let finished = Finished::outcomes(&self.finished);
        let checkpoint = Milestone::Checkpoint(finished, Box::new(progress));
        self.send(batch, Some(checkpoint))?;
        let least_gap = self.checkpoint_at.elapsed().div_f64(CHECKPOINT_SHARE);
        self.checkpoint_at = Instant::now() + CHECKPOINT_EVERY.max(least_gap);
        Ok(())
    }

    fn is_checkpoint_due(&mut self) -> bool {
        let now = Instant::now();
        let is_due = self.worker.has_folder && self.checkpoint_at <= now;
        if is_due {
            self.checkpoint_at = now;
        }
        is_due
    }
}
