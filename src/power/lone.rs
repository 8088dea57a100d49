//! A lone user at the continuous rate, which needs no linear algebra.

use super::group::Member;
use super::{Finish, Frame, Solver, User};

impl Frame<'_> {
    /// A lower bound on a lone user's earliest finish at the continuous rate, without a logarithm.
    #[inline]
    pub fn lone_floor_s(&self, user: &User, now_s: f64) -> f64 {
        // However slowly it sends, it radiates at least load/snr_per_watt joules.
        let radiated_j = user.load_s / (user.snr_per_watt * self.consumption.amplifier_efficiency.0);
        let short_j = radiated_j + self.consumption.circuit.0 * user.min_time_s - self.spare_j(user, now_s);
        if short_j <= 0.0 {
            user.min_time_s
        } else {
            user.min_time_s.max(short_j / user.battery.net_w().max(0.0))
        }
    }
}

impl Solver {
    /// Solves for one member who cannot afford full power, has no circuit power, no net drain, and at least
    /// its reserve. It spends all it has: with `x = ln(1 + SNR)`, `x = ln(1 + α·x + β)`.
    pub(super) fn lone_energy_limited(&mut self, frame: &Frame) -> Option<Finish> {
        let Member { load_s, min_time_s, unit_power_w, spare_j, net_w, .. } = self.members[0];
        let efficiency = frame.consumption.amplifier_efficiency.0;
        let alpha = efficiency * spare_j / (unit_power_w * load_s);
        let beta = efficiency * net_w / unit_power_w;
        // As e^x − 1 ≥ x + x²/2, the quadratic's root lies above. From there Newton descends without overshoot.
        let root = ((1.0 - alpha).powi(2) + 2.0 * beta).sqrt();
        let quadratic = if alpha < 1.0 { 2.0 * beta / (root + 1.0 - alpha) } else { root + alpha - 1.0 };
        let mut x = quadratic.min(load_s / min_time_s);
        if x <= 0.0 {
            return None;
        }
        for _ in 0..60 {
            let snr = alpha * x + beta;
            let step = (x - snr.ln_1p()) * (1.0 + snr) / (1.0 + snr - alpha);
            if step.is_nan() || step <= 0.0 {
                break;
            }
            x -= step;
            // The error left is about the square of the last step.
            if step < 1e-6 * x {
                break;
            }
        }
        x *= 1.0 - 1e-11;
        let snr = x.exp_m1();
        self.power_w[0] = unit_power_w * snr;
        let energy_slope = unit_power_w * (snr - x * (1.0 + snr)) / efficiency;
        let slope = if net_w > 0.0 { net_w / (energy_slope.min(0.0) - net_w) } else { 0.0 };
        Some(Finish { wait_s: 0.0, duration_s: load_s / x, slope })
    }
}
