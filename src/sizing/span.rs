//! The range that `--find` names, and how it is divided.

use crate::error::{Error, Result, excerpt};
use crate::scenario::Draft;
use crate::units::{Dimension, Unit, exact, number, split_number, to_db};

/// The search ends when its two sides are within this factor.
const CLOSE: f64 = 1.02;
const SCAN_POINTS: u32 = 7;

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
    around: (String, String),
    option: String,
}

fn end(text: &str) -> Result<(f64, Option<Scale>), String> {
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
        let (low, one) = end(low.strip_suffix(after).unwrap_or(low))?;
        let (high, other) = end(high)?;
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
            around: (before.to_owned(), after.to_owned()),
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
        format!("{}{number}{}", self.around.0, self.around.1)
    }

    pub fn setting(&self, value: f64) -> String {
        format!("{} = {}", self.path, self.text(value))
    }

    pub fn applied(&self, draft: &Draft, value: f64) -> Result<Draft> {
        let mut draft = draft.clone();
        draft
            .set_by(&self.option, &self.path, &self.text(value))
            .map(|()| draft)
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
            // Batteries are sold in mAh.
            Scale::Quantity(Dimension::Charge) if value >= 0.036 => {
                Unit::find("mAh").map_or(value, |unit| unit.to_si(few_digits(value / 3.6)))
            }
            Scale::Quantity(_) => few_digits(value),
        };
        rounded.clamp(low, high)
    }

    /// The values that are tried first, to see the shape of the response.
    pub fn scan(&self) -> Vec<f64> {
        let inner = (1..SCAN_POINTS - 1).map(|step| {
            self.between(
                self.low,
                self.high,
                f64::from(step) / f64::from(SCAN_POINTS - 1),
            )
        });
        let mut values: Vec<_> = [self.low]
            .into_iter()
            .chain(inner)
            .chain([self.high])
            .collect();
        values.dedup();
        values
    }

    /// The next value to try between two, or `None` if they are close enough.
    pub fn middle(&self, one: f64, other: f64) -> Option<f64> {
        let low = one.min(other);
        let high = one.max(other);
        let gap = match self.scale {
            Scale::Level(_) => to_db(CLOSE),
            // An answer at 0 is never close by a factor.
            _ => ((CLOSE - 1.0) * low.abs().min(high.abs())).max(if low > 0.0 {
                0.0
            } else {
                1e-6 * (self.high - self.low)
            }),
        };
        Some(self.between(low, high, 0.5))
            .filter(|&middle| high - low > gap && low < middle && middle < high)
    }
}

fn few_digits(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
