//! Power gains between every user and every HAP: path loss, shadowing and fading.

use serde::{Deserialize, Serialize};

use super::antennas::{ArrayGains, ExtraAntennas};
use super::fader::{Fader, Paths};
use super::fading::{Correlation, Evolution, Fading, GaussMarkov};
use super::mobility::{Mobility, Walkers};
use super::propagation::{NEPERS_PER_DB, PathLoss};
use super::random::{Purpose, Rng, Streams};
use super::topology::{Layout, Point};
use crate::error::Result;
use crate::state::State;
use crate::units::{Decibels, Metres, Seconds};

/// A gain for each user (row) and HAP (column).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Gains {
    pub haps: usize,
    pub values: Vec<f64>,
}

impl Gains {
    pub fn zeros(users: usize, haps: usize) -> Self {
        Self {
            haps,
            values: vec![0.0; users * haps],
        }
    }

    #[inline]
    pub fn get(&self, user: usize, hap: usize) -> f64 {
        self.values[user * self.haps + hap]
    }

    /// A user's gain to each HAP.
    #[inline]
    pub fn row(&self, user: usize) -> &[f64] {
        &self.values[user * self.haps..][..self.haps]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks_exact(self.haps)
    }
}

/// One frame's true channel.
#[derive(Debug, Clone)]
pub struct Links {
    pub uplink: Gains,
    /// From each HAP's first antenna.
    pub downlink: Gains,
    pub arrays: ArrayGains,
    pub positions: Vec<Point>,
}

impl Links {
    pub fn new(layout: &Layout) -> Self {
        let zeros = Gains::zeros(layout.users.len(), layout.haps.len());
        Self {
            uplink: zeros.clone(),
            downlink: zeros,
            arrays: ArrayGains::default(),
            positions: layout.users.clone(),
        }
    }
}

/// Gives a replication's channel, a frame at a time: drawn here, or read back from a file.
pub trait ChannelSource {
    fn next_frame(&mut self, links: &mut Links) -> Result<()>;

    /// Saves or restores its place between two frames. `links` are the last frame's.
    fn save_or_restore(&mut self, links: &mut Links, state: &mut State);
}

/// How a link's shadowing, in dB, depends on the frame before.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Drift {
    #[default]
    Fixed,
    Coefficient(f64),
    CorrelationTime(Seconds),
    /// Gudmundson's model.
    CorrelationDistance(Metres),
}

impl Drift {
    /// The step of a frame in which the user has moved `moved_m`; `None` if there is no drift.
    fn step(self, period_s: f64, moved_m: f64) -> Option<GaussMarkov> {
        let rho = match self {
            Self::Fixed => return None,
            Self::Coefficient(rho) => rho,
            Self::CorrelationTime(time) => (-period_s / time.0).exp(),
            Self::CorrelationDistance(distance) => (-moved_m / distance.0).exp(),
        };
        Some(GaussMarkov::new(rho))
    }
}

/// Everything that shapes the drawn gains.
#[derive(Debug, Clone, PartialEq)]
pub struct ChannelModel {
    /// The largest of these counts.
    pub losses: Vec<PathLoss>,
    /// For each user, its antenna's gain times a HAP's.
    pub antenna_gains: Vec<f64>,
    pub shadowing: Decibels,
    pub drift: Drift,
    pub fading: Fading,
    pub correlation: Correlation,
    pub reciprocal: bool,
    pub mobility: Mobility,
    pub cell_radius_m: f64,
    /// The frames' period if anything above depends on it, or else 0.
    pub period_s: f64,
}

impl ChannelModel {
    /// How far a user moves in a frame in which it does not pause.
    pub fn stride_m(&self) -> f64 {
        self.mobility
            .speed()
            .map_or(0.0, |speed| speed.0 * self.period_s)
    }

