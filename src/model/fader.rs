//! Draws small-scale fading: a power gain with a mean of 1 for each path and frame.

use rand::RngExt;
use rand_distr::{Exp1, Gamma};

use super::clarke::Rays;
use super::fading::{Evolution, Fading, GaussMarkov, Travel};
use super::random::Rng;
use crate::state::State;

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
    Clarke {
        mixture: Mixture,
        travel: Travel,
        /// By user.
        rays: Vec<Rays>,
    },
}

/// A user's gains that fade on their own. A *path* is a link in one direction, or in both if links
/// are reciprocal.
#[derive(Debug, Clone, Copy)]
pub struct Paths {
    pub haps: usize,
    pub per_link: usize,
}

impl Paths {
    pub fn new(haps: usize, reciprocal: bool) -> Self {
        let per_link = if reciprocal { 1 } else { 2 };
        Self { haps, per_link }
    }

    pub fn count(self) -> usize {
        self.haps * self.per_link
    }
}

/// The fading of every user's paths.
pub struct Fader {
    law: Law,
    paths: Paths,
    /// By user.
    streams: Vec<Rng>,
}

impl Fader {
    /// `stride_m` is how far a user moves in a frame in which it does not pause.
    pub fn new(
        fading: Fading,
        evolution: Evolution,
        stride_m: f64,
        paths: Paths,
        mut streams: Vec<Rng>,
    ) -> Self {
        let mixture = Mixture::new(fading.k_factor().unwrap_or(0.0));
        let law = match (fading, evolution) {
            (Fading::None, _) => Law::Constant,
            (Fading::Nakagami { m }, _) => {
                Law::Gamma(Gamma::new(m, 1.0 / m).expect("the scenario's check bounds m"))
            }
            (Fading::Rayleigh, Evolution::FirstOrder(0.0)) => Law::Exponential,
            (_, Evolution::FirstOrder(rho)) => Law::FirstOrder {
                mixture,
                step: GaussMarkov::FRESH,
                next_step: GaussMarkov::new(rho),
                scattered: vec![[0.0; 2]; 2 * streams.len() * paths.haps],
            },
            (_, Evolution::Clarke(travel)) => {
                let rays = |rng| Rays::new(paths.count(), travel.wavelengths(stride_m), rng);
                Law::Clarke {
                    mixture,
                    travel,
                    rays: streams.iter_mut().map(rays).collect(),
                }
            }
        };
        Self {
            law,
            paths,
            streams,
        }
    }

    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.streams);
        match &mut self.law {
            Law::Constant | Law::Exponential | Law::Gamma(_) => {}
            Law::FirstOrder {
                step, scattered, ..
            } => {
                state.field(step);
                state.field(scattered);
            }
            Law::Clarke { rays, .. } => state.field(rays),
        }
    }

    /// Fills in this frame's power gain of each of a user's paths, by HAP and then by direction.
    /// The user has moved `moved_m` since the last frame.
    #[inline]
    pub fn draw(&mut self, user: usize, moved_m: f64, gains: &mut [f64]) {
        let rng = &mut self.streams[user];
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
            Law::Clarke {
                mixture,
                travel,
                rays,
            } => {
                let fill = |path: usize, scattered| gains[path] = mixture.power(scattered);
                rays[user].advance(travel.wavelengths(moved_m), rng, fill);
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
