//! The time of each row of a table, from one column or from several.

use super::header::{FileColumn, unit_measuring};
use super::reader::FileTable;
use super::time::{clock_s, date_and_clock_s, epoch_unit, looks_like_time, timestamp_s};
use super::time_format::{COMPACT_FORMATS, TimeFormat, usual_formats};
use crate::error::{Error, Result, excerpt, refuse};
use crate::import::format::rows::FileRow;
use crate::import::notes::Notes;
use crate::import::offer::{Offer, offer, quoted};
use crate::units::{Dimension, Unit};

/// The titles of a time's parts, each with its code, in the order that untitled ones have.
const PARTS: [(&[&str], &str); 6] = [
    (&["year", "yr", "yyyy"], "%Y"),
    (&["month", "mo", "mon"], "%m"),
    (&["day", "dy", "dd"], "%d"),
    (&["hour", "hr", "hh"], "%H"),
    (&["minute", "min", "mi"], "%M"),
    (&["second", "sec", "ss"], "%S%.f"),
];

/// What the user says about a file's times.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TimeOptions {
    pub columns: Vec<String>,
    pub unit: Option<String>,
    pub format: Option<String>,
    /// What to add each time that the clock or the counter starts again.
    pub wrap: Option<String>,
    /// Whether the rows may be put in order of time.
    pub sort: bool,
}

#[derive(Debug, Clone)]
pub struct TimeColumns {
    pub columns: Vec<usize>,
    /// Of plain numbers.
    unit: Unit,
    format: Option<TimeFormat>,
}

/// The cells as one text. A whole number may have been saved with a decimal.
fn joined(row: &FileRow, columns: &[usize]) -> String {
    let cell = |&column: &usize| {
        let cell = row.cell(column);
        cell.strip_suffix(".0").unwrap_or(cell)
    };
    columns.iter().map(cell).collect::<Vec<_>>().join(" ")
}

impl TimeColumns {
    fn with_format(columns: &[usize], format: TimeFormat) -> Self {
        Self {
            columns: columns.to_vec(),
            unit: Unit::si(Dimension::Time),
            format: Some(format),
        }
    }

    /// `None` if the row has no time that can be read.
    pub fn read(&self, table: &FileTable, row: &FileRow) -> Option<f64> {
        if let Some(format) = &self.format {
            return format.seconds(&joined(row, &self.columns));
        }
        let elapsed_s = |column: usize| {
            // That is how a missing time is stored as a whole number.
            let is_not_a_time = table.number(row, column) == Ok(i64::MIN as f64);
            clock_s(row.cell(column)).or_else(|| {
                table
                    .quantity(row, column, self.unit)
                    .ok()
                    .filter(|_| !is_not_a_time)
            })
        };
        match self.columns[..] {
            [date, clock] => Some(timestamp_s(row.cell(date))? + elapsed_s(clock)?),
            // A date and a time of day side by side count as one.
            [column] => {
                let cell = row.cell(column);
                let before = column.checked_sub(1).map_or("", |before| row.cell(before));
                date_and_clock_s(before, cell)
                    .or_else(|| date_and_clock_s(cell, row.cell(column + 1)))
                    .or_else(|| timestamp_s(cell))
                    .or_else(|| elapsed_s(column))
            }
            _ => None,
        }
    }

    pub fn seconds(&self, table: &FileTable, row: &FileRow) -> Result<f64> {
        self.read(table, row).ok_or_else(|| self.fault(table, row))
    }

    fn fault(&self, table: &FileTable, row: &FileRow) -> Error {
        let expected = match &self.format {
            Some(format) => format!("the format {}", excerpt(&format.text)),
            None => "a number, a time of day, or a date with the year first, such as \
                     2025-03-31 14:05:00"
                .to_owned(),
        };
        let error = match self.columns[..] {
            [column] => {
                table.cell_fault(row, column, &format!("is not a time; expected {expected}"))
            }
            _ => {
                let text = excerpt(&joined(row, &self.columns));
                table.fault(row, &format!("`{text}` is not a time; expected {expected}"))
            }
        };
        table
            .source
            .with_offers(error, table.offers_of_formats(&self.columns))
    }

