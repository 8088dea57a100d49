//! The earliest finish at the continuous rate, where waiting for charge may beat a longer slot.

use super::continuous::TOLERANCE;
use super::{Finish, Solver};

/// A function of the duration, and its derivative.
#[derive(Clone, Copy)]
struct Tangent {
    value: f64,
    slope: f64,
}

impl Solver {
    /// Minimises wait plus duration over durations from `shortest_s`, by bisection on the sign of a
    /// derivative: of a broken constraint if there is one, else of the total. All of them are
    /// convex.
    pub(super) fn with_wait(&mut self, shortest_s: f64, limit_s: f64) -> Option<Finish> {
        /// The most that one step lengthens the slot by, which matters while the limit is infinite.
        const MOST_GROWTH: f64 = 16.0;
        let mut low_s = shortest_s;
        let mut high_s = limit_s;
        let mut duration_s = shortest_s;
        let mut best: Option<Finish> = None;
        while self.powers_for_duration(duration_s) {
            self.differentiate(duration_s);
            let wait = self.wait_for(duration_s);
            let total_s = wait.value + duration_s;
            let broken = self.broken_constraint(duration_s, wait);
            if broken.is_none() && best.is_none_or(|best| total_s < best.total_s()) {
                best = Some(Finish {
                    wait_s: wait.value,
                    duration_s,
                    slope: if wait.value > 0.0 { -1.0 } else { 0.0 },
                });
                high_s = high_s.min(total_s);
            }
            let excess = broken.unwrap_or(Tangent {
                value: total_s - limit_s,
                slope: 1.0 + wait.slope,
            });
            if excess.slope < 0.0 {
                low_s = duration_s;
            } else {
                high_s = duration_s;
            }
            // A convex function stays above its tangent, which bounds what is left to gain.
            let gain = excess.slope.abs() * (high_s - low_s);
            let converged = broken.is_none() && gain <= TOLERANCE * total_s;
            if converged || gain < excess.value || high_s - low_s <= 1e-15 * high_s {
                break;
            }
            duration_s = (low_s * high_s).sqrt().min(MOST_GROWTH * low_s);
        }
        // The powers are left as those of the answer.
        let best = best?;
        self.powers_for_duration(best.duration_s).then_some(best)
    }

    /// The net fall of a member's battery over the slot, in joules.
    #[inline]
    fn drain(&self, index: usize, duration_s: f64) -> Tangent {
        let member = &self.members[index];
        let sending_w = member.draws.sending_w(self.power_w[index]);
        Tangent {
            value: (sending_w - member.slot_net_w) * duration_s,
            slope: self.energy_slope(index, duration_s) - member.slot_net_w,
        }
    }

    /// The wait after which every charging member has enough, in seconds.
    #[inline]
    fn wait_for(&self, duration_s: f64) -> Tangent {
        let mut longest = Tangent {
            value: 0.0,
            slope: 0.0,
        };
        for (index, member) in self.members.iter().enumerate() {
            if member.net_w > 0.0 {
                let drain = self.drain(index, duration_s);
                let wait_s = (drain.value - member.spare_j) / member.net_w;
                if wait_s > longest.value {
                    longest.value = wait_s;
                    longest.slope = drain.slope / member.net_w;
                }
            }
        }
        longest
    }

    /// By how many joules a member lacks what no wait can give it.
    #[inline]
    fn broken_constraint(&self, duration_s: f64, wait: Tangent) -> Option<Tangent> {
        for (index, member) in self.members.iter().enumerate() {
            let mut lack = self.drain(index, duration_s);
            if member.net_w > 0.0 {
                lack.value -= member.room_j;
            } else {
                lack.value = lack.value - member.net_w * wait.value - member.spare_j;
                lack.slope -= member.net_w * wait.slope;
            }
            if lack.value > 0.0 {
                return Some(lack);
            }
        }
        None
    }
}
