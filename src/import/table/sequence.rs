//! Times and counters that go back: undoing a wrap that the user has named, and offering one.

use super::reader::FileTable;
use super::time::{DAY_S, HOUR_S, as_date};
use crate::error::{Result, excerpt, refuse};
use crate::import::offer::{Offer, offer, quoted};
use crate::units::{Dimension, Unit, split_number};

/// Adds the length of a wrap each time that a clock or a counter starts again.
#[derive(Debug, Clone, Copy, Default)]
pub struct Unwrapper {
    /// 0 if the user has named none.
    wrap: f64,
    added: f64,
    first: Option<f64>,
    last: Option<f64>,
    last_step: f64,
}

impl Unwrapper {
    /// `option` is a time, or a plain number for a counter.
    pub fn new(table: &FileTable, option: Option<&str>, is_counter: bool) -> Result<Self> {
        let Some(text) = option else {
            return Ok(Self::default());
        };
        let wrap = split_number(text).and_then(|(number, symbol)| {
            if symbol.is_empty() {
                return (!is_counter || number.fract() == 0.0).then_some(number);
            }
            let unit = Unit::find(&symbol)?;
            (!is_counter && unit.dimension == Dimension::Time).then(|| unit.to_si(number))
        });
        let Some(wrap) = wrap.filter(|&wrap| wrap > 0.0 && wrap < 1e15) else {
            let expected = if is_counter {
                "a whole number, such as 256"
            } else {
                "a time, such as \"24 h\""
            };
            refuse!(
                "{table}: `wrap` is `{}`; expected {expected}",
                excerpt(text)
            );
        };
        Ok(Self {
            wrap,
            ..Self::default()
        })
    }

    /// The same for another series of the log, which starts at `value`. A time of day is put on the
    /// day that brings it nearest to the start of the log.
    pub fn restarted_at(self, value: f64) -> Self {
        let is_next_day = self.wrap == DAY_S
            && self.added > 0.0
            && self.first.is_some_and(|first| first - value > DAY_S / 2.0);
        Self {
            wrap: self.wrap,
            added: if is_next_day { DAY_S } else { 0.0 },
            first: self.first,
            ..Self::default()
        }
    }

    /// `may_repeat` is false if the last value was of the same series, so that one which stands
    /// still for a whole step has wrapped too.
    pub fn next(&mut self, value: f64, may_repeat: bool) -> f64 {
        if let Some(last) = self.last
            && self.wrap > 0.0
        {
            let fall = last - (value + self.added);
            let has_stalled = fall >= 0.0 && !may_repeat && self.last_step >= self.wrap / 2.0;
            if fall >= self.wrap / 2.0 || has_stalled {
                self.added += self.wrap;
            }
            self.last_step = value + self.added - last;
        }
        self.first.get_or_insert(value);
        self.last = Some(value + self.added);
        value + self.added
    }
}

/// The offer of the wrap that would explain a clock that goes back from `from_s` to `to_s`, after a
/// step of `step_s`.
pub fn offer_to_unwrap_time(from_s: f64, to_s: f64, step_s: f64) -> Option<Offer> {
    let fall_s = from_s - to_s;
    if as_date(from_s).is_none() && (DAY_S / 2.0..DAY_S).contains(&fall_s) {
        return Some(offer(
            "if the clock passes midnight",
            "wrap",
            quoted("24 h"),
        ));
    }
    let is_an_hour = fall_s <= HOUR_S && fall_s.max(step_s) >= HOUR_S / 2.0;
    is_an_hour.then(|| offer("if summer time ends there", "wrap", quoted("1 h")))
}

pub fn offer_to_sort() -> Offer {
    offer("if the rows are only out of order", "sort", true)
}
