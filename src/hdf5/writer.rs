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

use rust_hdf5::format::messages::filter::apply_filters;
use rust_hdf5::swmr::SwmrFileWriter;

use super::kind::{Kind, checksum_only, pipeline};
use super::outline::{Dataset, Outline};
use crate::error::{Error, FileContext, Result};
use crate::files::Staged;

const CHUNK_BYTES: usize = 1 << 17;
/// The filter mask of a chunk that skips shuffle and deflate, and has only its checksum.
const CHECKSUM_ONLY: u32 = 0b011;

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

pub struct Writer {
    /// All that there is until a chunk fills, or the file must survive a kill.
    outline: Option<(Outline, File)>,
    /// From then on, until a write fails.
    file: Option<SwmrFileWriter>,
    path: PathBuf,
    /// Until the file has its real name.
    staged: Option<Staged>,
    write_back: Option<SyncSender<()>>,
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
        Ok(Self {
            outline: Some((Outline::default(), handle)),
            file: None,
            path: path.to_owned(),
            staged: Some(staged),
            write_back: None,
        })
    }

    /// Gives the open file its real name, if it does not have it yet.
    pub fn publish(&mut self) -> Result<()> {
        self.staged.take().map_or(Ok(()), Staged::publish)
    }

    fn attempt<T>(
        &mut self,
        write: impl FnOnce(&mut SwmrFileWriter) -> rust_hdf5::Result<T>,
    ) -> Result<T> {
        let failed_before = || {
            Error::Failed(format!(
                "cannot write {}: an earlier write failed",
                self.path.display()
            ))
        };
        let result = write(self.file.as_mut().ok_or_else(failed_before)?).writing(&self.path);
        if result.is_err() {
            // Dropping would rewrite headers on a disk that is failing, and could ruin the last good flush.
            std::mem::forget(self.file.take());
        }
        result
    }

    fn outline(&mut self) -> &mut Outline {
        &mut self
            .outline
            .as_mut()
            .expect("a file is laid out before it is started")
            .0
    }

    pub fn has_started(&self) -> bool {
        self.outline.is_none()
    }

    pub fn set_text(&mut self, name: &str, text: &str) -> Result<()> {
        let Some((outline, _)) = &mut self.outline else {
            return self.attempt(|file| file.set_group_attr_string("/", name, text));
        };
        outline.texts.retain(|(earlier, _)| earlier != name);
        outline.texts.push((name.to_owned(), text.to_owned()));
        Ok(())
    }

    pub fn set_number(&mut self, name: &str, number: u32) {
        self.outline().numbers.push((name.to_owned(), number));
    }

    pub fn add_group(&mut self, name: &str) {
        self.outline().groups.push(name.to_owned());
    }

    fn add(&mut self, name: &str, dataset: Dataset) -> usize {
        self.outline().datasets.push((name.to_owned(), dataset));
        self.outline().datasets.len() - 1
    }

    pub fn add_strings(&mut self, name: &str, strings: &[String]) {
        self.add(name, Dataset::Strings(strings.to_vec()));
    }

    /// Adds a few numbers that [`Self::set_counters`] overwrites in one small write.
    pub fn add_counters(&mut self, name: &str, counters: &[u64]) -> usize {
        self.add(name, Dataset::Counters(counters.to_vec()))
    }

    pub fn set_counters(&mut self, dataset: usize, counters: &[u64]) -> Result<()> {
        if let Some((outline, _)) = &mut self.outline {
            outline.datasets[dataset].1 = Dataset::Counters(counters.to_vec());
            return Ok(());
        }
        let bytes: Vec<_> = counters
            .iter()
            .flat_map(|counter| counter.to_le_bytes())
            .collect();
        self.attempt(|file| file.write_dataset_raw(dataset, &bytes))
    }

    /// Adds an empty dataset whose rows have the shape `row`, with text attributes.
    pub fn add_dataset(
        &mut self,
        path: &str,
        kind: Kind,
        row: &[usize],
        notes: &[(&str, &str)],
    ) -> Appender {
        let row_bytes = kind.bytes() * row.iter().product::<usize>();
        let chunk_rows = (CHUNK_BYTES / row_bytes).max(1);
        let notes = notes
            .iter()
            .map(|&(name, text)| (name.to_owned(), text.to_owned()))
            .collect();
        let dataset = self.add(
            path,
            Dataset::Rows {
                kind,
                row: row.to_vec(),
                chunk_rows,
                notes,
                bytes: Vec::new(),
            },
        );
        let shape = [0].iter().chain(row).map(|&size| size as u64).collect();
        Appender {
            dataset,
            kind,
            shape,
            row_bytes,
            chunk_rows,
            full_chunks: 0,
            tail: Vec::new(),
            stored_bytes: 0,
        }
    }

    /// Creates the file, if that has not been done. From here on it survives a kill.
    pub fn start(&mut self) -> Result<()> {
        if let Some(((outline, handle), staged)) = self.outline.take().zip(self.staged.as_ref()) {
            self.file = Some(outline.start(staged.path()).writing(&self.path)?);
            self.write_back = Some(write_back(handle));
        }
        Ok(())
    }

    /// Adds whole rows, storing each chunk as it fills.
    pub fn append(&mut self, appender: &mut Appender, mut bytes: &[u8]) -> Result<()> {
        let chunk_bytes = appender.chunk_rows * appender.row_bytes;
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(chunk_bytes - appender.tail.len()));
            appender.tail.extend_from_slice(now);
            bytes = later;
            if appender.tail.len() == chunk_bytes {
                self.start().and_then(|()| self.store_tail(appender))?;
                appender.tail.clear();
                // If the channel is full, the thread has been nudged already.
                let _ = self.write_back.as_ref().map(|nudge| nudge.try_send(()));
                appender.full_chunks = appender.full_chunks + 1;
                appender.stored_bytes = 0;
            }
        }
        Ok(())
    }

    /// Stores the rows of a part-filled chunk, so that the next flush includes them.
    pub fn store_tail(&mut self, appender: &mut Appender) -> Result<()> {
        if let Some((outline, _)) = &mut self.outline {
            if let Dataset::Rows { bytes, .. } = &mut outline.datasets[appender.dataset].1 {
                bytes.clone_from(&appender.tail);
            }
            return Ok(());
        }
        if appender.rows() == appender.shape[0] {
            return Ok(());
        }
        let filled = appender.tail.len();
        let chunk_bytes = appender.chunk_rows * appender.row_bytes;
        appender.shape[0] = appender.rows();
        let deflate = appender.kind != Kind::Noisy || filled < chunk_bytes;
        let mut place = vec![0; appender.shape.len()];
        place[0] = appender.full_chunks;
        appender.tail.resize(chunk_bytes, 0);
        let stored = self.attempt(|file| {
            let plain = || (checksum_only(), CHECKSUM_ONLY);
            let packed = |level| (pipeline(appender.kind, level), 0);
            // Level 0 adds a header to the plain bytes, so the last two differ in size.
            for (filters, mask) in [deflate.then(|| packed(1)), Some(plain()), Some(packed(0))]
                .into_iter()
                .flatten()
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
        if let Some(((outline, handle), staged)) = self.outline.take().zip(self.staged.as_ref()) {
            outline.write(staged.path()).writing(&self.path)?;
            return handle
                .sync_data()
                .writing(&self.path)
                .and_then(|()| self.publish());
        }
        self.attempt(|_| Ok(()))?;
        self.file
            .take()
            .map_or(Ok(()), SwmrFileWriter::close)
            .writing(&self.path)?;
        self.publish()
    }
}
