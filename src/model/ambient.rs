//! Power from light, heat or vibration, which adds to what the RF harvester gives.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::state::State;

/// A value that holds from `from_s` until the next sample's time. A series starts at 0.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SeriesSample {
    pub from_s: f64,
    pub value: f64,
}

/// A series that is read in order, and never held in memory as a whole.
pub trait SampleSource {
    /// `None` after the last one.
    fn next_sample(&mut self) -> Result<Option<SeriesSample>>;

    fn rewind(&mut self);

    /// Saves or restores its place.
    fn save_or_restore(&mut self, state: &mut State);
}

/// The mean of a series from its start to `length_s`. Its last sample holds until then.
pub fn mean_until(source: impl SampleSource, length_s: f64) -> Result<f64> {
    let mut resampler = Resampler::new(source, length_s, 0.0, length_s);
    resampler.start_again()?;
    Ok(resampler.advance(length_s)? / length_s)
}

/// Gives a series' mean over one frame after another, so that resampling neither makes nor loses
/// energy. Samples after `length_s` are never played.
pub struct Resampler<S> {
    source: S,
    length_s: f64,
    /// The integral over the whole series.
    total: f64,
    period_s: f64,
    /// The sample that holds at `at_s`, and the one after it.
    current: SeriesSample,
    next: Option<SeriesSample>,
    at_s: f64,
}

impl<S: SampleSource> Resampler<S> {
    pub fn save_or_restore(&mut self, state: &mut State) {
        self.source.save_or_restore(state);
        state.field(&mut self.current);
        state.field(&mut self.next);
        state.field(&mut self.at_s);
    }

    pub fn new(source: S, length_s: f64, mean: f64, period_s: f64) -> Self {
        let current = SeriesSample {
            from_s: 0.0,
            value: 0.0,
        };
        Self {
            source,
            length_s,
            total: mean * length_s,
            period_s,
            current,
            next: None,
            at_s: f64::INFINITY,
        }
    }

    /// The integral from `at_s` to `until_s`, both within one pass of the series.
    fn advance(&mut self, until_s: f64) -> Result<f64> {
        let mut integral = 0.0;
        while let Some(next) = self.next.filter(|next| next.from_s <= until_s) {
            integral += self.current.value * (next.from_s - self.at_s);
            self.current = next;
            self.at_s = next.from_s;
            self.next = self.source.next_sample()?;
        }
        integral += self.current.value * (until_s - self.at_s);
        self.at_s = until_s;
        Ok(integral)
    }

    fn start_again(&mut self) -> Result<()> {
        self.source.rewind();
        self.next = self.source.next_sample()?;
        self.at_s = 0.0;
        Ok(())
    }

    /// Frames must come in order from 0. Past its end the series starts again.
    pub fn mean(&mut self, frame: u32) -> Result<f64> {
        if frame == 0 {
            self.start_again()?;
        }
        let start_s = f64::from(frame) * self.period_s;
        let end_s = (f64::from(frame) + 1.0) * self.period_s;
        let pass = |time_s: f64| ((time_s - time_s % self.length_s) / self.length_s).round();
        let passes = pass(end_s) - pass(start_s);
        let mut integral = 0.0;
        if passes > 0.0 {
            integral = self.advance(self.length_s)? + (passes - 1.0) * self.total;
            self.start_again()?;
        }
        Ok((integral + self.advance(end_s % self.length_s)?) / (end_s - start_s))
    }
}
