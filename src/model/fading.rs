//! Small-scale fading: its law in one frame, and its process in time.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::propagation::LIGHT_M_PER_S;
use super::random::Rng;
use crate::units::{Hertz, Ratio};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Fading {
    None,
    Rayleigh,
    Rician { k_factor: Ratio },
    Nakagami { m: f64 },
}

impl Fading {
    /// The power of the line of sight over that of the scattered part. `None` for a law that has
    /// no complex gain.
    pub fn k_factor(self) -> Option<f64> {
        match self {
            Self::Rayleigh => Some(0.0),
            Self::Rician { k_factor } => Some(k_factor.0),
            Self::None | Self::Nakagami { .. } => None,
        }
    }
}

/// How a link's complex gain depends on its past, as a scenario says it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Correlation {
    #[default]
    Independent,
    Coefficient(f64),
    /// First order, with the coefficient that Clarke's model has at a lag of one frame.
    Doppler(Hertz),
    /// Clarke's model, with this greatest Doppler shift.
    Jakes(Hertz),
    /// Clarke's model, with the shift that each user's own speed gives at this carrier frequency.
    Motion {
        frequency: Hertz,
    },
}

/// The process that the scattered complex gain follows from frame to frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Evolution {
    /// Gauss-Markov, with this coefficient.
    FirstOrder(f64),
    Clarke(Travel),
}

/// How many wavelengths a user moves through the scattered field in a frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Travel {
    per_frame: f64,
    per_metre: f64,
}

impl Travel {
    /// In a frame in which the user moves `moved_m`.
    #[inline]
    pub fn wavelengths(self, moved_m: f64) -> f64 {
        self.per_frame + self.per_metre * moved_m
    }
}

impl Correlation {
    pub fn evolution(self, period_s: f64) -> Evolution {
        match self {
            Self::Independent => Evolution::FirstOrder(0.0),
            Self::Coefficient(rho) => Evolution::FirstOrder(rho),
            Self::Doppler(shift) => Evolution::FirstOrder(libm::j0(TAU * shift.0 * period_s)),
            Self::Jakes(shift) => Evolution::Clarke(Travel {
                per_frame: shift.0 * period_s,
                per_metre: 0.0,
            }),
            Self::Motion { frequency } => Evolution::Clarke(Travel {
                per_frame: 0.0,
                per_metre: frequency.0 / LIGHT_M_PER_S,
            }),
        }
    }
}

/// One step of a Gauss-Markov process with unit variance.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct GaussMarkov {
    rho: f64,
    innovation: f64,
}

impl GaussMarkov {
    /// The step that forgets the state, and so starts the process in its stationary law.
    pub const FRESH: Self = Self {
        rho: 0.0,
        innovation: 1.0,
    };

    pub fn new(rho: f64) -> Self {
        Self {
            rho,
            innovation: (1.0 - rho * rho).sqrt(),
        }
    }

    pub fn advance(self, state: &mut f64, rng: &mut Rng) -> f64 {
        *state = self.rho * *state + self.innovation * rng.sample::<f64, _>(StandardNormal);
        *state
    }
}
