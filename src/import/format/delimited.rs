//! Text tables, whichever separator they use. The rows are streamed.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::cell::{Marks, looks_numeric};
use super::encoding;
use super::rows::{FileRow, Rows};
use crate::error::{FileContext, Result, refuse};

const MAX_FILE_MIB: u64 = 4096;
const MAX_ROW_BYTES: usize = 4 << 20;

/// Fails once a single row has taken too much, as one with an unclosed quote would.
struct Rationed {
    source: Box<dyn Read>,
    taken: Rc<Cell<usize>>,
    /// Whether tabs and spaces separate alike.
    blurs_tabs: bool,
}

impl Read for Rationed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.taken.get() > MAX_ROW_BYTES {
            return Err(io::Error::other(
                "a row is longer than the limit of 4 MiB; is a quote left open?",
            ));
        }
        let length = self.source.read(buffer)?;
        self.taken.set(self.taken.get() + length);
        if self.blurs_tabs {
            for tab in buffer[..length].iter_mut().filter(|byte| **byte == b'\t') {
                *tab = b' ';
            }
        }
        Ok(length)
    }
}

fn is_several_numbers(cell: &str) -> bool {
    cell.contains(' ') && cell.split_whitespace().all(looks_numeric)
}

pub struct Delimited {
    path: PathBuf,
    separator: u8,
}

impl Delimited {
    /// Takes the separator that yields numbers in most rows. A comma comes after tab and semicolon, as it may mark
    /// decimals.
    pub fn open(path: &Path) -> Result<Self> {
        let with = |separator| Self {
            path: path.to_owned(),
            separator,
        };
        let mut best = None::<(usize, u8)>;
        let mut failure = None;
        for separator in *b"\t;, " {
            match with(separator).first_rows() {
                // Some lines have spaces where others have tabs.
                Ok(rows)
                    if separator == b'\t'
                        && rows.iter().flat_map(FileRow::all).any(is_several_numbers) => {}
                Ok(rows) => {
                    let score = rows
                        .iter()
                        .filter(|row| row.width() > 1 && row.numbers() > 0)
                        .count();
                    // Commas with a space after them must not lose to spaces, nor semicolons to decimal commas.
                    if best.is_none_or(|(most, _)| score > 2 * most) {
                        best = Some((score, separator));
                    }
                }
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        match (best, failure) {
            (Some((0, _)) | None, Some(error)) => Err(error),
            (best, _) => Ok(with(best.map_or(b',', |(_, separator)| separator))),
        }
    }
}

impl Rows for Delimited {
    fn scan(&self, visit: &mut dyn FnMut(&FileRow) -> Result<bool>) -> Result<()> {
        let taken = Rc::<Cell<usize>>::default();
        let mut row = FileRow::default();
        let source = Rationed {
            source: Box::new(encoding::open(&self.path, MAX_FILE_MIB)?),
            taken: Rc::clone(&taken),
            blurs_tabs: self.separator == b' ',
        };
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(self.separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(source);
        while reader.read_record(&mut row.cells).reading(&self.path)? {
            taken.set(0);
            row.line = reader.position().line() - 1;
            // An open quote swallows the rest of the file, up to and including its last line's end.
            if let Some(swallowed) = row
                .cells
                .iter()
                .next_back()
                .filter(|cell| cell.ends_with('\n'))
            {
                let line = row.line + 1 - swallowed.matches('\n').count() as u64;
                refuse!(
                    "{}:{line}: a quote is never closed, or closes at the start of a line",
                    self.path.display()
                );
            }
            if self.separator == b' ' {
                row.cells = row
                    .cells
                    .iter()
                    .filter(|cell| !cell.is_empty() && *cell != "#")
                    .collect();
            }
            if row.width() > 0 && !visit(&row)? {
                break;
            }
        }
        Ok(())
    }

    fn marks(&self, sample: &[FileRow]) -> Marks {
        let mut marks = Marks::default();
        marks.doubt_points = self.separator == b';';
        for cell in sample.iter().flat_map(FileRow::all) {
            marks.observe(cell);
        }
        marks
    }
}
