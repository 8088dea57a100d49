//! The time scale of fading.
//!
//! The *coherence time* is the lag at which the correlation of a link's power has fallen to a half.

use std::f64::consts::TAU;

use super::channel::ChannelModel;
use super::fading::Evolution;

/// The correlation of the power that defines the coherence time.
const COHERENT: f64 = 0.5;
const FIRST_ZERO_OF_J0: f64 = 2.404_825_557_695_773;

/// The correlation of the power, where that of the scattered complex gain is `rho`.
pub fn power_correlation(k_factor: f64, rho: f64) -> f64 {
    let scattered_share = 0.5 / (0.5 + k_factor);
    scattered_share * rho * rho + (1.0 - scattered_share) * rho
}

/// The correlation of the scattered complex gain at the coherence time.
fn coherent_rho(k_factor: f64) -> f64 {
    bisect(0.0, 1.0, |rho| power_correlation(k_factor, rho) < COHERENT)
}

/// The point between `low` and `high` at which `is_below` stops being true.
fn bisect(mut low: f64, mut high: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = low.midpoint(high);
        if is_below(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

/// The coherence time of Clarke's model, in Doppler cycles. It is 0.179 for Rayleigh fading.
pub fn clarke_cycles(k_factor: f64) -> f64 {
    let rho = coherent_rho(k_factor);
    bisect(0.0, FIRST_ZERO_OF_J0, |x| libm::j0(x) > rho) / TAU
}

/// The coefficient that gives first-order Rayleigh fading this coherence time.
pub fn first_order_coefficient(coherence_frames: f64) -> f64 {
    coherent_rho(0.0).powf(1.0 / coherence_frames)
}

impl ChannelModel {
    /// The coherence time in frames, for a user that does not pause. It is infinite if a link keeps
    /// its first fade, and 0 for first-order fading that loses more than half in one frame.
    pub fn coherence_frames(&self) -> f64 {
        let k_factor = self.fading.k_factor().unwrap_or(0.0);
        match self.evolution() {
            Evolution::FirstOrder(rho) if power_correlation(k_factor, rho) < COHERENT => 0.0,
            Evolution::FirstOrder(rho) => (coherent_rho(k_factor).ln() / rho.abs().ln()).abs(),
            Evolution::Clarke(travel) => {
                clarke_cycles(k_factor) / travel.wavelengths(self.stride_m())
            }
        }
    }
}

/// Powers of several links over the same frames, from which a coherence time is measured.
pub struct PowerSeries {
    /// Of each link that varies: its deviations from its mean, with a mean square of 1.
    links: Vec<Vec<f64>>,
}

/// `None` for a series that is constant, to within rounding.
fn standardised(mut powers: Vec<f64>) -> Option<Vec<f64>> {
    let count = powers.len() as f64;
    let mean: f64 = powers.iter().map(|power| power / count).sum();
    let relative_deviation = |power: &f64| power / mean - 1.0;
    let squares = powers.iter().map(|power| relative_deviation(power).powi(2));
    let spread = (squares.sum::<f64>() / count).sqrt();
    if !spread.is_finite() || spread < 1e-9 {
        return None;
    }
    for power in &mut powers {
        *power = relative_deviation(power) / spread;
    }
    Some(powers)
}

impl PowerSeries {
    pub fn new(links: Vec<Vec<f64>>) -> Self {
        let links = links.into_iter().filter_map(standardised).collect();
        Self { links }
    }

    /// The mean over links.
    fn correlation(&self, lag: usize) -> f64 {
        let mut sum = 0.0;
        for link in &self.links {
            let products = link.iter().zip(&link[lag..]).map(|(a, b)| a * b);
            sum += products.sum::<f64>() / link.len() as f64;
        }
        sum / self.links.len() as f64
    }

    /// As [`ChannelModel::coherence_frames`] gives it for a model.
    pub fn coherence_frames(&self) -> f64 {
        let Some(frames) = self.links.first().map(Vec::len) else {
            return f64::INFINITY;
        };
        if self.correlation(1) < COHERENT {
            return 0.0;
        }
        // A lag of the whole length has no products, so the doubling ends.
        let mut before = 1;
        let mut after = 2;
        while self.correlation(after) >= COHERENT {
            before = after;
            after = frames.min(2 * after);
        }
        while after - before > 1 {
            let middle = before.midpoint(after);
            if self.correlation(middle) >= COHERENT {
                before = middle;
            } else {
                after = middle;
            }
        }
        let above = self.correlation(before);
        before as f64 + (above - COHERENT) / (above - self.correlation(after))
    }
}
