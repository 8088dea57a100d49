//! A value against time. It is checked once and streamed into a temporary file, which every thread reads.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use chrono::{DateTime, NaiveDate, NaiveDateTime};

use super::Notes;
use super::header::Column;
use super::table::{Row, Table};
use crate::error::{Error, FileContext, Result, refuse};
use crate::files;
use crate::model::ambient::{Sample, SampleSource};
use crate::units::{Dimension, Seconds, Unit};

const SAMPLE_BYTES: usize = 16;
const BLOCK_SAMPLES: u64 = 512;
/// The titles of the copy that a result folder keeps.
const TIME_TITLE: &str = "time_s";
const VALUE_TITLES: [&str; 2] = ["value", "power_w"];

#[derive(Debug)]
pub struct Series {
    count: u64,
    /// The last sample holds for as long as the one before it.
    pub length_s: f64,
    pub mean: f64,
    /// Whether the values are watts, and not a quantity such as illuminance.
    pub is_power: bool,
    pub checksum: u32,
    store: Mutex<File>,
}

/// Takes samples in order of time.
struct Collector {
    store: BufWriter<File>,
    hasher: crc32fast::Hasher,
    first_s: f64,
    last: Option<Sample>,
    step_s: f64,
    integral: f64,
    count: u64,
}

impl Collector {
    fn new() -> Result<Self> {
        let store = BufWriter::new(tempfile::tempfile().writing(&std::env::temp_dir())?);
        Ok(Self {
            store,
            hasher: Default::default(),
            first_s: 0.0,
            last: None,
            step_s: 0.0,
            integral: 0.0,
            count: 0,
        })
    }

    /// The inner error says what is wrong with the sample.
    fn add(&mut self, time_s: f64, value: f64) -> Result<Result<(), String>> {
        if self.count == 0 {
            self.first_s = time_s;
        }
        let sample = Sample { from_s: time_s - self.first_s, value };
        if let Some(last) = self.last {
            self.step_s = sample.from_s - last.from_s;
            if self.step_s <= 0.0 {
                let how = if self.step_s == 0.0 {
                    "repeats".to_owned()
                } else {
                    format!("is {} before", Seconds(-self.step_s))
                };
                return Ok(Err(format!(
                    "this time {how} the one above it; sort the series by time, with one sample for each"
                )));
            }
            self.integral += last.value * self.step_s;
        }
        if value < 0.0 {
            return Ok(Err(format!("the value {value} is negative; replace it with 0")));
        }
        let bytes = [sample.from_s, sample.value].map(f64::to_le_bytes).concat();
        self.hasher.update(&bytes);
        (self.last, self.count) = (Some(sample), self.count + 1);
        self.store.write_all(&bytes).writing(&std::env::temp_dir()).map(Ok)
    }

    fn finish(self, is_power: bool, source: &dyn std::fmt::Display) -> Result<Series> {
        let Some(last) = self.last.filter(|_| self.count > 1) else {
            refuse!("{source} needs at least 2 samples; for a constant, use ambient: (power: …)")
        };
        let length_s = last.from_s + self.step_s;
        Ok(Series {
            count: self.count,
            length_s,
            mean: (self.integral + last.value * self.step_s) / length_s,
            is_power,
            checksum: self.hasher.finalize(),
            store: Mutex::new(self.store.into_inner().writing(&std::env::temp_dir())?),
        })
    }
}

/// Seconds since 1970 of a date and time in ISO 8601 form. One without a zone counts as UTC.
fn timestamp_s(text: &str) -> Option<f64> {
    let text = text.replacen(' ', "T", 1);
    let plain =
        || ["%FT%T%.f", "%FT%R"].iter().find_map(|form| NaiveDateTime::parse_from_str(&text, form).ok());
    let day = || NaiveDate::parse_from_str(&text, "%F").ok()?.and_hms_opt(0, 0, 0);
    let time =
        DateTime::parse_from_rfc3339(&text).ok().map(|time| time.naive_utc()).or_else(plain).or_else(day)?;
    Some(time.and_utc().timestamp_micros() as f64 / 1e6)
}

/// The unit at the end of a title such as `time_min` or `Time (h)`.
fn time_unit(column: &Column) -> Option<Unit> {
    let title = column.title.to_lowercase();
    let word = title.split(|c: char| !c.is_alphanumeric()).rfind(|word| !word.is_empty())?;
    let symbol = match word {
        "sec" | "secs" | "second" | "seconds" => "s",
        "mins" | "minute" | "minutes" => "min",
        "hr" | "hrs" | "hour" | "hours" => "h",
        "day" | "days" => "d",
        symbol => symbol,
    };
    Unit::find(symbol).filter(|unit| unit.dimension == Dimension::Time)
}

fn is_time(column: &Column) -> bool {
    column.name == "t"
        || ["time", "date", "elapsed"].iter().any(|start| column.name.starts_with(start))
        || time_unit(column).is_some()
}

/// Which columns hold the series. What is left out is found, if there is only one choice.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Columns {
    pub time: Option<String>,
    pub value: Option<String>,
}

