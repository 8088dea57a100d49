//! One type for each dimension, which is read from and written as text with a unit.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, Visitor};
use serde::{Serialize, Serializer};

use super::print::with_prefix;
use super::{Dimension, number, parse, rounded, to_db};

/// The most readable text that parses back to exactly `value`.
pub fn exact(value: f64, dimension: Dimension) -> String {
    let in_db = match dimension {
        Dimension::Power => Some((30.0, "dBm")),
        Dimension::PowerDensity => Some((30.0, "dBm/Hz")),
        Dimension::Ratio => Some((0.0, "dB")),
        _ => None,
    };
    let in_db =
        in_db.map(|(offset, symbol)| format!("{} {symbol}", number(to_db(value) + offset, 6)));
    let mut candidates = [Some(with_prefix(value, dimension, 12)), in_db];
    if dimension == Dimension::Ratio && value < 1e-3 {
        candidates.reverse();
    }
    let faithful = candidates
        .into_iter()
        .flatten()
        .find(|text| parse(text, dimension) == Ok(value));
    faithful.unwrap_or_else(|| {
        format!("{value:e} {}", dimension.symbol())
            .trim_end()
            .to_owned()
    })
}

struct QuantityVisitor {
    dimension: Dimension,
    signed: bool,
}

impl Visitor<'_> for QuantityVisitor {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.dimension.wanted())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
        match parse(text, self.dimension).map_err(E::custom)? {
            value if value < 0.0 && !self.signed => Err(E::custom(format!(
                "`{text}` is negative; expected {}",
                self.dimension.wanted()
            ))),
            value => Ok(value),
        }
    }
}

macro_rules! quantities {
    ($($(#[$doc:meta])* $name:ident: $dimension:ident, signed = $signed:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                input.deserialize_str(QuantityVisitor { dimension: Dimension::$dimension, signed: $signed }).map(Self)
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
