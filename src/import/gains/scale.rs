//! Whether recorded gains are linear or in dB.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use super::Notes;
use crate::error::{Result, refuse};
use crate::units::from_db;

/// No real gain comes near this, and products of such gains stay finite.
const LARGEST_GAIN: f64 = 1e12;
/// A gain below this carries nothing, and is taken as 0 so that its reciprocal is never huge.
const SMALLEST_GAIN: f64 = 1e-100;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scale {
    Linear,
    Db,
    /// A loss: 60 stands for a gain of -60 dB.
    LossDb,
}

impl Scale {
    /// The linear gain, or what is wrong with the value.
    pub fn gain(self, value: f64) -> Result<f64, &'static str> {
        let gain = match self {
            Self::Linear if value < 0.0 => {
                return Err("is negative, but linear gains were expected (for dB add unit: Db)");
            }
            Self::Linear => value,
            Self::Db => from_db(value),
            Self::LossDb => from_db(-value),
        };
        match gain {
            _ if !value.is_finite() => Err("is not a finite number"),
            _ if gain > LARGEST_GAIN => Err("is too large for a gain"),
            _ if gain < SMALLEST_GAIN => Ok(0.0),
            _ => Ok(gain),
        }
    }
}

/// What a set of values says about its scale.
#[derive(Debug, Clone, Default)]
pub struct Evidence {
    count: u64,
    /// Values of -1 or less, as gains in dB are.
    well_below_zero: u64,
    positive: u64,
    /// The first value above 1, and its place.
    above_one: Option<(f64, String)>,
}

impl Evidence {
    pub fn observe(&mut self, value: f64, place: impl FnOnce() -> String) {
        self.count += 1;
        self.well_below_zero += u64::from(value <= -1.0);
        self.positive += u64::from(value > 0.0);
        if value > 1.0 && self.above_one.is_none() {
            self.above_one = Some((value, place()));
        }
    }

    /// `titled` is what the header says, and `option` what the scenario does.
    pub fn decide(
        &self,
        what: impl Display,
        titled: Option<Scale>,
        option: Option<Scale>,
        notes: &mut Notes,
    ) -> Result<Scale> {
        const ASK: &str = "Say which, as in recorded: (file: …, unit: Linear), or Db, or LossDb";
        match (titled, option, &self.above_one) {
            (Some(titled), Some(option), _) if (titled == Scale::Linear) != (option == Scale::Linear) => {
                refuse!("{what}: the header says {titled:?}, but the unit option says {option:?}")
            }
            (_, Some(option), _) => Ok(option),
            (Some(Scale::Db), _, _) if 2 * self.positive > self.count => {
                refuse!("{what}: most values are above 0 dB, so they may be losses. {ASK}")
            }
            (Some(titled), _, _) => Ok(titled),
            (None, None, Some((value, place))) => {
                refuse!("{what}: {value} at {place} is above 1, so these may be gains or a loss in dB. {ASK}")
            }
            (None, None, None) if self.positive == 0 && 2 * self.well_below_zero > self.count => {
                notes.push(format!("{what}: read as dB, since the values are negative"));
                Ok(Scale::Db)
            }
            (None, None, None) => {
                notes.push(format!("{what}: read as linear power gains, since the values lie from 0 to 1"));
                Ok(Scale::Linear)
            }
        }
    }
}
