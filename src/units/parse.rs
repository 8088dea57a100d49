//! Reading a number with its unit.

use super::dimension::PREFIXES;
use super::{Dimension, from_db, rounded};
use crate::error::excerpt;

/// Values lie within this many decades of 1, so that no product in the model overflows.
const DECADES: i32 = 36;

/// A unit: how a written number becomes an SI value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    pub dimension: Dimension,
    decades: i32,
    factor: f64,
    logarithmic: bool,
}

impl Unit {
    /// The unit that a dimension is kept in.
    pub fn si(dimension: Dimension) -> Self {
        Self {
            dimension,
            decades: 0,
            factor: 1.0,
            logarithmic: false,
        }
    }

    /// Looks a symbol up. Case matters wherever it could change the value: `mW` is not `MW`.
    pub fn find(symbol: &str) -> Option<Self> {
        Self::unprefixed(symbol)
            .or_else(|| Self::prefixable(symbol))
            .or_else(|| Self::prefixed(symbol))
    }

    fn unprefixed(symbol: &str) -> Option<Self> {
        use Dimension::*;
        let (dimension, decades, factor, logarithmic) =
            match (symbol, symbol.to_lowercase().as_str()) {
                (_, "db") => (Ratio, 0, 1.0, true),
                (_, "dbi") => (AntennaGain, 0, 1.0, false),
                (_, "dbw") => (Power, 0, 1.0, true),
                (_, "dbm") => (Power, -3, 1.0, true),
                (_, "dbw/hz") => (PowerDensity, 0, 1.0, true),
                (_, "dbm/hz") => (PowerDensity, -3, 1.0, true),
                ("%", _) => (Ratio, -2, 1.0, false),
                ("min", _) => (Time, 0, 60.0, false),
                ("h", _) => (Time, 0, 3600.0, false),
                ("d", _) => (Time, 0, 86400.0, false),
                ("cm", _) => (Length, -2, 1.0, false),
                ("km/h", _) => (Speed, 0, 1.0 / 3.6, false),
                _ => {
                    let per = symbol.strip_prefix("1/").or(symbol.strip_prefix('/'))?;
                    let power = Self::prefixable(per).or_else(|| Self::prefixed(per))?;
                    (power.dimension == Power).then_some((PerPower, -power.decades, 1.0, false))?
                }
            };
        Some(Self {
            dimension,
            decades,
            factor,
            logarithmic,
        })
    }

    fn prefixable(symbol: &str) -> Option<Self> {
        use Dimension::*;
        let (dimension, factor) = match symbol {
            "W" => (Power, 1.0),
            "J" => (Energy, 1.0),
            "Wh" => (Energy, 3600.0),
            "s" => (Time, 1.0),
            "m" => (Length, 1.0),
            "Hz" => (Frequency, 1.0),
            "bit" | "bits" => (Data, 1.0),
            "B" | "byte" | "bytes" => (Data, 8.0),
            "bit/s" | "bits/s" | "b/s" | "bps" => (DataRate, 1.0),
            "W/Hz" => (PowerDensity, 1.0),
            "m/s" => (Speed, 1.0),
            "V" => (Voltage, 1.0),
            "A" => (Current, 1.0),
            "C" => (Charge, 1.0),
            "Ah" => (Charge, 3600.0),
            "F" => (Capacitance, 1.0),
            "Ohm" | "ohm" | "ohms" | "\u{3a9}" | "\u{2126}" => (Resistance, 1.0),
            _ => return None,
        };
        Some(Self {
            factor,
            ..Self::si(dimension)
        })
    }

    fn prefixed(symbol: &str) -> Option<Self> {
        PREFIXES.iter().find_map(|&(prefix, decades)| {
            let base = Self::prefixable(symbol.strip_prefix(prefix)?)?;
            // `mbps` is a slip for `Mbps`, never a millibit.
            let fraction_of_a_bit =
                decades < 0 && matches!(base.dimension, Dimension::Data | Dimension::DataRate);
            (!fraction_of_a_bit).then_some(Self { decades, ..base })
        })
    }

    pub fn is_logarithmic(self) -> bool {
        self.logarithmic
    }

    /// How many of this unit an SI value is.
    pub fn number_of(self, value: f64) -> f64 {
        let number = value / self.factor / 10f64.powi(self.decades);
        if self.logarithmic {
            super::to_db(number)
        } else {
            number
        }
    }

