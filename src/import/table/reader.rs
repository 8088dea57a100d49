//! A table: its columns, its rows of data, and the numbers in their cells.

use std::fmt;

use super::header::FileColumn;
use super::time::{clock_s, is_date, timestamp_s};
use super::{heading, matrix};
use crate::error::{Error, FailureKind, Location, Result, excerpt, refuse};
use crate::import::format::Contents;
use crate::import::format::cell::Marks;
use crate::import::format::rows::{FileRow, Rows};
use crate::import::source::{Offer, Source, offer};
use crate::units::{Dimension, Unit, listed};

/// What a row's cell must be for the row to be read.
pub struct Condition {
    pub column: usize,
    pub text: String,
    /// The same as a number in the column's own unit.
    pub number: Option<f64>,
}

pub struct FileTable {
    pub source: Source,
    /// Empty if there is no header.
    pub columns: Vec<FileColumn>,
    /// The first rows of data. There is at least one.
    pub sample: Vec<FileRow>,
    pub ignored: Vec<usize>,
    /// The names of complex arrays, whose columns hold |h|².
    pub squared: Vec<String>,
    pub is_from_arrays: bool,
    pub conditions: Vec<Condition>,
    rows: Box<dyn Rows>,
    marks: Marks,
}

impl fmt::Display for FileTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.source.fmt(f)
    }
}

impl FileTable {
    /// Every row and column, whatever `rows` and `ignore` say.
    pub(super) fn whole(source: &Source, contents: Contents) -> Result<Self> {
        let mut squared = Vec::new();
        let is_from_arrays = matches!(contents, Contents::Arrays(_));
        let (rows, columns, sample): (Box<dyn Rows>, _, _) = match contents {
            Contents::Arrays(arrays) => {
                let (matrix, columns) = matrix::read(&*arrays, source, &mut squared)?;
                let sample = matrix.first_rows()?;
                (Box::new(matrix), columns, sample)
            }
            Contents::Rows(_) if source.part.transpose || !source.part.array.0.is_empty() => {
                refuse!(
                    "{source}: `array` and `transpose` are for HDF5, MATLAB and NumPy files, and this is a table"
                )
            }
            Contents::Rows(rows) => {
                let mut sample = rows.first_rows()?;
                let Some((columns, first)) = heading::split(&sample) else {
                    refuse!("{source} has no rows of numbers")
                };
                (rows, columns, sample.split_off(first))
            }
        };
        let marks = rows.marks(&sample);
        let (ignored, conditions) = Default::default();
        Ok(Self {
            source: source.clone(),
            columns,
            sample,
            ignored,
            squared,
            is_from_arrays,
            conditions,
            rows,
            marks,
        })
    }

    fn scan(&self, mut visit: impl FnMut(&FileRow) -> Result<bool>) -> Result<()> {
        self.rows.scan(&mut |row| {
            if row.line < self.sample[0].line || row.is_comment() {
                return Ok(true);
            }
            // An unquoted decimal comma would shift every later cell.
            if !self.columns.is_empty() && row.width() > self.columns.len() {
                let cells = row.width();
                let titles = self.columns.len();
                return Err(self.fault(
                    row,
                    format!("this row has {cells} cells, but the header has {titles}"),
                ));
            }
            if self
                .conditions
                .iter()
                .all(|condition| self.meets(row, condition))
            {
                visit(row)
            } else {
                Ok(true)
            }
        })
    }

    /// Streams the rows of data. It may be called more than once.
    pub fn for_each_row(&self, mut visit: impl FnMut(&FileRow) -> Result<()>) -> Result<()> {
        self.scan(|row| visit(row).map(|()| true))
    }

    fn meets(
        &self,
        row: &FileRow,
        Condition {
            column,
            text,
            number,
        }: &Condition,
    ) -> bool {
        let is_near = |wanted: f64| {
            self.number(row, *column)
                .is_ok_and(|found| (found - wanted).abs() <= 1e-12 * wanted.abs())
        };
        row.cell(*column)
            .trim_end_matches(':')
            .eq_ignore_ascii_case(text)
            || number.is_some_and(is_near)
    }

