//! A table's cells as numbers, names and quantities, and the units of its columns.

use super::reader::FileTable;
use crate::error::{Result, excerpt, refuse};
use crate::import::format::rows::FileRow;
use crate::units::{Dimension, Unit, in_range, listed};

/// A number as a whole one from 0, if it is that and a double holds its neighbours exactly too.
fn as_whole(number: f64) -> Option<u64> {
    let is_whole = number.fract() == 0.0 && (0.0..1e15).contains(&number);
    is_whole.then_some(number as u64)
}

/// The whole number in a name such as `7`, `07`, `7.0`, `7,00` or `7e+00`.
fn whole_number_in(text: &str) -> Option<u64> {
    let digits = match text.split_once(['.', ',']) {
        Some((digits, "0" | "00")) => digits,
        _ => text,
    };
    if let Ok(number) = digits.parse() {
        return Some(number);
    }
    if !text.contains("e+") {
        return None;
    }
    as_whole(text.parse().ok()?)
}

/// "a power, such as …, or a ratio, such as …".
fn wanted(expected: &[Dimension]) -> String {
    let kinds: Vec<_> = expected.iter().map(|kind| kind.wanted()).collect();
    listed(&kinds, "or")
}

impl FileTable {
    /// A cell's number and the unit that follows it there, if any; or what is wrong with the cell.
    pub fn parse(&self, row: &FileRow, column: usize) -> Result<(f64, Option<Unit>), &'static str> {
        let (number, symbol) = self.marks.read(row.cell(column))?;
        if symbol.is_empty() {
            return Ok((number, None));
        }
        let unit = Unit::find(&symbol).ok_or("is not a number with a known unit")?;
        Ok((number, Some(unit)))
    }

    /// Whether any of the first rows has a number in this column.
    pub fn has_numbers(&self, column: usize) -> bool {
        let is_number = |row| self.parse(row, column).is_ok();
        self.sample.iter().any(is_number)
    }

    pub fn number_and_unit(&self, row: &FileRow, column: usize) -> Result<(f64, Option<Unit>)> {
        self.parse(row, column)
            .map_err(|problem| self.cell_fault(row, column, problem))
    }

    pub fn number(&self, row: &FileRow, column: usize) -> Result<f64> {
        let (number, unit) = self.number_and_unit(row, column)?;
        if unit.is_some() {
            let problem = "should be a plain number; put its unit in the header";
            return Err(self.cell_fault(row, column, problem));
        }
        Ok(number)
    }

    pub fn index(&self, row: &FileRow, column: usize) -> Result<u64> {
        as_whole(self.number(row, column)?)
            .ok_or_else(|| self.cell_fault(row, column, "is not a whole number from 0"))
    }

    /// A cell as a name, such as that of a node. The same whole number gives the same name however
    /// it is written.
    pub fn label(&self, row: &FileRow, column: usize) -> String {
        let text = row.cell(column).trim_end_matches(':');
        match whole_number_in(text) {
            Some(number) => number.to_string(),
            None => text.to_owned(),
        }
    }

    /// The unit that a column's title gives, which must be of one of the `expected` kinds.
    pub fn unit(&self, column: usize, expected: &[Dimension]) -> Result<Option<Unit>> {
        let Some(found) = self.columns.get(column) else {
            return Ok(None);
        };
        let problem = match (found.unit(expected), &found.symbol) {
            (Some(unit), _) if !expected.contains(&unit.dimension) => {
                let measured = unit.dimension.name();
                format!("measures {measured}; expected {}", wanted(expected))
            }
            (None, Some(symbol)) if symbol.ends_with('b') && expected == [Dimension::Data] => {
                "may be bits or bytes; write it as in kbit or kB".to_owned()
            }
            (None, Some(_)) => format!("is not known; expected {}", wanted(expected)),
            (unit, _) => return Ok(unit),
        };
        refuse!("{self}: the unit of `{}` {problem}", excerpt(&found.title))
    }

    /// A cell in SI and its kind, by its own unit, which must be of the `expected` kinds, or else
    /// by `unit`.
    pub fn quantity_of(
        &self,
        row: &FileRow,
        column: usize,
        unit: Unit,
        expected: &[Dimension],
    ) -> Result<(f64, Dimension)> {
        let (number, own) = self.number_and_unit(row, column)?;
        if own.is_some_and(|own| !expected.contains(&own.dimension)) {
            let problem = format!("should be {}", unit.dimension.wanted());
            return Err(self.cell_fault(row, column, &problem));
        }
        let unit = own.unwrap_or(unit);
        let value = unit.to_si(number);
        if !in_range(value) {
            return Err(self.cell_fault(row, column, "is out of range"));
        }
        Ok((value, unit.dimension))
    }

    pub fn quantity(&self, row: &FileRow, column: usize, unit: Unit) -> Result<f64> {
        let (value, _) = self.quantity_of(row, column, unit, &[unit.dimension])?;
        Ok(value)
    }

    /// Whether a cell holds a number or a word that the option `missing` names.
    pub fn has_missing_code(&self, row: &FileRow, column: usize) -> bool {
        let codes = &self.source.part.missing;
        if codes.is_empty() {
            return false;
        }
        codes.has_word(row.cell(column))
            || self
                .parse(row, column)
                .is_ok_and(|(number, _)| codes.has_number(number))
    }
}
