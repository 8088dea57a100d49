//! Path loss: the mean gain of a link against its length.

use std::f64::consts::{LN_10, PI};
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::units::{Decibels, Hertz, Metres};

/// Turns dB into a natural logarithm.
pub const NEPERS_PER_DB: f64 = LN_10 / 10.0;
pub const LIGHT_M_PER_S: f64 = 299_792_458.0;
/// The carrier frequencies for which 3GPP TR 38.901 states its models.
pub const STANDARD_FREQUENCIES: RangeInclusive<Hertz> = Hertz(0.5e9)..=Hertz(100e9);

/// A loss that is a straight line in the logarithm of distance.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PathLoss {
    pub reference_loss: Decibels,
    pub reference_distance: Metres,
    pub exponent: f64,
}

impl PathLoss {
    /// The natural logarithm of the gain before shadowing.
    pub fn log_gain(&self, distance_squared: f64) -> f64 {
        let relative = (distance_squared / self.reference_distance.0.powi(2)).max(1.0);
        -NEPERS_PER_DB * self.reference_loss.0 - 0.5 * self.exponent * relative.ln()
    }

    /// `constant + per_distance·log10(d / 1 m) + per_frequency·log10(f / 1 GHz)`, in dB.
    fn standard(frequency: Hertz, [constant, per_distance, per_frequency]: [f64; 3]) -> Self {
        let reference_loss = Decibels(constant + per_frequency * (frequency.0 / 1e9).log10());
        Self {
            reference_loss,
            reference_distance: Metres(1.0),
            exponent: per_distance / 10.0,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Clutter {
    #[default]
    Sparse,
    Dense,
}

/// Whether a HAP is below or above the clutter.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Mounting {
    #[default]
    Low,
    High,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Propagation {
    /// The scenario's `channel.path_loss`.
    #[default]
    LogDistance,
    FreeSpace {
        frequency: Hertz,
        #[serde(default = "free_space_exponent")]
        exponent: f64,
    },
    /// InH-Office of 3GPP TR 38.901, Table 7.4.1-1.
    IndoorOffice {
        frequency: Hertz,
        #[serde(default)]
        line_of_sight: bool,
    },
    /// InF of the same table.
    IndoorFactory {
        frequency: Hertz,
        #[serde(default)]
        line_of_sight: bool,
        #[serde(default)]
        clutter: Clutter,
        #[serde(default)]
        mounting: Mounting,
    },
}

fn free_space_exponent() -> f64 {
    2.0
}

/// A law of 3GPP TR 38.901: the lines whose largest loss counts, and the spread of shadowing in dB.
type StandardLaw = (&'static [[f64; 3]], f64);

const OFFICE: [f64; 3] = [32.4, 17.3, 20.0];
const FACTORY: [f64; 3] = [31.84, 21.5, 19.0];
const FACTORY_SPARSE_LOW: [f64; 3] = [33.0, 25.5, 20.0];

impl Propagation {
    fn standard_law(self) -> Option<StandardLaw> {
        Some(match self {
            Self::LogDistance | Self::FreeSpace { .. } => return None,
            Self::IndoorOffice {
                line_of_sight: true,
                ..
            } => (&[OFFICE], 3.0),
            Self::IndoorOffice { .. } => (&[OFFICE, [17.3, 38.3, 24.9]], 8.03),
            Self::IndoorFactory {
                line_of_sight: true,
                ..
            } => (&[FACTORY], 4.3),
            Self::IndoorFactory {
                clutter, mounting, ..
            } => match (clutter, mounting) {
                (Clutter::Sparse, Mounting::Low) => (&[FACTORY, FACTORY_SPARSE_LOW], 5.7),
                (Clutter::Dense, Mounting::Low) => {
                    (&[FACTORY, FACTORY_SPARSE_LOW, [18.6, 35.7, 20.0]], 7.2)
                }
                (Clutter::Sparse, Mounting::High) => (&[FACTORY, [32.4, 23.0, 20.0]], 5.9),
                (Clutter::Dense, Mounting::High) => (&[FACTORY, [33.63, 21.9, 20.0]], 4.0),
            },
        })
    }

    pub fn frequency(self) -> Option<Hertz> {
        match self {
            Self::LogDistance => None,
            Self::FreeSpace { frequency, .. }
            | Self::IndoorOffice { frequency, .. }
            | Self::IndoorFactory { frequency, .. } => Some(frequency),
        }
    }

    /// The shadowing that the model comes with.
    pub fn shadowing(self) -> Option<Decibels> {
        self.standard_law().map(|(_, spread)| Decibels(spread))
    }

    /// The longest link for which the model is stated.
    pub fn longest_m(self) -> Option<f64> {
        match self {
            Self::LogDistance | Self::FreeSpace { .. } => None,
            Self::IndoorOffice { .. } => Some(150.0),
            Self::IndoorFactory { .. } => Some(600.0),
        }
    }

    /// The lines whose largest loss is the model's. `own` is the scenario's `channel.path_loss`.
    pub fn losses(self, own: PathLoss) -> Vec<PathLoss> {
        if let Self::FreeSpace {
            frequency,
            exponent,
        } = self
        {
            let loss_at_1_m_db = 20.0 * (4.0 * PI * frequency.0 / LIGHT_M_PER_S).log10();
            return vec![PathLoss {
                reference_loss: Decibels(loss_at_1_m_db),
                reference_distance: Metres(1.0),
                exponent,
            }];
        }
        let (Some((lines, _)), Some(frequency)) = (self.standard_law(), self.frequency()) else {
            return vec![own];
        };
        let loss = |&line| PathLoss::standard(frequency, line);
        lines.iter().map(loss).collect()
    }
}
