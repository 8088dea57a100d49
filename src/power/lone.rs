//! A lone user at the continuous rate, which needs no linear algebra.

use super::{Finish, Frame, User};
use crate::model::math::{exp_m1, ln_1p};

/// Halley's method takes two or three steps. This only ends a search that rounding has upset.
const MAX_STEPS: u32 = 40;

impl Frame<'_> {
    /// An offset before which a charging user cannot finish: however slowly it sends, it radiates
    /// at least `load / snr_per_watt`. It is 0 for the others, whose charge a restart could raise.
    #[inline]
    pub fn energy_floor_s(&self, user: &User) -> f64 {
        let radiated_j = user.load_s / (user.snr_per_watt * user.draws.efficiency);
        let charging = user.alive && user.battery.net_w() > 0.0 && user.min_time_s.is_finite();
        if charging && self.link.trades_time_for_power() {
            user.battery
                .reaches(radiated_j * (1.0 - 1e-9) + user.kept_j)
        } else {
            0.0
        }
    }

    /// Whether a user certainly lacks the energy to finish alone within `limit_s`. It needs no
    /// exponential.
    #[inline]
    pub fn lacks_energy_within(&self, user: &User, now_s: f64, limit_s: f64) -> bool {
        if !self.link.trades_time_for_power() {
            return false;
        }
        // The first terms of (eˣ − 1)/x, shrunk by more than the solver's error so that they stay a
        // lower bound.
        let x = user.load_s / limit_s;
        let series =
            1.0 - 1e-9 + x * (1.0 / 2.0 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0))));
        let available_j = self.spare_j(user, now_s) + user.battery.net_w().max(0.0) * limit_s;
        user.load_s * series > available_j * user.snr_per_watt * user.draws.efficiency
    }

    /// With modes, circuit power, half duplex, net drain, or a charge below the reserve, a lone user's
    /// finish has no closed form.
    #[inline]
    pub fn waiting_may_help(&self, user: &User, now_s: f64) -> bool {
        user.draws.circuit_w > 0.0
            || !self.link.trades_time_for_power()
            || user.paused_w > 0.0
            || user.ready_s > now_s
            || user.battery.net_w() < 0.0
            || self.spare_j(user, now_s) < 0.0
    }

    /// The shortest duration of a user that cannot afford full power, and so spends all it has;
    /// infinite if there is none. `None` where waiting may help.
    ///
    /// With `x = ln(1 + SNR)` the energy balance is `x = ln(1 + α·x + β)`.
    #[inline]
    pub fn starved_duration_s(&self, user: &User, now_s: f64) -> Option<f64> {
        if self.waiting_may_help(user, now_s) {
            return None;
        }
        let spare_j = self.spare_j(user, now_s);
        let net_w = user.battery.net_w();
        let gain = user.draws.efficiency * user.snr_per_watt;
        let alpha = gain * spare_j / user.load_s;
        let beta = gain * net_w;
        // As e^x − 1 ≥ x + x²/2, the quadratic's root lies above. From there Halley's method
        // descends.
        let root = ((1.0 - alpha).powi(2) + 2.0 * beta).sqrt();
        let quadratic = if alpha < 1.0 {
            2.0 * beta / (root + 1.0 - alpha)
        } else {
            root + alpha - 1.0
        };
        let mut x = quadratic.min(user.load_s / user.min_time_s);
        for _ in 0..MAX_STEPS {
            let snr = alpha * x + beta;
            let slope = 1.0 - alpha + alpha * x + beta;
            let excess = x - ln_1p(snr);
            let step =
                excess * slope * (1.0 + snr) / (slope * slope - 0.5 * excess * alpha * alpha);
            if !step.is_finite() {
                break;
            }
            x -= step;
            // The error left is about the cube of the last step.
            if step.abs() < 1e-4 * x {
                break;
            }
        }
        // A hair longer, to be on the feasible side.
        Some(if x > 0.0 {
            user.load_s * (1.0 + 1e-11) / x
        } else {
            f64::INFINITY
        })
    }

    /// A lone user's earliest finish and its power, where a closed form gives them.
    #[inline]
    pub(super) fn lone_finish(&self, user: &User, now_s: f64) -> Option<(Finish, f64)> {
        if self.affords_full_power(user, now_s) {
            return Some((
                Finish::without_wait(user.min_time_s, 0.0),
                user.draws.max_power_w,
            ));
        }
        let duration_s = self.starved_duration_s(user, now_s)?;
        let x = user.load_s / duration_s;
        let net_w = user.battery.net_w();
        let snr = exp_m1(x);
        let energy_slope = (snr - x * (1.0 + snr)) / (user.snr_per_watt * user.draws.efficiency);
        let slope = if net_w > 0.0 {
            net_w / (energy_slope.min(0.0) - net_w)
        } else {
            0.0
        };
        Some((
            Finish::without_wait(duration_s, slope),
            snr / user.snr_per_watt,
        ))
    }
}