    /// The SI value of `number` of this unit.
    pub fn to_si(self, number: f64) -> f64 {
        if self.logarithmic {
            return from_db(number + 10.0 * f64::from(self.decades));
        }
        if self.decades == 0 {
            return number * self.factor;
        }
        // Shifting the decimal exponent makes "0.1 mW" the very same number as 1e-4.
        let written = format!("{number:e}");
        let shifted = written.split_once('e').and_then(|(digits, exponent)| {
            format!("{digits}e{}", exponent.parse::<i32>().ok()? + self.decades)
                .parse()
                .ok()
        });
        shifted.unwrap_or(number) * self.factor
    }
}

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
    number.is_finite().then_some((number + 0.0, rest))
}

/// Blames the letter case only if another case would make `symbol` a unit.
fn unknown_unit(symbol: &str) -> String {
    let letters: Vec<_> = symbol.chars().take(8).collect();
    let in_case = |capitals: u32| -> String {
        let letter = |(place, letter): (usize, &char)| {
            if capitals >> place & 1 == 1 {
                letter.to_ascii_uppercase()
            } else {
                letter.to_ascii_lowercase()
            }
        };
        letters.iter().enumerate().map(letter).collect()
    };
    let is_unit_in_some_case =
        (0..1 << letters.len()).any(|capitals| Unit::find(&in_case(capitals)).is_some());
    format!(
        "has an unknown unit{}",
        if is_unit_in_some_case {
            " (letter case matters)"
        } else {
            ""
        }
    )
}

/// What to do with a datasheet's figure that is near to what is wanted.
fn remedy(number: f64, unit: Unit, wanted: Dimension) -> String {
    use Dimension::*;
    let value = unit.to_si(number);
    let given = rounded(unit.to_si(number), unit.dimension);
    match (unit.dimension, wanted) {
        (Current, Power) => format!(". Multiply it by its voltage: {given} at 3 V is {}", rounded(3.0 * value, Power)),
        (Charge, Energy) => format!(". Multiply it by its voltage: {given} at 3 V is {}", rounded(3.0 * value, Energy)),
        (Capacitance, Energy) => format!(
            ". A capacitance needs a voltage ({given} at 3 V holds {}): use battery.capacitor, as in (capacitance: \"{given}\", \
             max: \"3 V\")",
            rounded(4.5 * value, Energy)
        ),
        (AntennaGain, Level) => {
            ". An antenna gain is subtracted from the loss: give it as radio.hap_antenna_gain or radio.user_antenna_gain".to_owned()
        }
        _ => String::new(),
    }
}

/// The value of `text` in the unit that `dimension` is kept in. A bare number is SI.
pub fn parse(text: &str, dimension: Dimension) -> Result<f64, String> {
    let wrong = |problem: &str| {
        format!(
            "`{}` {problem}; expected {}",
            excerpt(text),
            dimension.wanted()
        )
    };
    let (number, symbol) = split_number(text).ok_or_else(|| wrong("is not a finite number"))?;
    let in_db = matches!(dimension, Dimension::Level | Dimension::AntennaGain);
    let value = if in_db
        && ["dB", dimension.symbol()]
            .iter()
            .any(|own| symbol.eq_ignore_ascii_case(own))
    {
        if number.abs() > f64::from(10 * DECADES) {
            return Err(wrong("is out of range"));
        }
        number
    } else if symbol.is_empty() {
        if in_db {
            return Err(wrong("needs its unit"));
        }
        number
    } else if symbol.starts_with(',') {
        return Err(wrong(
            "has a comma: write decimals with a point, and no thousands separator",
        ));
    } else {
        let eirp =
            ". For an EIRP, give the power without that word, and leave hap_antenna_gain at 0 dBi";
        let hint = if symbol.to_uppercase().ends_with("EIRP") {
            eirp
        } else {
            ""
        };
        let unit = Unit::find(&symbol).ok_or_else(|| wrong(&unknown_unit(&symbol)) + hint)?;
        if unit.dimension != dimension {
            return Err(
                wrong(&format!("is {}", unit.dimension.name())) + &remedy(number, unit, dimension)
            );
        }
        if unit.logarithmic && unit.to_si(number) == 0.0 {
            return Err(wrong("is out of range"));
        }
        unit.to_si(number)
    };
    if !in_range(value) {
        return Err(wrong(&format!(
            "is out of range (1e-{DECADES} to 1e{DECADES})"
        )));
    }
    Ok(value)
}
