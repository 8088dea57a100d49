//! A table: its columns and its rows of data. Every meaning gets its rows from here.

use std::fmt;

use super::header::FileColumn;
use super::{heading, matrix};
use crate::error::{Error, FailureKind, Location, Result, excerpt, refuse};
use crate::import::format::Contents;
use crate::import::format::arrays::Arrays;
use crate::import::format::cell::Marks;
use crate::import::format::rows::{FileRow, Rows};
use crate::import::source::Source;
use crate::units::counted;

/// The most titles that a message lists.
pub(super) const MOST_TITLES: usize = 40;

/// What a row's cell must be for the row to be read.
pub struct Condition {
    pub column: usize,
    pub text: String,
    /// The same as a number in the column's own unit.
    pub number: Option<f64>,
}

impl Condition {
    fn is_met(&self, row: &FileRow, marks: &Marks) -> bool {
        /// Allows for the rounding in a change of unit.
        const TOLERANCE: f64 = 1e-12;
        let cell = row.cell(self.column);
        if cell.trim_end_matches(':').eq_ignore_ascii_case(&self.text) {
            return true;
        }
        let Some(wanted) = self.number else {
            return false;
        };
        marks.read(cell).is_ok_and(|(found, symbol)| {
            symbol.is_empty() && (found - wanted).abs() <= TOLERANCE * wanted.abs()
        })
    }
}

pub struct FileTable {
    pub source: Source,
    /// Empty if there is no header.
    pub columns: Vec<FileColumn>,
    /// The first rows of data. There is at least one.
    pub sample: Vec<FileRow>,
    /// The names of complex arrays, whose columns hold |h|².
    pub complex_arrays: Vec<String>,
    pub is_from_arrays: bool,
    pub(super) ignored: Vec<usize>,
    pub(super) conditions: Vec<Condition>,
    pub(super) marks: Marks,
    rows: Box<dyn Rows>,
}

impl fmt::Display for FileTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.source.fmt(f)
    }
}

impl FileTable {
    fn new(
        source: &Source,
        rows: Box<dyn Rows>,
        columns: Vec<FileColumn>,
        sample: Vec<FileRow>,
    ) -> Self {
        Self {
            source: source.clone(),
            columns,
            marks: rows.marks(&sample),
            sample,
            complex_arrays: Vec::new(),
            is_from_arrays: false,
            ignored: Vec::new(),
            conditions: Vec::new(),
            rows,
        }
    }

    fn of_arrays(source: &Source, arrays: &dyn Arrays) -> Result<Self> {
        let read = matrix::read(arrays, source)?;
        let sample = read.matrix.first_rows()?;
        let mut table = Self::new(source, Box::new(read.matrix), read.columns, sample);
        table.complex_arrays = read.complex_arrays;
        table.is_from_arrays = true;
        Ok(table)
    }

    fn of_rows(source: &Source, rows: Box<dyn Rows>) -> Result<Self> {
        if source.part.transpose || !source.part.array.is_empty() {
            refuse!(
                "{source}: `array` and `transpose` are for HDF5, MATLAB and NumPy files, and this \
                 is a table"
            );
        }
        let mut first_rows = rows.first_rows()?;
        let Some(heading) = heading::find(&first_rows) else {
            refuse!("{source} has no rows of numbers")
        };
        let sample = first_rows.split_off(heading.first_data_row);
        Ok(Self::new(source, rows, heading.columns, sample))
    }

    /// Every row and column, whatever `rows` and `ignore` say.
    pub(super) fn whole(source: &Source, contents: Contents) -> Result<Self> {
        match contents {
            Contents::Arrays(arrays) => Self::of_arrays(source, &*arrays),
            Contents::Rows(rows) => Self::of_rows(source, rows),
        }
    }