    /// Leaves out the rows that do not meet the condition, unless that is all of them. Returns whether it did.
    pub fn keep(&mut self, condition: Condition) -> Result<bool> {
        let mut sample = Vec::new();
        self.scan(|row| {
            sample.extend(self.meets(row, &condition).then(|| row.clone()));
            Ok(sample.len() < self.sample.len())
        })?;
        let is_met = !sample.is_empty();
        if is_met {
            self.sample = sample;
            self.conditions.push(condition);
        }
        Ok(is_met)
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.sample
            .iter()
            .map(FileRow::width)
            .max()
            .unwrap_or(0)
            .max(self.columns.len())
    }

    /// "column 3", or its title.
    pub fn title(&self, column: usize) -> String {
        match self
            .columns
            .get(column)
            .filter(|found| !found.title.is_empty())
        {
            Some(FileColumn {
                title,
                series: Some(series),
                ..
            }) => excerpt(&format!("{series} {title}")),
            Some(found) => excerpt(&found.title),
            None => format!("column {}", column + 1),
        }
    }

    pub fn titles(&self) -> String {
        const SHOWN: usize = 40;
        let titles: Vec<_> = (0..self.columns.len().min(SHOWN))
            .map(|column| self.title(column))
            .collect();
        match self.columns.len() {
            0 => format!(
                "it has {} and no header",
                crate::units::counted(self.width(), "column")
            ),
            1..=SHOWN => format!("its columns are {}", titles.join(", ")),
            count => format!(
                "its columns are {} and {} more",
                titles.join(", "),
                count - SHOWN
            ),
        }
    }

    /// For arrays that have more columns than rows, the offer to read them the other way.
    pub fn offer_to_transpose(&self) -> Option<Offer> {
        (self.is_from_arrays && !self.source.part.transpose && self.width() > self.sample.len())
            .then(|| {
                offer(
                    "if each row of the array is one quantity",
                    "transpose",
                    true,
                )
            })
    }

    pub fn fault(&self, row: &FileRow, problem: String) -> Error {
        let location = Location::in_file(&self.source.path, Some(row.line));
        let message = format!("{self}:{}: {problem}", row.line);
        Error::new(FailureKind::BadValue, location, message)
    }

    pub fn cell_fault(&self, row: &FileRow, column: usize, problem: &str) -> Error {
        let cell = match row.cell(column) {
            "" => "the cell".to_owned(),
            text => format!("`{}`", excerpt(text)),
        };
        self.fault(row, format!("{}: {cell} {problem}", self.title(column)))
    }

