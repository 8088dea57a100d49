//! Reading a number with its unit.

use super::{Dimension, Unit, hints};
use crate::error::excerpt;

/// Values lie within this many decades of 1, so that no product in the model overflows.
const DECADES: i32 = 36;

/// Whether a value is zero or of a size that the model can work with.
pub fn in_range(value: f64) -> bool {
    value == 0.0 || value.abs().log10().abs() <= f64::from(DECADES)
}

/// Splits text into its leading finite number and the rest, without spaces.
pub fn split_number(text: &str) -> Option<(f64, String)> {
    let text = text.trim().replace(['\u{2212}', '\u{2013}'], "-");
    let numeric = text
        .find(|c: char| !c.is_ascii_digit() && !"+-._eE".contains(c))
        .unwrap_or(text.len());
    let digits = text[..numeric].trim_end_matches(['e', 'E']);
    let number: f64 = digits.replace('_', "").parse().ok()?;
    let rest = text[digits.len()..].split_whitespace().collect();
    // Adding zero turns -0 into 0.
    number.is_finite().then_some((number + 0.0, rest))
}

/// What is wrong with a quantity, and what to do if that is known.
struct Objection {
    problem: String,
    hint: Option<String>,
}

fn objection<T>(problem: &str) -> Result<T, Objection> {
    Err(Objection {
        problem: problem.to_owned(),
        hint: None,
    })
}

/// The unit that `symbol` is, which must measure `dimension`.
fn find_unit(number: f64, symbol: &str, dimension: Dimension) -> Result<Unit, Objection> {
    if symbol.starts_with(',') {
        return objection("has a comma: write decimals with a point, and no thousands separator");
    }
    let Some(unit) = Unit::find(symbol) else {
        let mut problem = "has an unknown unit".to_owned();
        if hints::is_unit_in_some_case(symbol) {
            problem += " (letter case matters)";
        }
        let hint = hints::for_unknown_symbol(symbol);
        return Err(Objection { problem, hint });
    };
    if unit.dimension != dimension {
        return Err(Objection {
            problem: format!("is {}", unit.dimension.name()),
            hint: hints::for_other_dimension(unit.to_si(number), unit.dimension, dimension),
        });
    }
    Ok(unit)
}

fn value_of(text: &str, dimension: Dimension) -> Result<f64, Objection> {
    let Some((number, symbol)) = split_number(text) else {
        return objection("is not a finite number");
    };
    let is_kept_in_db = matches!(dimension, Dimension::Level | Dimension::AntennaGain);
    let is_written_in_db =
        symbol.eq_ignore_ascii_case("dB") || symbol.eq_ignore_ascii_case(dimension.symbol());
    let value = if symbol.is_empty() {
        if is_kept_in_db {
            return objection("needs its unit");
        }
        number
    } else if is_kept_in_db && is_written_in_db {
        if number.abs() > f64::from(10 * DECADES) {
            return objection("is out of range");
        }
        number
    } else {
        let unit = find_unit(number, &symbol, dimension)?;
        let value = unit.to_si(number);
        if unit.is_logarithmic() && value == 0.0 {
            return objection("is out of range");
        }
        value
    };
    if !in_range(value) {
        return objection(&format!("is out of range (1e-{DECADES} to 1e{DECADES})"));
    }
    Ok(value)
}

/// The value of `text` in the unit that `dimension` is kept in. A bare number is SI.
pub fn parse(text: &str, dimension: Dimension) -> Result<f64, String> {
    value_of(text, dimension).map_err(|Objection { problem, hint }| {
        let wanted = dimension.wanted();
        let message = format!("`{}` {problem}; expected {wanted}", excerpt(text));
        match hint {
            Some(hint) => format!("{message}. {hint}"),
            None => message,
        }
    })
}
