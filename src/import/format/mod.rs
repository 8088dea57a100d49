//! File formats. Each gives either rows of cells or named arrays.

mod archive;
pub mod arrays;
pub mod cell;
mod delimited;
pub mod encoding;
mod hdf5;
mod matlab;
mod numbers;
mod numpy;
mod ods;
pub mod rows;
mod workbook;

use std::fs::File;
use std::io::Read;

use super::source::Source;
use crate::error::{FileContext, Result, refuse};
use arrays::Arrays;
use rows::Rows;

pub enum Contents {
    Rows(Box<dyn Rows>),
    Arrays(Box<dyn Arrays>),
}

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

/// Opens a file by its contents, whatever its name is.
pub fn open(source: &Source) -> Result<Contents> {
    let path = &source.path;
    let mut head = Vec::new();
    if !path.metadata().reading(path)?.is_file() {
        let trace = path.join("trace.h5");
        let hint = if trace.is_file() {
            format!("; did you mean {}?", trace.display())
        } else {
            String::new()
        };
        refuse!("{} is not a regular file{hint}", path.display());
    }
    File::open(path)
        .and_then(|file| file.take(128).read_to_end(&mut head))
        .reading(path)?;
    let contents = match &head[..] {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
            let archive = archive::Archive::open(path)?;
            if workbook::is_workbook(&archive) {
                return Ok(Contents::Rows(Box::new(workbook::read(&archive, source)?)));
            }
            Contents::Arrays(Box::new(numpy::NumPy::archive(archive)?))
        }
        _ if crate::hdf5::is_hdf5(path)? => {
            Contents::Arrays(Box::new(crate::hdf5::Reader::open(path)?))
        }
        head if head.starts_with(numpy::MAGIC) => {
            Contents::Arrays(Box::new(numpy::NumPy::single(path)))
        }
        head if matlab::is_matlab(head) => {
            Contents::Arrays(Box::new(matlab::MatFile::open(path, head)?))
        }
        [0x80, 2..=5, ..] => refuse!(
            "{} is a Python pickle, which is never loaded because it can run code; save the numbers with numpy.save",
            path.display()
        ),
        head if head.contains(&0)
            && path
                .extension()
                .is_some_and(|end| end.eq_ignore_ascii_case("mat")) =>
        {
            refuse!(
                "{} is a MATLAB v4 file, or its header is damaged; save it with -v7",
                path.display()
            )
        }
        head if let Some((_, what)) = OTHER_FORMATS
            .iter()
            .find(|(start, _)| head.starts_with(start)) =>
        {
            refuse!("{} is {what}", path.display())
        }
        _ => Contents::Rows(Box::new(delimited::Delimited::open(path)?)),
    };
    if source.part.sheet.is_some() {
        refuse!(
            "{} is not a spreadsheet, so it has no `sheet`",
            path.display()
        );
    }
    Ok(contents)
}
