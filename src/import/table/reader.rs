//! The one table reader. It finds the separator, the header and the decimal mark, and streams the rows.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use csv::StringRecord;

use super::cell::{Marks, looks_numeric};
use super::header::{Column, unit_of};
use super::text;
use crate::error::{Error, FileContext, Result, excerpt, refuse};
use crate::units::{Dimension, Unit};

const MAX_FILE_MIB: u64 = 4096;
const MAX_ROW_BYTES: usize = 4 << 20;
/// The layout is decided from at most this many rows and bytes.
const SAMPLE_ROWS: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;

/// Fails once a single row has taken too much, as one with an unclosed quote would.
struct Rationed {
    source: Box<dyn Read>,
    taken: Rc<Cell<usize>>,
}

impl Read for Rationed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.taken.get() > MAX_ROW_BYTES {
            return Err(io::Error::other("a row is longer than the limit of 4 MiB; is a quote left open?"));
        }
        self.source.read(buffer).inspect(|length| self.taken.set(self.taken.get() + length))
    }
}

#[derive(Debug, Clone, Default)]
pub struct Row {
    pub line: u64,
    cells: StringRecord,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim().trim_matches('"')
    }

    /// The count of cells up to the last one that is not empty.
    pub fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    fn all(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    fn numbers(&self) -> usize {
        self.all().filter(|cell| looks_numeric(cell)).count()
    }

    fn is_comment(&self) -> bool {
        // Not `#N/A` or `#REF!`, which a spreadsheet leaves where a number should be.
        self.cell(0)
            .strip_prefix(['#', '%'])
            .is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_uppercase()))
            && self.numbers() == 0
    }
}

/// The rows of a file that are not blank.
struct Records {
    reader: csv::Reader<Rationed>,
    taken: Rc<Cell<usize>>,
    separator: u8,
    path: PathBuf,
}

impl Records {
    fn open(path: &Path, separator: u8) -> Result<Self> {
        let taken = Rc::default();
        let source = Rationed { source: Box::new(text::open(path, MAX_FILE_MIB)?), taken: Rc::clone(&taken) };
        let reader = csv::ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(source);
        Ok(Self { reader, taken, separator, path: path.to_owned() })
    }

    fn read(&mut self, row: &mut Row) -> Result<bool> {
        loop {
            self.taken.set(0);
            if !self.reader.read_record(&mut row.cells).reading(&self.path)? {
                return Ok(false);
            }
            row.line = self.reader.position().line() - 1;
            // An open quote swallows the rest of the file, up to and including its last line's end.
            if let Some(swallowed) = row.cells.iter().next_back().filter(|cell| cell.ends_with('\n')) {
                let line = row.line + 1 - swallowed.matches('\n').count() as u64;
                refuse!(
                    "{}:{line}: a quote is never closed, or closes at the start of a line",
                    self.path.display()
                );
            }
            if self.separator == b' ' {
                row.cells = row.cells.iter().filter(|cell| !cell.is_empty() && *cell != "#").collect();
            }
            if row.width() > 0 {
                return Ok(true);
            }
        }
    }

    fn sample(mut self) -> Result<Vec<Row>> {
        let (mut rows, mut row) = (Vec::new(), Row::default());
        while rows.len() < SAMPLE_ROWS
            && (self.reader.position().byte() as usize) < SAMPLE_BYTES
            && self.read(&mut row)?
        {
            rows.push(row.clone());
        }
        Ok(rows)
    }
}

