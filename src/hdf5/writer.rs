//! Writing a file whose datasets grow by rows.
//!
//! The file is only an outline in memory until a chunk fills, or until it must survive a kill. From
//! then on it is a stream.
//!
//! A stream never reuses space. Each time that a part-filled chunk is stored again, its earlier
//! copy stays in the file, so a file that is flushed often would grow with time and not with rows.
//! The writer counts that space, and moves on to a fresh copy of the file when there is too much.
//! The copy takes the file's name only once it is whole.

use std::fs::File;
use std::path::{Path, PathBuf};

use rust_hdf5::swmr::SwmrFileWriter;

use super::appender::Appender;
use super::kind::Kind;
use super::outline::{Dataset, Outline, StoredRows};
use super::stream::Stream;
use crate::error::{FileContext, Result};
use crate::files::Staged;

/// A file is copied when its unused space is over this share of its data. So copying writes at most
/// four bytes for each that was left unused.
const UNUSED_SHARE: f64 = 0.25;
/// An open file may always have this much unused space, so that a small one is not copied at every
/// flush.
const TOLERATED_BYTES: usize = 1 << 20;

pub struct Writer {
    path: PathBuf,
    outline: Outline,
    /// The file, until it has its real name.
    staged: Option<(File, Staged)>,
    stream: Option<Stream>,
    /// Until one fills, the outline has every stored row.
    has_full_chunk: bool,
    /// The size of the stream's chunks, and of their outdated copies.
    used_bytes: usize,
    unused_bytes: usize,
    tolerated_bytes: usize,
}

