//! A table: its columns and its rows of data. Every meaning gets its rows from here.

use std::fmt;

use super::header::FileColumn;
use super::heading::{self, TableHeading};
use super::matrix;
use crate::error::{Error, FailureKind, Location, Result, excerpt, refuse};
use crate::import::format::Contents;
use crate::import::format::arrays::Arrays;
use crate::import::format::cell::{Marks, UNSAVED_FORMULA, looks_numeric};
use crate::import::format::lines::ChosenLines;
use crate::import::format::rows::{FileRow, Rows};
use crate::import::offer::{Offer, offer};
use crate::import::source::Source;
use crate::units::{Unit, counted};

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
    pub(super) rows: Box<dyn Rows>,
    pub(super) title_lines: Vec<u64>,
    pub(super) unit_line: Option<u64>,
    /// Whether a title was added for a first column of row names.
    pub(super) has_row_names: bool,
    lines: ChosenLines,
    first_data_line: u64,
    /// The rows that the option `header` could name instead.
    other_headers: Vec<FileRow>,
}

/// Why a row is not among the data.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NotData {
    Skipped,
    Heading,
    Comment,
    OtherCondition,
}

/// Whether each row has one cell more than the header, and starts with its number or a name in
/// quotes, as R writes a table.
fn has_row_names(rows: &dyn Rows, titles: usize, sample: &[FileRow]) -> Result<bool> {
    let is_one_longer = |row: &FileRow| row.cells.len() == titles + 1;
    if titles == 0 || !rows.counts_cells() || !sample.iter().all(is_one_longer) {
        return Ok(false);
    }
    let name = |row: &FileRow| row.cell(0).parse::<u64>().ok();
    let are_numbered = sample
        .array_windows()
        .all(|[row, next]| name(row).is_some() && name(row) < name(next));
    let are_named = sample.iter().all(|row| !looks_numeric(row.cell(0)));
    // One text at the end of every row is rather a unit that was split from its number.
    let last = sample[0].cell(titles);
    let ends_in_a_unit =
        Unit::find(last).is_some() && sample.iter().all(|row| row.cell(titles) == last);
    let fills_the_cell = sample.iter().any(|row| row.width() > titles);
    Ok((are_numbered || are_named)
        && fills_the_cell
        && !ends_in_a_unit
        && !rows.may_split_numbers(sample[0].line)?)
}

impl fmt::Display for FileTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.source.fmt(f)
    }
}

impl FileTable {
    /// `first_rows` start at or above the heading.
    fn new(
        source: &Source,
        rows: Box<dyn Rows>,
        mut first_rows: Vec<FileRow>,
        heading: TableHeading,
    ) -> Result<Self> {
        let mut other_headers = heading::possible_headers(&first_rows);
        other_headers.retain(|row| {
            !heading.title_lines.contains(&row.line) && heading.unit_line != Some(row.line)
        });
        let mut sample = first_rows.split_off(heading.first_data_row);
        sample.retain(|row| !row.is_comment_among_data());
        if sample.is_empty() {
            refuse!("{source} has no rows of numbers");
        }
        let mut columns = heading.columns;
        let has_row_names = has_row_names(rows.as_ref(), columns.len(), &sample)?;
        if has_row_names {
            columns.insert(0, FileColumn::default());
        }
        Ok(Self {
            source: source.clone(),
            columns,
            marks: rows.marks(&sample),
            first_data_line: sample[0].line,
            sample,
            complex_arrays: Vec::new(),
            is_from_arrays: false,
            ignored: Vec::new(),
            conditions: Vec::new(),
            rows,
            title_lines: heading.title_lines,
            unit_line: heading.unit_line,
            has_row_names,
            lines: ChosenLines::of(source)?,
            other_headers,
        })
    }

    fn of_arrays(source: &Source, arrays: &dyn Arrays) -> Result<Self> {
        if source.part.header.is_some() {
            refuse!("{source}: `header` is for text and spreadsheets, and this file holds arrays");
        }
        let lines = ChosenLines::of(source)?;
        let read = matrix::read(arrays, source)?;
        let sample = read.matrix.first_rows(&|line| lines.has(line))?;
        let heading = TableHeading {
            columns: read.columns,
            ..heading::as_given(&sample, false)
        };
        let mut table = Self::new(source, Box::new(read.matrix), sample, heading)?;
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
        let lines = ChosenLines::of(source)?;
        let first_rows = rows.first_rows(&|line| lines.has(line))?;
        let heading = match source.part.header {
            None => heading::find(&first_rows),
            Some(0) => Some(heading::as_given(&first_rows, false)),
            Some(line) if first_rows.first().is_some_and(|row| row.line == line) => {
                Some(heading::as_given(&first_rows, true))
            }
            Some(line) => refuse!(
                "{source}: `header` is {line}, but that line is blank, skipped or past the end"
            ),
        };
        let Some(heading) = heading else {
            refuse!("{source} has no rows of numbers")
        };
        Self::new(source, rows, first_rows, heading)
    }

