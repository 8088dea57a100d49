//! A series in a temporary file, which is written once and which every thread reads.

use std::env::temp_dir;
use std::fmt::Display;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::sync::Arc;

use crate::error::{FileContext, Result, refuse};
use crate::import::scratch::ScratchFile;
use crate::model::ambient::{SampleSource, SeriesSample};
use crate::state::State;
use crate::units::{Seconds, in_range};

/// The time and the value, as doubles.
const SAMPLE_BYTES: usize = 16;
/// Each reader holds one block: 8 KiB.
const BLOCK_SAMPLES: u64 = 512;

#[derive(Debug)]
pub struct Series {
    count: u64,
    /// The last sample holds for as long as the one before it.
    pub length_s: f64,
    pub mean: f64,
    /// Whether the values are watts, and not a quantity such as illuminance.
    pub is_power: bool,
    pub checksum: u32,
    /// The first sample's own time, which is 0 in the store.
    pub(super) first_s: f64,
    pub(super) is_typical_year: bool,
    store: ScratchFile,
}

/// A tiny value does no harm, but a huge one would overflow the sums of energy.
pub fn is_too_large(value: f64) -> bool {
    value.abs() > 1.0 && !in_range(value)
}

/// Takes samples in order of time.
pub struct SeriesWriter {
    store: BufWriter<File>,
    hasher: crc32fast::Hasher,
    /// The first sample's own time, which becomes 0.
    first_s: f64,
    last: Option<SeriesSample>,
    last_step_s: f64,
    /// Up to the start of the last sample.
    integral: f64,
    count: u64,
}

impl SeriesWriter {
    pub fn new() -> Result<Self> {
        let file = tempfile::tempfile().writing(&temp_dir())?;
        Ok(Self {
            store: BufWriter::new(file),
            hasher: crc32fast::Hasher::new(),
            first_s: 0.0,
            last: None,
            last_step_s: 0.0,
            integral: 0.0,
            count: 0,
        })
    }

    /// Why this cannot be the next sample, if it cannot.
    pub fn objection(&self, time_s: f64, value: f64) -> Option<String> {
        if let Some(last) = self.last {
            let step_s = (time_s - self.first_s) - last.from_s;
            if step_s <= 0.0 {
                let how = if step_s == 0.0 {
                    "repeats".to_owned()
                } else {
                    format!("is {} before", Seconds(-step_s))
                };
                return Some(format!(
                    "this time {how} the one above it; sort the series by time, with one sample \
                     for each"
                ));
            }
        }
        if is_too_large(value) {
            return Some(format!("the value {value:e} is out of range"));
        }
        (value < 0.0).then(|| format!("the value {value} is negative; replace it with 0"))
    }

    /// Adds a sample to which there is no [`objection`](Self::objection).
    pub fn add(&mut self, time_s: f64, value: f64) -> Result<()> {
        if self.last.is_none() {
            self.first_s = time_s;
        }
        let from_s = time_s - self.first_s;
        if let Some(last) = self.last {
            self.last_step_s = from_s - last.from_s;
            self.integral += last.value * self.last_step_s;
        }
        self.last = Some(SeriesSample { from_s, value });
        self.count += 1;
        let bytes = [from_s.to_le_bytes(), value.to_le_bytes()];
        self.hasher.update(bytes.as_flattened());
        let written = self.store.write_all(bytes.as_flattened());
        written.or_else(|cause| Err(cause).writing(&temp_dir()))
    }

    /// `what` names the series in a message.
    pub fn finish(self, is_power: bool, what: &dyn Display) -> Result<Series> {
        let (Some(last), 2..) = (self.last, self.count) else {
            refuse!("{what} needs at least 2 samples; for a constant, use ambient: (power: …)")
        };
        let length_s = last.from_s + self.last_step_s;
        let file = self.store.into_inner().writing(&temp_dir())?;
        Ok(Series {
            count: self.count,
            length_s,
            mean: (self.integral + last.value * self.last_step_s) / length_s,
            is_power,
            checksum: self.hasher.finalize(),
            first_s: self.first_s,
            is_typical_year: false,
            store: ScratchFile::from(file),
        })
    }
}

/// One reader's place in a series.
pub struct Samples {
    series: Arc<Series>,
    next: u64,
    /// The samples from `block_start`, as they are stored.
    block: Vec<u8>,
    block_start: Option<u64>,
}

impl Samples {
    pub fn new(series: Arc<Series>) -> Self {
        Self {
            series,
            next: 0,
            block: Vec::new(),
            block_start: None,
        }
    }

    fn load_block(&mut self, start: u64) -> Result<()> {
        let count = BLOCK_SAMPLES.min(self.series.count - start);
        self.block.resize(count as usize * SAMPLE_BYTES, 0);
        let position = start * SAMPLE_BYTES as u64;
        self.series.store.read_at(position, &mut self.block)?;
        self.block_start = Some(start);
        Ok(())
    }
}

impl SampleSource for Samples {
    fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.next);
    }

    fn next_sample(&mut self) -> Result<Option<SeriesSample>> {
        if self.next == self.series.count {
            return Ok(None);
        }
        let start = self.next - self.next % BLOCK_SAMPLES;
        if self.block_start != Some(start) {
            self.load_block(start)?;
        }
        let place = (self.next - start) as usize;
        self.next += 1;
        let (numbers, _) = self.block.as_chunks();
        Ok(Some(SeriesSample {
            from_s: f64::from_le_bytes(numbers[2 * place]),
            value: f64::from_le_bytes(numbers[2 * place + 1]),
        }))
    }

    fn rewind(&mut self) {
        self.next = 0;
    }
}
