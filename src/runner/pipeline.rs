//! Runs replications on threads. Workers take them in turn, and threads without one help with another's policies.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::checkpoint::{Checkpoint, Progress};
use super::job::Job;
use super::journal;
use super::orderer::{Finished, Front, Message, News, Orderer, PARKED_BYTES_PER_THREAD};
use super::replication::{Crew, Outlet, Replication};
use super::sink::{CHECKPOINT_EVERY, Sink};
use crate::error::{Error, Result};
use crate::interrupt;
use crate::trace::{Batch, likely_bytes};

/// How far ahead of the writer the workers may get, in replications for each thread.
const LEAD_PER_THREAD: u32 = 96;
/// Short replications are taken in blocks of about this long, since waking the writer for each would cost a tenth.
const BLOCK_TIME: Duration = Duration::from_millis(2);
const MAX_BLOCK: u32 = 32;
/// A block's first checkpoint comes after this long.
const FIRST_CHECKPOINT: Duration = Duration::from_millis(800);
/// The checkpoints of a very large network are spaced out, so that they take no more than this share of the time.
const CHECKPOINT_SHARE: f64 = 0.1;

/// The replications that no worker has taken yet.
struct Agenda {
    left: Range<u32>,
    resumed: BTreeMap<u32, Checkpoint>,
}

impl Agenda {
    /// The next block, of at most `size` unless it has a checkpoint.
    fn take(&mut self, size: u32) -> Option<(Range<u32>, Option<Checkpoint>)> {
        let first = self.left.clone().next()?;
        let saved = self.resumed.remove(&self.left.start);
        let next_saved = self.resumed.keys().next().copied().unwrap_or(self.left.end);
        self.left.start = saved
            .as_ref()
            .map_or(next_saved.min(first + size), Checkpoint::end);
        Some((first..self.left.start, saved))
    }
}

struct Shared {
    agenda: Mutex<Agenda>,
    front: Front,
    stop: AtomicBool,
    idle_threads: AtomicUsize,
}

impl Crew for Shared {
    fn check(&self) -> Result<()> {
        if self.stop.load(Relaxed) {
            Err(Error::Interrupted(None))
        } else {
            interrupt::check()
        }
    }

    fn borrow_threads(&self, most: usize) -> usize {
        self.idle_threads
            .fetch_update(Relaxed, Relaxed, |idle| {
                idle.checked_sub(1).map(|_| idle.saturating_sub(most))
            })
            .map_or(0, |idle| idle.min(most))
    }

    fn return_threads(&self, count: usize) {
        if count > 0 {
            self.idle_threads.fetch_add(count, Relaxed);
        }
    }
}

struct Worker<'a> {
    job: &'a Job<'a>,
    shared: &'a Shared,
    sender: SyncSender<Message>,
    block: u32,
    finished: Vec<Finished>,
    /// `None` for a study that has no folder.
    checkpoint_at: Option<Instant>,
}

impl Worker<'_> {
    fn send(&mut self, batch: &mut Batch, news: News) -> Result<()> {
        let rows =
            (batch.bytes() > 0).then(|| std::mem::replace(batch, self.shared.front.empty_batch()));
        self.sender
            .send(Message {
                block: self.block,
                rows,
                news,
            })
            .map_err(|_| Error::Interrupted(None))
    }

    fn work(&mut self, lead: u32) -> Result<()> {
        let mut batch = Batch::default();
        let mut size = 1;
        let shared = self.shared;
        let take = |size| {
            shared
                .agenda
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take(size)
        };
        while let Some((block, saved)) = take(size) {
            self.block = block.start;
            while self.block > shared.front.head.load(Relaxed) + lead {
                shared.check()?;
                thread::sleep(Duration::from_micros(200));
            }
            let started = Instant::now();
            let (earlier, mut progress) = saved
                .map(|saved| (saved.finished, saved.unfinished))
                .unwrap_or_default();
            self.checkpoint_at = self.checkpoint_at.map(|_| started + FIRST_CHECKPOINT);
            (self.job.progress)(
                earlier.len() as u64 * u64::from(self.job.scenario.spec.frames.count),
            );
            self.finished = earlier
                .into_iter()
                .map(|outcome| (journal::to_line(&outcome), outcome))
                .collect();
            for number in block.skip(self.finished.len()) {
                let outcome = Replication::new(self.job, number, progress.take(), &mut batch)
                    .and_then(|replication| replication.finish(shared, &mut batch, self));
                let outcome = outcome.map_err(|error| error.in_replication(number))?;
                self.finished.push((
                    if self.checkpoint_at.is_some() {
                        journal::to_line(&outcome)
                    } else {
                        String::new()
                    },
                    outcome,
                ));
            }
            size = if started.elapsed() < BLOCK_TIME {
                (size + 1).min(MAX_BLOCK)
            } else {
                size.div_ceil(2)
            };
            let finished = std::mem::take(&mut self.finished);
            self.send(&mut batch, News::End(finished))?;
        }
        shared.return_threads(1);
        Ok(())
    }
}

