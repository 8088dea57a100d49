//! Runs replications on threads, and hands their results to one writer in order.
//!
//! Workers take replications in turn and never wait for each other: the rows of one that is ahead of its turn
//! are parked, on disk once they are large. So results do not depend on the number of threads.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, BufWriter, Seek};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::replication::{Outlet, simulate};
use super::sink::Sink;
use super::{Job, journal};
use crate::error::{Error, FileContext, Result};
use crate::interrupt;
use crate::stats::Outcome;
use crate::trace::Batch;

/// Parked rows past this many bytes, for each thread, go to disk.
const PARKED_BYTES_PER_THREAD: usize = 3 << 18;
/// How many emptied batches are kept for use again, and the largest.
const SPARE_BATCHES: usize = 3;
const SPARE_BYTES: usize = 1 << 20;
/// How far ahead of the writer the workers may get, in replications for each thread.
const LEAD_PER_THREAD: u32 = 96;

/// Short replications are taken in blocks of about this long, since waking the writer for each would cost a tenth.
const BLOCK_TIME: Duration = Duration::from_millis(2);
const MAX_BLOCK: u32 = 32;

/// A finished replication's line for the journal, and its outcome.
type Finished = (String, Outcome);

struct Message {
    /// The first replication of the worker's block.
    block: u32,
    rows: Option<Batch>,
    /// Empty until the block's last message.
    finished: Vec<Finished>,
}

struct Shared {
    next: AtomicU32,
    /// The replication whose turn it is.
    head: AtomicU32,
    stop: AtomicBool,
    /// Emptied batches, whose memory is used again.
    spare: Mutex<Vec<Batch>>,
}

impl Shared {
    fn recycle(&self, mut batch: Batch) {
        batch.clear();
        let mut spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        if spare.len() < SPARE_BATCHES && batch.capacity() <= SPARE_BYTES {
            spare.push(batch);
        }
    }
}

struct Worker<'a> {
    job: &'a Job<'a>,
    shared: &'a Shared,
    sender: SyncSender<Message>,
    block: u32,
}

impl Worker<'_> {
    fn send(&mut self, batch: &mut Batch, finished: Vec<Finished>) -> Result<()> {
        let spare =
            || self.shared.spare.lock().unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default();
        let rows = (batch.bytes() > 0).then(|| std::mem::replace(batch, spare()));
        self.sender.send(Message { block: self.block, rows, finished }).map_err(|_| Error::Interrupted(None))
    }

    fn work(&mut self, end: u32, lead: u32) -> Result<()> {
        let (mut batch, mut size) = (Batch::default(), 1);
        loop {
            self.block = self.shared.next.fetch_add(size, Relaxed);
            if self.block >= end {
                return Ok(());
            }
            while self.block > self.shared.head.load(Relaxed) + lead {
                self.check()?;
                thread::sleep(Duration::from_micros(200));
            }
            let (started, mut finished) = (Instant::now(), Vec::new());
            for replication in self.block..end.min(self.block + size) {
                let outcome = simulate(self.job, replication, &mut batch, self);
                let outcome = outcome.map_err(|error| error.at(format_args!("replication {replication}")))?;
                finished.push((journal::to_line(&outcome), outcome));
            }
            size = if started.elapsed() < BLOCK_TIME { (size + 1).min(MAX_BLOCK) } else { size.div_ceil(2) };
            self.send(&mut batch, finished)?;
        }
    }
}

impl Outlet for Worker<'_> {
    fn deliver(&mut self, batch: &mut Batch, frames: u64) -> Result<()> {
        (self.job.progress)(frames);
        self.send(batch, Vec::new())
    }

    fn check(&self) -> Result<()> {
        if self.shared.stop.load(Relaxed) { Err(Error::Interrupted(None)) } else { interrupt::check() }
    }
}

/// Stops the others when a worker fails, or when a policy panics in it.
struct StopOthers<'a>(Option<&'a AtomicBool>);

impl Drop for StopOthers<'_> {
    fn drop(&mut self) {
        self.0.inspect(|stop| stop.store(true, Relaxed));
    }
}

/// What has come for a block whose turn has not.
#[derive(Default)]
struct Parked {
    in_memory: Vec<Batch>,
    /// The batches after those, and their number.
    on_disk: Option<(BufWriter<File>, usize)>,
    finished: Vec<Finished>,
}