    /// The times of the first rows, as far as they can be read.
    pub fn sample_s(&self, table: &FileTable) -> Vec<f64> {
        table
            .sample
            .iter()
            .filter_map(|row| self.read(table, row))
            .collect()
    }

    /// The offer to read the times as these do.
    pub fn offer(&self, table: &FileTable, when: &str) -> Offer {
        let mut found = offer(when, "time", table.references(&self.columns));
        if let Some(format) = &self.format {
            found = found.and("time_format", quoted(&format.text));
        }
        found
    }
}

impl FileTable {
    /// The RON that names these columns.
    fn references(&self, columns: &[usize]) -> String {
        let names: Vec<_> = columns
            .iter()
            .map(|&column| self.reference(column))
            .collect();
        match &names[..] {
            [only] => quoted(only),
            all => format!("{all:?}"),
        }
    }

    /// Whether a column's first cells are times, or numbers that do not stay the same or fall.
    pub(super) fn could_be_times(&self, column: usize) -> bool {
        let numbers: Vec<_> = self
            .sample
            .iter()
            .filter_map(|row| self.parse(row, column).ok())
            .collect();
        let rises = numbers.array_windows().all(|[one, next]| one.0 < next.0);
        (rises && !numbers.is_empty()) || looks_like_time(self.sample[0].cell(column))
    }

    /// The offer to join the columns titled year, month, day and so on.
    pub fn offer_split_time(&self) -> Option<Offer> {
        let column_of = |(titles, _): &(&[&str], &str)| {
            self.matching(&|title| title.is_named(titles))
                .first()
                .copied()
        };
        let columns: Vec<_> = PARTS.iter().map_while(column_of).collect();
        (columns.len() >= 3).then(|| {
            offer(
                "if these columns make up the time",
                "time",
                self.references(&columns),
            )
        })
    }

    /// A date with the time of day beside it, if `columns` is one of the two.
    fn with_neighbour(&self, columns: &[usize]) -> Vec<usize> {
        let first = &self.sample[0];
        let is_pair = |date: usize| {
            let is_date = looks_like_time(first.cell(date)) && !first.cell(date).contains(':');
            is_date && first.cell(date + 1).contains(':')
        };
        match *columns {
            [date] if is_pair(date) => vec![date, date + 1],
            [clock] if clock > 0 && is_pair(clock - 1) => vec![clock - 1, clock],
            _ => columns.to_vec(),
        }
    }

    /// The usual formats that fit every row, the likeliest first: the one that the title spells
    /// out, and else the one whose times jump about least.
    pub fn readings_of(&self, columns: &[usize]) -> Vec<TimeColumns> {
        let columns = self.with_neighbour(columns);
        let title = self.title(columns[0]).to_lowercase();
        let mut found = Vec::new();
        // A space in a format also matches none, which would cut 2020 into a year and an hour.
        let words = joined(&self.sample[0], &columns).split_whitespace().count();
        for format in usual_formats().filter(|format| format.text.split(' ').count() == words) {
            let date = format.text.split(' ').next().unwrap_or_default();
            let spelled = date
                .replace("%d", "dd")
                .replace("%m", "mm")
                .replace("%Y", "yyyy")
                .replace("%y", "yy");
            let has_full_year = format.text.contains("%Y");
            let times = TimeColumns::with_format(&columns, format);
            let sample_s = times.sample_s(self);
            // Two digits would pass for a year of the first century.
            let is_ancient = has_full_year && sample_s.iter().any(|&time_s| time_s < -1e10);
            let check = |row: &FileRow| {
                times
                    .read(self, row)
                    .map(drop)
                    .ok_or(Error::Input(String::new()))
            };
            if sample_s.len() < self.sample.len() || is_ancient || self.for_each_row(check).is_err()
            {
                continue;
            }
            let travel_s: f64 = sample_s
                .array_windows()
                .map(|[one, next]| (next - one).abs())
                .sum();
            found.push((!title.contains(&spelled), travel_s, times));
        }
        found.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        found.into_iter().map(|(_, _, times)| times).collect()
    }

    pub fn offers_of_formats(&self, columns: &[usize]) -> Vec<Offer> {
        let mut offers = Vec::new();
        for times in self.readings_of(columns) {
            let first = times
                .sample_s(self)
                .first()
                .map(|&time_s| super::time::time_text(time_s));
            offers.push(times.offer(
                self,
                &format!("if the first time is {}", first.unwrap_or_default()),
            ));
        }
        offers
    }

