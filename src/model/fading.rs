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

enum Law {
    Constant,
    Exponential,
    Gamma(Gamma<f64>),
    /// A fixed line of sight plus a scattered part, whose two components each link remembers.
    Scattered {
        sight: f64,
        spread: f64,
        step: GaussMarkov,
        next_step: GaussMarkov,
        state: Vec<[f64; 2]>,
    },
}

/// The fading of a fixed set of links.
pub struct Fader(Law);

impl Fader {
    pub fn save_or_restore(&mut self, saved: &mut State) {
        if let Law::Scattered { step, state, .. } = &mut self.0 {
            saved.field(step);
            saved.field(state);
        }
    }

    pub fn new(fading: Fading, rho: f64, links: usize) -> Self {
        let scattered = |k_factor: f64| Law::Scattered {
            sight: (k_factor / (k_factor + 1.0)).sqrt(),
            spread: (0.5 / (k_factor + 1.0)).sqrt(),
            step: GaussMarkov::FRESH,
            next_step: GaussMarkov::new(rho),
            state: vec![[0.0; 2]; links],
        };
        Self(match fading {
            Fading::None => Law::Constant,
            Fading::Rayleigh if rho == 0.0 => Law::Exponential,
            Fading::Rayleigh => scattered(0.0),
            Fading::Rician { k_factor } => scattered(k_factor.0),
            Fading::Nakagami { m } => {
                Law::Gamma(Gamma::new(m, 1.0 / m).expect("the scenario's check bounds m"))
            }
        })
    }

    /// This frame's power gain of one link.
    #[inline]
    pub fn draw(&mut self, link: usize, rng: &mut Rng) -> f64 {
        match &mut self.0 {
            Law::Constant => 1.0,
            Law::Exponential => rng.sample(Exp1),
            Law::Gamma(gamma) => rng.sample(*gamma),
            Law::Scattered {
                sight,
                spread,
                step,
                state,
                ..
            } => {
                let [real, imaginary] = &mut state[link];
                (*sight + *spread * step.advance(real, rng)).powi(2)
                    + (*spread * step.advance(imaginary, rng)).powi(2)
            }
        }
    }

    /// Call once every link of a frame is drawn.
    pub fn end_frame(&mut self) {
        if let Law::Scattered {
            step, next_step, ..
        } = &mut self.0
        {
            *step = *next_step;
        }
    }
}