struct Orderer<'a, 'b> {
    sink: &'a mut Sink<'b>,
    shared: &'a Shared,
    receiver: Receiver<Message>,
    parked: BTreeMap<u32, Parked>,
    room_bytes: usize,
}

impl Orderer<'_, '_> {
    fn drain(mut self) -> Result<()> {
        loop {
            match self.receiver.recv_timeout(Duration::from_millis(200)) {
                Ok(message) => self.accept(message)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            self.sink.checkpoint_if_due()?;
        }
    }

    fn accept(&mut self, mut message: Message) -> Result<()> {
        if message.block == self.shared.head.load(Relaxed) {
            message.rows.take().map_or(Ok(()), |rows| self.write(rows))?;
        }
        self.hold(message)?;
        while let Some(parked) = self.parked.remove(&self.shared.head.load(Relaxed)) {
            self.unpark(parked)?;
        }
        Ok(())
    }

    fn hold(&mut self, Message { block, rows, finished }: Message) -> Result<()> {
        self.parked.entry(block).or_default().finished = finished;
        rows.map_or(Ok(()), |rows| self.park(block, rows))
    }

    fn write(&mut self, rows: Batch) -> Result<()> {
        self.sink.append(&rows).map(|()| self.shared.recycle(rows))
    }

    fn park(&mut self, block: u32, rows: Batch) -> Result<()> {
        let (parked, folder) = (self.parked.entry(block).or_default(), self.sink.folder());
        let (file, count) = match &mut parked.on_disk {
            None if rows.capacity() <= self.room_bytes => {
                self.room_bytes -= rows.capacity();
                parked.in_memory.push(rows);
                return Ok(());
            }
            None => {
                parked.on_disk.insert((BufWriter::new(tempfile::tempfile_in(folder).writing(folder)?), 0))
            }
            Some(on_disk) => on_disk,
        };
        *count += 1;
        rows.park(file).writing(folder).map(|()| self.shared.recycle(rows))
    }

    fn unpark(&mut self, Parked { in_memory, on_disk, finished }: Parked) -> Result<()> {
        for rows in in_memory {
            self.room_bytes += rows.capacity();
            self.write(rows)?;
        }
        if let Some((file, count)) = on_disk {
            let folder = self.sink.folder();
            let (mut file, mut rows) = (BufReader::new(file.into_inner().writing(folder)?), Batch::default());
            file.rewind().writing(folder)?;
            for _ in 0..count {
                rows.unpark(&mut file).writing(folder)?;
                self.sink.append(&rows)?;
                self.sink.checkpoint_if_due()?;
                // One in for one out keeps the workers going, and the backlog from growing.
                self.receiver.try_recv().map_or(Ok(()), |message| self.hold(message))?;
            }
        }
        self.shared.head.fetch_add(finished.len() as u32, Relaxed);
        finished.into_iter().try_for_each(|(line, outcome)| self.sink.finish_replication(outcome, &line))
    }
}

/// Runs `replications`. On an error, every block before the first unfinished one is in the sink.
pub fn run(job: &Job, replications: Range<u32>, sink: &mut Sink) -> Result<()> {
    let threads = job.threads.count().min(replications.len());
    let (next, head) = (AtomicU32::new(replications.start), AtomicU32::new(replications.start));
    let shared = &Shared { next, head, stop: AtomicBool::new(false), spare: Mutex::default() };
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(2 * threads);
        let work = move |sender| {
            let mut guard = StopOthers(Some(&shared.stop));
            Worker { job, shared, sender, block: 0 }
                .work(replications.end, LEAD_PER_THREAD * threads as u32)?;
            guard.0 = None;
            Ok(())
        };
        let spawn = |sender| job.threads.spawn(scope, move || work(sender));
        let workers: Vec<_> = std::iter::repeat_n(sender, threads).map(spawn).collect();
        let room_bytes = PARKED_BYTES_PER_THREAD * threads;
        let written = Orderer { sink, shared, receiver, parked: BTreeMap::new(), room_bytes }.drain();
        shared.stop.store(true, Relaxed);
        let worked: Vec<Result<()>> = workers
            .into_iter()
            .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect();
        // A worker that was stopped by another's failure only reports that it was stopped.
        let cause =
            worked.into_iter().filter_map(Result::err).min_by_key(|error| *error == Error::Interrupted(None));
        written.and(cause.map_or(Ok(()), |cause| interrupt::check().and(Err(cause))))
    })
}
