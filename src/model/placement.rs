//! Points in space, and the random placing of cells that do not overlap.

use std::f64::consts::TAU;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::random::Rng;

/// Distance checks that one replication may spend on placing its cells.
pub const PLACEMENT_BUDGET: u64 = 4_000_000_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub x_m: f64,
    pub y_m: f64,
    pub z_m: f64,
}

impl Point {
    pub fn distance_squared(self, other: Self) -> f64 {
        (self.x_m - other.x_m).powi(2)
            + (self.y_m - other.y_m).powi(2)
            + (self.z_m - other.z_m).powi(2)
    }

    pub fn distance_m(self, other: Self) -> f64 {
        self.distance_squared(other).sqrt()
    }

    /// The point straight above or below, at the height `z_m`.
    pub fn at_height(self, z_m: f64) -> Self {
        Self { z_m, ..self }
    }

    /// A point at the same height, `distance_m` away in a uniformly random direction.
    pub fn random_step(self, distance_m: f64, rng: &mut Rng) -> Self {
        let (sin, cos) = (TAU * rng.random::<f64>()).sin_cos();
        Self {
            x_m: self.x_m + distance_m * cos,
            y_m: self.y_m + distance_m * sin,
            ..self
        }
    }

    /// A point uniform over the area of the disc around this one.
    pub fn random_within(self, radius_m: f64, rng: &mut Rng) -> Self {
        self.random_step(radius_m * rng.random::<f64>().sqrt(), rng)
    }

    /// The point at `share` of the way to `target`.
    pub fn towards(self, target: Self, share: f64) -> Self {
        Self {
            x_m: self.x_m + share * (target.x_m - self.x_m),
            y_m: self.y_m + share * (target.y_m - self.y_m),
            ..self
        }
    }
}

/// Drops discs one by one, each redrawn until it overlaps none, and starts over if they jam.
pub fn place_haps(
    count: u32,
    area_m: f64,
    radius_m: f64,
    rng: &mut Rng,
    budget: &mut u64,
) -> Option<Vec<Point>> {
    const TRIES_BEFORE_RESTART: u32 = 2000;
    /// What drawing a point costs, in distance checks.
    const DRAW: u64 = 40;
    let mut haps: Vec<Point> = Vec::new();
    let mut tries = 0;
    while haps.len() < count as usize {
        *budget = budget.checked_sub(DRAW + haps.len() as u64)?;
        let centre = Point::default().random_within(area_m - radius_m, rng);
        tries += 1;
        let is_clear = |hap: &Point| hap.distance_squared(centre) >= 4.0 * radius_m * radius_m;
        if haps.iter().all(is_clear) {
            haps.push(centre);
            tries = 0;
        } else if tries == TRIES_BEFORE_RESTART {
            haps.clear();
            tries = 0;
        }
    }
    Some(haps)
}
