//! What each column of a table holds, from one pass over all of its rows.

use std::collections::HashSet;

use super::scale::Evidence;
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

/// `missing` is the number that stands for a lost sample.
pub fn value(table: &FileTable, row: &FileRow, column: usize, missing: Option<f64>) -> CellValue {
    let cell = row.cell(column);
    match table.parse(row, column) {
        Ok((number, _)) if Some(number) == missing => CellValue::Missing,
        Ok((number, unit)) => CellValue::Real(number, unit),
        Err(_) if is_missing(cell) => CellValue::Missing,
        Err(_) if let Some(infinite) = infinity(cell) => CellValue::Real(infinite, None),
        Err(_) => squared_magnitude(cell).map_or(CellValue::Other, CellValue::Complex),
    }
}

/// How the finite numbers of a column run, from the top down.
#[derive(Debug, Clone, Default)]
pub struct Course {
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
    pub is_uneven: bool,
    pub not_negative: u64,
    pub one_or_more: u64,
}

impl Course {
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
            self.next = self.next.or((value != self.first).then_some(value));
            let step = self.next.map_or(0.0, |next| next - self.first);
            self.is_uneven |= step == 0.0 || (value - self.last - step).abs() > 0.01 * step.abs();
        }
        (self.rises, self.falls) = (
            self.rises + u64::from(value > self.last),
            self.falls + u64::from(value < self.last),
        );
        (self.last, self.least, self.most) = (value, self.least.min(value), self.most.max(value));
        self.has_fractions |= value.fract() != 0.0;
        self.not_negative += u64::from(value >= 0.0);
        self.one_or_more += u64::from(value >= 1.0);
        self.count += 1;
    }

    pub fn always_rises(&self) -> bool {
        self.rises + 1 == self.count
    }

    pub fn counts_by_one(&self) -> bool {
        self.always_rises() && !self.has_fractions && self.last - self.first == self.rises as f64
    }
}

#[derive(Debug, Clone, Default)]
pub struct Profile {
    pub course: Course,
    pub evidence: Evidence,
    /// The unit that follows the first number in its cell.
    pub unit: Option<Unit>,
    /// Cells that are meant as numbers, cells of text, and those of the latter that are dates or times.
    numbers: u64,
    texts: u64,
    times: u64,
    /// The different texts; in a column that was named as one of labels, its numbers too.
    pub labels: HashSet<String>,
    /// Whether a text stands in more than one row.
    pub repeats: bool,
}

impl Profile {
    pub fn is_numeric(&self) -> bool {
        self.numbers > 0 && self.numbers >= self.texts
    }

    pub fn holds_times(&self) -> bool {
        self.times > self.numbers && 2 * self.times > self.texts
    }

    pub fn is_varying_text(&self) -> bool {
        !self.is_numeric() && !self.holds_times() && self.labels.len() > 1
    }

    /// The text, if it is the same in every row.
    pub fn constant(&self) -> Option<&str> {
        self.labels
            .iter()
            .next()
            .filter(|_| self.labels.len() == 1 && self.numbers == 0)
            .map(String::as_str)
    }
}

/// The profile of each column, and the number of rows. Labels are gathered from `labelled`, and from all text.
pub fn survey(
    table: &FileTable,
    labelled: &[usize],
    missing: Option<f64>,
) -> Result<(Vec<Profile>, u64)> {
    let mut profiles = vec![Profile::default(); table.width()];
    let mut rows = 0;
    table.for_each_row(|row| {
        rows += 1;
        profiles.resize_with(profiles.len().max(row.width()), Profile::default);
        for (column, profile) in profiles[..row.width()].iter_mut().enumerate() {
            let mut is_label = labelled.contains(&column);
            match value(table, row, column, missing) {
                CellValue::Missing => {
                    profile.numbers += u64::from(looks_numeric(row.cell(column)));
                    is_label &= !row.cell(column).is_empty();
                }
                CellValue::Real(number, unit) => {
                    profile.unit = if profile.evidence.count == 0 {
                        unit
                    } else {
                        profile.unit
                    };
                    profile.course.observe(number);
                    profile.evidence.observe(number, row.line);
                    profile.numbers += 1;
                }
                CellValue::Complex(_) => {
                    (profile.evidence.is_complex, profile.numbers) = (true, profile.numbers + 1)
                }
                CellValue::Other if looks_like_time(row.cell(column)) => {
                    profile.texts = profile.texts + 1;
                    profile.times = profile.times + 1;
                }
                CellValue::Other if looks_numeric(row.cell(column)) => profile.numbers += 1,
                CellValue::Other => (profile.texts, is_label) = (profile.texts + 1, true),
            }
            if is_label && profile.labels.len() <= MAX_USERS {
                profile.repeats |= !profile.labels.insert(table.label(row, column));
            }
        }
        Ok(())
    })?;
    Ok((profiles, rows))
}
