//! The chance that a transmission is lost, learned from which ones arrived.
//!
//! Its log-odds are taken to be linear in the logarithms of the margin and of the known gain over its usual value, since a
//! gain that is known to be low is more likely to have risen. All users share the fit, which is updated by Newton steps.

use nalgebra::{Matrix3, Vector3};

use super::knob;

#[derive(Debug, Clone, Copy)]
pub struct Losses {
    /// The log-odds of arriving are these times (1, ln margin, ln of the gain's excess).
    weights: Vector3<f64>,
    covariance: Matrix3<f64>,
    /// Until something is lost, the known gains are taken to be true.
    pub any: bool,
}

impl Default for Losses {
    fn default() -> Self {
        Self { weights: Vector3::new(0.0, 2.0, 0.0), covariance: Matrix3::identity(), any: false }
    }
}

impl Losses {
    pub fn learn(&mut self, log_margin: f64, excess: f64, arrived: bool) {
        self.any |= !arrived;
        if !self.any {
            return;
        }
        let features = Vector3::new(1.0, log_margin, excess);
        let (chance, direction) =
            (1.0 / (1.0 + (-self.weights.dot(&features)).exp()), self.covariance * features);
        let curvature = (chance * (1.0 - chance)).max(1e-3);
        let scale = 1.0 / (1.0 + curvature * features.dot(&direction));
        self.weights += direction * (scale * (f64::from(arrived) - chance));
        self.covariance -= direction * direction.transpose() * (scale * curvature);
        // A little drift lets it follow a channel that changes.
        self.covariance += Matrix3::identity() * 1e-5;
    }

    /// The margin at which one more joule buys just enough chance of arriving. `share` is the energy radiated without a margin
    /// over what the user would pay for a packet.
    pub fn best_log_margin(&self, excess: f64, share: f64) -> f64 {
        // The radiated energy grows about as this power of the margin, since a slot also gets longer.
        let (elasticity, slope) = (knob(9), self.weights[1].max(0.5));
        ((knob(10) * slope / share).ln() - self.weights[0] - self.weights[2] * excess) / (slope + elasticity)
    }
}