    /// Whether a link keeps its shadowing for the whole run.
    pub fn has_fixed_shadowing(&self) -> bool {
        match self.drift {
            Drift::Fixed => true,
            Drift::CorrelationDistance(_) => self.stride_m() == 0.0,
            Drift::Coefficient(rho) => rho == 1.0,
            Drift::CorrelationTime(_) => false,
        }
    }

    /// Whether a link keeps its first fade for the whole run.
    pub fn has_fixed_fading(&self) -> bool {
        match self.evolution() {
            Evolution::FirstOrder(rho) => rho == 1.0,
            Evolution::Clarke(travel) => travel.wavelengths(self.stride_m()) == 0.0,
        }
    }

    pub fn evolution(&self) -> Evolution {
        self.correlation.evolution(self.period_s)
    }

    /// The distance at which the mean gain of this user's links falls to `gain`. It is 0 if it is lower
    /// everywhere, and infinite if it is higher.
    pub fn range_m(&self, user: usize, gain: f64) -> f64 {
        const NEAREST_M: f64 = 1e-3;
        const FARTHEST_M: f64 = 1e9;
        let log_gain = (gain / self.antenna_gains[user]).ln();
        let reaches = |distance_m: f64| self.log_gain(distance_m * distance_m) >= log_gain;
        if !reaches(NEAREST_M) {
            return 0.0;
        }
        if reaches(FARTHEST_M) {
            return f64::INFINITY;
        }
        let mut near_m = NEAREST_M;
        let mut far_m = FARTHEST_M;
        while far_m > near_m * (1.0 + 1e-12) {
            let middle_m = (near_m * far_m).sqrt();
            if reaches(middle_m) {
                near_m = middle_m;
            } else {
                far_m = middle_m;
            }
        }
        near_m
    }

    /// The mean gain of this user's link between two places, before shadowing.
    pub fn path_gain(&self, user: usize, one: Point, other: Point) -> f64 {
        self.log_gain(one.distance_squared(other)).exp() * self.antenna_gains[user]
    }

    /// The natural logarithm of the path's gain.
    #[inline]
    fn log_gain(&self, distance_squared: f64) -> f64 {
        let log_gains = self
            .losses
            .iter()
            .map(|loss| loss.log_gain(distance_squared));
        log_gains.fold(f64::INFINITY, f64::min)
    }
}

/// Draws a replication's channel from its seed.
pub struct DrawnChannel {
    model: ChannelModel,
    haps: Vec<Point>,
    walkers: Option<Walkers>,
    /// By user, since the last frame.
    moved_m: Vec<f64>,
    shadowing_streams: Vec<Rng>,
    /// In standard deviations.
    shadowing: Vec<f64>,
    mean_gain: Vec<f64>,
    fader: Fader,
    /// The fading of one user's paths.
    fades: Vec<f64>,
    extra_antennas: Option<ExtraAntennas>,
    started: bool,
}

impl DrawnChannel {
    pub fn new(model: ChannelModel, layout: &Layout, streams: Streams) -> Self {
        let links = layout.users.len() * layout.haps.len();
        let paths = Paths::new(layout.haps.len(), model.reciprocal);
        let walkers = || {
            Walkers::new(
                model.mobility,
                layout,
                model.cell_radius_m,
                model.period_s,
                streams,
            )
        };
        Self {
            haps: layout.haps.clone(),
            walkers: model.mobility.speed().map(|_| walkers()),
            shadowing_streams: layout.streams(streams, Purpose::Shadowing),
            moved_m: vec![0.0; layout.users.len()],
            shadowing: vec![0.0; links],
            mean_gain: vec![0.0; links],
            fader: Fader::new(
                model.fading,
                model.evolution(),
                model.stride_m(),
                paths,
                layout.streams(streams, Purpose::Fading),
            ),
            fades: vec![0.0; paths.count()],
            extra_antennas: None,
            started: false,
            model,
        }
    }