fn pick_columns(table: &Table, wanted: &Columns) -> Result<(usize, usize)> {
    if table.columns.is_empty() && table.sample[0].width() == 2 && *wanted == Columns::default() {
        return Ok((0, 1));
    }
    let time = table.pick("time", &wanted.time, is_time);
    let others = |column: &Column| !is_time(column) && !column.name.is_empty();
    let value = match (table.pick("value", &wanted.value, others), &time) {
        (Ok(value), Ok(time)) if value == *time => Err("`time` and `value` are the same column".to_owned()),
        (value, _) => value,
    };
    time.and_then(|time| Ok((time, value?)))
        .map_err(|problem| Error::Input(format!("{}: {problem}; {}", table.path.display(), table.titles())))
}

/// The unit of a column of power, or `None` for another quantity.
fn power_unit(table: &Table, value: usize) -> Result<Option<Unit>> {
    let column = table.columns.get(value);
    let is_named_power = column.is_some_and(|column| {
        column.symbol.is_none() && ["power", "harvest", "ambient", "p"].contains(&&*column.name)
    });
    let units = [column.and_then(Column::unit), table.number_and_unit(&table.sample[0], value)?.1];
    let stated = units.into_iter().flatten().find(|unit| unit.dimension == Dimension::Power);
    Ok(stated.or(is_named_power.then(|| Unit::si(Dimension::Power))))
}

fn time_s(table: &Table, row: &Row, time: usize, unit: Unit) -> Result<f64> {
    timestamp_s(row.cell(time)).map_or_else(|| table.quantity(row, time, unit), Ok).map_err(|_| {
        table.cell_fault(row, time, "is not a time; expected a number, or a date such as 2025-03-31 14:05:00")
    })
}

impl Series {
    pub fn import(path: &Path, wanted: &Columns, notes: &mut Notes) -> Result<Self> {
        let table = Table::open(path)?;
        let (time, value) = pick_columns(&table, wanted)?;
        let (title, power) = (table.columns.get(time), power_unit(&table, value)?);
        let (first, stated) = (&table.sample[0], title.and_then(time_unit));
        if stated.is_none() && timestamp_s(first.cell(time)).is_none() {
            table.unit(time, Dimension::Time)?;
            if table.number_and_unit(first, time).is_ok_and(|(_, unit)| unit.is_none()) {
                notes.push(format!("{}: the times have no unit, and are taken as seconds", path.display()));
            }
        }
        notes.extend(table.unused(&[time, value]));
        let (unit, mut collector) = (stated.unwrap_or(Unit::si(Dimension::Time)), Collector::new()?);
        table.for_each_row(|row| {
            let value =
                power.map_or_else(|| table.number(row, value), |unit| table.quantity(row, value, unit))?;
            collector
                .add(time_s(&table, row, time, unit)?, value)?
                .map_err(|problem| table.fault(row, problem))
        })?;
        collector.finish(power.is_some(), &path.display())
    }

    /// From (time, value) pairs that a scenario lists.
    pub fn from_points(points: &[(Seconds, f64)]) -> Result<Self> {
        let mut collector = Collector::new()?;
        for (place, (time, value)) in points.iter().enumerate() {
            collector
                .add(time.0, *value)?
                .map_err(|problem| Error::Input(format!("point {place}: {problem}")))?;
        }
        collector.finish(false, &"a series")
    }

    /// Writes a copy that [`Self::import`] reads back exactly.
    pub fn save(self: &Arc<Self>, path: &Path) -> Result<()> {
        let mut samples = Samples::new(Arc::clone(self));
        files::write_with(path, |file| {
            writeln!(file, "{TIME_TITLE},{}", VALUE_TITLES[usize::from(self.is_power)]).writing(path)?;
            while let Some(Sample { from_s, value }) = samples.next_sample()? {
                writeln!(file, "{from_s:e},{value:e}").writing(path)?;
            }
            Ok(())
        })
    }
}

/// One reader's place in a series.
pub struct Samples {
    series: Arc<Series>,
    next: u64,
    /// The samples from `loaded`, as they are stored.
    block: Vec<u8>,
    loaded: Option<u64>,
}

impl Samples {
    pub fn new(series: Arc<Series>) -> Self {
        Self { series, next: 0, block: Vec::new(), loaded: None }
    }
}

impl SampleSource for Samples {
    fn next_sample(&mut self) -> Result<Option<Sample>> {
        if self.next == self.series.count {
            return Ok(None);
        }
        let (first, place) = (self.next - self.next % BLOCK_SAMPLES, (self.next % BLOCK_SAMPLES) as usize);
        if self.loaded.replace(first) != Some(first) {
            self.block.resize(BLOCK_SAMPLES.min(self.series.count - first) as usize * SAMPLE_BYTES, 0);
            let mut file = self.series.store.lock().unwrap_or_else(PoisonError::into_inner);
            let read = file
                .seek(SeekFrom::Start(first * SAMPLE_BYTES as u64))
                .and_then(|_| file.read_exact(&mut self.block));
            read.writing(&std::env::temp_dir())?;
        }
        self.next += 1;
        let number = |at: usize| f64::from_le_bytes(self.block.as_chunks().0[at]);
        Ok(Some(Sample { from_s: number(2 * place), value: number(2 * place + 1) }))
    }

    fn rewind(&mut self) {
        self.next = 0;
    }
}
