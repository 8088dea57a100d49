//! Datasets that grow by rows, in a file that stays readable if the process is killed.
//!
//! Three things about `rust-hdf5` shape this:
//! - Only its SWMR writer survives a kill, and every dataset must exist before `start_swmr`.
//! - A chunk must be written before the extent that counts it, or a failed write leaves wrong rows.
//! - A chunk that is rewritten at the same size is overwritten in place, where a kill could tear it. So a
//!   part-filled chunk is never stored twice at one size.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use rust_hdf5::format::messages::filter::{FILTER_FLETCHER32, apply_filters};
use rust_hdf5::swmr::SwmrFileWriter;
use rust_hdf5::{Filter, FilterPipeline, H5Type};

use crate::error::{Error, FileContext, Result};
use crate::files::Staged;

const CHUNK_BYTES: usize = 1 << 17;
/// The filter mask of a chunk that skips shuffle and deflate, and has only its checksum.
const CHECKSUM_ONLY: u32 = 0b011;

/// How a dataset's values are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    U8,
    U32,
    I32,
    /// Doubles that repeat, and so compress.
    Tidy,
    /// Doubles with random digits, which are not worth deflating.
    Noisy,
}

impl Kind {
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U32 | Self::I32 => 4,
            Self::Tidy | Self::Noisy => 8,
        }
    }

    /// Appends values that this kind can hold exactly.
    #[inline]
    pub fn encode(self, values: impl ExactSizeIterator<Item = f64>, bytes: &mut Vec<u8>) {
        match self {
            Self::U8 => bytes.extend(values.map(|value| value as u8)),
            Self::U32 => bytes.extend(values.flat_map(|value| (value as u32).to_le_bytes())),
            Self::I32 => bytes.extend(values.flat_map(|value| (value as i32).to_le_bytes())),
            Self::Tidy | Self::Noisy => bytes.extend(values.flat_map(f64::to_le_bytes)),
        }
    }

    /// The value at `index` of what [`Self::encode`] wrote.
    pub fn decode(self, bytes: &[u8], index: usize) -> f64 {
        match self {
            Self::U8 => bytes[index].into(),
            Self::U32 => u32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            Self::I32 => i32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            Self::Tidy | Self::Noisy => f64::from_le_bytes(bytes.as_chunks().0[index]),
        }
    }
}

/// One growing dataset, and its last chunk.
pub struct Appender {
    dataset: usize,
    kind: Kind,
    /// The extent, whose first entry counts the rows stored so far.
    shape: Vec<u64>,
    row_bytes: usize,
    chunk_rows: usize,
    full_chunks: u64,
    tail: Vec<u8>,
    /// The size at which the tail was last stored.
    stored_bytes: usize,
}

impl Appender {
    pub fn rows(&self) -> u64 {
        self.full_chunks * self.chunk_rows as u64 + (self.tail.len() / self.row_bytes) as u64
    }
}

fn checksum() -> Filter {
    Filter { id: FILTER_FLETCHER32, flags: 0, cd_values: Vec::new() }
}

fn pipeline(kind: Kind, level: u32) -> FilterPipeline {
    let mut pipeline = FilterPipeline::shuffle_deflate(kind.bytes() as u32, level);
    pipeline.filters.push(checksum());
    pipeline
}

pub struct Writer {
    /// `None` after a failed write.
    file: Option<SwmrFileWriter>,
    path: PathBuf,
    /// Until the file has its real name.
    staged: Option<Staged>,
    write_back: SyncSender<()>,
}

/// Starts a thread that sends the file's pages to disk whenever it is nudged, so that a flush finds little to wait
/// for. An error that it meets is met again by that flush.
fn write_back(file: File) -> SyncSender<()> {
    let (nudge, nudges) = mpsc::sync_channel(1);
    std::thread::spawn(move || {
        for () in nudges {
            let _ = file.sync_data();
            std::thread::sleep(Duration::from_millis(20));
        }
    });
    nudge
}

impl Writer {
    /// What is at `path` stays until [`Self::publish`] or [`Self::close`].
    pub fn create(path: &Path) -> Result<Self> {
        let (handle, staged) = Staged::create(path)?;
        let file = SwmrFileWriter::create_with_locking(staged.path(), rust_hdf5::FileLocking::BestEffort)
            .writing(path)?;
        Ok(Self {
            file: Some(file),
            path: path.to_owned(),
            staged: Some(staged),
            write_back: write_back(handle),
        })
    }

    /// Gives the open file its real name, if it does not have it yet.
    pub fn publish(&mut self) -> Result<()> {
        self.staged.take().map_or(Ok(()), Staged::publish)
    }

    fn attempt<T>(&mut self, write: impl FnOnce(&mut SwmrFileWriter) -> rust_hdf5::Result<T>) -> Result<T> {
        let failed_before =
            || Error::Failed(format!("cannot write {}: an earlier write failed", self.path.display()));
        let result = write(self.file.as_mut().ok_or_else(failed_before)?).writing(&self.path);
        if result.is_err() {
            // Dropping would rewrite headers on a disk that is failing, and could ruin the last good flush.
            std::mem::forget(self.file.take());
        }
        result
    }

    pub fn set_text(&mut self, name: &str, text: &str) -> Result<()> {
        self.attempt(|file| file.set_group_attr_string("/", name, text))
    }

