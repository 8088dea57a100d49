//! The chance that a transmission is lost, learned from which ones arrived.
//!
//! The log-odds of arriving are linear in the logarithm of the margin. Their level and slope depend
//! on the *excess*, which is the logarithm of the known gain over its usual value: a faded gain
//! goes out of date sooner than a strong one. All users share the fit, and each transmission moves
//! it by one Newton step.

use serde::{Deserialize, Serialize};

use nalgebra::{Matrix4, Vector4};

/// An outcome that seemed certain must still teach something.
const LEAST_CURVATURE: f64 = 1e-3;
/// A larger margin always helps, whatever a few packets suggest.
const LEAST_SLOPE: f64 = 0.5;

/// The radiated energy grows about as this power of the margin, since the slot also gets longer.
const ELASTICITY: f64 = 0.75;
/// Losses are put down to the known gains once they are this many standard deviations above what
/// the radios' curves of errors explain. It is high, since it is tested after every packet.
const BEYOND_CHANCE: f64 = 5.0;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Losses {
    weights: Vector4<f64>,
    covariance: Matrix4<f64>,
    /// Packets lost, and those that the radios were expected to lose.
    lost: f64,
    planned: f64,
    /// Until more are lost than that explains, the known gains are taken to be true.
    pub any: bool,
}

impl Default for Losses {
    fn default() -> Self {
        Self {
            weights: Vector4::new(0.0, 0.0, 1.0, 1.0),
            covariance: Matrix4::identity(),
            lost: 0.0,
            planned: 0.0,
            any: false,
        }
    }
}

impl Losses {
    /// `planned_loss` is the chance of a loss if the known gain is true.
    pub fn learn(&mut self, log_margin: f64, excess: f64, planned_loss: f64, arrived: bool) {
        self.lost += f64::from(!arrived);
        self.planned += planned_loss;
        // The 1 allows for a count that is still too small to be normal.
        let spread = self.planned.sqrt() + f64::from(self.planned > 0.0);
        self.any |= self.lost > self.planned + BEYOND_CHANCE * spread;
        if !self.any {
            return;
        }
        let features = Vector4::new(1.0, excess, log_margin, log_margin * (0.5 * excess).exp());
        let chance = 1.0 / (1.0 + (-self.weights.dot(&features)).exp());
        let direction = self.covariance * features;
        let curvature = (chance * (1.0 - chance)).max(LEAST_CURVATURE);
        let scale = 1.0 / (1.0 + curvature * features.dot(&direction));
        self.weights += direction * (scale * (f64::from(arrived) - chance));
        self.covariance -= direction * direction.transpose() * (scale * curvature);
        // A little drift lets it follow a channel that changes.
        self.covariance += Matrix4::identity() * 1e-5;
    }

    /// How the margin depends on what a user would pay, at this excess.
    pub fn odds(&self, excess: f64) -> Odds {
        Odds {
            level: self.weights[0] + self.weights[1] * excess,
            slope: (self.weights[2] + self.weights[3] * (0.5 * excess).exp()).max(LEAST_SLOPE),
        }
    }
}

/// The log-odds of arriving, against the logarithm of the margin.
#[derive(Clone, Copy)]
pub struct Odds {
    level: f64,
    slope: f64,
}

impl Odds {
    /// The margin at which one more joule buys just enough chance of arriving. `share` is the
    /// energy radiated without a margin over what the user would pay for a packet.
    pub fn best_log_margin(self, share: f64) -> f64 {
        ((self.slope / share).ln() - self.level) / (self.slope + ELASTICITY)
    }

    /// How much that rises if the user would pay twice as much.
    pub fn per_doubling(self) -> f64 {
        std::f64::consts::LN_2 / (self.slope + ELASTICITY)
    }
}

/// The factor on the radiated energy.
pub fn energy_factor(log_margin: f64) -> f64 {
    (ELASTICITY * log_margin).exp()
}
