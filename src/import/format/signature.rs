//! Which format a file has, from its first bytes. Every build recognises every format.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{FileContext, Result, refuse};

pub const NUMPY_MAGIC: &[u8] = b"\x93NUMPY";
/// MATLAB's header is the longest that tells a format.
const HEAD_BYTES: u64 = 128;

/// How the files that are not read begin, what they are, and what to do with them.
const OTHER_FORMATS: [(&[u8], &str); 8] = [
    (
        b"\xd0\xcf\x11\xe0",
        "an Excel 97-2003 or password-protected workbook; save it as .xlsx or CSV",
    ),
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"\xfd7zXZ", "compressed with xz; unpack it first"),
    (
        b"\x28\xb5\x2f\xfd",
        "compressed with Zstandard; unpack it first",
    ),
    (b"PAR1\x15", "a Parquet file; save it as CSV"),
    (
        b"%PDF-",
        "a PDF document; digitise its figure, or copy its table into a CSV file",
    ),
    (
        b"# Created by Octave",
        "in Octave's text format; save it with -v7",
    ),
    (
        b"SQLite format",
        "an SQLite database; export the table as CSV",
    ),
];

pub enum FileFormat {
    Zip,
    Hdf5,
    NumPy,
    Matlab,
    Text,
}

/// The first bytes of a regular file.
pub fn read_head(path: &Path) -> Result<Vec<u8>> {
    if !path.metadata().reading(path)?.is_file() {
        let name = path.display();
        let trace = path.join("trace.h5");
        if trace.is_file() {
            let trace = trace.display();
            refuse!("{name} is not a regular file; did you mean {trace}?");
        }
        refuse!("{name} is not a regular file");
    }
    let file = File::open(path).reading(path)?;
    let mut head = Vec::new();
    file.take(HEAD_BYTES).read_to_end(&mut head).reading(path)?;
    Ok(head)
}

fn is_matlab(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB 5.0")
        || head.starts_with(b"MATLAB 7.3")
        || matches!(head.get(124..), Some(b"\0\x01IM" | b"\x01\0MI"))
}

/// Refuses the formats that no build reads.
fn check_not_foreign(path: &Path, head: &[u8]) -> Result<()> {
    let file = path.display();
    if let [0x80, 2..=5, ..] = head {
        refuse!(
            "{file} is a Python pickle, which is never loaded because it can run code; save the \
             numbers with numpy.save"
        );
    }
    let extension = path.extension().unwrap_or_default();
    if head.contains(&0) && extension.eq_ignore_ascii_case("mat") {
        refuse!("{file} is a MATLAB v4 file, or its header is damaged; save it with -v7");
    }
    for (start, what) in OTHER_FORMATS {
        if head.starts_with(start) {
            refuse!("{file} is {what}");
        }
    }
    Ok(())
}

pub fn recognise(path: &Path, head: &[u8]) -> Result<FileFormat> {
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        Ok(FileFormat::Zip)
    } else if crate::hdf5::is_hdf5(path)? {
        Ok(FileFormat::Hdf5)
    } else if head.starts_with(NUMPY_MAGIC) {
        Ok(FileFormat::NumPy)
    } else if is_matlab(head) {
        Ok(FileFormat::Matlab)
    } else {
        check_not_foreign(path, head)?;
        Ok(FileFormat::Text)
    }
}
