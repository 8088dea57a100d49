//! Columns of numbers that stand among gains but are something else: times, distances, counters or
//! ids. They are judged here by their values alone.

use std::ops::RangeInclusive;

use super::options::Scale;
use super::profile::ColumnValues;
use crate::import::offer::{Offer, offer, quoted, quoted_number};

/// No radio link loses less or more than this, in dB.
const USUAL_LOSSES_DB: RangeInclusive<f64> = 15.0..=250.0;
/// Fading does not run one way for this many samples.
const LONG_RUN: u64 = 12;
/// A linear value is out of place if it is over -20 dB, and 20 dB over every other column too.
const HIGH_GAIN: f64 = 0.01;
const FAR_ABOVE: f64 = 100.0;

/// How the gains of a table are written.
#[derive(Clone, Copy)]
pub enum GainForm {
    Db { most: f64 },
    Linear { most: f64 },
    Losses { wanders: bool },
}

impl GainForm {
    /// From the columns that go up and down, or else from the last one.
    pub fn of(columns: &[&ColumnValues], unit: Option<Scale>) -> Self {
        let mut gains = columns.to_vec();
        gains.retain(|column| !column.runs_one_way());
        let wanders = !gains.is_empty();
        if !wanders && let Some(last) = columns.last() {
            gains.push(last);
        }
        let most = gains.iter().map(|column| column.most);
        let most = most.fold(f64::NEG_INFINITY, f64::max);
        let are_large = most > 1.0 && gains.iter().all(|column| column.is_mostly_one_or_more());
        if unit == Some(Scale::LossDb) {
            Self::Losses { wanders }
        } else if gains.iter().any(|column| column.least < 0.0) {
            Self::Db { most }
        } else if are_large && unit != Some(Scale::Linear) {
            Self::Losses { wanders }
        } else {
            Self::Linear { most }
        }
    }

    /// Whether a value would be out of place among the gains.
    fn is_foreign(self, value: f64) -> bool {
        match self {
            Self::Db { .. } => value >= 0.0,
            Self::Linear { most } => {
                !(0.0..1.0).contains(&value) || (value >= HIGH_GAIN && value > FAR_ABOVE * most)
            }
            Self::Losses { .. } => !USUAL_LOSSES_DB.contains(&value),
        }
    }

    /// Whether all of a column could be one more link.
    pub fn could_include(self, column: &ColumnValues) -> bool {
        let is_all_zero = column.least == 0.0 && column.most == 0.0;
        !self.is_foreign(column.least) && !self.is_foreign(column.most) && !is_all_zero
    }
}

#[derive(PartialEq)]
pub enum FirstColumn {
    Gain,
    /// It rises in even steps, through values that no gain of the table comes near.
    Axis,
    Doubtful,
}

/// What the first of several columns is.
pub fn judge_first(columns: &[&ColumnValues], unit: Option<Scale>) -> FirstColumn {
    let [column, others @ ..] = columns else {
        return FirstColumn::Gain;
    };
    let Some(next) = column.next else {
        return FirstColumn::Gain;
    };
    if others.is_empty() || !column.runs_one_way() {
        return FirstColumn::Gain;
    }
    let form = GainForm::of(others, unit);
    let never_falls = column.falls == 0;
    let is_even = !column.is_uneven && column.count >= 3;
    let starts_at_zero = column.first == 0.0;
    let is_foreign = (starts_at_zero || form.is_foreign(column.first)) && form.is_foreign(next);
    let is_far_from_gains = match form {
        GainForm::Db { most } => is_foreign && most < 0.0,
        GainForm::Linear { most } => is_foreign && most < 1.0,
        GainForm::Losses { .. } => column.first <= 1.0 || column.first > *USUAL_LOSSES_DB.end(),
    };
    if is_far_from_gains && is_even && never_falls {
        return FirstColumn::Axis;
    }
    let is_doubtful = match form {
        GainForm::Db { .. } => is_foreign,
        GainForm::Linear { .. } if starts_at_zero => never_falls && (is_foreign || is_even),
        // Two small values that rise say nothing.
        GainForm::Linear { .. } => never_falls && is_foreign && column.count >= 3,
        GainForm::Losses { wanders } => {
            form.is_foreign(column.first)
                || form.is_foreign(column.last)
                || (wanders && column.rises + column.falls >= LONG_RUN)
        }
    };
    if is_doubtful {
        FirstColumn::Doubtful
    } else {
        FirstColumn::Gain
    }
}

fn is_unlike_losses(column: &ColumnValues) -> bool {
    let is_small_count = column.most < *USUAL_LOSSES_DB.start() && !column.has_fractions;
    is_small_count || column.least > *USUAL_LOSSES_DB.end()
}

/// The places of the columns in which most values are no passive link's, unless that is all of
/// them.
pub fn implausible(columns: &[&ColumnValues], unit: Option<Scale>) -> Vec<usize> {
    let are_large = columns.iter().all(|column| column.is_mostly_one_or_more());
    let are_losses = unit == Some(Scale::LossDb) || (unit.is_none() && are_large);
    let are_in_db =
        unit == Some(Scale::Db) || columns.iter().any(|column| column.is_mostly_negative());
    let is_stray = if are_losses {
        is_unlike_losses
    } else if are_in_db {
        ColumnValues::is_mostly_not_negative
    } else {
        ColumnValues::is_mostly_one_or_more
    };
    let strays: Vec<_> = (0..columns.len())
        .filter(|&place| columns[place].count >= 2 && is_stray(columns[place]))
        .collect();
    if strays.len() == columns.len() {
        return Vec::new();
    }
    strays
}

/// Column numbers from 0 as the RON for `columns`, which counts from 1.
pub fn as_ranges(columns: &[usize]) -> String {
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{}..{}", first + 1, last + 1),
        _ => (run[0] + 1).to_string(),
    };
    let ranges: Vec<_> = columns.chunk_by(|a, b| a + 1 == *b).map(range).collect();
    match &ranges[..] {
        [only] => quoted(only),
        all => format!("{all:?}"),
    }
}

/// The ways to settle what the first of the `strays` is, given its `values`. `all` includes them.
pub fn offers(all: &[usize], strays: &[usize], values: &ColumnValues) -> Vec<Offer> {
    let mut gains = all.to_vec();
    gains.retain(|column| !strays.contains(column));
    let without_strays = |when: &str| offer(when, "columns", as_ranges(&gains));
    let as_key = |when, option| without_strays(when).and(option, quoted_number(strays[0]));
    let mut offers = vec![without_strays(
        "to leave it out, and play one row per frame",
    )];
    if values.rises > 0 && values.falls == 0 {
        offers.push(as_key("if it is the time", "time"));
    }
    if values.rises > 0 && !values.has_fractions && values.least >= 0.0 {
        offers.push(as_key("if it is a frame or sequence number", "frame"));
        if !values.always_rises() {
            offers.push(as_key("if it numbers the nodes", "node"));
        }
    }
    offers.push(offer("if it is a gain", "columns", as_ranges(all)));
    offers
}
