//! Puts what the workers send in order of replication, and hands it to the sink.
//!
//! The rows of a block that is ahead of its turn are parked: in memory while they are few, and on
//! disk once they are many or a checkpoint needs them.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use super::checkpoint::{Checkpoint, ParkedExtent, Progress, RowsAt};
use super::coordination::Coordination;
use super::parked::ParkedWriter;
use super::sink::Sink;
use crate::error::Result;
use crate::stats::Outcome;
use crate::trace::Batch;

/// Parked rows past this many bytes, for each worker, go to disk. It is a few batches, which is all
/// that short replications need.
pub const PARKED_BYTES_PER_WORKER: usize = 3 << 18;
/// How often it looks whether a flush is due, while no message comes.
const POLL_EVERY: Duration = Duration::from_millis(100);
/// A finished block is saved at the second flush that it waits through. Most are in the sink long
/// before that.
const FLUSHES_BEFORE_SAVING: u32 = 2;

pub struct Finished {
    pub outcome: Outcome,
    /// For the journal. Workers make it, so that the one thread that writes has less to do.
    pub line: String,
}

impl Finished {
    pub fn outcomes(all: &[Self]) -> Vec<Outcome> {
        all.iter().map(|one| one.outcome.clone()).collect()
    }
}

/// A point that a block has come to.
pub enum Milestone {
    /// Its finished replications, and how far the next has come.
    Checkpoint(Vec<Outcome>, Box<Progress>),
    End(Vec<Finished>),
}

pub struct Message {
    /// The first replication of the worker's block.
    pub block: u32,
    pub rows: Option<Batch>,
    /// It comes after the rows.
    pub milestone: Option<Milestone>,
}

/// What has come for a block whose turn has not.
#[derive(Default)]
struct WaitingBlock {
    /// All its rows are in one of these two places.
    in_memory: Vec<Batch>,
    on_disk: Option<ParkedWriter>,
    /// Empty until the block ends.
    finished: Vec<Finished>,
    flushes_since_end: u32,
}

pub struct Orderer<'a, 'b> {
    sink: &'a mut Sink<'b>,
    coordination: &'a Coordination,
    waiting: BTreeMap<u32, WaitingBlock>,
    /// The memory that parked rows take, and the most that they may.
    parked_bytes: usize,
    most_parked_bytes: usize,
}

impl<'a, 'b> Orderer<'a, 'b> {
    pub fn new(sink: &'a mut Sink<'b>, coordination: &'a Coordination, workers: usize) -> Self {
        Self {
            sink,
            coordination,
            waiting: BTreeMap::new(),
            parked_bytes: 0,
            most_parked_bytes: PARKED_BYTES_PER_WORKER * workers,
        }
    }

    /// Takes over the rows that an earlier attempt parked for a block.
    pub fn resume(&mut self, saved: &Checkpoint) -> Result<()> {
        if let RowsAt::Parked(extent) = saved.rows
            && extent.batches > 0
        {
            let file = ParkedWriter::create(self.sink.folder(), saved.first, extent)?;
            self.waiting.entry(saved.first).or_default().on_disk = Some(file);
        }
        Ok(())
    }

