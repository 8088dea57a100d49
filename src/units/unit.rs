//! Units and their symbols.

use super::dimension::PREFIXES;
use super::{Dimension, from_db, to_db};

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
        Self::in_decibels(symbol)
            .or_else(|| Self::unprefixed(symbol))
            .or_else(|| Self::per_power(symbol))
            .or_else(|| Self::prefixable(symbol))
            .or_else(|| Self::prefixed(symbol))
    }

    fn in_decibels(symbol: &str) -> Option<Self> {
        use Dimension::{AntennaGain, Power, PowerDensity, Ratio};
        let (dimension, decades) = match symbol.to_lowercase().as_str() {
            // It is kept in dBi, so there is nothing to convert.
            "dbi" => return Some(Self::si(AntennaGain)),
            "db" => (Ratio, 0),
            "dbw" => (Power, 0),
            "dbm" => (Power, -3),
            "dbw/hz" => (PowerDensity, 0),
            "dbm/hz" => (PowerDensity, -3),
            _ => return None,
        };
        Some(Self {
            decades,
            logarithmic: true,
            ..Self::si(dimension)
        })
    }

    fn times(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    fn shifted(self, decades: i32) -> Self {
        Self { decades, ..self }
    }

    fn unprefixed(symbol: &str) -> Option<Self> {
        use Dimension::{Length, Ratio, Speed, Time};
        match symbol {
            "%" => Some(Self::si(Ratio).shifted(-2)),
            "min" => Some(Self::si(Time).times(60.0)),
            "h" => Some(Self::si(Time).times(3600.0)),
            "d" => Some(Self::si(Time).times(86400.0)),
            "cm" => Some(Self::si(Length).shifted(-2)),
            "km/h" => Some(Self::si(Speed).times(1.0 / 3.6)),
            _ => None,
        }
    }

    /// Such as `/mW` or `1/W`.
    fn per_power(symbol: &str) -> Option<Self> {
        let divisor = symbol.strip_prefix("1/").or(symbol.strip_prefix('/'))?;
        let power = Self::prefixable(divisor).or_else(|| Self::prefixed(divisor))?;
        if power.dimension != Dimension::Power {
            return None;
        }
        Some(Self::si(Dimension::PerPower).shifted(-power.decades))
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
        Some(Self::si(dimension).times(factor))
    }

    fn prefixed(symbol: &str) -> Option<Self> {
        PREFIXES.iter().find_map(|&(prefix, decades)| {
            let base = Self::prefixable(symbol.strip_prefix(prefix)?)?;
            // `mbps` is a slip for `Mbps`, never a millibit.
            let fraction_of_a_bit =
                decades < 0 && matches!(base.dimension, Dimension::Data | Dimension::DataRate);
            (!fraction_of_a_bit).then_some(base.shifted(decades))
        })
    }

    pub fn is_logarithmic(self) -> bool {
        self.logarithmic
    }

    /// How many of this unit an SI value is.
    pub fn number_of(self, value: f64) -> f64 {
        let number = value / self.factor / 10f64.powi(self.decades);
        if self.logarithmic {
            to_db(number)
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
        shift_exponent(number, self.decades).unwrap_or(number) * self.factor
    }
}

/// `number` times a power of ten, by way of its digits. That makes "0.1 mW" the very same number as
/// 1e-4, which a multiplication might not. `None` if `number` is not finite.
fn shift_exponent(number: f64, decades: i32) -> Option<f64> {
    let written = format!("{number:e}");
    let (digits, exponent) = written.split_once('e')?;
    let exponent: i32 = exponent.parse().ok()?;
    format!("{digits}e{}", exponent + decades).parse().ok()
}
