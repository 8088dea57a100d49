//! Quantities: SI numbers that are read and written with their units.

mod electrical;
mod parse;
mod print;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, Visitor};
use serde::{Serialize, Serializer};

pub use electrical::{Draw, Leakage, Stored};
pub use parse::{Unit, in_range, parse, split_number};
pub use print::{bytes, counted, exact, listed, number, percent, rounded};

/// What a quantity measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    Power,
    Energy,
    Time,
    Length,
    Frequency,
    Data,
    DataRate,
    PowerDensity,
    PerPower,
    Speed,
    Voltage,
    Current,
    Charge,
    Capacitance,
    Resistance,
    /// A plain factor, which may be written in dB or percent.
    Ratio,
    /// A level that is kept in dB, and must be written so.
    Level,
    /// An antenna's gain, kept in dBi.
    AntennaGain,
}

impl Dimension {
    /// The unit that values are kept in, what to call the dimension, and a value to imitate.
    fn facts(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Power => ("W", "a power", "\"1 mW\" or \"0 dBm\""),
            Self::Energy => ("J", "an energy", "\"100 uJ\""),
            Self::Time => ("s", "a time", "\"100 ms\" or \"10 min\""),
            Self::Length => ("m", "a length", "\"10 m\""),
            Self::Frequency => ("Hz", "a frequency", "\"1 MHz\""),
            Self::Data => ("bit", "an amount of data", "\"100 bit\""),
            Self::DataRate => ("bit/s", "a data rate", "\"50 kbit/s\""),
            Self::PowerDensity => ("W/Hz", "a power density", "\"-174 dBm/Hz\""),
            Self::PerPower => ("/W", "an inverse power", "\"150 /W\""),
            Self::Speed => ("m/s", "a speed", "\"1 m/s\""),
            Self::Voltage => ("V", "a voltage", "\"3.3 V\""),
            Self::Current => ("A", "a current", "\"1 uA\""),
            Self::Charge => ("C", "a charge", "\"500 mAh\""),
            Self::Capacitance => ("F", "a capacitance", "\"50 mF\""),
            Self::Resistance => ("Ohm", "a resistance", "\"1 MOhm\""),
            Self::AntennaGain => ("dBi", "an antenna gain", "\"6 dBi\""),
            Self::Ratio => ("", "a ratio", "0.5, \"50%\" or \"-3 dB\""),
            Self::Level => ("dB", "a level in dB", "\"4 dB\""),
        }
    }

    /// The symbol of the unit that values are kept in.
    pub fn symbol(self) -> &'static str {
        self.facts().0
    }

    /// Such as "a power".
    pub fn name(self) -> &'static str {
        self.facts().1
    }

    /// What a message should ask for.
    pub fn wanted(self) -> String {
        let (_, name, example) = self.facts();
        format!("{name}, such as {example}")
    }
}

/// The factor that a level in dB stands for.
pub fn from_db(level_db: f64) -> f64 {
    10f64.powf(level_db / 10.0)
}

/// A factor as a level in dB.
pub fn to_db(factor: f64) -> f64 {
    10.0 * factor.log10()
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
            value if value < 0.0 && !self.signed => {
                Err(E::custom(format!("`{text}` is negative; expected {}", self.dimension.wanted())))
            }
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
