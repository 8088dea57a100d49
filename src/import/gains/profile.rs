//! What each column of a table holds, from one pass over all of its rows.

use std::collections::HashMap;

use super::scale::ScaleEvidence;
use crate::error::Result;
use crate::import::format::cell::{infinity, is_missing, looks_numeric, squared_magnitude};
use crate::import::format::rows::FileRow;
use crate::import::table::FileTable;
use crate::import::table::time::looks_like_time;
use crate::model::topology::MAX_USERS;
use crate::units::Unit;

pub enum CellValue {
    Missing,
    Real(f64, Option<Unit>),
    /// |h|².
    Complex(f64),
    Other,
}

impl CellValue {
    pub fn of(table: &FileTable, row: &FileRow, column: usize) -> CellValue {
        let cell = row.cell(column);
        match table.parse(row, column) {
            _ if table.has_missing_code(row, column) => Self::Missing,
            Ok((number, unit)) => Self::Real(number, unit),
            Err(_) if is_missing(cell) => Self::Missing,
            Err(_) if let Some(infinite) = infinity(cell) => Self::Real(infinite, None),
            Err(_) => squared_magnitude(cell).map_or(Self::Other, Self::Complex),
        }
    }
}

/// How the finite numbers of a column run, from the top down.
#[derive(Debug, Clone, Default)]
pub struct ColumnValues {
    pub count: u64,
    pub first: f64,
    /// The first value that differs from `first`.
    pub next: Option<f64>,
    pub last: f64,
    pub least: f64,
    pub most: f64,
    pub rises: u64,
    pub falls: u64,
    pub has_fractions: bool,
    /// Whether some step differs from the first by over 1%, which rounding would not explain.
    pub is_uneven: bool,
    /// How many of the values are the least.
    pub at_least: u64,
    not_negative: u64,
    one_or_more: u64,
}

impl ColumnValues {
    pub fn observe(&mut self, value: f64) {
        if !value.is_finite() {
            return;
        }
        if self.count == 0 {
            self.first = value;
            self.last = value;
            self.least = value;
            self.most = value;
        } else {
            if self.next.is_none() && value != self.first {
                self.next = Some(value);
            }
            let step = self.next.map_or(0.0, |next| next - self.first);
            self.is_uneven |= step == 0.0 || (value - self.last - step).abs() > 0.01 * step.abs();
        }
        self.rises += u64::from(value > self.last);
        self.falls += u64::from(value < self.last);
        self.last = value;
        if value < self.least {
            self.at_least = 0;
        }
        self.least = self.least.min(value);
        self.at_least += u64::from(value == self.least);
        self.most = self.most.max(value);
        self.has_fractions |= value.fract() != 0.0;
        self.not_negative += u64::from(value >= 0.0);
        self.one_or_more += u64::from(value >= 1.0);
        self.count += 1;
    }

    pub fn always_rises(&self) -> bool {
        self.rises + 1 == self.count
    }

    pub fn runs_one_way(&self) -> bool {
        self.rises == 0 || self.falls == 0
    }

    pub fn is_mostly_negative(&self) -> bool {
        2 * (self.count - self.not_negative) > self.count
    }

    pub fn is_mostly_not_negative(&self) -> bool {
        2 * self.not_negative > self.count
    }

    pub fn is_mostly_one_or_more(&self) -> bool {
        2 * self.one_or_more > self.count
    }

    pub fn counts_by_one(&self) -> bool {
        self.always_rises() && !self.has_fractions && self.last - self.first == self.rises as f64
    }
}

/// Where a label first stands and how it is written there, and in how many rows it stands.
#[derive(Debug, Clone)]
pub struct Sighting {
    pub line: u64,
    written: String,
    pub rows: u64,
}

#[derive(Debug, Clone, Default)]
pub struct Profile {
    pub values: ColumnValues,
    pub evidence: ScaleEvidence,
    /// The unit that follows the first number in its cell.
    pub unit: Option<Unit>,
    /// Cells that are meant as numbers, cells of text, and those of the latter that are dates or
    /// times.
    numbers: u64,
    texts: u64,
    times: u64,

