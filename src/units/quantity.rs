//! One type for each dimension, which is read from and written as text with a unit.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, Visitor};
use serde::{Serialize, Serializer};

use super::print::with_prefix;
use super::{Dimension, number, parse, rounded, to_db};

/// `None` for a dimension that is never written in dB.
fn in_decibels(value: f64, dimension: Dimension) -> Option<String> {
    let (offset_db, symbol) = match dimension {
        Dimension::Power => (30.0, "dBm"),
        Dimension::PowerDensity => (30.0, "dBm/Hz"),
        Dimension::Ratio => (0.0, "dB"),
        _ => return None,
    };
    Some(format!("{} {symbol}", number(to_db(value) + offset_db, 6)))
}

/// The most readable text that parses back to exactly `value`.
pub fn exact(value: f64, dimension: Dimension) -> String {
    let mut candidates = [
        Some(with_prefix(value, dimension, 12)),
        in_decibels(value, dimension),
    ];
    // A small ratio is easier to read in dB.
    if dimension == Dimension::Ratio && value < 1e-3 {
        candidates.reverse();
    }
    for text in candidates.into_iter().flatten() {
        if parse(&text, dimension) == Ok(value) {
            return text;
        }
    }
    let in_full = format!("{value:e} {}", dimension.symbol());
    in_full.trim_end().to_owned()
}

struct QuantityVisitor {
    dimension: Dimension,
    signed: bool,
}

impl QuantityVisitor {
    fn read(&self, text: &str) -> Result<f64, String> {
        let value = parse(text, self.dimension)?;
        if value < 0.0 && !self.signed {
            let wanted = self.dimension.wanted();
            return Err(format!("`{text}` is negative; expected {wanted}"));
        }
        Ok(value)
    }
}

impl Visitor<'_> for QuantityVisitor {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.dimension.wanted())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
        self.read(text).map_err(E::custom)
    }
}

macro_rules! quantities {
    ($($(#[$doc:meta])* $name:ident: $dimension:ident, signed = $signed:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let visitor = QuantityVisitor {
                    dimension: Dimension::$dimension,
                    signed: $signed,
                };
                input.deserialize_str(visitor).map(Self)
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
                output.serialize_str(&exact(self.0, Dimension::$dimension))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(&rounded(self.0, Dimension::$dimension))
            }
        }
    )*};
}

quantities! {
    Watts: Power, signed = false;
    Joules: Energy, signed = false;
    Seconds: Time, signed = false;
    Metres: Length, signed = false;
    /// A position along an axis, in metres.
    Coordinate: Length, signed = true;
    Hertz: Frequency, signed = false;
    Bits: Data, signed = false;
    BitsPerSecond: DataRate, signed = false;
    WattsPerHertz: PowerDensity, signed = false;
    PerWatt: PerPower, signed = false;
    MetresPerSecond: Speed, signed = false;
    Volts: Voltage, signed = false;
    Amperes: Current, signed = false;
    Coulombs: Charge, signed = false;
    Farads: Capacitance, signed = false;
    Ohms: Resistance, signed = false;
    /// In dBi.
    AntennaGain: AntennaGain, signed = true;
    Ratio: Ratio, signed = false;
    /// A loss, spread or margin in dB.
    Decibels: Level, signed = false;
}