/// The separator that yields numbers in most rows. A comma comes after tab and semicolon, as it may mark decimals.
fn find_separator(path: &Path) -> Result<(u8, Vec<Row>)> {
    let mut best: Option<(usize, u8, Vec<Row>)> = None;
    let mut failure = None;
    for separator in *b"\t;, " {
        match Records::open(path, separator)?.sample() {
            Ok(rows) => {
                let score = rows.iter().filter(|row| row.width() > 1 && row.numbers() > 0).count();
                // Commas with a space after them must not lose to spaces, nor semicolons to decimal commas.
                if best.as_ref().is_none_or(|(most, ..)| score > 2 * most) {
                    best = Some((score, separator, rows));
                }
            }
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    match (best, failure) {
        (Some((0, ..)) | None, Some(error)) => Err(error),
        (best, _) => Ok(best.map_or((b',', Vec::new()), |(_, separator, rows)| (separator, rows))),
    }
}

/// Where the data starts in the sample. A title may hold a number or two, but is narrower or holds fewer than data.
fn first_data_row(rows: &[Row]) -> Option<usize> {
    let mut numeric: Vec<_> =
        rows.iter().filter(|row| row.numbers() > 0).map(|row| (row.numbers(), row.width())).collect();
    numeric.sort_unstable();
    let &(usual_numbers, usual_width) = numeric.get(numeric.len() / 2)?;
    let first = rows.iter().position(|row| row.numbers() >= usual_numbers.min(2) && !row.is_comment())?;
    let spoilt =
        rows[..first].iter().rev().take_while(|row| row.numbers() > 0 && row.width() == usual_width).count();
    Some(first - spoilt)
}

/// The titles, from the rows above data that is `width` wide. A row of units beneath them is joined in.
fn find_header(above: &[Row], width: usize) -> Vec<Column> {
    fn symbol(cell: &str) -> &str {
        cell.trim_matches(['(', ')', '[', ']', '-', ' '])
    }
    let is_title_row = |row: &Row| {
        row.numbers() == 0 && 2 * row.all().filter(|cell| !cell.is_empty()).count() > width.min(3)
    };
    let is_unit = |cell: &&str| symbol(cell).is_empty() || symbol(cell) != *cell || unit_of(cell).is_some();
    match above {
        [.., titles, units]
            if is_title_row(titles) && 2 * units.all().filter(is_unit).count() > units.width() =>
        {
            let joined = |(column, title)| match symbol(units.cell(column)) {
                "" => Column::new(title),
                symbol => Column { symbol: Some(symbol.to_lowercase()), ..Column::new(title) },
            };
            titles.all().enumerate().map(joined).collect()
        }
        _ => above
            .iter()
            .rfind(|row| is_title_row(row))
            .map_or_else(Vec::new, |row| row.all().map(Column::new).collect()),
    }
}

pub struct Table {
    pub path: PathBuf,
    /// Empty if there is no header.
    pub columns: Vec<Column>,
    /// The first data rows.
    pub sample: Vec<Row>,
    separator: u8,
    marks: Marks,
}

impl Table {
    pub fn open(path: &Path) -> Result<Self> {
        let (separator, mut rows) = find_separator(path)?;
        let Some(first) = first_data_row(&rows) else { refuse!("{} has no rows of numbers", path.display()) };
        let sample = rows.split_off(first);
        let columns = find_header(&rows, sample[0].width());
        let mut marks = Marks::default();
        marks.doubt_points = separator == b';';
        sample.iter().flat_map(Row::all).for_each(|cell| marks.observe(cell));
        Ok(Self { path: path.to_owned(), columns, sample, separator, marks })
    }

    /// Streams the data rows. It may be called more than once.
    pub fn for_each_row(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let (mut records, mut row) = (Records::open(&self.path, self.separator)?, Row::default());
        while records.read(&mut row)? {
            if row.line < self.sample[0].line || row.is_comment() {
                continue;
            }
            // An unquoted decimal comma would shift every later cell.
            if !self.columns.is_empty() && row.width() > self.columns.len() {
                let (cells, titles) = (row.width(), self.columns.len());
                return Err(
                    self.fault(&row, format!("this row has {cells} cells, but the header has {titles}"))
                );
            }
            visit(&row)?;
        }
        Ok(())
    }

    pub fn titles(&self) -> String {
        match self.columns.is_empty() {
            true => "it has no header".to_owned(),
            false => {
                let titles: Vec<_> =
                    self.columns.iter().take(40).map(|column| excerpt(&column.title)).collect();
                format!("its columns are {}", titles.join(", "))
            }
        }
    }

    /// The column with one of these names.
    pub fn find(&self, names: &[&str]) -> Result<Option<usize>> {
        let mut found =
            (0..self.columns.len()).filter(|&index| names.contains(&self.columns[index].name.as_str()));
        match (found.next(), found.next()) {
            (Some(one), Some(other)) => {
                let (one, other) = (&self.columns[one].title, &self.columns[other].title);
                refuse!(
                    "{}: both `{one}` and `{other}` could be the `{}` column; rename one",
                    self.path.display(),
                    names[0]
                )
            }
            (only, _) => Ok(only),
        }
    }

    pub fn require(&self, names: &[&str]) -> Result<usize> {
        let missing =
            || format!("{} needs a column `{}`, but {}", self.path.display(), names[0], self.titles());
        self.find(names)?.ok_or_else(|| Error::Input(missing()))
    }

    /// The column that the option names (by title or by number from 1), or else the only likely one.
    pub fn pick(
        &self,
        role: &str,
        option: &Option<String>,
        likely: fn(&Column) -> bool,
    ) -> Result<usize, String> {
        let all = 0..self.columns.len();
        let found: Vec<_> = match option {
            Some(title) if let Ok(number @ 1..) = title.parse::<usize>() => vec![number - 1],
            Some(title) => {
                let wanted = Column::new(title.trim());
                let same_unit = |column: &Column| wanted.symbol.is_none() || column.symbol == wanted.symbol;
                all.filter(|&at| self.columns[at].name == wanted.name && same_unit(&self.columns[at]))
                    .collect()
            }
            None => all.filter(|&at| likely(&self.columns[at])).collect(),
        };
        match (&found[..], option) {
            ([only], _) => Ok(*only),
            ([], Some(title)) => Err(format!("there is no {role} column `{title}`")),
            ([], None) => Err(format!("choose the {role} column with `{role}`")),
            (_, _) => {
                let titles: Vec<_> = found.iter().map(|&at| self.columns[at].title.as_str()).collect();
                Err(format!("choose the {role} column with `{role}`: {}", titles.join(" or ")))
            }
        }
    }

    /// A note that lists the columns that are not among `used`.
    pub fn unused(&self, used: &[usize]) -> Option<String> {
        let others = self
            .columns
            .iter()
            .enumerate()
            .filter(|(index, column)| !used.contains(index) && !column.name.is_empty());
        let titles: Vec<_> = others.map(|(_, column)| excerpt(&column.title)).collect();
        (!titles.is_empty())
            .then(|| format!("{}: columns not used: {}", self.path.display(), titles.join(", ")))
    }

    pub fn fault(&self, row: &Row, problem: String) -> Error {
        Error::Input(format!("{}:{}: {problem}", self.path.display(), row.line))
    }

    pub fn cell_fault(&self, row: &Row, column: usize, problem: &str) -> Error {
        let title =
            self.columns.get(column).map_or_else(|| format!("column {}", column + 1), |c| excerpt(&c.title));
        self.fault(row, format!("{title}: `{}` {problem}", excerpt(row.cell(column))))
    }

    /// A cell's number, and the unit that follows it there, if any.
    pub fn number_and_unit(&self, row: &Row, column: usize) -> Result<(f64, Option<Unit>)> {
        let (number, symbol) =
            self.marks.read(row.cell(column)).map_err(|problem| self.cell_fault(row, column, problem))?;
        let unit = || {
            Unit::find(&symbol)
                .ok_or_else(|| self.cell_fault(row, column, "is not a number with a known unit"))
        };
        Ok((number, (!symbol.is_empty()).then(unit).transpose()?))
    }

    pub fn number(&self, row: &Row, column: usize) -> Result<f64> {
        match self.number_and_unit(row, column)? {
            (number, None) => Ok(number),
            _ => Err(self.cell_fault(row, column, "should be a plain number; put its unit in the header")),
        }
    }

    pub fn index(&self, row: &Row, column: usize) -> Result<u64> {
        let number = self.number(row, column)?;
        let whole = number.fract() == 0.0 && (0.0..1e15).contains(&number);
        whole
            .then_some(number as u64)
            .ok_or_else(|| self.cell_fault(row, column, "is not a whole number from 0"))
    }

    /// The unit that a column's title gives, which must measure `dimension`.
    pub fn unit(&self, column: usize, dimension: Dimension) -> Result<Option<Unit>> {
        match self.columns.get(column) {
            Some(column) if column.symbol.is_some() && !column.measures(dimension) => {
                refuse!(
                    "{}: the unit of `{}` is unknown or does not fit; expected {}",
                    self.path.display(),
                    column.title,
                    dimension.wanted()
                )
            }
            column => Ok(column.and_then(Column::unit)),
        }
    }

    /// A cell in SI, by its own unit or else by `unit`.
    pub fn quantity(&self, row: &Row, column: usize, unit: Unit) -> Result<f64> {
        let (number, own) = self.number_and_unit(row, column)?;
        if own.is_some_and(|own| own.dimension != unit.dimension) {
            return Err(self.cell_fault(row, column, &format!("should be {}", unit.dimension.wanted())));
        }
        let value = own.unwrap_or(unit).to_si(number);
        crate::units::in_range(value)
            .then_some(value)
            .ok_or_else(|| self.cell_fault(row, column, "is out of range"))
    }
}