    /// A cell's number and the unit that follows it there, if any; or what is wrong with the cell.
    pub fn parse(&self, row: &FileRow, column: usize) -> Result<(f64, Option<Unit>), &'static str> {
        let (number, symbol) = self.marks.read(row.cell(column))?;
        let unit = || Unit::find(&symbol).ok_or("is not a number with a known unit");
        Ok((number, (!symbol.is_empty()).then(unit).transpose()?))
    }

    pub fn number_and_unit(&self, row: &FileRow, column: usize) -> Result<(f64, Option<Unit>)> {
        self.parse(row, column)
            .map_err(|problem| self.cell_fault(row, column, problem))
    }

    pub fn number(&self, row: &FileRow, column: usize) -> Result<f64> {
        match self.number_and_unit(row, column)? {
            (number, None) => Ok(number),
            _ => Err(self.cell_fault(
                row,
                column,
                "should be a plain number; put its unit in the header",
            )),
        }
    }

    pub fn index(&self, row: &FileRow, column: usize) -> Result<u64> {
        let number = self.number(row, column)?;
        let whole = number.fract() == 0.0 && (0.0..1e15).contains(&number);
        whole
            .then_some(number as u64)
            .ok_or_else(|| self.cell_fault(row, column, "is not a whole number from 0"))
    }

    /// A cell as a name, such as that of a node. The same whole number gives the same name however it is written.
    pub fn label(&self, row: &FileRow, column: usize) -> String {
        let text = row.cell(column).trim_end_matches(':');
        let digits = text
            .split_once(['.', ','])
            .filter(|(_, zeros)| ["0", "00"].contains(zeros))
            .map_or(text, |(digits, _)| digits);
        let in_full = || {
            text.parse::<f64>()
                .ok()
                .filter(|n| text.contains("e+") && n.fract() == 0.0 && (0.0..1e15).contains(n))
        };
        digits
            .parse::<u64>()
            .ok()
            .or_else(|| in_full().map(|n| n as u64))
            .map_or_else(|| text.to_owned(), |n| n.to_string())
    }

    /// The unit that a column's title gives, which must be of one of the `expected` kinds.
    pub fn unit(&self, column: usize, expected: &[Dimension]) -> Result<Option<Unit>> {
        let Some(found) = self.columns.get(column) else {
            return Ok(None);
        };
        let title = excerpt(&found.title);
        let wanted = || {
            listed(
                &expected
                    .iter()
                    .map(|kind| kind.wanted())
                    .collect::<Vec<_>>(),
                "or",
            )
        };
        match (found.unit(expected), &found.symbol) {
            (Some(unit), _) if !expected.contains(&unit.dimension) => {
                refuse!(
                    "{self}: the unit of `{title}` measures {}; expected {}",
                    unit.dimension.name(),
                    wanted()
                )
            }
            (None, Some(symbol)) if symbol.ends_with('b') && expected == [Dimension::Data] => {
                refuse!(
                    "{self}: the unit of `{title}` may be bits or bytes; write it as in kbit or kB"
                )
            }
            (None, Some(_)) => refuse!(
                "{self}: the unit of `{title}` is not known; expected {}",
                wanted()
            ),
            (unit, _) => Ok(unit),
        }
    }

    /// A cell in SI and its kind, by its own unit, which must be of the `expected` kinds, or else by `unit`.
    pub fn quantity_of(
        &self,
        row: &FileRow,
        column: usize,
        unit: Unit,
        expected: &[Dimension],
    ) -> Result<(f64, Dimension)> {
        let (number, own) = self.number_and_unit(row, column)?;
        if own.is_some_and(|own| !expected.contains(&own.dimension)) {
            return Err(self.cell_fault(
                row,
                column,
                &format!("should be {}", unit.dimension.wanted()),
            ));
        }
        let unit = own.unwrap_or(unit);
        let value = Some(unit.to_si(number)).filter(|&value| crate::units::in_range(value));
        Ok((
            value.ok_or_else(|| self.cell_fault(row, column, "is out of range"))?,
            unit.dimension,
        ))
    }

    pub fn quantity(&self, row: &FileRow, column: usize, unit: Unit) -> Result<f64> {
        Ok(self.quantity_of(row, column, unit, &[unit.dimension])?.0)
    }

    /// A cell in seconds. A date and a time of day in two cells side by side count as one.
    pub fn time_s(&self, row: &FileRow, column: usize, unit: Unit) -> Result<f64> {
        let cell = row.cell(column);
        let before = column.checked_sub(1).map_or("", |before| row.cell(before));
        let joined = |date: &str, clock: &str| {
            Some(timestamp_s(date).filter(|_| is_date(date))? + clock_s(clock)?)
        };
        let written = joined(before, cell)
            .or_else(|| joined(cell, row.cell(column + 1)))
            .or_else(|| timestamp_s(cell))
            .or_else(|| clock_s(cell));
        written.map_or_else(|| self.quantity(row, column, unit), Ok).map_err(|_| {
            self.cell_fault(row, column, "is not a time; expected a number, or a date with the year first, such as 2025-03-31 14:05:00")
        })
    }
}
