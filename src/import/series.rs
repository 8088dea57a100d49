//! A value against time. It is checked once and streamed into a temporary file, which every thread reads.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::notes::Notes;
use super::source::Source;
use super::table::FileTable;
use super::table::header::FileColumn;
use crate::error::{Error, FileContext, Result, refuse};
use crate::files;
use crate::model::ambient::{Sample, SampleSource};
use crate::state::State;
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
        let sample = Sample {
            from_s: time_s - self.first_s,
            value,
        };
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
            return Ok(Err(format!(
                "the value {value} is negative; replace it with 0"
            )));
        }
        let bytes = [sample.from_s, sample.value].map(f64::to_le_bytes).concat();
        self.hasher.update(&bytes);
        self.last = Some(sample);
        self.count = self.count + 1;
        self.store
            .write_all(&bytes)
            .writing(&std::env::temp_dir())
            .map(Ok)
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

/// Which columns hold the series. What is left out is found, if there is only one choice.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SeriesColumns {
    pub time: Option<String>,
    pub value: Option<String>,
    pub time_unit: Option<String>,
}

fn is_time(column: &FileColumn) -> bool {
    let bare = super::table::header::unit_of(&column.title);
    column.is_time()
        || column.measures(Dimension::Time)
        || bare.is_some_and(|unit| unit.dimension == Dimension::Time)
}

fn pick_columns(table: &FileTable, wanted: &SeriesColumns) -> Result<(usize, usize)> {
    if table.columns.is_empty()
        && table.width() == 2
        && wanted.time.is_none()
        && wanted.value.is_none()
    {
        return Ok((0, 1));
    }
    let time = table
        .choose("time", &wanted.time, is_time)?
        .ok_or_else(|| table.lacking("time", &[]))?;
    let is_value = |column: &FileColumn| {
        !is_time(column)
            && !column.name.is_empty()
            && table
                .columns
                .get(time)
                .is_none_or(|own| own.title != column.title)
    };
    let has_numbers = |&column: &usize| {
        table
            .sample
            .iter()
            .any(|row| table.parse(row, column).is_ok())
    };
    let value = match (
        &wanted.value,
        &table
            .matching(is_value)
            .into_iter()
            .filter(has_numbers)
            .collect::<Vec<_>>()[..],
    ) {
        (None, [only]) => *only,
        (given, _) => table
            .choose("value", given, is_value)?
            .ok_or_else(|| table.lacking("value", &[time]))?,
    };
    if value == time {
        refuse!("{table}: `time` and `value` are the same column");
    }
    Ok((time, value))
}

/// Refuses text that varies from row to row, since it may tell the samples of several sensors apart.
fn check_text(table: &FileTable, used: [usize; 2]) -> Result<()> {
    let is_text = |&column: &usize| {
        let cell = table.sample[0].cell(column);
        !cell.is_empty()
            && table.parse(&table.sample[0], column).is_err()
            && !super::table::time::looks_like_time(cell)
    };
    for column in (0..table.width())
        .filter(|column| !used.contains(column) && !table.ignored.contains(column))
        .filter(is_text)
    {
        if let [first, second, ..] = &table.values(column)?[..] {
            let problem = format!(
                "{table}: the text in {} differs from row to row, so the rows may be of different series. Say which to read:",
                table.title(column)
            );
            let offers = [
                table.offer_rows(column, first),
                table.offer_rows(column, second),
                table.offer_to_ignore("for all rows", column),
            ];
            return Err(table.source.ask(problem, offers));
        }
    }
    Ok(())
}

/// The unit of a column of power, or `None` for another quantity.
fn power_unit(table: &FileTable, value: usize) -> Result<Option<Unit>> {
    let column = table.columns.get(value);
    let is_named_power = column.is_some_and(|column| {
        column.symbol.is_none() && ["power", "harvest", "ambient", "p"].contains(&&*column.name)
    });
    let units = [
        column.and_then(|column| column.unit(&[Dimension::Power])),
        table.number_and_unit(&table.sample[0], value)?.1,
    ];
    let stated = units
        .into_iter()
        .flatten()
        .find(|unit| unit.dimension == Dimension::Power);
    Ok(stated.or(is_named_power.then(|| Unit::si(Dimension::Power))))
}

impl Series {
    pub fn import(source: &Source, wanted: &SeriesColumns, notes: &mut Notes) -> Result<Self> {
        let table = FileTable::open(source)?;
        let (time, value) = pick_columns(&table, wanted)?;
        check_text(&table, [time, value])?;
        let power = power_unit(&table, value)?;
        let unit = table.time_unit(time, &wanted.time_unit, notes)?;
        notes.extend(table.unused(&[time, value]));
        let mut collector = Collector::new()?;
        table.for_each_row(|row| {
            if row.cell(time).is_empty() && row.cell(value).is_empty() {
                return Ok(());
            }
            let value = power.map_or_else(
                || table.number(row, value),
                |unit| table.quantity(row, value, unit),
            )?;
            collector
                .add(table.time_s(row, time, unit)?, value)?
                .map_err(|problem| table.fault(row, problem))
        })?;
        collector.finish(power.is_some(), &table)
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
            writeln!(
                file,
                "{TIME_TITLE},{}",
                VALUE_TITLES[usize::from(self.is_power)]
            )
            .writing(path)?;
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
        Self {
            series,
            next: 0,
            block: Vec::new(),
            loaded: None,
        }
    }
}

impl SampleSource for Samples {
    fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.next);
    }

    fn next_sample(&mut self) -> Result<Option<Sample>> {
        if self.next == self.series.count {
            return Ok(None);
        }
        let first = self.next - self.next % BLOCK_SAMPLES;
        let place = (self.next % BLOCK_SAMPLES) as usize;
        if self.loaded.replace(first) != Some(first) {
            self.block.resize(
                BLOCK_SAMPLES.min(self.series.count - first) as usize * SAMPLE_BYTES,
                0,
            );
            let mut file = self
                .series
                .store
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            let read = file
                .seek(SeekFrom::Start(first * SAMPLE_BYTES as u64))
                .and_then(|_| file.read_exact(&mut self.block));
            read.writing(&std::env::temp_dir())?;
        }
        self.next += 1;
        let number = |at: usize| f64::from_le_bytes(self.block.as_chunks().0[at]);
        Ok(Some(Sample {
            from_s: number(2 * place),
            value: number(2 * place + 1),
        }))
    }

    fn rewind(&mut self) {
        self.next = 0;
    }
}
