//! Frames for tests: from the reference vectors, or at random.

use rand::{RngExt, SeedableRng};
use serde::Deserialize;

use super::{Frame, User};
use crate::model::battery::Battery;
use crate::model::channel::Gains;
use crate::model::device::Draws;
use crate::model::link::Link;
use crate::model::radio::{Radio, Rate, SelfInterference};
use crate::model::random::Rng;
use crate::units::{BitsPerSecond, Hertz, Ratio, Watts, WattsPerHertz};

/// A frame as the vectors give it.
#[derive(Debug, Clone, Deserialize)]
pub struct Case {
    pub cell: Vec<usize>,
    pub uplink: Vec<Vec<f64>>,
    pub harvest_w: Vec<f64>,
    pub battery_j: Vec<f64>,
    pub demand_bits: Vec<f64>,
    pub noise_w: f64,
    pub bandwidth_hz: f64,
    pub max_power_w: f64,
    pub capacity_j: f64,
    pub constant_rate_bps: f64,
    pub idle_w: f64,
    pub circuit_w: f64,
    pub amplifier_efficiency: f64,
    pub reserve_j: f64,
    pub deadline_s: Option<f64>,
}

#[derive(Deserialize)]
pub struct Vector<T> {
    pub frame: Case,
    pub expected: T,
}

impl Case {
    /// With `general` it may have idle and circuit power, a reserve, a small capacitor and a
    /// deadline.
    pub fn random(seed: u64, cells: usize, users_per_cell: usize, general: bool) -> Self {
        let mut rng = Rng::seed_from_u64(seed);
        let flags: [bool; 6] = std::array::from_fn(|_| general && rng.random());
        let mut between = |low: f64, high: f64| low * (high / low).powf(rng.random());
        let cell: Vec<_> = (0..cells * users_per_cell)
            .map(|user| user / users_per_cell)
            .collect();
        let capacity_j = if flags[0] { between(2e-8, 1e-6) } else { 1e-3 };
        let charge_j = between(1e-9, 1e-6);
        let mut gain = |own: bool| {
            if own {
                between(1e-7, 1e-4)
            } else {
                between(1e-10, 1e-6)
            }
        };
        Self {
            uplink: cell
                .iter()
                .map(|&own| (0..cells).map(|hap| gain(hap == own)).collect())
                .collect(),
            harvest_w: cell.iter().map(|_| between(2e-7, 1e-4)).collect(),
            battery_j: cell
                .iter()
                .map(|_| (charge_j * between(0.1, 1.0)).min(capacity_j))
                .collect(),
            demand_bits: cell
                .iter()
                .map(|_| {
                    if seed.is_multiple_of(2) {
                        100.0
                    } else {
                        between(20.0, 400.0)
                    }
                })
                .collect(),
            noise_w: between(1e-13, 1e-10),
            bandwidth_hz: 1e6,
            max_power_w: 1e-4,
            capacity_j,
            constant_rate_bps: between(5e4, 2e6),
            idle_w: if flags[1] { between(1e-7, 3e-6) } else { 0.0 },
            circuit_w: if flags[2] { between(1e-6, 1e-4) } else { 0.0 },
            amplifier_efficiency: if flags[3] { 0.4 } else { 1.0 },
            reserve_j: if flags[4] { between(1e-10, 1e-8) } else { 0.0 },
            deadline_s: flags[5].then(|| between(2e-4, 2e-2)),
            cell,
        }
    }

    /// The same with cells along a line, so that only neighbours couple strongly and groups grow
    /// large.
    pub fn spread_out(seed: u64, cells: usize, users_per_cell: usize, general: bool) -> Self {
        let mut case = Self::random(seed, cells, users_per_cell, general);
        for (gains, &own) in case.uplink.iter_mut().zip(&case.cell) {
            for (hap, gain) in gains.iter_mut().enumerate() {
                *gain /= (1.0 + hap.abs_diff(own) as f64).powf(2.7);
            }
        }
        case
    }

    pub fn everyone(&self) -> Vec<usize> {
        (0..self.cell.len()).collect()
    }

    pub fn radio(&self) -> Radio {
        Radio {
            bandwidth: Hertz(self.bandwidth_hz),
            noise_density: WattsPerHertz(0.0),
            hap_power: Watts(1.0),
            self_interference: SelfInterference::Fixed(Watts(self.noise_w)),
            max_power: Watts(self.max_power_w),
            constant_rate: BitsPerSecond(self.constant_rate_bps),
            sinr_threshold: None,
            interference_scale: Ratio(1.0),
            hap_antenna_gain: Default::default(),
            user_antenna_gain: Default::default(),
            duplex: Default::default(),
            charger: None,
            antennas: None,
            phase_error: Default::default(),
            max_eirp: None,
            modes: None,
            errors: None,
            target_error: None,
            header: None,
            preamble: None,
            power_levels: None,
            duty_cycle: None,
            schedule: None,
            acknowledgement: None,
        }
    }

    pub fn with_frame<T>(&self, rate: Rate, test: impl FnOnce(&Frame) -> T) -> T {
        self.with_link(&Link::ideal(&self.radio(), rate), test)
    }

    pub fn with_link<T>(&self, link: &Link, test: impl FnOnce(&Frame) -> T) -> T {
        let user = |index: usize| {
            let level_j = self.battery_j[index];
            let harvest_w = self.harvest_w[index];
            let cell = self.cell[index];
            let battery = Battery {
                level_j,
                since_s: 0.0,
                capacity_j: self.capacity_j,
                harvest_w,
                draw_w: self.idle_w,
            };
            let draws = Draws {
                idle_w: self.idle_w,
                circuit_w: self.circuit_w,
                efficiency: self.amplifier_efficiency,
                wake_j: 0.0,
                max_power_w: self.max_power_w,
            };
            let mut user = User {
                cell,
                alive: true,
                battery,
                draws,
                kept_j: self.reserve_j,
                ..User::default()
            };
            user.prepare(
                link,
                self.demand_bits[index],
                self.uplink[index][cell],
                self.noise_w,
            );
            user
        };
        test(&Frame {
            link,
            users: &self.everyone().into_iter().map(user).collect::<Vec<_>>(),
            gains: &Gains {
                haps: self.uplink[0].len(),
                values: self.uplink.concat(),
            },
            air_time_s: 0.0,
            deadline_s: self.deadline_s.unwrap_or(f64::INFINITY),
        })
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        (found - expected).abs() <= relative * expected.abs(),
        "found {found:e}, expected {expected:e}"
    );
}
