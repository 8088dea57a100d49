//! Columns of numbers that stand among gains but are something else: times, distances, counters or ids.

use super::options::Scale;
use super::profile::Course;
use crate::import::source::{Offer, offer, quoted};

/// No radio link loses less or more than this, in dB.
const USUAL_LOSSES_DB: std::ops::RangeInclusive<f64> = 15.0..=250.0;
/// Fading does not run one way for this many samples.
const LONG_RUN: u64 = 12;

/// What the gains of a table look like.
#[derive(Clone, Copy)]
pub enum Family {
    Db { most: f64 },
    Linear { most: f64 },
    Losses { wanders: bool },
}

fn runs_one_way(column: &Course) -> bool {
    column.rises == 0 || column.falls == 0
}

impl Family {
    /// From the columns that go up and down, or else from the last one.
    pub fn of(columns: &[&Course], unit: Option<Scale>) -> Self {
        let mut kin: Vec<_> = columns
            .iter()
            .filter(|column| !runs_one_way(column))
            .collect();
        let wanders = !kin.is_empty();
        kin.extend(columns.last().filter(|_| !wanders));
        let most = kin
            .iter()
            .map(|column| column.most)
            .fold(f64::NEG_INFINITY, f64::max);
        match unit {
            Some(Scale::LossDb) => Self::Losses { wanders },
            _ if kin.iter().any(|column| column.least < 0.0) => Self::Db { most },
            None | Some(Scale::Db)
                if most > 1.0
                    && kin
                        .iter()
                        .all(|column| 2 * column.one_or_more > column.count) =>
            {
                Self::Losses { wanders }
            }
            _ => Self::Linear { most },
        }
    }

    fn is_foreign(self, value: f64) -> bool {
        match self {
            Self::Db { .. } => value >= 0.0,
            Self::Linear { most } => {
                !(0.0..1.0).contains(&value) || (value >= 0.01 && value > 100.0 * most)
            }
            Self::Losses { .. } => !USUAL_LOSSES_DB.contains(&value),
        }
    }

    /// Whether all of a column could be one more link.
    pub fn could_include(self, column: &Course) -> bool {
        !self.is_foreign(column.least)
            && !self.is_foreign(column.most)
            && (column.least, column.most) != (0.0, 0.0)
    }
}

#[derive(PartialEq)]
pub enum Leader {
    Gain,
    /// It rises in even steps, through values that no gain of the table comes near.
    Axis,
    Doubtful,
}

/// What the first of several columns is.
pub fn leader(columns: &[&Course], unit: Option<Scale>) -> Leader {
    let [column, others @ ..] = columns else {
        return Leader::Gain;
    };
    let Some(next) = column
        .next
        .filter(|_| !others.is_empty() && runs_one_way(column))
    else {
        return Leader::Gain;
    };
    let family = Family::of(others, unit);
    let is_even = !column.is_uneven && column.count >= 3;
    let is_foreign =
        (column.first == 0.0 || family.is_foreign(column.first)) && family.is_foreign(next);
    let is_axis = match family {
        Family::Db { most } => is_foreign && most < 0.0,
        Family::Linear { most } => is_foreign && most < 1.0,
        Family::Losses { .. } => column.first <= 1.0 || column.first > *USUAL_LOSSES_DB.end(),
    };
    let is_doubtful = match family {
        Family::Db { .. } => is_foreign,
        // Two small values that rise say nothing.
        Family::Linear { .. } => {
            column.falls == 0
                && ((is_foreign && (column.count >= 3 || column.first == 0.0))
                    || (is_even && column.first == 0.0))
        }
        Family::Losses { wanders } => {
            family.is_foreign(column.first)
                || family.is_foreign(column.last)
                || (wanders && column.rises + column.falls >= LONG_RUN)
        }
    };
    match () {
        () if is_axis && is_even && column.falls == 0 => Leader::Axis,
        () if is_doubtful => Leader::Doubtful,
        () => Leader::Gain,
    }
}

/// The places of the columns in which most values are no passive link's, unless that is all of them.
pub fn implausible(columns: &[&Course], unit: Option<Scale>) -> Vec<usize> {
    let is_mostly = |count: u64, column: &Course| 2 * count > column.count;
    let in_db = unit == Some(Scale::Db)
        || columns
            .iter()
            .any(|column| is_mostly(column.count - column.not_negative, column));
    let has_losses = unit.is_none()
        && columns
            .iter()
            .all(|column| is_mostly(column.one_or_more, column));
    let is_stray = |column: &Course| match () {
        () if column.count < 2 => false,
        () if unit == Some(Scale::LossDb) || has_losses => {
            (column.most < *USUAL_LOSSES_DB.start() && !column.has_fractions)
                || column.least > *USUAL_LOSSES_DB.end()
        }
        () if in_db => is_mostly(column.not_negative, column),
        () => is_mostly(column.one_or_more, column),
    };
    let strays: Vec<_> = (0..columns.len())
        .filter(|&place| is_stray(columns[place]))
        .collect();
    if strays.len() < columns.len() {
        strays
    } else {
        Vec::new()
    }
}

/// Column numbers from 0 as the RON for `columns`, which counts from 1.
pub fn as_ranges(columns: &[usize]) -> String {
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{}..{}", first + 1, last + 1),
        _ => (run[0] + 1).to_string(),
    };
    match &columns
        .chunk_by(|a, b| a + 1 == *b)
        .map(range)
        .collect::<Vec<_>>()[..]
    {
        [only] => quoted(only),
        all => format!("{all:?}"),
    }
}

/// The ways to settle what the first of the `strays` is. `all` includes them.
pub fn offers(all: &[usize], strays: &[usize], course: &Course) -> Vec<Offer> {
    let gains = as_ranges(
        &all.iter()
            .copied()
            .filter(|column| !strays.contains(column))
            .collect::<Vec<_>>(),
    );
    let stray = quoted(&(strays[0] + 1).to_string());
    let is_whole = !course.has_fractions && course.least >= 0.0;
    let with = |when: &str, option| {
        (
            when.to_owned(),
            vec![("columns", gains.clone()), (option, stray.clone())],
        )
    };
    let offers = [
        Some(offer(
            "to leave it out, and play one row per frame",
            "columns",
            &gains,
        )),
        (course.falls == 0 && course.rises > 0).then(|| with("if it is the time", "time")),
        (is_whole && course.rises > 0)
            .then(|| with("if it is a frame or sequence number", "frame")),
        (is_whole && course.rises > 0 && !course.always_rises())
            .then(|| with("if it numbers the nodes", "node")),
        Some(offer("if it is a gain", "columns", as_ranges(all))),
    ];
    offers.into_iter().flatten().collect()
}