    /// The format of a time in parts: by their titles, or else with the year first.
    fn format_of_parts(&self, columns: &[usize]) -> Option<TimeFormat> {
        let code = |&column: &usize| {
            let part = PARTS
                .iter()
                .find(|(titles, _)| self.is_titled(column, |title| title.is_named(titles)));
            part.map(|&(_, code)| code)
        };
        let by_titles: Option<Vec<_>> = columns.iter().map(code).collect();
        let in_order = || {
            PARTS
                .iter()
                .take(columns.len())
                .map(|&(_, code)| code)
                .collect()
        };
        if by_titles.is_none() && columns.len() < 3 {
            return None;
        }
        TimeFormat::new(&by_titles.unwrap_or_else(in_order).join(" "))
    }

    /// The format of digits that most of the first rows have, with a year from 1900 to 2099.
    fn compact_format(&self, column: usize) -> Option<TimeFormat> {
        let mut formats = COMPACT_FORMATS
            .iter()
            .filter_map(|text| TimeFormat::new(text));
        formats.find(|format| {
            let fits = |row: &&FileRow| {
                let text = joined(row, &[column]);
                // The year has two digits more than its code.
                let is_whole = text.len() == format.text.len() + 2;
                is_whole
                    && (text.starts_with("19") || text.starts_with("20"))
                    && format.seconds(&text).is_some()
            };
            2 * self.sample.iter().filter(fits).count() > self.sample.len()
        })
    }

    /// The unit of plain numbers that the option or the title gives, if either does.
    fn stated_time_unit(&self, column: usize, option: Option<&str>) -> Result<Option<Unit>> {
        if let Some(symbol) = option {
            let Some(unit) = unit_measuring(symbol, Dimension::Time) else {
                refuse!(
                    "{self}: `time_unit` is `{}`; expected a unit of time, such as ms or h",
                    excerpt(symbol)
                )
            };
            return Ok(Some(unit));
        }
        let of_title = |title: &FileColumn| unit_measuring(&title.title, Dimension::Time);
        Ok(self
            .unit(column, &[Dimension::Time])?
            .or(self.columns.get(column).and_then(of_title)))
    }

    /// How the times in these columns are read.
    pub fn times(
        &self,
        columns: &[usize],
        options: &TimeOptions,
        notes: &mut Notes,
    ) -> Result<TimeColumns> {
        if let Some(text) = &options.format {
            let Some(format) = TimeFormat::new(text) else {
                refuse!(
                    "{self}: `time_format` is `{}`; expected the codes of strftime, as in \"%d.%m.%Y %H:%M\"",
                    excerpt(text)
                )
            };
            return Ok(TimeColumns::with_format(columns, format));
        }
        if columns.len() > 1
            && let Some(format) = self.format_of_parts(columns)
        {
            return Ok(TimeColumns::with_format(columns, format));
        }
        let column = columns[columns.len() - 1];
        let stated = self.stated_time_unit(column, options.unit.as_deref());
        if options.unit.is_none()
            && !matches!(stated, Ok(Some(_)))
            && let Some(format) = self.compact_format(column)
        {
            notes.push(format!(
                "{self}: the times are read as dates in the format {} (`time_unit` reads them as numbers)",
                format.text
            ));
            return Ok(TimeColumns::with_format(columns, format));
        }
        let seconds = Unit::si(Dimension::Time);
        let first = &self.sample[0];
        let unit = match self.parse(first, column) {
            Ok((time, None)) if !looks_like_time(first.cell(column)) => match stated? {
                Some(unit) => unit,
                None => {
                    let (name, unit) = epoch_unit(time).unwrap_or(("seconds", seconds));
                    notes.push(format!(
                        "{self}: the times have no unit, and are taken as {name} (`time_unit` sets \
                         another)"
                    ));
                    unit
                }
            },
            _ if options.unit.is_some() => stated?.unwrap_or(seconds),
            // The cells need no unit, so a title such as `time (UTC)` is no fault.
            _ => stated.ok().flatten().unwrap_or(seconds),
        };
        Ok(TimeColumns {
            columns: columns.to_vec(),
            unit,
            format: None,
        })
    }
}