    pub fn set_number(&mut self, name: &str, number: u32) -> Result<()> {
        self.attempt(|file| file.set_group_attr_numeric("/", name, &number))
    }

    pub fn add_group(&mut self, name: &str) -> Result<()> {
        self.attempt(|file| file.create_group("/", name))
    }

    pub fn add_strings(&mut self, name: &str, strings: &[&str]) -> Result<()> {
        self.attempt(|file| file.write_string_dataset(name, strings).map(drop))
    }

    /// Adds a few numbers that [`Self::set_counters`] overwrites in one small write.
    pub fn add_counters(&mut self, name: &str, counters: &[u64]) -> Result<usize> {
        self.attempt(|file| file.write_dataset(name, &[counters.len() as u64], counters))
    }

    pub fn set_counters(&mut self, dataset: usize, counters: &[u64]) -> Result<()> {
        let bytes: Vec<_> = counters.iter().flat_map(|counter| counter.to_le_bytes()).collect();
        self.attempt(|file| file.write_dataset_raw(dataset, &bytes))
    }

    /// Adds an empty dataset whose rows have the shape `row`, with text attributes.
    pub fn add_dataset(
        &mut self,
        path: &str,
        kind: Kind,
        row: &[usize],
        notes: &[(&str, &str)],
    ) -> Result<Appender> {
        let row_bytes = kind.bytes() * row.iter().product::<usize>();
        let chunk_rows = (CHUNK_BYTES / row_bytes).max(1);
        let with_rows =
            |rows: usize| -> Vec<u64> { [rows].iter().chain(row).map(|&size| size as u64).collect() };
        let limits: Vec<_> = [None].into_iter().chain(row.iter().map(|&size| Some(size as u64))).collect();
        let datatype = match kind {
            Kind::U8 => u8::hdf5_type(),
            Kind::U32 => u32::hdf5_type(),
            Kind::I32 => i32::hdf5_type(),
            Kind::Tidy | Kind::Noisy => f64::hdf5_type(),
        };
        let (shape, chunk, filters) = (with_rows(0), with_rows(chunk_rows), Some(pipeline(kind, 1)));
        let dataset = self.attempt(|file| {
            let dataset =
                file.create_grid_dataset_with_max(path, datatype, &shape, &limits, &chunk, filters)?;
            notes.iter().try_for_each(|(name, text)| file.set_dataset_attr_string(dataset, name, text))?;
            Ok(dataset)
        })?;
        Ok(Appender {
            dataset,
            kind,
            shape,
            row_bytes,
            chunk_rows,
            full_chunks: 0,
            tail: Vec::new(),
            stored_bytes: 0,
        })
    }

    /// Ends the making of datasets. From here on the file survives a kill.
    pub fn start(&mut self) -> Result<()> {
        self.attempt(SwmrFileWriter::start_swmr)
    }

    /// Adds whole rows, storing each chunk as it fills.
    pub fn append(&mut self, appender: &mut Appender, mut bytes: &[u8]) -> Result<()> {
        let chunk_bytes = appender.chunk_rows * appender.row_bytes;
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(chunk_bytes - appender.tail.len()));
            appender.tail.extend_from_slice(now);
            bytes = later;
            if appender.tail.len() == chunk_bytes {
                self.store_tail(appender)?;
                appender.tail.clear();
                // If the channel is full, the thread has been nudged already.
                let _ = self.write_back.try_send(());
                (appender.full_chunks, appender.stored_bytes) = (appender.full_chunks + 1, 0);
            }
        }
        Ok(())
    }

    /// Stores the rows of a part-filled chunk, so that the next flush includes them.
    pub fn store_tail(&mut self, appender: &mut Appender) -> Result<()> {
        if appender.rows() == appender.shape[0] {
            return Ok(());
        }
        let (filled, chunk_bytes) = (appender.tail.len(), appender.chunk_rows * appender.row_bytes);
        appender.shape[0] = appender.rows();
        let deflate = appender.kind != Kind::Noisy || filled < chunk_bytes;
        let mut place = vec![0; appender.shape.len()];
        place[0] = appender.full_chunks;
        appender.tail.resize(chunk_bytes, 0);
        let stored = self.attempt(|file| {
            let plain = || (FilterPipeline { filters: vec![checksum()] }, CHECKSUM_ONLY);
            let packed = |level| (pipeline(appender.kind, level), 0);
            // Level 0 adds a header to the plain bytes, so the last two differ in size.
            for (filters, mask) in
                [deflate.then(|| packed(1)), Some(plain()), Some(packed(0))].into_iter().flatten()
            {
                let bytes = apply_filters(&filters, &appender.tail)?;
                if bytes.len() != std::mem::replace(&mut appender.stored_bytes, bytes.len()) {
                    file.write_chunk_raw_at(appender.dataset, &place, &bytes, mask)?;
                    break;
                }
            }
            file.set_extent(appender.dataset, &appender.shape)
        });
        appender.tail.truncate(filled);
        stored
    }

    /// Makes everything stored so far durable.
    pub fn flush(&mut self) -> Result<()> {
        self.attempt(SwmrFileWriter::flush)
    }

    pub fn close(mut self) -> Result<()> {
        self.attempt(|_| Ok(()))?;
        self.file.take().map_or(Ok(()), SwmrFileWriter::close).writing(&self.path)?;
        self.publish()
    }
}