    /// The same for HAPs that have this many antennas.
    pub fn with_antennas(mut self, antennas: usize, layout: &Layout, streams: Streams) -> Self {
        let model = &self.model;
        self.extra_antennas = (antennas > 1).then(|| {
            ExtraAntennas::new(
                antennas,
                model.fading,
                model.evolution(),
                model.stride_m(),
                layout,
                streams,
            )
        });
        self
    }

    /// The first call draws the shadowing, and later ones let it drift.
    fn update_mean_gains(&mut self, positions: &[Point]) {
        let spread = NEPERS_PER_DB * self.model.shadowing.0;
        for (user, position) in positions.iter().enumerate() {
            let rng = &mut self.shadowing_streams[user];
            let drift = if self.started {
                self.model
                    .drift
                    .step(self.model.period_s, self.moved_m[user])
            } else {
                Some(GaussMarkov::FRESH)
            };
            for (link, hap) in (user * self.haps.len()..).zip(&self.haps) {
                if let Some(drift) = drift {
                    drift.advance(&mut self.shadowing[link], rng);
                }
                let log_gain = self.model.log_gain(position.distance_squared(*hap));
                let gain = (log_gain - spread * self.shadowing[link]).exp();
                self.mean_gain[link] = gain * self.model.antenna_gains[user];
            }
        }
        if let Some(extra) = &mut self.extra_antennas {
            extra.locate(&self.haps, positions);
        }
        self.started = true;
    }

    /// Multiplies each mean gain by this frame's fading.
    fn fade(&mut self, links: &mut Links) {
        let haps = self.haps.len();
        let per_link = self.fades.len() / haps;
        for (user, &moved_m) in self.moved_m.iter().enumerate() {
            let own = user * haps..(user + 1) * haps;
            let mean_gains = &self.mean_gain[own.clone()];
            if let Some(extra) = &mut self.extra_antennas {
                let antennas = links.arrays.antennas;
                let gains = &mut links.arrays.values[own.start * antennas..own.end * antennas];
                // The downlink is the last of a link's paths, so it is what stays.
                self.fader.draw_each(user, moved_m, |path, fade| {
                    self.fades[path] = fade.power;
                    gains[path / per_link * antennas] = fade.sight + fade.scattered;
                });
                extra.draw(user, moved_m, mean_gains, gains);
            } else {
                self.fader.draw(user, moved_m, &mut self.fades);
            }
            let uplink = &mut links.uplink.values[own.clone()];
            let downlink = &mut links.downlink.values[own];
            for (hap, fades) in self.fades.chunks_exact(per_link).enumerate() {
                uplink[hap] = mean_gains[hap] * fades[0];
                downlink[hap] = mean_gains[hap] * fades[per_link - 1];
            }
        }
        self.fader.end_frame();
        if let Some(extra) = &mut self.extra_antennas {
            extra.end_frame();
        }
    }
}

impl ChannelSource for DrawnChannel {
    fn save_or_restore(&mut self, links: &mut Links, state: &mut State) {
        // Gains that never change are large, and the seed gives them again.
        if !self.started {
            self.update_mean_gains(&links.positions);
        }
        if self.model.drift != Drift::Fixed {
            state.field(&mut self.shadowing_streams);
            state.field(&mut self.shadowing);
        }
        if let Some(walkers) = &mut self.walkers {
            walkers.save_or_restore(state);
            state.field(&mut links.positions);
        }
        self.fader.save_or_restore(state);
        if let Some(extra) = &mut self.extra_antennas {
            extra.save_or_restore(state);
        }
    }

    fn next_frame(&mut self, links: &mut Links) -> Result<()> {
        if !self.started {
            self.update_mean_gains(&links.positions);
        } else if self.walkers.is_some() || self.model.drift != Drift::Fixed {
            if let Some(walkers) = &mut self.walkers {
                walkers.step(&mut links.positions, &mut self.moved_m);
            }
            self.update_mean_gains(&links.positions);
        }
        self.fade(links);
        Ok(())
    }
}
