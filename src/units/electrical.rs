//! Quantities that a datasheet may give in either of two kinds of unit.

use std::fmt;

use serde::de::{self, IntoDeserializer};
use serde::{Deserialize, Deserializer, Serialize};

use super::{Amperes, Coulombs, Dimension, Joules, Ohms, Unit, Volts, Watts, split_number};
use crate::error::excerpt;

fn dimension_of(text: &str) -> Option<Dimension> {
    let (_, symbol) = split_number(text)?;
    Some(Unit::find(&symbol)?.dimension)
}

fn read<'de, T: Deserialize<'de>, E: de::Error>(text: &str) -> Result<T, E> {
    T::deserialize(text.into_deserializer())
}

macro_rules! needing_a_voltage {
    ($(#[$doc:meta])* $name:ident: $direct:ident($si:ident) or $electrical:ident($other:ident)) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Serialize)]
        #[serde(untagged)]
        pub enum $name {
            $direct($si),
            $electrical($other),
        }

        impl $name {
            /// In SI. `None` if that needs a voltage, and there is none.
            pub fn at(self, voltage: Option<Volts>) -> Option<f64> {
                match self {
                    Self::$direct(value) => Some(value.0),
                    Self::$electrical(value) => Some(value.0 * voltage?.0),
                }
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::$direct($si(0.0))
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let text = String::deserialize(input)?;
                match dimension_of(&text) {
                    Some(Dimension::$electrical) => read(&text).map(Self::$electrical),
                    _ => read(&text).map(Self::$direct),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                match self {
                    Self::$direct(value) => value.fmt(f),
                    Self::$electrical(value) => value.fmt(f),
                }
            }
        }
    };
}

needing_a_voltage! {
    /// A power, or a current.
    Draw: Power(Watts) or Current(Amperes)
}

needing_a_voltage! {
    /// An energy, or a charge.
    Stored: Energy(Joules) or Charge(Coulombs)
}

/// A capacitor's leak: a resistance across it, or the current at its highest voltage.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Leakage {
    Resistance(Ohms),
    Current(Amperes),
}

impl Leakage {
    /// In siemens.
    pub fn conductance(self, highest: Volts) -> f64 {
        match self {
            Self::Resistance(resistance) => 1.0 / resistance.0,
            Self::Current(current) => current.0 / highest.0,
        }
    }
}

impl<'de> Deserialize<'de> for Leakage {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        let is_zero = matches!(split_number(&text), Some((0.0, _)));
        match dimension_of(&text) {
            Some(Dimension::Resistance) if !is_zero => read(&text).map(Self::Resistance),
            Some(Dimension::Current) => read(&text).map(Self::Current),
            None if is_zero => read(&text).map(Self::Current),
            _ => Err(de::Error::custom(format!(
                "found `{}`; expected a current, such as \"1 uA\", or a resistance above 0, such \
                 as \"1 MOhm\"",
                excerpt(&text)
            ))),
        }
    }
}
