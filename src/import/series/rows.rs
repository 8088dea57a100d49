//! A series from the rows of a table.

use super::calendar::Calendar;
use super::columns;
use super::filling::{Filler, Reading, offers_of_rules};
use super::options::SeriesOptions;
use super::solar::SolarPreset;
use super::store::Series;
use super::store::is_too_large;
use crate::error::{Error, Result};
use crate::import::format::cell::is_missing;
use crate::import::format::rows::FileRow;
use crate::import::notes::Notes;
use crate::import::offer::offer;
use crate::import::source::Source;
use crate::import::table::sequence::{Unwrapper, offer_to_sort, offer_to_unwrap_time};
use crate::import::table::time::{DAY_S, as_date, time_text};
use crate::import::table::{FileTable, RowUse};
use crate::units::{Seconds, Unit};

/// They are held in memory: 1 GiB.
const MAX_SORTED: usize = 1 << 25;

struct SeriesReader<'a> {
    table: &'a FileTable,
    options: &'a SeriesOptions,
    values: Vec<(usize, Option<Unit>)>,
    calendar: Calendar,
    unwrapper: Unwrapper,
    filler: Filler<'a>,
    first_s: Option<f64>,
    last: Option<Reading>,
}

impl SeriesReader<'_> {
    /// `None` for a lost sample.
    fn value(&self, row: &FileRow) -> Result<Option<f64>> {
        let table = self.table;
        let mut sum = 0.0;
        for &(column, power_unit) in &self.values {
            if is_missing(row.cell(column)) || table.has_missing_code(row, column) {
                if self.options.gaps.is_some() {
                    return Ok(None);
                }
                let problem = "is a lost sample. Choose a rule for gaps:";
                return Err(table
                    .source
                    .with_offers(table.cell_fault(row, column, problem), offers_of_rules()));
            }
            sum += match power_unit {
                Some(unit) => table.quantity(row, column, unit)?,
                None => table.number(row, column)?,
            };
        }
        if is_too_large(sum) {
            return Err(table.fault(row, "the value is out of range"));
        }
        Ok(Some(sum))
    }

    fn read(&mut self, row: &FileRow) -> Result<Reading> {
        let start_s = self.calendar.start_s(self.table, row)?;
        Ok(Reading {
            start_s: self.unwrapper.next(start_s, false),
            value: self.value(row)?,
            line: row.line,
        })
    }

    fn ask_about_order(&self, last: Reading, reading: Reading) -> Error {
        /// Months from different years are at least this far apart.
        const LEAST_YEAR_S: f64 = 300.0 * DAY_S;
        let table = self.table;
        let fall_s = last.start_s - reading.start_s;
        let mut offers = Vec::new();
        if fall_s >= LEAST_YEAR_S
            && as_date(reading.start_s).is_some()
            && !self.calendar.is_typical()
        {
            offers.push(offer(
                "if the months come from different years",
                "typical_year",
                true,
            ));
        }
        let has_risen = self.first_s.is_some_and(|first_s| first_s < last.start_s);
        if !self.options.time.sort
            && self.options.time.wrap.is_none()
            && (has_risen || fall_s >= DAY_S / 2.0)
        {
            offers.extend(offer_to_unwrap_time(
                last.start_s,
                reading.start_s,
                self.calendar.step.length_s,
            ));
        }
        let how = if fall_s == 0.0 {
            offers.push(table.offer_to_skip("to leave this row out", &reading.line.to_string()));
            "repeats".to_owned()
        } else {
            if offers.is_empty() {
                offers.push(offer_to_sort());
            }
            format!("is {} before", Seconds(fall_s))
        };
        let problem = format!(
            "this time {how} the one on line {}, but the times must rise",
            last.line
        );
        table
            .source
            .with_offers(table.fault_at(reading.line, &problem), offers)
    }

    fn add(&mut self, reading: Reading) -> Result<()> {
        let first_s = *self.first_s.get_or_insert(reading.start_s);
        // The stored times count from the first, and must rise too.
        if let Some(last) = self.last.replace(reading)
            && reading.start_s - first_s <= last.start_s - first_s
        {
            return Err(self.ask_about_order(last, reading));
        }
        self.filler.add(reading)
    }

    fn read_all(&mut self, used: &[usize], notes: &mut Notes) -> Result<()> {
        let table = self.table;
        let mut unsorted = Vec::new();
        table.read_rows(used, notes, |row, _| {
            if used.iter().all(|&column| row.cell(column).is_empty()) {
                return Ok(RowUse::Skipped("without a time and a value"));
            }
            let reading = self.read(row)?;
            if !self.options.time.sort {
                self.add(reading)?;
            } else if unsorted.len() < MAX_SORTED {
                unsorted.push(reading);
            } else {
                return Err(table.fault(
                    row,
                    &format!("over the limit of {MAX_SORTED} rows for `sort`"),
                ));
            }
            Ok(RowUse::Used)
        })?;
        unsorted.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        for reading in unsorted {
            self.add(reading)?;
        }
        if let (Some(first_s), Some(last)) = (self.first_s, self.last) {
            notes.set_times(time_text(first_s), time_text(last.start_s));
        }
        self.filler.finish(notes)
    }
}

pub fn import(source: &Source, options: &SeriesOptions, notes: &mut Notes) -> Result<Series> {
    let mut source = source.clone();
    let mut options = options.clone();
    let preset = SolarPreset::recognise(&source)?;
    if let Some(preset) = &preset {
        preset.apply(&mut source, &mut options, notes);
    }
    let mut table = FileTable::open(&source)?;
    let (times, values) = columns::choose(&table, &options)?;
    let used = [&times[..], &values[..]].concat();
    // The rest of a solar file is other weather.
    if preset.is_some() {
        table.ignore_all_but(&used);
    }
    let table = &table;
    columns::check_text(table, &used)?;
    let times = table.times(&times, &options.time, notes)?;
    let shift_s = preset.as_ref().map_or(0.0, |preset| preset.shift_s);
    let mut calendar = Calendar::new(table, times, &options, shift_s);
    if options.typical_year.unwrap_or(preset.is_some()) {
        calendar.join_years(table, options.typical_year.is_some(), notes)?;
    }
    let values: Vec<_> = values
        .iter()
        .map(|&column| (column, columns::power_unit(table, column)))
        .collect();
    let is_power = values[0].1.is_some();
    if values.iter().any(|(_, unit)| unit.is_some() != is_power) {
        return Err(table.ask(
            "only some of the `value` columns are power, so they cannot be added",
            [],
        ));
    }
    let mut reader = SeriesReader {
        table,
        options: &options,
        values,
        unwrapper: Unwrapper::new(table, options.time.wrap.as_deref(), false)?,
        filler: Filler::new(table, &options, calendar.step)?,
        calendar,
        first_s: None,
        last: None,
    };
    reader.read_all(&used, notes)?;
    let mut series = reader.filler.writer.finish(is_power, table)?;
    series.is_typical_year = reader.calendar.is_typical();
    Ok(series)
}