    /// Takes messages until every worker has ended.
    pub fn drain(mut self, receiver: Receiver<Message>) -> Result<()> {
        loop {
            while let Some(block) = self.waiting.remove(&self.sink.next()) {
                self.unpark(block, &receiver)?;
            }
            if self.sink.is_flush_due() {
                self.flush()?;
            }
            match receiver.recv_timeout(POLL_EVERY) {
                Ok(message) if message.block == self.sink.next() => self.accept(message)?,
                Ok(message) => self.park(message)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }

    /// Takes a message of the block whose turn it is.
    fn accept(&mut self, message: Message) -> Result<()> {
        if let Some(rows) = message.rows {
            self.write(rows)?;
        }
        match message.milestone {
            None => Ok(()),
            Some(Milestone::Checkpoint(finished, progress)) => {
                self.flush()?;
                let rows = RowsAt::InTrace(self.sink.trace_rows());
                self.sink
                    .write_checkpoint(message.block, finished, Some(*progress), rows)
            }
            Some(Milestone::End(finished)) => self.finish(finished),
        }
    }

    fn write(&mut self, rows: Batch) -> Result<()> {
        self.sink.append(&rows)?;
        self.coordination.recycle(rows);
        Ok(())
    }

    fn finish(&mut self, finished: Vec<Finished>) -> Result<()> {
        for Finished { outcome, line } in finished {
            self.sink.finish_replication(outcome, &line)?;
        }
        self.coordination.set_head(self.sink.next());
        Ok(())
    }

    /// Takes a message of any other block.
    fn park(&mut self, message: Message) -> Result<()> {
        let block = message.block;
        if let Some(rows) = message.rows {
            let waiting = self.waiting.entry(block).or_default();
            self.parked_bytes += rows.capacity();
            waiting.in_memory.push(rows);
            if waiting.on_disk.is_some() || self.parked_bytes > self.most_parked_bytes {
                self.move_to_disk(block)?;
            }
        }
        match message.milestone {
            None => Ok(()),
            Some(Milestone::Checkpoint(finished, progress)) => {
                self.save(block, finished, Some(*progress))
            }
            Some(Milestone::End(finished)) => {
                self.waiting.entry(block).or_default().finished = finished;
                Ok(())
            }
        }
    }

    fn move_to_disk(&mut self, block: u32) -> Result<()> {
        let waiting = self.waiting.entry(block).or_default();
        for rows in std::mem::take(&mut waiting.in_memory) {
            let file = match &mut waiting.on_disk {
                Some(file) => file,
                None => {
                    self.sink.note_files_of(block);
                    let folder = self.sink.folder();
                    let file = ParkedWriter::create(folder, block, ParkedExtent::default())?;
                    waiting.on_disk.insert(file)
                }
            };
            file.append(&rows)?;
            self.parked_bytes -= rows.capacity();
            self.coordination.recycle(rows);
        }
        Ok(())
    }

    /// Writes the checkpoint of a block that is waiting.
    fn save(
        &mut self,
        block: u32,
        finished: Vec<Outcome>,
        unfinished: Option<Progress>,
    ) -> Result<()> {
        self.move_to_disk(block)?;
        let extent = match &mut self.waiting.entry(block).or_default().on_disk {
            Some(file) => file.sync()?,
            None => ParkedExtent::default(),
        };
        self.sink
            .write_checkpoint(block, finished, unfinished, RowsAt::Parked(extent))
    }

    /// Flushes the sink, and saves the finished blocks that have waited long for an earlier one.
    fn flush(&mut self) -> Result<()> {
        self.sink.flush()?;
        let mut due = Vec::new();
        for (&block, waiting) in &mut self.waiting {
            if waiting.finished.is_empty() {
                continue;
            }
            waiting.flushes_since_end += 1;
            if waiting.flushes_since_end == FLUSHES_BEFORE_SAVING {
                due.push((block, Finished::outcomes(&waiting.finished)));
            }
        }
        for (block, finished) in due {
            self.save(block, finished, None)?;
        }
        Ok(())
    }

    /// Hands the sink what a block has sent so far, now that its turn has come.
    fn unpark(&mut self, block: WaitingBlock, receiver: &Receiver<Message>) -> Result<()> {
        for rows in block.in_memory {
            self.parked_bytes -= rows.capacity();
            self.write(rows)?;
        }
        if let Some(file) = block.on_disk {
            self.unpark_file(file, receiver)?;
        }
        self.finish(block.finished)
    }

    /// A file may take seconds. So for each batch read, one message is taken, which lets the other
    /// workers go on. That ends at a message of this very block, which must come after the file.
    fn unpark_file(&mut self, file: ParkedWriter, receiver: &Receiver<Message>) -> Result<()> {
        let mut reader = file.into_reader()?;
        let mut rows = Batch::default();
        let mut own_message = None;
        while reader.read(&mut rows)? {
            self.sink.append(&rows)?;
            if self.sink.is_flush_due() {
                self.flush()?;
            }
            if own_message.is_none()
                && let Ok(message) = receiver.try_recv()
            {
                if message.block == self.sink.next() {
                    own_message = Some(message);
                } else {
                    self.park(message)?;
                }
            }
        }
        match own_message {
            Some(message) => self.accept(message),
            None => Ok(()),
        }
    }
}
