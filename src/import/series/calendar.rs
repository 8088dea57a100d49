//! When the interval of each sample starts, and the dates of a typical year.

use chrono::{Datelike, NaiveDate, NaiveDateTime};

use super::options::{SeriesOptions, TimeMark};
use crate::error::Result;
use crate::import::format::rows::FileRow;
use crate::import::notes::Notes;
use crate::import::table::time::{DAY_S, HOUR_S, as_date, clock_s, seconds_of, timestamp_s};
use crate::import::table::{FileTable, TimeColumns};

/// The years that a typical one is shown as, without and with 29 February.
const COMMON_YEAR: i32 = 2001;
const LEAP_YEAR: i32 = 2000;

/// The usual interval between the first rows.
#[derive(Clone, Copy)]
pub struct UsualStep {
    pub length_s: f64,
    /// Whether nearly all of them have it, so that a longer one is a gap.
    pub is_regular: bool,
}

impl UsualStep {
    fn of(times_s: &[f64]) -> Self {
        const LEAST_STEPS: usize = 4;
        const JITTER: f64 = 0.1;
        let mut steps_s: Vec<_> = times_s
            .array_windows()
            .map(|[one, next]| (next - one).abs())
            .collect();
        steps_s.retain(|&step_s| step_s > 0.0);
        steps_s.sort_by(f64::total_cmp);
        let length_s = steps_s
            .get(steps_s.len().saturating_sub(1) / 2)
            .copied()
            .unwrap_or(1.0);
        let usual = steps_s
            .iter()
            .filter(|&step_s| (step_s - length_s).abs() <= JITTER * length_s)
            .count();
        Self {
            length_s,
            is_regular: usual >= LEAST_STEPS && 4 * usual >= 3 * steps_s.len(),
        }
    }
}

pub struct Calendar {
    pub times: TimeColumns,
    pub step: UsualStep,
    marks: TimeMark,
    shift_s: f64,
    /// In a typical year: the year that dates are moved to, and the last one's month.
    typical: Option<(i32, u32)>,
}

/// The same date in another year. A year without 29 February has the 28th for it.
fn in_year(date: NaiveDateTime, year: i32) -> NaiveDateTime {
    let moved = date
        .with_year(year)
        .or_else(|| date.with_day(28)?.with_year(year));
    moved.unwrap_or(date)
}

impl Calendar {
    pub fn new(
        table: &FileTable,
        times: TimeColumns,
        options: &SeriesOptions,
        shift_s: f64,
    ) -> Self {
        Self {
            step: UsualStep::of(&times.sample_s(table)),
            times,
            marks: options.time_marks.unwrap_or(TimeMark::Start),
            shift_s,
            typical: None,
        }
    }

    fn start_of_s(&self, time_s: f64) -> f64 {
        let step_s = self.step.length_s;
        let time_s = time_s + self.shift_s;
        match self.marks {
            TimeMark::Start => time_s,
            TimeMark::End => time_s - step_s,
            TimeMark::Within => time_s - time_s.rem_euclid(step_s),
        }
    }

    /// Takes the rows as a typical year. Unless that is `certain`, it does so only if they are at
    /// most a year's, and their dates jump where a month starts.
    pub fn join_years(
        &mut self,
        table: &FileTable,
        is_certain: bool,
        notes: &mut Notes,
    ) -> Result<()> {
        let mut rows = 0.0;
        let mut leap_rows = 0;
        let mut last: Option<NaiveDateTime> = None;
        let mut has_jumps = false;
        table.for_each_row(|row| {
            let start_s = self
                .times
                .read(table, row)
                .map(|time_s| self.start_of_s(time_s));
            if let Some(date) = start_s.and_then(as_date) {
                rows += 1.0;
                leap_rows += u32::from(date.month() == 2 && date.day() == 29);
                if let Some(last) = last.replace(date)
                    && last.month() != date.month()
                {
                    has_jumps |=
                        (seconds_of(date) - seconds_of(last) - self.step.length_s).abs() >= DAY_S;
                }
            }
            Ok(())
        })?;
        if is_certain || (has_jumps && rows * self.step.length_s <= 366.0 * DAY_S) {
            // One such row is only the end of the 28th, written as the next midnight.
            let year = if leap_rows > 1 {
                LEAP_YEAR
            } else {
                COMMON_YEAR
            };
            self.typical = Some((year, 0));
            notes.push(format!(
                "{table}: the months are joined into one typical year, which is shown as {year}"
            ));
        }
        Ok(())
    }

    pub fn is_typical(&self) -> bool {
        self.typical.is_some()
    }

    /// When a row's interval starts. Call it for each row in turn.
    pub fn start_s(&mut self, table: &FileTable, row: &FileRow) -> Result<f64> {
        let start_s = self.start_of_s(self.times.seconds(table, row)?);
        let (Some((year, month)), Some(date)) = (&mut self.typical, as_date(start_s)) else {
            return Ok(start_s);
        };
        *year += i32::from(*month == 12 && date.month() == 1);
        *month = date.month();
        Ok(seconds_of(in_year(date, *year)))
    }
}

/// The time that `text` names in a series that starts at `first_s`. It is a date, of which the year
/// may be left out, or a time of day. Without a year or a date it is the first such time.
pub fn named_time_s(text: &str, first_s: f64, is_typical: bool) -> Option<f64> {
    if let Some(clock_s) = clock_s(text) {
        return Some(first_s + (clock_s - first_s).rem_euclid(24.0 * HOUR_S));
    }
    let first = as_date(first_s)?;
    let dated_s = timestamp_s(text);
    if dated_s.is_some() && !is_typical {
        return dated_s;
    }
    let date = as_date(dated_s.or_else(|| timestamp_s(&format!("{LEAP_YEAR}-{text}")))?)?;
    let in_series = |year: i32| {
        let day = NaiveDate::from_ymd_opt(year, date.month(), date.day())?;
        Some(seconds_of(day.and_time(date.time()))).filter(|&time_s| time_s >= first_s)
    };
    (first.year()..=first.year() + 4).find_map(in_series)
}
