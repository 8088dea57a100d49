//! Telling from its first bytes whether a file is HDF5, and whether it is whole.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::error::{FileContext, Result, refuse};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// Enough of a superblock to hold the file's size, in every version.
const HEAD_BYTES: u64 = 64;
/// The superblock may follow a user block, whose size is a power of two from this.
const SMALLEST_USER_BLOCK: u64 = 512;

/// The first bytes of the superblock, if there is one.
fn head(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let mut file = File::open(path)?;
    let size = file.metadata()?.len();
    let mut offset = 0;
    while offset < size {
        let mut head = Vec::new();
        file.seek(SeekFrom::Start(offset))?;
        (&file).take(HEAD_BYTES).read_to_end(&mut head)?;
        if head.starts_with(SIGNATURE) {
            return Ok(Some(head));
        }
        offset = offset.saturating_mul(2).max(SMALLEST_USER_BLOCK);
    }
    Ok(None)
}

pub fn is_hdf5(path: &Path) -> Result<bool> {
    Ok(head(path).reading(path)?.is_some())
}

/// The size that a closed file with 8-byte addresses says it has.
fn declared_size(head: &[u8]) -> Option<u64> {
    let version = *head.get(8)?;
    let (address_bytes_at, size_at) = match version {
        0 => (13, 40),
        1 => (13, 44),
        _ => (9, 28),
    };
    let is_open = version > 1 && *head.get(11)? != 0;
    if is_open || *head.get(address_bytes_at)? != 8 {
        return None;
    }
    Some(u64::from_le_bytes(*head.get(size_at..)?.first_chunk()?))
}

/// Refuses a file that is not HDF5, or is shorter than it says. The library does not compare those.
pub(super) fn check(path: &Path) -> Result<()> {
    let head = head(path).reading(path)?;
    let size = path.metadata().reading(path)?.len();
    let path = path.display();
    let Some(head) = head else {
        let why = if size == 0 { ": it is empty" } else { "" };
        refuse!("{path} is not an HDF5 file{why}")
    };
    if let Some(declared) = declared_size(&head)
        && declared > size
    {
        refuse!("{path} is truncated or damaged: it has {size} of its {declared} bytes");
    }
    Ok(())
}