    /// Whether a row of the file is data that the user's conditions leave.
    fn admits(&self, row: &FileRow) -> Result<bool> {
        if row.line < self.sample[0].line || row.is_comment() {
            return Ok(false);
        }
        // An unquoted decimal comma would shift every later cell.
        if self.has_header() && row.width() > self.columns.len() {
            let cells = row.width();
            let titles = self.columns.len();
            let problem = format!("this row has {cells} cells, but the header has {titles}");
            return Err(self.fault(row, &problem));
        }
        let is_met = |condition: &Condition| condition.is_met(row, &self.marks);
        Ok(self.conditions.iter().all(is_met))
    }

    /// Visits the rows of data for as long as `visit` returns true.
    fn scan(&self, visit: &mut dyn FnMut(&FileRow) -> Result<bool>) -> Result<()> {
        self.rows.scan(&mut |row| {
            if self.admits(row)? {
                visit(row)
            } else {
                Ok(true)
            }
        })
    }

    /// Streams the rows of data. It may be called more than once.
    pub fn for_each_row(&self, mut visit: impl FnMut(&FileRow) -> Result<()>) -> Result<()> {
        self.scan(&mut |row| {
            visit(row)?;
            Ok(true)
        })
    }

    /// Leaves out the rows that do not meet the condition, unless that is all of them. Returns
    /// whether it did.
    pub(super) fn restrict(&mut self, condition: Condition) -> Result<bool> {
        let mut sample = Vec::new();
        self.scan(&mut |row| {
            if condition.is_met(row, &self.marks) {
                sample.push(row.clone());
            }
            Ok(sample.len() < self.sample.len())
        })?;
        if sample.is_empty() {
            return Ok(false);
        }
        self.sample = sample;
        self.conditions.push(condition);
        Ok(true)
    }

    pub fn has_header(&self) -> bool {
        !self.columns.is_empty()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        let widths = self.sample.iter().map(FileRow::width);
        widths.fold(self.columns.len(), usize::max)
    }

    pub fn is_ignored(&self, column: usize) -> bool {
        self.ignored.contains(&column)
    }

    /// Whether a column is neither ignored nor among those `taken` for some role.
    pub fn is_free(&self, column: usize, taken: &[usize]) -> bool {
        !taken.contains(&column) && !self.is_ignored(column)
    }

    /// Whether a column has a title, and that passes the test.
    pub fn is_titled(&self, column: usize, test: impl Fn(&FileColumn) -> bool) -> bool {
        self.columns.get(column).is_some_and(test)
    }

    /// "column 3", or its title.
    pub fn title(&self, column: usize) -> String {
        match self.columns.get(column) {
            Some(found) if !found.title.is_empty() => match &found.series {
                Some(series) => excerpt(&format!("{series} {}", found.title)),
                None => excerpt(&found.title),
            },
            _ => format!("column {}", column + 1),
        }
    }

    /// "its columns are a, b, c", for a message.
    pub fn titles(&self) -> String {
        if !self.has_header() {
            return format!("it has {} and no header", counted(self.width(), "column"));
        }
        let shown = self.columns.len().min(MOST_TITLES);
        let titles: Vec<_> = (0..shown).map(|column| self.title(column)).collect();
        let titles = titles.join(", ");
        match self.columns.len() - shown {
            0 => format!("its columns are {titles}"),
            more => format!("its columns are {titles} and {more} more"),
        }
    }

    pub fn fault(&self, row: &FileRow, problem: &str) -> Error {
        let location = Location::in_file(&self.source.path, Some(row.line));
        let message = format!("{self}:{}: {problem}", row.line);
        Error::new(FailureKind::BadValue, location, message)
    }

    pub fn cell_fault(&self, row: &FileRow, column: usize, problem: &str) -> Error {
        let cell = match row.cell(column) {
            "" => "the cell".to_owned(),
            text => format!("`{}`", excerpt(text)),
        };
        self.fault(row, &format!("{}: {cell} {problem}", self.title(column)))
    }
}