    /// Takes the header as only a heading above data that has none.
    pub fn drop_header(&mut self) {
        self.columns.clear();
        self.title_lines.clear();
    }

    /// Takes the first row of data as the header. There must be a second.
    pub fn promote_first_row(&mut self) {
        let top = self.sample.remove(0);
        self.columns = top.all().map(FileColumn::new).collect();
        self.title_lines = vec![top.line];
        self.first_data_line = top.line + 1;
    }

    /// The offers to take another line as the header, if it has a title that passes the test.
    pub fn offers_of_headers(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<Offer> {
        const MOST_OFFERS: usize = 2;
        let rows = self
            .other_headers
            .iter()
            .filter(|row| row.all().any(&is_wanted));
        let offer_row = |row: &FileRow| {
            let titles: Vec<_> = row.all().collect();
            offer(
                format!("if the header is `{}`", excerpt(&titles.join(", "))),
                "header",
                row.line,
            )
        };
        rows.take(MOST_OFFERS).map(offer_row).collect()
    }

    /// Every row and column, whatever `rows` and `ignore` say.
    pub(super) fn whole(source: &Source, contents: Contents) -> Result<Self> {
        match contents {
            Contents::Arrays(arrays) => Self::of_arrays(source, &*arrays),
            Contents::Rows(rows) => Self::of_rows(source, rows),
        }
    }

    /// `None` for a row of data that the user's conditions leave.
    pub(super) fn why_not_data(&self, row: &FileRow) -> Result<Option<NotData>> {
        if self.lines.is_skipped(row.line) {
            return Ok(Some(NotData::Skipped));
        }
        if row.line < self.first_data_line {
            return Ok(Some(NotData::Heading));
        }
        if row.is_comment_among_data() {
            return Ok(Some(NotData::Comment));
        }
        // An unquoted decimal comma would shift every later cell.
        if self.has_header() && row.width() > self.columns.len() {
            let cells = row.width();
            let titles = self.columns.len();
            let problem = format!("this row has {cells} cells, but the header has {titles}");
            return Err(self
                .source
                .with_offers(self.fault(row, &problem), self.offers_of_headers(|_| true)));
        }
        let is_met = |condition: &Condition| condition.is_met(row, &self.marks);
        Ok((!self.conditions.iter().all(is_met)).then_some(NotData::OtherCondition))
    }

    /// Visits the rows of data for as long as `visit` returns true.
    fn scan(&self, visit: &mut dyn FnMut(&FileRow) -> Result<bool>) -> Result<()> {
        self.rows.scan(&mut |row| {
            if self.why_not_data(row)?.is_none() {
                visit(row)
            } else {
                Ok(true)
            }
        })
    }

    /// Streams the rows of data, for a look ahead. [`Self::read_rows`] accounts for them.
    pub fn for_each_row(&self, mut visit: impl FnMut(&FileRow) -> Result<()>) -> Result<()> {
        self.scan(&mut |row| {
            visit(row).map_err(|error| self.with_footer_offer(error, row.line))?;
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
        self.fault_at(row.line, problem)
    }

    pub fn fault_at(&self, line: u64, problem: &str) -> Error {
        let location = Location::in_file(&self.source.path, Some(line));
        let message = format!("{self}:{line}: {problem}");
        Error::new(FailureKind::BadValue, location, message)
    }

    pub fn cell_fault(&self, row: &FileRow, column: usize, problem: &str) -> Error {
        if row.cell(column) == UNSAVED_FORMULA {
            let problem = "the cell is a formula with no saved result; open the file in a \
                           spreadsheet program, and save it again";
            return self.fault(row, &format!("{}: {problem}", self.title(column)));
        }
        let cell = match row.cell(column) {
            "" => "the cell".to_owned(),
            text => format!("`{}`", excerpt(text)),
        };
        self.fault(row, &format!("{}: {cell} {problem}", self.title(column)))
    }
}
