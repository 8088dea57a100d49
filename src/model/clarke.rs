//! Clarke's model of fading: the scattered gain of a path is the sum of many rays.
//!
//! Each ray has the same strength, a random phase, and a random angle α to the direction of travel.
//! A move of one wavelength turns its phase by `2π·cos α`. Over all paths, the sum then has the
//! autocorrelation `J0(2π·d)` after a move of `d` wavelengths.
//!
//! The rays of any one path would keep their own, slightly different, spectrum for ever. So they
//! take turns to get a new angle, and keep their phase as they do. One long run of one path then
//! has the right statistics too.

use std::f64::consts::TAU;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::random::Rng;
use super::vectors::vectorised;

/// The variance of the power is `1 − 1/RAYS` of Rayleigh's.
const RAYS: usize = 64;
/// Rays are turned in bundles that fill the widest vector register.
const BUNDLE_RAYS: usize = 8;
const BUNDLES: usize = RAYS / BUNDLE_RAYS;
/// A ray keeps its angle for this many wavelengths, L. That changes the autocorrelation by at most
/// `1/(π·√L)`, which is 0.01, and by far less at short lags.
const RAY_LIFE_WAVELENGTHS: f64 = 1024.0;

/// What one path takes in memory.
pub const PATH_BYTES: usize = BUNDLES * size_of::<Bundle>();

type Lanes = [f64; BUNDLE_RAYS];

/// A complex number of size 1 for each ray of a bundle.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Phasors {
    real: Lanes,
    imaginary: Lanes,
}

impl Phasors {
    fn set(&mut self, ray: usize, radians: f64) {
        (self.imaginary[ray], self.real[ray]) = radians.sin_cos();
    }

    #[inline(always)]
    fn multiply(&mut self, other: &Self) {
        for ray in 0..BUNDLE_RAYS {
            let real = self.real[ray];
            let imaginary = self.imaginary[ray];
            self.real[ray] = real * other.real[ray] - imaginary * other.imaginary[ray];
            self.imaginary[ray] = real * other.imaginary[ray] + imaginary * other.real[ray];
        }
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Bundle {
    phases: Phasors,
    /// How the phases turn in a frame with the usual move.
    usual_turns: Phasors,
    radians_per_wavelength: Lanes,
}

impl Bundle {
    fn new(usual_wavelengths: f64, rng: &mut Rng) -> Self {
        let mut bundle = Self::default();
        for ray in 0..BUNDLE_RAYS {
            bundle.phases.set(ray, TAU * rng.random::<f64>());
            bundle.draw_angle(ray, usual_wavelengths, rng);
        }
        bundle
    }

    fn draw_angle(&mut self, ray: usize, usual_wavelengths: f64, rng: &mut Rng) {
        let rate = TAU * (TAU * rng.random::<f64>()).cos();
        self.radians_per_wavelength[ray] = rate;
        self.usual_turns.set(ray, rate * usual_wavelengths);
    }

    /// Gives a ray a new angle, and its size of 1 again, which rounding slowly changes.
    fn renew(&mut self, ray: usize, usual_wavelengths: f64, rng: &mut Rng) {
        let radians = self.phases.imaginary[ray].atan2(self.phases.real[ray]);
        self.phases.set(ray, radians);
        self.draw_angle(ray, usual_wavelengths, rng);
    }

    fn turn_by(&mut self, wavelengths: f64) {
        let mut turns = Phasors::default();
        for (ray, rate) in self.radians_per_wavelength.iter().enumerate() {
            turns.set(ray, rate * wavelengths);
        }
        self.phases.multiply(&turns);
    }
}

/// The sum of a path's rays, scaled so that each of its two components has a variance of 1.
#[inline(always)]
fn sum(path: &[Bundle]) -> [f64; 2] {
    let mut real = Lanes::default();
    let mut imaginary = Lanes::default();
    for bundle in path {
        for ray in 0..BUNDLE_RAYS {
            real[ray] += bundle.phases.real[ray];
            imaginary[ray] += bundle.phases.imaginary[ray];
        }
    }
    let scale = (2.0 / RAYS as f64).sqrt();
    [real, imaginary].map(|lanes| scale * lanes.iter().sum::<f64>())
}

/// The rays of one user's paths.
#[derive(Serialize, Deserialize)]
pub struct Rays {
    /// Those of each path in turn.
    bundles: Vec<Bundle>,
    /// The move that a frame usually brings.
    usual_wavelengths: f64,
    /// How many rays of each path are due to be renewed, with the fraction that has built up.
    renewals_due: f64,
    oldest_ray: usize,
}

impl Rays {
    pub fn new(paths: usize, usual_wavelengths: f64, rng: &mut Rng) -> Self {
        let bundles = (0..paths * BUNDLES).map(|_| Bundle::new(usual_wavelengths, rng));
        Self {
            bundles: bundles.collect(),
            usual_wavelengths,
            renewals_due: 0.0,
            oldest_ray: 0,
        }
    }

    /// Moves the user on, and gives `visit` the index and the scattered gain of each of its paths.
    #[inline]
    pub fn advance(
        &mut self,
        wavelengths: f64,
        rng: &mut Rng,
        mut visit: impl FnMut(usize, [f64; 2]),
    ) {
        self.renew_oldest(wavelengths, rng);
        let is_usual = wavelengths == self.usual_wavelengths;
        if !is_usual && wavelengths > 0.0 {
            for bundle in &mut self.bundles {
                bundle.turn_by(wavelengths);
            }
        }
        vectorised(
            #[inline(always)]
            || {
                for (index, path) in self.bundles.chunks_exact_mut(BUNDLES).enumerate() {
                    if is_usual {
                        for bundle in &mut *path {
                            bundle.phases.multiply(&bundle.usual_turns);
                        }
                    }
                    visit(index, sum(path));
                }
            },
        );
    }

    fn renew_oldest(&mut self, wavelengths: f64, rng: &mut Rng) {
        let lives = (wavelengths / RAY_LIFE_WAVELENGTHS).min(1.0);
        self.renewals_due += lives * RAYS as f64;
        while self.renewals_due >= 1.0 {
            let bundle = self.oldest_ray / BUNDLE_RAYS;
            let ray = self.oldest_ray % BUNDLE_RAYS;
            for path in self.bundles.chunks_exact_mut(BUNDLES) {
                path[bundle].renew(ray, self.usual_wavelengths, rng);
            }
            self.oldest_ray = (self.oldest_ray + 1) % RAYS;
            self.renewals_due -= 1.0;
        }
    }
}