    /// Whether a text stands in more than one row.
    pub repeats: bool,
    /// By label.
    pub sightings: HashMap<String, Sighting>,
    /// The first line that spells a label differently, and both spellings.
    pub respelling: Option<(u64, String, String)>,
}

impl Profile {
    pub fn is_numeric(&self) -> bool {
        self.numbers > 0 && self.numbers >= self.texts
    }

    pub fn holds_times(&self) -> bool {
        self.times > self.numbers && 2 * self.times > self.texts
    }

    pub fn is_varying_text(&self) -> bool {
        !self.is_numeric() && !self.holds_times() && self.labels().len() > 1
    }

    /// Whether it holds names, of which some may be all digits, as serial numbers are.
    pub fn holds_names(&self) -> bool {
        let has_digits = |label: &String| label.contains(|c: char| c.is_ascii_digit());
        let are_ids =
            self.values.count > 0 && self.values.least >= 0.0 && !self.values.has_fractions;
        self.is_varying_text() || (are_ids && self.labels().any(has_digits))
    }

    /// The text, if it is the same in every row.
    pub fn constant(&self) -> Option<&str> {
        if self.labels().len() != 1 || self.numbers > 0 {
            return None;
        }
        self.labels().next().map(String::as_str)
    }

    fn add_label(&mut self, label: String, cell: &str, line: u64) {
        let cell = cell.trim_end_matches(':');
        if let Some(first) = self.sightings.get_mut(&label) {
            first.rows += 1;
            self.repeats = true;
            if first.written != cell && self.respelling.is_none() {
                self.respelling = Some((line, first.written.clone(), cell.to_owned()));
            }
        } else {
            self.sightings.insert(
                label,
                Sighting {
                    line,
                    written: cell.to_owned(),
                    rows: 1,
                },
            );
        }
    }

    /// The different texts; in a column that was named as one of labels, its numbers too.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = &String> {
        self.sightings.keys()
    }

    /// Counts a cell, and returns whether it is text that could be a name.
    fn observe(&mut self, value: CellValue, cell: &str, line: u64) -> bool {
        match value {
            CellValue::Missing => self.numbers += u64::from(looks_numeric(cell)),
            CellValue::Real(number, unit) => {
                if self.evidence.count == 0 {
                    self.unit = unit;
                }
                self.values.observe(number);
                self.evidence.observe(number, line);
                self.numbers += 1;
            }
            CellValue::Complex(_) => {
                self.evidence.is_complex = true;
                self.numbers += 1;
            }
            CellValue::Other if looks_like_time(cell) => {
                self.texts += 1;
                self.times += 1;
            }
            CellValue::Other if looks_numeric(cell) => self.numbers += 1,
            CellValue::Other => {
                self.texts += 1;
                return true;
            }
        }
        false
    }
}

pub struct Survey {
    /// By column.
    pub profiles: Vec<Profile>,
    pub rows: u64,
}

impl Survey {
    /// Labels are gathered from the `labelled` columns, and from all text.
    pub fn of(table: &FileTable, labelled: &[usize]) -> Result<Self> {
        let mut profiles = vec![Profile::default(); table.width()];
        let mut rows = 0;
        table.for_each_row(|row| {
            rows += 1;
            let width = row.width();
            if profiles.len() < width {
                profiles.resize_with(width, Profile::default);
            }
            for (column, profile) in profiles[..width].iter_mut().enumerate() {
                let cell = row.cell(column);
                let value = CellValue::of(table, row, column);
                let is_name = profile.observe(value, cell, row.line);
                let is_label = is_name || (labelled.contains(&column) && !cell.is_empty());
                // One label over the limit is enough to refuse the column by.
                if is_label && profile.labels().len() <= MAX_USERS {
                    profile.add_label(table.label(row, column), cell, row.line);
                }
            }
            Ok(())
        })?;
        Ok(Self { profiles, rows })
    }
}
