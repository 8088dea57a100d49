//! The range that `--find` names, and how it is divided.

use crate::error::{Error, Result, excerpt};
use crate::scenario::Draft;
use crate::units::{Dimension, Unit, exact, number, split_number, to_db};

/// The search ends when its two sides are within this factor.
const CLOSE: f64 = 1.02;
/// An answer at 0 is never close by a factor, so there it ends within this share of the range.
const CLOSE_TO_ZERO: f64 = 1e-6;
/// Enough to notice a response that rises and falls again, at the cost of a few bisections.
const SCAN_POINTS: u32 = 7;
/// Batteries are sold in mAh, so a charge from 0.01 mAh is rounded in those.
const COULOMBS_PER_MAH: f64 = 3.6;
const LEAST_BATTERY_C: f64 = 0.036;

#[derive(Debug, Clone, PartialEq)]
enum Scale {
    Quantity(Dimension),
    /// Kept in dB or dBi, as it was written.
    Level(String),
    Whole,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Span {
    pub path: String,
    pub low: f64,
    pub high: f64,
    scale: Scale,
    /// What stands before and after the number, as in `Periodic(…)`.
    before: String,
    after: String,
    /// The whole `--find`, for errors to name.
    option: String,
}

/// One end of the range: its value, and its scale if it has a unit.
fn parse_end(text: &str) -> Result<(f64, Option<Scale>), String> {
    let text = text.trim().trim_matches('"');
    let (value, symbol) =
        split_number(text).ok_or_else(|| format!("`{}` is not a number", excerpt(text)))?;
    match (Unit::find(&symbol), symbol.to_lowercase().as_str()) {
        (_, "") => Ok((value, None)),
        (_, "db" | "dbi") => Ok((value, Some(Scale::Level(symbol)))),
        (Some(unit), _) => Ok((unit.to_si(value), Some(Scale::Quantity(unit.dimension)))),
        (None, _) => Err(format!("`{}` has an unknown unit", excerpt(text))),
    }
}

impl Span {
    pub fn parse(text: &str) -> Result<Self> {
        let option = format!("--find {}", excerpt(text));
        Self::read(text, option.clone())
            .map_err(|problem| Error::Input(format!("{option}: {problem}")))
    }

    fn read(text: &str, option: String) -> Result<Self, String> {
        let parts = text
            .split_once('=')
            .and_then(|(path, range)| Some((path, range.split_once("..")?)));
        let (path, (left, right)) =
            parts.ok_or("expected PATH=LOW..HIGH, as in battery.capacity=1uJ..1mJ")?;
        // Both `Periodic(1s..9s)` and `Periodic(1s)..Periodic(9s)` will do.
        let (before, low) = left.split_at(left.rfind(['(', ':']).map_or(0, |at| at + 1));
        let right = right.trim().strip_prefix(before.trim()).unwrap_or(right);
        let (high, after) = right.split_at(right.find([')', ',']).unwrap_or(right.len()));
        let (low, one) = parse_end(low.strip_suffix(after).unwrap_or(low))?;
        let (high, other) = parse_end(high)?;
        let scale = match (one, other) {
            (None, None) => Scale::Quantity(Dimension::Ratio),
            (Some(one), Some(other)) if one == other => one,
            (None, Some(other @ Scale::Quantity(_))) if low == 0.0 => other,
            _ => return Err("the two ends need units of the same kind".to_owned()),
        };
        if low >= high {
            return Err("the first end must be below the second".to_owned());
        }
        Ok(Self {
            path: path.trim().to_owned(),
            low,
            high,
            scale,
            before: before.to_owned(),
            after: after.to_owned(),
            option,
        })
    }

    /// Keeps to whole numbers if the field takes no others.
    pub fn find_whole(
        &mut self,
        mut is_valid: impl FnMut(&Draft) -> bool,
        draft: &Draft,
    ) -> Result<()> {
        let plain = self.scale == Scale::Quantity(Dimension::Ratio)
            && self.low.fract() == 0.0
            && self.high.fract() == 0.0;
        if plain && !is_valid(&self.applied(draft, self.low + 0.5)?) {
            self.scale = Scale::Whole;
        }
        Ok(())
    }

    pub fn unit(&self) -> &str {
        match &self.scale {
            Scale::Quantity(dimension) => dimension.symbol(),
            Scale::Level(symbol) => symbol,
            Scale::Whole => "",
        }
    }

    /// The value as a scenario takes it.
    pub fn text(&self, value: f64) -> String {
        let number = match &self.scale {
            Scale::Quantity(Dimension::Ratio) | Scale::Whole => number(value, 12),
            Scale::Quantity(dimension) => exact(value, *dimension),
            Scale::Level(symbol) => format!("{} {symbol}", number(value, 12)),
        };
        format!("{}{number}{}", self.before, self.after)
    }

    pub fn setting(&self, value: f64) -> String {
        format!("{} = {}", self.path, self.text(value))
    }

    /// Says at which value an error came.
    pub fn at(&self, value: f64, error: Error) -> Error {
        error.at(format_args!("at {}", self.setting(value)))
    }

    pub fn applied(&self, draft: &Draft, value: f64) -> Result<Draft> {
        let mut draft = draft.clone();
        draft.set_by(&self.option, &self.path, &self.text(value))?;
        Ok(draft)
    }

    /// A value with few digits at `share` of the way, on a log scale where there is one.
    fn between(&self, low: f64, high: f64, share: f64) -> f64 {
        let is_level = matches!(self.scale, Scale::Level(_));
        let value = if low > 0.0 && !is_level {
            low * (high / low).powf(share)
        } else {
            low + (high - low) * share
        };
        let rounded = match &self.scale {
            Scale::Whole => value.round(),
            Scale::Level(_) => (value * 100.0).round() / 100.0,
            Scale::Quantity(Dimension::Charge) if value >= LEAST_BATTERY_C => {
                let charge_mah = few_digits(value / COULOMBS_PER_MAH);
                Unit::find("mAh").map_or(value, |unit| unit.to_si(charge_mah))
            }
            Scale::Quantity(_) => few_digits(value),
        };
        rounded.clamp(low, high)
    }

    /// The values that are tried first, to see the shape of the response.
    pub fn scan(&self) -> Vec<f64> {
        let steps = SCAN_POINTS - 1;
        let mut values = vec![self.low];
        for step in 1..steps {
            let share = f64::from(step) / f64::from(steps);
            values.push(self.between(self.low, self.high, share));
        }
        values.push(self.high);
        values.dedup();
        values
    }

    /// The gap between two values at which the search ends.
    fn resolution(&self, low: f64, high: f64) -> f64 {
        if let Scale::Level(_) = self.scale {
            return to_db(CLOSE);
        }
        let relative = (CLOSE - 1.0) * low.abs().min(high.abs());
        if low > 0.0 {
            relative
        } else {
            relative.max(CLOSE_TO_ZERO * (self.high - self.low))
        }
    }

    /// The next value to try between two, or `None` if they are close enough.
    pub fn middle(&self, one: f64, other: f64) -> Option<f64> {
        let low = one.min(other);
        let high = one.max(other);
        let middle = self.between(low, high, 0.5);
        let is_new = low < middle && middle < high;
        (is_new && high - low > self.resolution(low, high)).then_some(middle)
    }
}

fn few_digits(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
