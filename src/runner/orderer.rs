//! Puts what the workers send in order of replication, and hands it to the sink.
//!
//! Workers never wait for each other. The rows of a block that is ahead of its turn are parked, on disk once they are
//! large or a checkpoint needs them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::checkpoint::{self, Checkpoint, Progress, RowsAt};
use super::sink::Sink;
use crate::error::{FileContext, Result};
use crate::files::Staged;
use crate::stats::Outcome;
use crate::trace::Batch;

/// Parked rows past this many bytes, for each thread, go to disk.
pub const PARKED_BYTES_PER_THREAD: usize = 3 << 18;
/// How many emptied batches are kept for use again, and the largest.
const SPARE_BATCHES: usize = 3;
const SPARE_BYTES: usize = 1 << 20;

/// A finished replication's line for the journal, and its outcome.
pub type Finished = (String, Outcome);

pub enum News {
    Rows,
    /// The block's finished replications, and how far the next has come.
    Checkpoint(Vec<Outcome>, Box<Progress>),
    End(Vec<Finished>),
}

pub struct Message {
    /// The first replication of the worker's block.
    pub block: u32,
    pub rows: Option<Batch>,
    /// It comes after the rows.
    pub news: News,
}

/// What the workers see of the orderer.
pub struct Front {
    /// The replication whose turn it is.
    pub head: AtomicU32,
    /// Emptied batches, whose memory is used again.
    spare: Mutex<Vec<Batch>>,
}

impl Front {
    pub fn new(first: u32) -> Self {
        Self {
            head: AtomicU32::new(first),
            spare: Mutex::default(),
        }
    }

    pub fn empty_batch(&self) -> Batch {
        self.spare
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop()
            .unwrap_or_default()
    }

    fn recycle(&self, mut batch: Batch) {
        batch.clear();
        let mut spare = self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        if spare.len() < SPARE_BATCHES && batch.capacity() <= SPARE_BYTES {
            spare.push(batch);
        }
    }
}

/// What has come for a block whose turn has not.
#[derive(Default)]
struct Parked {
    /// Its batches are in one place or in the other, with their number.
    in_memory: Vec<Batch>,
    on_disk: Option<(BufWriter<File>, usize)>,
    finished: Vec<Finished>,
    /// How many of the sink's checkpoints it has waited through since it was finished.
    age: u32,
}

/// A new file of parked rows, which starts with `kept` bytes of the one that it replaces.
fn rows_file(folder: &Path, block: u32, kept: u64) -> Result<BufWriter<File>> {
    let path = checkpoint::rows_path(folder, block);
    let (mut file, staged) = Staged::create(&path)?;
    if kept > 0 {
        std::io::copy(&mut File::open(&path).reading(&path)?.take(kept), &mut file)
            .and_then(|_| file.sync_data())
            .writing(&path)?;
    }
    staged.publish().map(|()| BufWriter::new(file))
}

pub struct Orderer<'a, 'b> {
    sink: &'a mut Sink<'b>,
    front: &'a Front,
    receiver: Receiver<Message>,
    parked: BTreeMap<u32, Parked>,
    room_bytes: usize,
}

impl<'a, 'b> Orderer<'a, 'b> {
    pub fn new(
        sink: &'a mut Sink<'b>,
        front: &'a Front,
        receiver: Receiver<Message>,
        threads: usize,
    ) -> Self {
        Self {
            sink,
            front,
            receiver,
            parked: BTreeMap::new(),
            room_bytes: PARKED_BYTES_PER_THREAD * threads,
        }
    }

