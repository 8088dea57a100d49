//! A file of trace rows that wait for earlier replications to finish.
//!
//! It holds batches one after another. A checkpoint refers to its start, with a checksum.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use super::checkpoint::{ParkedExtent, rows_path};
use crate::error::{FileContext, Result};
use crate::files::Staged;
use crate::trace::Batch;

/// Passes bytes on, and counts and hashes them.
struct Hashing<W> {
    inner: W,
    hasher: crc32fast::Hasher,
    bytes: u64,
}

impl<W> Hashing<W> {
    fn new(inner: W) -> Self {
        Self {
            inner,
            hasher: crc32fast::Hasher::new(),
            bytes: 0,
        }
    }
}

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        self.bytes += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl<R: Read> Read for Hashing<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(bytes)?;
        self.hasher.update(&bytes[..read]);
        self.bytes += read as u64;
        Ok(read)
    }
}

pub struct ParkedWriter {
    path: PathBuf,
    file: Hashing<BufWriter<File>>,
    batches: usize,
}

impl ParkedWriter {
    /// Makes a block's file, which begins with `kept` of the one that it replaces.
    pub fn create(folder: &Path, block: u32, kept: ParkedExtent) -> Result<Self> {
        let path = rows_path(folder, block);
        let (file, staged) = Staged::create(&path)?;
        let mut writer = Self {
            path,
            file: Hashing::new(BufWriter::new(file)),
            batches: kept.batches,
        };
        if kept.bytes > 0 {
            let earlier = File::open(&writer.path).reading(&writer.path)?;
            io::copy(&mut earlier.take(kept.bytes), &mut writer.file).writing(&writer.path)?;
            writer.sync()?;
        }
        staged.publish()?;
        Ok(writer)
    }

    pub fn append(&mut self, rows: &Batch) -> Result<()> {
        self.batches += 1;
        rows.park(&mut self.file).writing(&self.path)
    }

    /// Makes all that was appended survive a crash, and returns what a checkpoint needs to find it.
    pub fn sync(&mut self) -> Result<ParkedExtent> {
        self.file.flush().writing(&self.path)?;
        self.file.inner.get_ref().sync_data().writing(&self.path)?;
        Ok(ParkedExtent {
            batches: self.batches,
            bytes: self.file.bytes,
            checksum: Some(self.file.hasher.clone().finalize()),
        })
    }

    pub fn into_reader(self) -> Result<ParkedReader> {
        let mut file = self.file.inner.into_inner().writing(&self.path)?;
        file.rewind().writing(&self.path)?;
        Ok(ParkedReader {
            path: self.path,
            file: BufReader::new(file),
            batches_left: self.batches,
        })
    }
}

pub struct ParkedReader {
    path: PathBuf,
    file: BufReader<File>,
    batches_left: usize,
}

impl ParkedReader {
    /// Puts the next batch in `rows`, and returns whether there was one.
    pub fn read(&mut self, rows: &mut Batch) -> Result<bool> {
        if self.batches_left == 0 {
            return Ok(false);
        }
        self.batches_left -= 1;
        rows.unpark(&mut self.file).writing(&self.path)?;
        Ok(true)
    }
}

/// Reads the batches, and returns what it passed.
fn walk(path: &Path, batches: usize) -> io::Result<Hashing<BufReader<File>>> {
    let mut file = Hashing::new(BufReader::new(File::open(path)?));
    let mut batch = Batch::default();
    for _ in 0..batches {
        batch.unpark(&mut file)?;
    }
    Ok(file)
}

/// Whether a block's file still begins with what its checkpoint says.
pub fn is_sound(folder: &Path, block: u32, extent: &ParkedExtent) -> bool {
    if extent.bytes == 0 {
        return true;
    }
    let Ok(found) = walk(&rows_path(folder, block), extent.batches) else {
        return false;
    };
    let checksum = found.hasher.finalize();
    found.bytes == extent.bytes && extent.checksum.is_none_or(|saved| saved == checksum)
}
