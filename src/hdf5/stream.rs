//! An open file that stays readable if the process is killed.
//!
//! Only the single-writer, multiple-reader (SWMR) writer of `rust-hdf5` does that. Every dataset
//! must exist before it starts.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use rust_hdf5::FileLocking;
use rust_hdf5::swmr::{SwmrFileReader, SwmrFileWriter};

use super::outline::{Dataset, Outline};
use crate::error::{Error, FileContext, Result};
use crate::files::Staged;

/// The pause between two requests to the disk, in which pages gather.
const WRITE_BACK_PAUSE: Duration = Duration::from_millis(20);

pub(super) struct Stream {
    /// `None` once a write has failed.
    file: Option<SwmrFileWriter>,
    /// The file's real name, for messages.
    path: PathBuf,
    write_back: SyncSender<()>,
}

/// Starts a thread that sends the file's pages to disk whenever it is nudged, so that a flush finds
/// little to wait for. An error that it meets is met again by that flush.
fn write_back(file: File) -> SyncSender<()> {
    let (nudge, nudges) = mpsc::sync_channel(1);
    std::thread::spawn(move || {
        for () in nudges {
            let _ = file.sync_data();
            std::thread::sleep(WRITE_BACK_PAUSE);
        }
    });
    nudge
}

impl Stream {
    /// Lays the outline out in the staged file, with no rows. `handle` is that file, open.
    pub fn start(outline: &Outline, staged: &Staged, handle: &File) -> Result<Self> {
        let path = staged.destination();
        Ok(Self {
            file: Some(outline.start(staged.path()).writing(path)?),
            path: path.to_owned(),
            write_back: write_back(handle.try_clone().writing(path)?),
        })
    }

    fn failed_before(&self) -> Error {
        let path = self.path.display();
        Error::Failed(format!("cannot write {path}: an earlier write failed"))
    }

    pub fn write(
        &mut self,
        write: impl FnOnce(&mut SwmrFileWriter) -> rust_hdf5::Result<()>,
    ) -> Result<()> {
        let Some(file) = &mut self.file else {
            return Err(self.failed_before());
        };
        let result = write(file).writing(&self.path);
        if result.is_err() {
            // Dropping it would rewrite headers on a failing disk, and could ruin the last flush.
            std::mem::forget(self.file.take());
        }
        result
    }

    /// Asks for what has been written to be sent to disk, without waiting for it.
    pub fn nudge(&self) {
        // If the channel is full, the thread has been nudged already.
        let _ = self.write_back.try_send(());
    }

    /// Takes over every chunk of a flushed file with the same outline, without decoding any.
    pub fn copy_chunks(&mut self, outline: &Outline, source: &Path) -> Result<()> {
        let mut reader =
            SwmrFileReader::open_with_locking(source, FileLocking::Disabled).reading(source)?;
        for (index, (name, dataset)) in outline.datasets.iter().enumerate() {
            let Dataset::Rows(rows) = dataset else {
                continue;
            };
            let shape = reader.dataset_shape(name).reading(source)?;
            let mut place = vec![0; shape.len()];
            for chunk in 0..shape[0].div_ceil(rows.chunk_rows as u64) {
                place[0] = chunk;
                let stored = reader.read_chunk_raw(name, &place).reading(source)?;
                let (bytes, mask) = stored.ok_or("a chunk is missing").reading(source)?;
                self.write(|file| file.write_chunk_raw_at(index, &place, &bytes, mask))?;
                self.nudge();
            }
            self.write(|file| file.set_extent(index, &shape))?;
        }
        self.write(SwmrFileWriter::flush)
    }

    pub fn close(mut self) -> Result<()> {
        match self.file.take() {
            Some(file) => file.close().writing(&self.path),
            None => Err(self.failed_before()),
        }
    }
}