    /// `resumed` is the blocks that go on from a checkpoint, and where their rows are.
    pub fn drain(mut self, resumed: Vec<(u32, RowsAt)>) -> Result<()> {
        for (block, rows) in resumed {
            if let RowsAt::Parked {
                batches: batches @ 1..,
                bytes,
            } = rows
            {
                self.parked.entry(block).or_default().on_disk =
                    Some((rows_file(self.sink.folder(), block, bytes)?, batches));
            }
        }
        loop {
            while let Some(parked) = self.parked.remove(&self.front.head.load(Relaxed)) {
                self.unpark(parked)?;
            }
            if self.sink.checkpoint_if_due()? {
                self.save_waiting()?;
            }
            match self.receiver.recv_timeout(Duration::from_millis(100)) {
                Ok(message) if message.block == self.front.head.load(Relaxed) => {
                    self.accept(message)?
                }
                Ok(message) => self.hold(message)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }

    /// Takes a message of the block whose turn it is.
    fn accept(&mut self, Message { block, rows, news }: Message) -> Result<()> {
        rows.map_or(Ok(()), |rows| self.write(rows))?;
        match news {
            News::Rows => Ok(()),
            News::Checkpoint(finished, progress) => {
                let rows = RowsAt::InTrace(self.sink.checkpoint()?);
                self.save(block, finished, Some(*progress), rows)?;
                self.save_waiting()
            }
            News::End(finished) => self.finish(finished),
        }
    }

    fn hold(&mut self, Message { block, rows, news }: Message) -> Result<()> {
        let parked = self.parked.entry(block).or_default();
        if let Some(rows) = rows {
            let fits = parked.on_disk.is_none() && rows.capacity() <= self.room_bytes;
            self.room_bytes = self.room_bytes.wrapping_sub(rows.capacity());
            parked.in_memory.push(rows);
            if !fits {
                self.move_to_disk(block)?;
            }
        }
        match news {
            News::Rows => Ok(()),
            News::Checkpoint(finished, progress) => {
                self.save_parked(block, finished, Some(*progress))
            }
            News::End(finished) => {
                self.parked.entry(block).or_default().finished = finished;
                Ok(())
            }
        }
    }

    fn move_to_disk(&mut self, block: u32) -> Result<()> {
        let parked = self.parked.entry(block).or_default();
        let folder = self.sink.folder();
        for rows in std::mem::take(&mut parked.in_memory) {
            let (file, count) = match &mut parked.on_disk {
                Some(on_disk) => on_disk,
                None => {
                    self.sink.will_remove(block);
                    parked.on_disk.insert((rows_file(folder, block, 0)?, 0))
                }
            };
            *count = *count + 1;
            self.room_bytes = self.room_bytes.wrapping_add(rows.capacity());
            rows.park(file)
                .writing(folder)
                .map(|()| self.front.recycle(rows))?;
        }
        Ok(())
    }

    fn save(
        &mut self,
        first: u32,
        finished: Vec<Outcome>,
        unfinished: Option<Progress>,
        rows: RowsAt,
    ) -> Result<()> {
        self.sink.will_remove(first);
        Checkpoint {
            study: self.sink.study,
            first,
            finished,
            unfinished,
            rows,
        }
        .write(self.sink.folder())
    }

    fn save_parked(
        &mut self,
        block: u32,
        finished: Vec<Outcome>,
        unfinished: Option<Progress>,
    ) -> Result<()> {
        self.move_to_disk(block)?;
        let (batches, bytes) = match self
            .parked
            .get_mut(&block)
            .and_then(|parked| parked.on_disk.as_mut())
        {
            Some((file, count)) => {
                let synced = file
                    .flush()
                    .and_then(|()| file.get_ref().sync_data())
                    .and_then(|()| file.stream_position());
                (*count, synced.writing(self.sink.folder())?)
            }
            None => (0, 0),
        };
        self.save(
            block,
            finished,
            unfinished,
            RowsAt::Parked { batches, bytes },
        )
    }

    /// Saves the finished blocks that have to wait long for an earlier one.
    fn save_waiting(&mut self) -> Result<()> {
        let mut due = Vec::new();
        for (&block, parked) in self
            .parked
            .iter_mut()
            .filter(|(_, parked)| !parked.finished.is_empty())
        {
            parked.age += 1;
            due.extend((parked.age == 2).then(|| {
                (
                    block,
                    parked
                        .finished
                        .iter()
                        .map(|(_, outcome)| outcome.clone())
                        .collect(),
                )
            }));
        }
        due.into_iter()
            .try_for_each(|(block, finished)| self.save_parked(block, finished, None))
    }

    fn write(&mut self, rows: Batch) -> Result<()> {
        self.sink.append(&rows).map(|()| self.front.recycle(rows))
    }

    fn finish(&mut self, finished: Vec<Finished>) -> Result<()> {
        self.front.head.fetch_add(finished.len() as u32, Relaxed);
        finished
            .into_iter()
            .try_for_each(|(line, outcome)| self.sink.finish_replication(outcome, &line))
    }

    fn unpark(
        &mut self,
        Parked {
            in_memory,
            on_disk,
            finished,
            ..
        }: Parked,
    ) -> Result<()> {
        for rows in in_memory {
            self.room_bytes += rows.capacity();
            self.write(rows)?;
        }
        if let Some((file, count)) = on_disk {
            let folder = self.sink.folder();
            let head = self.front.head.load(Relaxed);
            let mut file = BufReader::new(file.into_inner().writing(folder)?);
            let mut rows = Batch::default();
            file.rewind().writing(folder)?;
            let mut own = Vec::new();
            for _ in 0..count {
                rows.unpark(&mut file).writing(folder)?;
                self.sink.append(&rows)?;
                self.sink.checkpoint_if_due()?;
                // One in for one out keeps the other workers going. This block's own must wait for its earlier rows.
                match own
                    .is_empty()
                    .then(|| self.receiver.try_recv().ok())
                    .flatten()
                {
                    Some(message) if message.block == head => own.push(message),
                    message => message.map_or(Ok(()), |message| self.hold(message))?,
                }
            }
            own.into_iter()
                .try_for_each(|message| self.accept(message))?;
        }
        self.finish(finished)
    }
}
