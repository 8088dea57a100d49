//! Rows of text cells: what text files and spreadsheets hold.

use csv::StringRecord;

use super::cell::{Marks, looks_numeric};
use crate::error::Result;

/// The first rows are enough to find a header in, and small enough to hold in memory.
const SAMPLE_ROWS: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;
/// Titles, units and one row of data are sampled however long they are.
const LEAST_SAMPLE_ROWS: usize = 3;

#[derive(Debug, Clone, Default)]
pub struct FileRow {
    /// From 1, as an editor or a spreadsheet shows it.
    pub line: u64,
    pub cells: StringRecord,
    /// Whether a lone `#` stood before the cells, as it does before NumPy's header.
    pub follows_hash: bool,
}

impl FileRow {
    pub fn cell(&self, column: usize) -> &str {
        self.cells
            .get(column)
            .unwrap_or_default()
            .trim()
            .trim_matches('"')
    }

    /// The count of cells up to the last one that is not empty.
    pub fn width(&self) -> usize {
        (0..self.cells.len())
            .rfind(|&column| !self.cell(column).is_empty())
            .map_or(0, |last| last + 1)
    }

    /// The cells up to the last one that is not empty.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// How many cells are meant as numbers.
    pub fn number_count(&self) -> usize {
        self.all().filter(|cell| looks_numeric(cell)).count()
    }

    /// Below the header, a row of numbers can be commented out too.
    pub fn is_comment_among_data(&self) -> bool {
        self.follows_hash || self.is_comment()
    }

    pub fn is_comment(&self) -> bool {
        // Not `#N/A` or `#REF!`, which a spreadsheet leaves where a number should be.
        self.cell(0)
            .strip_prefix(['#', '%'])
            .is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_uppercase()))
            && self.number_count() == 0
    }
}

pub trait Rows {
    /// Visits the rows that are not blank, from the first, for as long as `visit` returns true.
    fn scan(&self, visit: &mut dyn FnMut(&FileRow) -> Result<bool>) -> Result<()>;

    /// What the first rows of data show about the decimal mark.
    fn marks(&self, _sample: &[FileRow]) -> Marks {
        Marks::default()
    }

    /// Whether a row has as many cells as were written, so that a short one may have lost some.
    fn counts_cells(&self) -> bool {
        false
    }

    /// Whether a row may have one cell too many because a decimal comma was split.
    fn may_split_numbers(&self, _line: u64) -> Result<bool> {
        Ok(false)
    }

    /// The rows from which the separator and the header are decided.
    fn first_rows(&self, is_wanted: &dyn Fn(u64) -> bool) -> Result<Vec<FileRow>> {
        let mut rows = Vec::new();
        let mut bytes = 0;
        self.scan(&mut |row| {
            if is_wanted(row.line) {
                bytes += row.cells.as_slice().len() + row.cells.len();
                rows.push(row.clone());
            }
            let has_room = rows.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES;
            Ok(has_room || rows.len() < LEAST_SAMPLE_ROWS)
        })?;
        Ok(rows)
    }
}
