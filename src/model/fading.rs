//! Small-scale fading: a unit-mean power gain for each link and frame.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};
use serde::{Deserialize, Serialize};

use super::random::Rng;
use crate::state::State;
use crate::units::{Hertz, Ratio};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Fading {
    None,
    Rayleigh,
    Rician { k_factor: Ratio },
    Nakagami { m: f64 },
}

/// How a link's complex gain depends on the frame before.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Correlation {
    #[default]
    Independent,
    Coefficient(f64),
    Doppler(Hertz),
}

impl Correlation {
    /// The lag-one correlation of the scattered complex gain.
    pub fn coefficient(self, period_s: f64) -> f64 {
        match self {
            Self::Independent => 0.0,
            Self::Coefficient(rho) => rho,
            Self::Doppler(shift) => libm::j0(TAU * shift.0 * period_s),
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

/// A fixed line of sight, and the size of the scattered part beside it. Together they have a mean
/// power of 1, if each component of the scattered part has a variance of 1.
#[derive(Clone, Copy)]
struct Mixture {
    sight: f64,
    spread: f64,
}

impl Mixture {
    fn new(k_factor: f64) -> Self {
        Self {
            sight: (k_factor / (k_factor + 1.0)).sqrt(),
            spread: (0.5 / (k_factor + 1.0)).sqrt(),
        }
    }

    #[inline]
    fn power(self, [real, imaginary]: [f64; 2]) -> f64 {
        (self.sight + self.spread * real).powi(2) + (self.spread * imaginary).powi(2)
    }
}

enum Law {
    Constant,
    Exponential,
    Gamma(Gamma<f64>),
    FirstOrder {
        mixture: Mixture,
        step: GaussMarkov,
        next_step: GaussMarkov,
        /// The scattered part of each link in each direction. Reciprocal links use only the first.
        scattered: Vec<[f64; 2]>,
    },
}

/// How many gains fade on their own. A *path* is a link in one direction, or in both if links are
/// reciprocal.
#[derive(Debug, Clone, Copy)]
pub struct Paths {
    pub users: usize,
    pub haps: usize,
    pub per_link: usize,
}

/// The fading of a fixed set of paths.
pub struct Fader {
    law: Law,
    paths: Paths,
}

impl Fader {
    pub fn new(fading: Fading, rho: f64, paths: Paths) -> Self {
        let first_order = |k_factor: f64| Law::FirstOrder {
            mixture: Mixture::new(k_factor),
            step: GaussMarkov::FRESH,
            next_step: GaussMarkov::new(rho),
            scattered: vec![[0.0; 2]; 2 * paths.users * paths.haps],
        };
        let law = match fading {
            Fading::None => Law::Constant,
            Fading::Rayleigh if rho == 0.0 => Law::Exponential,
            Fading::Rayleigh => first_order(0.0),
            Fading::Rician { k_factor } => first_order(k_factor.0),
            Fading::Nakagami { m } => {
                Law::Gamma(Gamma::new(m, 1.0 / m).expect("the scenario's check bounds m"))
            }
        };
        Self { law, paths }
    }

    pub fn save_or_restore(&mut self, state: &mut State) {
        if let Law::FirstOrder {
            step, scattered, ..
        } = &mut self.law
        {
            state.field(step);
            state.field(scattered);
        }
    }

    /// Fills in this frame's power gain of each of a user's paths, by HAP and then by direction.
    #[inline]
    pub fn draw(&mut self, user: usize, gains: &mut [f64], rng: &mut Rng) {
        match &mut self.law {
            Law::Constant => gains.fill(1.0),
            Law::Exponential => {
                for gain in gains {
                    *gain = rng.sample(Exp1);
                }
            }
            Law::Gamma(gamma) => gains.fill_with(|| rng.sample(*gamma)),
            Law::FirstOrder {
                mixture,
                step,
                scattered,
                ..
            } => {
                let own = scattered[2 * user * self.paths.haps..].iter_mut();
                let used = own.step_by(2 / self.paths.per_link);
                for (gain, [real, imaginary]) in gains.iter_mut().zip(used) {
                    *gain = mixture.power([step.advance(real, rng), step.advance(imaginary, rng)]);
                }
            }
        }
    }

    /// Call once every user of a frame is drawn.
    pub fn end_frame(&mut self) {
        if let Law::FirstOrder {
            step, next_step, ..
        } = &mut self.law
        {
            *step = *next_step;
        }
    }
}