impl Outlet for Worker<'_> {
    fn deliver(&mut self, batch: &mut Batch, progress: Option<Progress>) -> Result<()> {
        let Some(progress) = progress else {
            return self.send(batch, News::Rows);
        };
        let finished = self
            .finished
            .iter()
            .map(|(_, outcome)| outcome.clone())
            .collect();
        self.send(batch, News::Checkpoint(finished, Box::new(progress)))?;
        let next = |asked: Instant| {
            Instant::now() + CHECKPOINT_EVERY.max(asked.elapsed().div_f64(CHECKPOINT_SHARE))
        };
        self.checkpoint_at = self.checkpoint_at.map(next);
        Ok(())
    }

    fn is_checkpoint_due(&mut self) -> bool {
        let now = Instant::now();
        self.checkpoint_at
            .as_mut()
            .filter(|due| **due <= now)
            .map(|due| *due = now)
            .is_some()
    }
}

/// Stops the others when a worker fails, or when a policy panics in it.
struct StopOthers<'a>(Option<&'a AtomicBool>);

impl Drop for StopOthers<'_> {
    fn drop(&mut self) {
        self.0.inspect(|stop| stop.store(true, Relaxed));
    }
}

/// How many replications run at once. Large traces are written fastest one replication at a time, with its policies
/// side by side, since then no rows have to be parked on disk.
pub fn workers(job: &Job, replications: &Range<u32>) -> usize {
    let spec = &job.scenario.spec;
    let threads = job.threads.count();
    let second = replications.start.saturating_add(1);
    let is_large = second < spec.trace.full_replications()
        && likely_bytes(spec, second..second + 1) > (16 * PARKED_BYTES_PER_THREAD) as f64;
    // With two policies to a thread, their unequal costs even out.
    let portable = job
        .scenario
        .policies
        .iter()
        .filter(|choice| choice.traits.is_portable)
        .count();
    threads
        .div_ceil(if is_large { (portable / 2).max(1) } else { 1 })
        .min(replications.len())
}

/// Runs `replications`. On an error, every block before the first unfinished one is in the sink.
pub fn run(job: &Job, replications: Range<u32>, sink: &mut Sink) -> Result<()> {
    let workers = workers(job, &replications);
    let resumed = sink.take_checkpoints(replications.end);
    let rows = resumed
        .values()
        .map(|saved| (saved.first, saved.rows.clone()))
        .collect();
    let shared = &Shared {
        front: Front::new(replications.start),
        agenda: Mutex::new(Agenda {
            left: replications,
            resumed,
        }),
        stop: AtomicBool::new(false),
        idle_threads: AtomicUsize::new(job.threads.count() - workers),
    };
    let checkpoint_at = sink.has_folder().then(Instant::now);
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(2 * job.threads.count());
        let work = move |sender| {
            let mut guard = StopOthers(Some(&shared.stop));
            Worker {
                job,
                shared,
                sender,
                block: 0,
                finished: Vec::new(),
                checkpoint_at,
            }
            .work(LEAD_PER_THREAD * workers as u32)?;
            guard.0 = None;
            Ok(())
        };
        let spawn = |sender| job.threads.spawn(scope, move || work(sender));
        let threads: Vec<_> = std::iter::repeat_n(sender, workers).map(spawn).collect();
        let written = Orderer::new(sink, &shared.front, receiver, workers).drain(rows);
        shared.stop.store(true, Relaxed);
        let worked: Vec<Result<()>> = threads
            .into_iter()
            .map(|worker| {
                worker
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
            .collect();
        // A worker that was stopped by another's failure only reports that it was stopped.
        let cause = worked
            .into_iter()
            .filter_map(Result::err)
            .min_by_key(|error| *error == Error::Interrupted(None));
        written.and(cause.map_or(Ok(()), |cause| interrupt::check().and(Err(cause))))
    })
}
