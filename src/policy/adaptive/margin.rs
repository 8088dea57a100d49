//! The chance that a transmission is lost, learned from which ones arrived.
//!
//! The log-odds of arriving are linear in the logarithm of the margin. Their level and slope depend
//! on the *excess*, which is the logarithm of the known gain over its usual value: a faded gain
//! goes out of date sooner than a strong one. All users share the fit, and each transmission moves
//! it by one Newton step.

use serde::{Deserialize, Serialize};

use nalgebra::{Matrix4, Vector4};

/// The radiated energy grows about as this power of the margin, since the slot also gets longer.
const ELASTICITY: f64 = 0.75;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Losses {
    weights: Vector4<f64>,
    covariance: Matrix4<f64>,
    /// Until something is lost, the known gains are taken to be true.
    pub any: bool,
}

impl Default for Losses {
    fn default() -> Self {
        Self {
            weights: Vector4::new(0.0, 0.0, 1.0, 1.0),
            covariance: Matrix4::identity(),
            any: false,
        }
    }
}

impl Losses {
    pub fn learn(&mut self, log_margin: f64, excess: f64, arrived: bool) {
        self.any |= !arrived;
        if !self.any {
            return;
        }
        let features = Vector4::new(1.0, excess, log_margin, log_margin * (0.5 * excess).exp());
        let chance = 1.0 / (1.0 + (-self.weights.dot(&features)).exp());
        let direction = self.covariance * features;
        let curvature = (chance * (1.0 - chance)).max(1e-3);
        let scale = 1.0 / (1.0 + curvature * features.dot(&direction));
        self.weights += direction * (scale * (f64::from(arrived) - chance));
        self.covariance -= direction * direction.transpose() * (scale * curvature);
        // A little drift lets it follow a channel that changes.
        self.covariance += Matrix4::identity() * 1e-5;
    }

    /// The margin at which one more joule buys just enough chance of arriving. `share` is the
    /// energy radiated without a margin over what the user would pay for a packet.
    pub fn best_log_margin(&self, excess: f64, share: f64) -> f64 {
        let level = self.weights[0] + self.weights[1] * excess;
        let slope = (self.weights[2] + self.weights[3] * (0.5 * excess).exp()).max(0.5);
        ((slope / share).ln() - level) / (slope + ELASTICITY)
    }
}
