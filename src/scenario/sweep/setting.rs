//! One field's value at one point of a sweep.

use serde::{Deserialize, Serialize};

use super::axis::SweepAxis;
use crate::syntax::is_default;
use crate::units::{Angle, Unit, split_number};

/// One field's value at one point.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Setting {
    /// The field, as in `radio.hap_power`.
    pub path: String,
    /// As written.
    pub text: String,
    /// In SI, in degrees, or in dB if it was written as a plain level; `None` if it is not a quantity.
    pub value: Option<f64>,
    /// Of `value`; empty for a plain number.
    pub unit: String,
    /// Whether it advances together with the setting before it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub paired: bool,
}

/// The number in `Periodic("100 ms")` is as good an axis as a bare one.
fn lone_argument(text: &str) -> Option<&str> {
    if text.contains(',') {
        return None;
    }
    let (_, argument) = text.strip_suffix(')')?.rsplit_once(['(', ':'])?;
    Some(argument)
}

/// The value and its unit, if the text is a quantity.
fn quantity(text: &str) -> Option<(f64, String)> {
    let bare = lone_argument(text).unwrap_or(text);
    let bare = bare.trim().trim_matches('"');
    if let Some(degrees) = Angle::degrees_in(bare) {
        return Some((degrees, "deg".to_owned()));
    }
    let (number, symbol) = split_number(bare)?;
    if symbol.is_empty() || symbol == "dB" {
        return Some((number, symbol));
    }
    let unit = Unit::find(&symbol)?;
    Some((unit.to_si(number), unit.dimension.symbol().to_owned()))
}

impl Setting {
    /// `text` is one of the axis's values.
    pub(super) fn new(axis: &SweepAxis, text: &str) -> Self {
        let (value, unit) = quantity(text).filter(|_| axis.is_of_one_choice).unzip();
        Self {
            path: axis.path.clone(),
            text: text.to_owned(),
            value,
            unit: unit.unwrap_or_default(),
            paired: axis.paired,
        }
    }

    /// "radio.hap_power = 1W, seed = 2".
    pub fn describe(settings: &[Self]) -> String {
        let describe = |setting: &Self| format!("{} = {}", setting.path, setting.text);
        let parts: Vec<_> = settings.iter().map(describe).collect();
        parts.join(", ")
    }
}
