//! Gaps and negative values, on the way from a table's rows to a stored series.

use super::calendar::UsualStep;
use super::options::SeriesOptions;
use super::store::SeriesWriter;
use crate::error::{Error, Result};
use crate::import::gains::Gaps;
use crate::import::notes::Notes;
use crate::import::offer::{Offer, offer};
use crate::import::table::FileTable;
use crate::units::{Seconds, counted};

/// A pause of more than this many usual steps is a gap.
const LONGEST_STEP: f64 = 1.5;
/// A pause is filled with at most this many samples.
const MOST_FILLS: f64 = 1000.0;
/// A negative value within this share of the highest is a sensor's offset.
const OFFSET_SHARE: f64 = 0.05;

/// One row of a series.
#[derive(Clone, Copy)]
pub struct Reading {
    pub start_s: f64,
    /// `None` if it was lost.
    pub value: Option<f64>,
    pub line: u64,
}

/// How often something happened, and where first.
#[derive(Default)]
struct Occurrences {
    count: u64,
    first_line: u64,
}

impl Occurrences {
    fn add(&mut self, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }
}

pub fn offers_of_rules() -> [Offer; 3] {
    [
        offer("to join the neighbours by a line", "gaps", "Interpolate"),
        offer("to keep the last value", "gaps", "Hold"),
        offer("to take it as 0", "gaps", "Zero"),
    ]
}

/// Takes readings in order of time.
pub struct Filler<'a> {
    table: &'a FileTable,
    options: &'a SeriesOptions,
    step: UsualStep,
    pub writer: SeriesWriter,
    last_s: Option<f64>,
    /// The time and the value of the last reading that had one.
    known: Option<(f64, f64)>,
    /// The times since then that need a value.
    unfilled_s: Vec<f64>,
    gaps: Occurrences,
    gap_s: f64,
    negatives: Occurrences,
    /// With its line.
    lowest: (f64, u64),
    highest: f64,
}

impl<'a> Filler<'a> {
    pub fn new(table: &'a FileTable, options: &'a SeriesOptions, step: UsualStep) -> Result<Self> {
        Ok(Self {
            table,
            options,
            step,
            writer: SeriesWriter::new()?,
            last_s: None,
            known: None,
            unfilled_s: Vec::new(),
            gaps: Occurrences::default(),
            gap_s: 0.0,
            negatives: Occurrences::default(),
            lowest: (0.0, 0),
            highest: 0.0,
        })
    }

    /// `next` is the reading that ends the gap, if one does.
    fn fill(&mut self, next: Option<(f64, f64)>) -> Result<()> {
        for time_s in std::mem::take(&mut self.unfilled_s) {
            let value = match (self.options.gaps, self.known, next) {
                (Some(Gaps::Zero), ..) | (_, None, None) => 0.0,
                (Some(Gaps::Interpolate), Some((from_s, from)), Some((to_s, to))) => {
                    from + (to - from) * (time_s - from_s) / (to_s - from_s)
                }
                (_, Some((_, value)), _) | (_, None, Some((_, value))) => value,
            };
            self.writer.add(time_s, value)?;
        }
        Ok(())
    }

    /// Without a rule for gaps, the last sample holds through the pause as through any other step.
    fn see_pause(&mut self, last_s: f64, reading: Reading) {
        let step_s = self.step.length_s;
        let pause_s = reading.start_s - last_s - step_s;
        if !self.step.is_regular || reading.start_s - last_s <= LONGEST_STEP * step_s {
            return;
        }
        self.gaps.add(reading.line);
        self.gap_s += pause_s;
        if self.options.gaps.is_some() {
            let count = (pause_s / step_s).round().clamp(1.0, MOST_FILLS);
            for place in 0..count as u32 {
                self.unfilled_s
                    .push(last_s + step_s + pause_s * f64::from(place) / count);
            }
        }
    }

    pub fn add(&mut self, reading: Reading) -> Result<()> {
        if let Some(last_s) = self.last_s.replace(reading.start_s) {
            self.see_pause(last_s, reading);
        }
        let Some(value) = reading.value else {
            if self.unfilled_s.is_empty() {
                self.gaps.add(reading.line);
            }
            self.gap_s += self.step.length_s;
            self.unfilled_s.push(reading.start_s);
            return Ok(());
        };
        if value < 0.0 {
            self.negatives.add(reading.line);
        }
        if value < self.lowest.0 {
            self.lowest = (value, reading.line);
        }
        self.highest = self.highest.max(value);
        let sample = (reading.start_s, value.max(0.0));
        self.fill(Some(sample))?;
        self.known = Some(sample);
        self.writer.add(sample.0, sample.1)
    }

    fn ask_about_lowest(&self) -> Error {
        let (lowest, line) = self.lowest;
        let codes = self.table.source.part.missing.and(&lowest.to_string());
        let mut as_code = offer("if it marks a lost sample", "missing", codes);
        if self.options.gaps.is_none() {
            as_code = as_code.and("gaps", "Interpolate");
        }
        let as_zero = offer("to take every negative value as 0", "clip_negative", true);
        let is_like_a_code = lowest.fract() == 0.0 || lowest <= -99.0;
        let offers = if is_like_a_code {
            [as_code, as_zero]
        } else {
            [as_zero, as_code]
        };
        let problem =
            format!("the value {lowest} is negative, and too large for a sensor's offset");
        self.table
            .source
            .with_offers(self.table.fault_at(line, &problem), offers)
    }

    /// Fills the last gap, and says what was filled and clipped.
    pub fn finish(&mut self, notes: &mut Notes) -> Result<()> {
        let table = self.table;
        if self.known.is_none() {
            return Err(table.ask("no row has a value", []));
        }
        self.fill(None)?;
        if self.options.gaps.is_some() && !self.step.is_regular {
            notes.push(format!(
                "{table}: the samples are too few or too unevenly spaced to tell a pause from a \
                 step, so `gaps` fills only lost values"
            ));
        }
        if -self.lowest.0 > OFFSET_SHARE * self.highest && !self.options.clip_negative {
            return Err(self.ask_about_lowest());
        }
        if self.negatives.count > 0 {
            notes.push(format!(
                "{table}:{}: a negative value is taken as 0 ({} in all, down to {})",
                self.negatives.first_line,
                counted(self.negatives.count, "row"),
                self.lowest.0
            ));
        }
        if self.gaps.count > 0 {
            let gaps = format!(
                "{table}:{}: samples are missing here ({} of {} in all)",
                self.gaps.first_line,
                counted(self.gaps.count, "gap"),
                Seconds(self.gap_s)
            );
            if let Some(rule) = self.options.gaps {
                notes.push(format!("{gaps}, and are filled by the rule {rule:?}"));
            } else {
                let problem = format!("{gaps}, so the sample above holds until then");
                notes.warn(table.source.ask(problem, offers_of_rules()).to_string());
            }
        }
        Ok(())
    }
}
