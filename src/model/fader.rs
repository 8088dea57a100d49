//! Draws small-scale fading: a power gain with a mean of 1 for each path and frame.

use nalgebra::Complex;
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
    fn fade(self, [real, imaginary]: [f64; 2]) -> Fade {
        let scattered = Complex::new(self.spread * real, self.spread * imaginary);
        Fade {
            power: (self.sight + scattered.re).powi(2) + scattered.im.powi(2),
            sight: self.sight,
            scattered,
        }
    }
}

/// One path's fading in one frame. Its power is that of the line of sight plus the scattered part.
#[derive(Clone, Copy)]
pub struct Fade {
    pub power: f64,
    pub sight: f64,
    pub scattered: Complex<f64>,
}

impl Fade {
    const NONE: Self = Self {
        power: 1.0,
        sight: 1.0,
        scattered: Complex::ZERO,
    };

    /// For a law that is drawn without a phase.
    #[inline]
    fn of_power(power: f64) -> Self {
        Self {
            power,
            sight: 0.0,
            scattered: power.sqrt().into(),
        }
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

    /// Gives `visit` this frame's fading of each of a user's paths, which count by HAP and then by
    /// direction. The user has moved `moved_m` since the last frame.
    #[inline(always)]
    pub fn draw_each(&mut self, user: usize, moved_m: f64, mut visit: impl FnMut(usize, Fade)) {
        let rng = &mut self.streams[user];
        let paths = 0..self.paths.count();
        match &mut self.law {
            Law::Constant => {
                for path in paths {
                    visit(path, Fade::NONE);
                }
            }
            Law::Exponential => {
                for path in paths {
                    visit(path, Fade::of_power(rng.sample(Exp1)));
                }
            }
            Law::Gamma(gamma) => {
                for path in paths {
                    visit(path, Fade::of_power(rng.sample(*gamma)));
                }
            }
            Law::FirstOrder {
                mixture,
                step,
                scattered,
                ..
            } => {
                let own = scattered[2 * user * self.paths.haps..].iter_mut();
                let used = own.step_by(2 / self.paths.per_link);
                for (path, [real, imaginary]) in paths.zip(used) {
                    visit(
                        path,
                        mixture.fade([step.advance(real, rng), step.advance(imaginary, rng)]),
                    );
                }
            }
            Law::Clarke {
                mixture,
                travel,
                rays,
            } => {
                let mix = |path: usize, scattered| visit(path, mixture.fade(scattered));
                rays[user].advance(travel.wavelengths(moved_m), rng, mix);
            }
        }
    }

    /// The same, for a caller that needs only the power gains.
    #[inline]
    pub fn draw(&mut self, user: usize, moved_m: f64, gains: &mut [f64]) {
        self.draw_each(user, moved_m, |path, fade| gains[path] = fade.power);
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
