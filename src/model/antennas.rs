//! The downlink from a line of antennas, half a wavelength apart.
//!
//! The first antenna is the one that a HAP has in any case, so more antennas change none of the
//! other draws.

use nalgebra::Complex;
use rand::RngExt;
use rand_distr::UnitCircle;
use serde::{Deserialize, Serialize};

use super::fader::{Fader, Paths};
use super::fading::{Evolution, Fading};
use super::random::{Purpose, Rng, Streams};
use super::topology::{Layout, Point};
use crate::state::State;
use crate::units::Ratio;

pub const MAX_ANTENNAS: u32 = 64;

/// The complex gain of each antenna of each link. With one antenna there are none, since a phase
/// then has no effect.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ArrayGains {
    pub antennas: usize,
    /// By user, HAP and antenna.
    pub values: Vec<Complex<f64>>,
}

impl ArrayGains {
    pub fn zeros(links: usize, antennas: usize) -> Self {
        if antennas < 2 {
            return Self::default();
        }
        Self {
            antennas,
            values: vec![Complex::ZERO; links * antennas],
        }
    }

    #[inline]
    pub fn of_link(&self, link: usize) -> &[Complex<f64>] {
        &self.values[link * self.antennas..][..self.antennas]
    }

    /// Multiplies a link's power gains by `factor`.
    pub fn scale_link(&mut self, link: usize, factor: f64) {
        if self.values.is_empty() {
            return;
        }
        let amplitude = factor.sqrt();
        for gain in &mut self.values[link * self.antennas..][..self.antennas] {
            *gain *= amplitude;
        }
    }
}

/// `wᴴh`.
#[inline]
pub fn project(beam: &[Complex<f64>], channel: &[Complex<f64>]) -> Complex<f64> {
    let pairs = beam.iter().zip(channel);
    pairs.map(|(weight, gain)| weight.conj() * gain).sum()
}

/// `‖h‖²`, which is the gain of the best beam.
#[inline]
pub fn total_power(channel: &[Complex<f64>]) -> f64 {
    channel.iter().map(Complex::norm_sqr).sum()
}

/// The most that a beam's power can gain in any direction, which is where its antennas add in phase.
pub fn peak_gain(beam: &[Complex<f64>]) -> f64 {
    let amplitudes = beam.iter().map(|weight| weight.norm_sqr().sqrt());
    amplitudes.sum::<f64>().powi(2)
}

/// How the line of sight's phase turns from one antenna to the next.
fn steering_step(hap: Point, user: Point) -> Complex<f64> {
    let direction = (user.y_m - hap.y_m).atan2(user.x_m - hap.x_m);
    Complex::cis(std::f64::consts::PI * direction.sin())
}

/// Draws the antennas after the first.
pub struct ExtraAntennas {
    haps: usize,
    faders: Vec<Fader>,
    /// By link.
    steps: Vec<Complex<f64>>,
    /// By user. Independent Rayleigh fading is drawn as a power, so the first antenna gets its
    /// phase from these. They are empty under any other law.
    phase_streams: Vec<Rng>,
    /// The line of sight of one user's links, at the antenna that is being drawn.
    sights: Vec<Complex<f64>>,
}

impl ExtraAntennas {
    /// `stride_m` is how far a user moves in a frame in which it does not pause.
    pub fn new(
        antennas: usize,
        fading: Fading,
        evolution: Evolution,
        stride_m: f64,
        layout: &Layout,
        streams: Streams,
    ) -> Self {
        let haps = layout.haps.len();
        let lacks_phase = fading == Fading::Rayleigh && evolution == Evolution::FirstOrder(0.0);
        let with_phase = match fading {
            Fading::Rayleigh => Fading::Rician {
                k_factor: Ratio(0.0),
            },
            other => other,
        };
        let user_streams = |antenna| layout.streams(streams.of_antenna(antenna), Purpose::Fading);
        let paths = Paths::new(haps, true);
        let fader = |antenna| {
            Fader::new(
                with_phase,
                evolution,
                stride_m,
                paths,
                user_streams(antenna),
            )
        };
        Self {
            haps,
            faders: (1..antennas).map(fader).collect(),
            steps: vec![Complex::ONE; layout.users.len() * haps],
            phase_streams: if lacks_phase {
                user_streams(0)
            } else {
                Vec::new()
            },
            sights: vec![Complex::ONE; haps],
        }
    }

    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.phase_streams);
        for fader in &mut self.faders {
            fader.save_or_restore(state);
        }
    }

    /// Call whenever users have moved.
    pub fn locate(&mut self, haps: &[Point], users: &[Point]) {
        for (steps, &user) in self.steps.chunks_exact_mut(self.haps).zip(users) {
            for (step, &hap) in steps.iter_mut().zip(haps) {
                *step = steering_step(hap, user);
            }
        }
    }

    /// Completes a user's gains, by HAP and antenna. They come in with only the first antenna's
    /// fading, and `mean_gains` are by HAP.
    pub fn draw(
        &mut self,
        user: usize,
        moved_m: f64,
        mean_gains: &[f64],
        gains: &mut [Complex<f64>],
    ) {
        let antennas = self.faders.len() + 1;
        let steps = &self.steps[user * self.haps..][..self.haps];
        if let Some(rng) = self.phase_streams.get_mut(user) {
            for first in gains.iter_mut().step_by(antennas) {
                let [real, imaginary]: [f64; 2] = rng.sample(UnitCircle);
                *first *= Complex::new(real, imaginary);
            }
        }
        let sights = &mut self.sights;
        sights.fill(Complex::ONE);
        for (antenna, fader) in (1..).zip(&mut self.faders) {
            fader.draw_each(user, moved_m, |hap, fade| {
                sights[hap] *= steps[hap];
                gains[hap * antennas + antenna] = fade.sight * sights[hap] + fade.scattered;
            });
        }
        for (link, mean_gain) in gains.chunks_exact_mut(antennas).zip(mean_gains) {
            let amplitude = mean_gain.sqrt();
            for gain in link {
                *gain *= amplitude;
            }
        }
    }

    /// Call once every user of a frame is drawn.
    pub fn end_frame(&mut self) {
        for fader in &mut self.faders {
            fader.end_frame();
        }
    }
}
