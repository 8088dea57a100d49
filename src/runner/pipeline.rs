//! Starts the workers of a point, orders their results on the calling thread, and ends them.
//!
//! The [module's header](super) says why the work is divided as it is.

use std::ops::Range;
use std::sync::{Mutex, mpsc};
use std::thread;

use super::coordination::Coordination;
use super::job::Job;
use super::orderer::{Orderer, PARKED_BYTES_PER_WORKER};
use super::sink::Sink;
use super::threads::join;
use super::worker::{Agenda, Worker};
use crate::error::{Error, Result};
use crate::interrupt;
use crate::trace::likely_bytes;

/// A replication with more rows than this would have nearly all of them parked on disk, if it ran
/// ahead of its turn.
const LARGE_TRACE_BYTES: f64 = 16.0 * PARKED_BYTES_PER_WORKER as f64;
/// With this many policies to a thread, their unequal costs even out.
const POLICIES_PER_THREAD: usize = 2;
/// How many messages may wait for the orderer, for each thread: one to take, and one more so that
/// a worker seldom has to wait.
const MESSAGES_PER_THREAD: usize = 2;

/// How many replications run at once. Large traces are written fastest with few at a time and
/// their policies side by side, since then fewer rows are written twice.
fn worker_count(job: &Job, replications: &Range<u32>) -> usize {
    let spec = &job.scenario.spec;
    let second = replications.start.saturating_add(1);
    let is_large = second < spec.trace.full_replications()
        && likely_bytes(spec, second..second + 1) > LARGE_TRACE_BYTES;
    let mut threads_per_worker = 1;
    if is_large {
        let policies = job.scenario.policies.iter();
        let portable = policies.filter(|choice| choice.traits.is_portable).count();
        threads_per_worker = (portable / POLICIES_PER_THREAD).max(1);
    }
    let workers = job.threads.count().div_ceil(threads_per_worker);
    workers.min(replications.len())
}

/// Stops the study unless it is told of success, and so also when a policy panics.
struct StopUnlessDone<'a> {
    coordination: &'a Coordination,
    is_done: bool,
}

impl Drop for StopUnlessDone<'_> {
    fn drop(&mut self) {
        if !self.is_done {
            self.coordination.stop();
        }
    }
}

fn work_or_stop_others(worker: Worker) -> Result<()> {
    let mut guard = StopUnlessDone {
        coordination: worker.coordination,
        is_done: false,
    };
    worker.work()?;
    guard.is_done = true;
    Ok(())
}

/// Runs `replications`. On an error, every block before the first unfinished one is in the sink.
pub fn run(job: &Job, replications: Range<u32>, sink: &mut Sink) -> Result<()> {
    let count = worker_count(job, &replications);
    let coordination = Coordination::new(replications.start, job.threads.count() - count);
    let has_folder = sink.has_folder();
    let resumed = sink.take_checkpoints(replications.end);
    let mut orderer = Orderer::new(sink, &coordination, count);
    for saved in resumed.values() {
        orderer.resume(saved)?;
    }
    let agenda = Mutex::new(Agenda {
        left: replications,
        resumed,
    });
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(MESSAGES_PER_THREAD * job.threads.count());
        let worker = Worker {
            job,
            agenda: &agenda,
            coordination: &coordination,
            sender,
            count,
            has_folder,
        };
        let mut threads = Vec::new();
        for worker in std::iter::repeat_n(worker, count) {
            threads.push(job.threads.spawn(scope, || work_or_stop_others(worker)));
        }
        let written = orderer.drain(receiver);
        coordination.stop();
        let mut errors = Vec::new();
        for thread in threads {
            if let Err(error) = join(thread) {
                errors.push(error);
            }
        }
        written?;
        // A worker that was stopped by another's failure only reports that it was stopped.
        let was_stopped = |error: &Error| *error == Error::Interrupted(None);
        let Some(cause) = errors.into_iter().min_by_key(was_stopped) else {
            return Ok(());
        };
        interrupt::check()?;
        Err(cause)
    })
}
