//! A temporary file that threads and forked processes can share.
//!
//! A forked process shares the offset of each open file with its parent, and no lock guards that
//! offset. So every read and write here names its own position.

use std::fs::File;
use std::io;
#[cfg(unix)]
use std::os::unix::fs::FileExt;
#[cfg(not(unix))]
use std::{
    io::{Read, Seek, SeekFrom, Write},
    sync::{Mutex, PoisonError},
};

use crate::error::{FileContext, Result};

/// A file without a name, which the system removes once it is closed.
#[derive(Debug)]
pub struct ScratchFile {
    file: File,
    /// A system without `fork` only has threads to keep apart.
    #[cfg(not(unix))]
    offset_lock: Mutex<()>,
}

impl From<File> for ScratchFile {
    fn from(file: File) -> Self {
        Self {
            file,
            #[cfg(not(unix))]
            offset_lock: Mutex::default(),
        }
    }
}

impl ScratchFile {
    pub fn zeroed(length: u64) -> Result<Self> {
        let file = in_temp_dir(tempfile::tempfile())?;
        in_temp_dir(file.set_len(length))?;
        Ok(Self::from(file))
    }
}

#[cfg(unix)]
impl ScratchFile {
    pub fn read_at(&self, position: u64, bytes: &mut [u8]) -> Result<()> {
        in_temp_dir(self.file.read_exact_at(bytes, position))
    }

    pub fn write_at(&self, position: u64, bytes: &[u8]) -> Result<()> {
        in_temp_dir(self.file.write_all_at(bytes, position))
    }
}

#[cfg(not(unix))]
impl ScratchFile {
    pub fn read_at(&self, position: u64, bytes: &mut [u8]) -> Result<()> {
        self.seek_and(position, |mut file| file.read_exact(bytes))
    }

    pub fn write_at(&self, position: u64, bytes: &[u8]) -> Result<()> {
        self.seek_and(position, |mut file| file.write_all(bytes))
    }

    fn seek_and(&self, position: u64, access: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        let _held = self
            .offset_lock
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        in_temp_dir((&self.file).seek(SeekFrom::Start(position)))?;
        in_temp_dir(access(&self.file))
    }
}

/// Names the folder of temporary files in an error.
fn in_temp_dir<T>(outcome: io::Result<T>) -> Result<T> {
    outcome.or_else(|cause| Err(cause).writing(&std::env::temp_dir()))
}