impl Writer {
    /// What is at `path` stays until [`Self::publish`] or [`Self::close`].
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            outline: Outline::default(),
            staged: Some(Staged::create(path)?),
            stream: None,
            has_full_chunk: false,
            used_bytes: 0,
            unused_bytes: 0,
            tolerated_bytes: TOLERATED_BYTES,
        })
    }

    /// Gives the open file its real name, if it does not have it yet.
    pub fn publish(&mut self) -> Result<()> {
        match self.staged.take() {
            Some((_, staged)) => staged.publish(),
            None => Ok(()),
        }
    }

    pub fn has_started(&self) -> bool {
        self.stream.is_some()
    }

    fn write_if_started(
        &mut self,
        write: impl FnOnce(&mut SwmrFileWriter) -> rust_hdf5::Result<()>,
    ) -> Result<()> {
        match &mut self.stream {
            Some(stream) => stream.write(write),
            None => Ok(()),
        }
    }

    fn unstarted_outline(&mut self) -> &mut Outline {
        assert!(!self.has_started(), "a file is laid out before it starts");
        &mut self.outline
    }

    pub fn set_text(&mut self, name: &str, text: &str) -> Result<()> {
        let texts = &mut self.outline.texts;
        texts.retain(|(earlier, _)| earlier != name);
        texts.push((name.to_owned(), text.to_owned()));
        self.write_if_started(|file| file.set_group_attr_string("/", name, text))
    }

    pub fn set_number(&mut self, name: &str, number: u32) {
        let outline = self.unstarted_outline();
        outline.numbers.push((name.to_owned(), number));
    }

    pub fn add_group(&mut self, name: &str) {
        self.unstarted_outline().groups.push(name.to_owned());
    }

    fn add(&mut self, name: &str, dataset: Dataset) -> usize {
        let datasets = &mut self.unstarted_outline().datasets;
        datasets.push((name.to_owned(), dataset));
        datasets.len() - 1
    }

    pub fn add_strings(&mut self, name: &str, strings: &[String]) {
        self.add(name, Dataset::Strings(strings.to_vec()));
    }

    /// Adds a few numbers that [`Self::set_counters`] overwrites in one small write.
    pub fn add_counters(&mut self, name: &str, counters: &[u64]) -> usize {
        self.add(name, Dataset::Counters(counters.to_vec()))
    }

    pub fn set_counters(&mut self, dataset: usize, counters: &[u64]) -> Result<()> {
        self.outline.datasets[dataset].1 = Dataset::Counters(counters.to_vec());
        let bytes: Vec<_> = counters
            .iter()
            .flat_map(|counter| counter.to_le_bytes())
            .collect();
        self.write_if_started(|file| file.write_dataset_raw(dataset, &bytes))
    }

    /// Adds an empty dataset whose rows have the shape `row`, with text attributes.
    pub fn add_dataset(
        &mut self,
        path: &str,
        kind: Kind,
        row: &[usize],
        notes: &[(&str, &str)],
    ) -> Appender {
        let appender = Appender::new(self.outline.datasets.len(), kind, row);
        let notes = notes
            .iter()
            .map(|&(name, text)| (name.to_owned(), text.to_owned()))
            .collect();
        let rows = StoredRows {
            kind,
            row: row.to_vec(),
            chunk_rows: appender.chunk_rows,
            notes,
            bytes: Vec::new(),
        };
        self.add(path, Dataset::Rows(rows));
        appender
    }

    /// Creates the file, if that has not been done. From here on it survives a kill.
    pub fn start(&mut self) -> Result<()> {
        if let Some((handle, staged)) = &self.staged
            && self.stream.is_none()
        {
            self.stream = Some(Stream::start(&self.outline, staged, handle)?);
        }
        Ok(())
    }

    /// Adds whole rows, storing each chunk as it fills.
    pub fn append(&mut self, appender: &mut Appender, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            bytes = appender.fill_tail(bytes);
            if appender.is_tail_full() {
                self.has_full_chunk = true;
                self.start()?;
                self.store_tail(appender)?;
                appender.start_chunk();
                if let Some(stream) = &self.stream {
                    stream.nudge();
                }
            }
        }
        Ok(())
    }

    /// Stores the rows of a part-filled chunk, so that the next flush includes them.
    pub fn store_tail(&mut self, appender: &mut Appender) -> Result<()> {
        if let Dataset::Rows(rows) = &mut self.outline.datasets[appender.dataset].1
            && !self.has_full_chunk
        {
            rows.bytes.clone_from(&appender.tail);
        }
        if !self.has_started() || !appender.has_unstored_rows() {
            return Ok(());
        }
        let outdated_bytes = appender.stored_bytes;
        self.write_if_started(|file| appender.store_tail(file))?;
        self.unused_bytes += outdated_bytes;
        self.used_bytes = self.used_bytes - outdated_bytes + appender.stored_bytes;
        Ok(())
    }

    /// Makes everything stored so far durable.
    pub fn flush(&mut self) -> Result<()> {
        self.write_if_started(SwmrFileWriter::flush)
    }

    fn is_wasteful(&self) -> bool {
        self.unused_bytes as f64 > UNUSED_SHARE * self.used_bytes as f64
    }

    /// Frees the unused space, if there is much. The file must be flushed and published.
    ///
    /// If the disk has no room for the copy, the file goes on as it is.
    pub fn compact_if_due(&mut self) {
        if self.unused_bytes > self.tolerated_bytes && self.is_wasteful() {
            self.tolerated_bytes = match self.move_to_copy() {
                Ok(()) => TOLERATED_BYTES,
                Err(_) => 2 * self.unused_bytes,
            };
        }
    }

    fn move_to_copy(&mut self) -> Result<()> {
        let (handle, staged) = Staged::create(&self.path)?;
        let mut copy = Stream::start(&self.outline, &staged, &handle)?;
        if let Err(error) = copy.copy_chunks(&self.outline, &self.path) {
            // A stream that failed stays open, and so would keep its room on the disk.
            let _ = handle.set_len(0);
            return Err(error);
        }
        staged.publish()?;
        self.stream = Some(copy);
        self.unused_bytes = 0;
        Ok(())
    }

    /// Writes the outline as the whole file, and gives it its real name.
    fn write_at_once(&mut self) -> Result<()> {
        let (handle, staged) = match self.staged.take() {
            Some(staged) => staged,
            None => Staged::create(&self.path)?,
        };
        self.outline.write(staged.path()).writing(&self.path)?;
        handle.sync_data().writing(&self.path)?;
        staged.publish()
    }

    /// Every tail must have been stored, and flushed too if the file has been published.
    pub fn close(mut self) -> Result<()> {
        if !self.has_started() {
            return self.write_at_once();
        }
        // The stream is whole already. So if a smaller file cannot be made, it does as well.
        if self.staged.is_none() {
            if !self.has_full_chunk && self.write_at_once().is_ok() {
                return Ok(());
            }
            self.tolerated_bytes = 0;
            self.compact_if_due();
        }
        if let Some(stream) = self.stream.take() {
            stream.close()?;
        }
        self.publish()
    }
}
