//! Text tables, whichever separator they use. The rows are streamed.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use csv::StringRecord;

use super::cell::{Marks, looks_numeric};
use super::encoding;
use super::lines::ChosenLines;
use super::rows::{FileRow, Rows};
use crate::error::{FileContext, Result, refuse};

const MAX_FILE_MIB: u64 = 4096;
const MAX_ROW_BYTES: usize = 4 << 20;

/// Fails once a single row has taken too much, as one with an unclosed quote would.
struct RowLimiter {
    source: Box<dyn Read>,
    /// The bytes read since the last row ended.
    taken: Rc<Cell<usize>>,
    turns_tabs_into_spaces: bool,
}

impl Read for RowLimiter {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.taken.get() > MAX_ROW_BYTES {
            return Err(io::Error::other(
                "a row is longer than the limit of 4 MiB; is a quote left open?",
            ));
        }
        let length = self.source.read(buffer)?;
        self.taken.set(self.taken.get() + length);
        if self.turns_tabs_into_spaces {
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
    /// Whether only two spaces or more separate cells.
    is_aligned: bool,
}

/// Whether the rows with several cells are all as wide, and there are a header and data among them.
fn is_even_table(rows: &[FileRow]) -> bool {
    let mut wide = rows
        .iter()
        .filter(|row| row.width() > 1 && !row.is_comment());
    let Some(first) = wide.next() else {
        return false;
    };
    wide.clone().any(|row| row.number_count() > 0) && wide.all(|row| row.width() == first.width())
}

/// The cells of a row that was split at every space.
fn without_padding(pieces: &StringRecord, is_aligned: bool) -> StringRecord {
    let pieces: Vec<_> = pieces.iter().filter(|piece| *piece != "#").collect();
    let runs = pieces
        .split(|piece| piece.is_empty())
        .filter(|run| !run.is_empty());
    if is_aligned {
        runs.map(|run| run.join(" ")).collect()
    } else {
        runs.flatten().collect()
    }
}

impl Delimited {
    pub fn with(path: &Path, separator: u8) -> Self {
        Self {
            path: path.to_owned(),
            separator,
            is_aligned: false,
        }
    }

    /// The same file split at runs of spaces, if only that gives an even table.
    fn or_aligned(self, lines: &ChosenLines) -> Result<Self> {
        let aligned = Self {
            is_aligned: true,
            ..Self::with(&self.path, b' ')
        };
        let rows = aligned.first_rows(&|line| lines.has(line))?;
        let mut pieces = self.first_rows(&|line| lines.has(line))?;
        let is_in_table = |line: u64| rows.iter().any(|row| row.line == line && row.width() > 1);
        // A row of numbers with single spaces shows that those separate cells too.
        let has_joined_numbers = rows.iter().flat_map(FileRow::all).any(is_several_numbers);
        pieces.retain(|row| is_in_table(row.line));
        let is_better = is_even_table(&rows) && !is_even_table(&pieces) && !has_joined_numbers;
        Ok(if is_better { aligned } else { self })
    }

    fn reader(&self, source: RowLimiter, has_quotes: bool) -> csv::Reader<RowLimiter> {
        let mut builder = csv::ReaderBuilder::new();
        builder
            .delimiter(self.separator)
            .has_headers(false)
            .flexible(true)
            .quoting(has_quotes);
        builder.from_reader(source)
    }

    fn limited(&self, taken: &Rc<Cell<usize>>) -> Result<RowLimiter> {
        Ok(RowLimiter {
            source: Box::new(encoding::open(&self.path, MAX_FILE_MIB)?),
            taken: Rc::clone(taken),
            turns_tabs_into_spaces: self.separator == b' ',
        })
    }

    /// Takes the separator that yields numbers in most rows. A comma comes after tab and semicolon,
    /// as it may mark decimals.
    pub fn open(path: &Path, lines: &ChosenLines) -> Result<Self> {
        let with = |separator| Self::with(path, separator);
        let mut best = None;
        let mut best_score = 0;
        let mut first_failure = None;
        for separator in *b"\t;, " {
            let rows = match with(separator).first_rows(&|line| lines.has(line)) {
                Ok(rows) => rows,
                Err(error) => {
                    first_failure.get_or_insert(error);
                    continue;
                }
            };
            // Some lines have spaces where others have tabs.
            if separator == b'\t' && rows.iter().flat_map(FileRow::all).any(is_several_numbers) {
                continue;
            }
            let is_split = |row: &&FileRow| row.width() > 1 && row.number_count() > 0;
            let score = rows.iter().filter(is_split).count();
            // Commas with a space after them must not lose to spaces, nor semicolons to decimal
            // commas.
            if best.is_none() || score > 2 * best_score {
                best = Some(separator);
                best_score = score;
            }
        }
        match first_failure {
            Some(error) if best_score == 0 => Err(error),
            _ if best == Some(b' ') => with(b' ').or_aligned(lines),
            _ => Ok(with(best.unwrap_or(b','))),
        }
    }

    /// An open quote swallows the rest of the file, up to and including its last line's end.
    fn check_quotes(&self, row: &FileRow) -> Result<()> {
        let last = row.cells.iter().next_back().unwrap_or_default();
        if last.ends_with('\n') {
            let file = self.path.display();
            let line = row.line + 1 - last.matches('\n').count() as u64;
            refuse!("{file}:{line}: a quote is never closed, or closes at the start of a line");
        }
        Ok(())
    }
}

impl Rows for Delimited {
    fn scan(&self, visit: &mut dyn FnMut(&FileRow) -> Result<bool>) -> Result<()> {
        let taken = Rc::<Cell<usize>>::default();
        let mut row = FileRow::default();
        let mut reader = self.reader(self.limited(&taken)?, true);
        while reader.read_record(&mut row.cells).reading(&self.path)? {
            taken.set(0);
            row.line = reader.position().line() - 1;
            self.check_quotes(&row)?;
            if self.separator == b' ' {
                row.follows_hash = row.cells.iter().find(|piece| !piece.is_empty()) == Some("#");
                row.cells = without_padding(&row.cells, self.is_aligned);
            }
            if row.width() > 0 && !visit(&row)? {
                break;
            }
        }
        Ok(())
    }

    fn counts_cells(&self) -> bool {
        true
    }

    /// Not if its first cell is in quotes.
    fn may_split_numbers(&self, line: u64) -> Result<bool> {
        let taken = Rc::<Cell<usize>>::default();
        let mut reader = self.reader(self.limited(&taken)?, false);
        let mut cells = StringRecord::new();
        while self.separator == b',' && reader.read_record(&mut cells).reading(&self.path)? {
            taken.set(0);
            if reader.position().line() > line {
                return Ok(!cells.as_slice().starts_with('"'));
            }
        }
        Ok(false)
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
