//! A value against time, from a table or from a scenario's points. It is checked once, and stored.

mod calendar;
mod columns;
mod filling;
mod options;
mod rows;
mod solar;
mod store;

pub use options::{SeriesOptions, TimeMark};
pub use rows::import;
pub use store::{Samples, Series};

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use super::table::time::time_text;
use crate::error::{FileContext, Result, excerpt, refuse};
use crate::files;
use crate::model::ambient::{SampleSource, SeriesSample};
use crate::units::Seconds;
use store::SeriesWriter;

impl Series {
    /// How far into the series the option `start` is.
    fn offset_s(&self, start: &str, length_s: f64) -> Result<f64> {
        let named_s = calendar::named_time_s(start, self.first_s, self.is_typical_year);
        let elapsed_s = || {
            ron::from_str(&format!("{start:?}"))
                .ok()
                .map(|Seconds(time_s)| time_s)
        };
        let Some(offset_s) = named_s
            .map(|time_s| time_s - self.first_s)
            .or_else(elapsed_s)
        else {
            refuse!(
                "`{}` is not a start; expected a time into the series such as \"36 h\", a time of day, or, \
                 if the series has dates, one such as \"06-21\" or \"2025-06-21 08:00\"",
                excerpt(start)
            );
        };
        if !(0.0..length_s).contains(&offset_s) {
            let first = time_text(self.first_s);
            let end = time_text(self.first_s + length_s);
            refuse!(
                "`{}` is not in the series, which runs from {first} to {end}",
                excerpt(start)
            );
        }
        Ok(offset_s)
    }

    /// Its first `length_s`, played from `start`. In a loop, the part before that follows the end.
    pub fn starting_at(
        self: &Arc<Self>,
        start: &str,
        length_s: f64,
        is_loop: bool,
    ) -> Result<Self> {
        let offset_s = self.offset_s(start, length_s)?;
        let mut parts_s = vec![(offset_s, length_s)];
        if is_loop && offset_s > 0.0 {
            parts_s.push((0.0, offset_s));
        }
        let mut writer = SeriesWriter::new()?;
        let mut written_s = 0.0;
        let mut last = (0.0, 0.0);
        for (from_s, until_s) in parts_s {
            let mut samples = Samples::new(Arc::clone(self));
            let mut next = samples.next_sample()?;
            while let Some(sample) = next.filter(|sample| sample.from_s < until_s) {
                next = samples.next_sample()?;
                let time_s = written_s + (sample.from_s - from_s).max(0.0);
                let is_played = next.is_none_or(|next| next.from_s > from_s);
                if is_played && writer.objection(time_s, sample.value).is_none() {
                    writer.add(time_s, sample.value)?;
                    last = (time_s, sample.value);
                }
            }
            written_s += until_s - from_s;
        }
        // The last sample holds for as long as the one before it, so two halves give the right end.
        writer.add(f64::midpoint(last.0, written_s), last.1)?;
        writer.finish(self.is_power, &"a series")
    }

    /// From (time, value) pairs that a scenario lists.
    pub fn from_points(points: &[(Seconds, f64)]) -> Result<Self> {
        let mut writer = SeriesWriter::new()?;
        for (place, &(Seconds(time_s), value)) in points.iter().enumerate() {
            if let Some(problem) = writer.objection(time_s, value) {
                refuse!("point {place}: {problem}");
            }
            writer.add(time_s, value)?;
        }
        writer.finish(false, &"a series")
    }

    /// Writes a copy that [`import`] reads back exactly.
    pub fn save(self: &Arc<Self>, path: &Path) -> Result<()> {
        let value_title = if self.is_power { "power_w" } else { "value" };
        let mut samples = Samples::new(Arc::clone(self));
        files::write_with(path, |file| {
            writeln!(file, "time_s,{value_title}").writing(path)?;
            while let Some(SeriesSample { from_s, value }) = samples.next_sample()? {
                writeln!(file, "{from_s:e},{value:e}").writing(path)?;
            }
            Ok(())
        })
    }
}
