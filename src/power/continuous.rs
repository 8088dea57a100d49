//! The earliest finish at the continuous rate.
//!
//! Without circuit power, half duplex or net drain a longer slot only helps, so the answer is a
//! root and there is no wait. Otherwise it is the minimum of a convex function of the duration,
//! which [`super::waiting`] finds.

use super::group::Member;
use super::{Finish, Solver};
use crate::model::math::ln_1p;

/// Roots are found to this relative error, a tenth of what is promised.
pub(super) const TOLERANCE: f64 = 1e-10;

/// The error of a straight line over this relative change is its square, far below the tolerance.
const LINEAR_STEP: f64 = 2e-6;
/// A rough solver trusts a Newton step that is smaller than this share of the duration.
const ROUGH_STEP: f64 = 0.05;

/// What one duration says about the root.
struct Probe {
    feasible: bool,
    /// Newton's step towards the root, in seconds.
    step_s: f64,
    /// The member whose battery binds, if it is not the power limit that does.
    starved: Option<usize>,
}

/// The durations between which the root is known to lie.
struct Bracket {
    low_s: f64,
    /// Infinite until a feasible duration is found.
    high_s: f64,
    /// No root is below this, though `low_s` starts a hair under it.
    floor_s: f64,
    is_floor_tried: bool,
    /// The factor of the last step up, while there is no upper end.
    growth: f64,
}

impl Bracket {
    /// The duration to try next: Newton's if that is inside, else the floor, else the middle or a
    /// step up.
    #[inline]
    fn next_s(&mut self, newton_s: Option<f64>) -> f64 {
        if self.high_s - self.low_s <= TOLERANCE * self.low_s {
            return self.high_s;
        }
        if let Some(newton_s) = newton_s
            && newton_s > self.low_s.max(self.floor_s)
            && newton_s < self.high_s
        {
            return newton_s;
        }
        if !self.is_floor_tried {
            self.is_floor_tried = true;
            if self.low_s < self.floor_s {
                return self.floor_s;
            }
        }
        if self.high_s.is_finite() {
            return (self.low_s * self.high_s).sqrt();
        }
        self.growth = self.growth.powf(1.5);
        self.low_s * self.growth
    }
}

/// The most that a member may radiate in a slot of `1 / per_second`. If its battery sets that, and
/// not the power limit, also its derivative by the duration.
#[inline]
fn allowed_w(member: &Member, per_second: f64, mind_energy: bool) -> (f64, Option<f64>) {
    let efficiency = member.draws.efficiency;
    let stored_w = efficiency * member.spare_j * per_second;
    let affordable_w = stored_w + efficiency * member.net_w;
    if mind_energy && affordable_w < member.draws.max_power_w {
        (affordable_w, Some(-stored_w * per_second))
    } else {
        (member.draws.max_power_w, None)
    }
}

impl Solver {
    pub(super) fn continuous(&mut self, floor_s: f64, limit_s: f64) -> Option<Finish> {
        let longer_only_helps = self
            .members
            .iter()
            .all(|m| m.draws.circuit_w == 0.0 && m.net_w >= 0.0 && m.slot_net_w == m.net_w);
        let slowest_s = self
            .members
            .iter()
            .fold(0.0, |slowest, member| member.min_time_s.max(slowest));
        if longer_only_helps {
            return self.shortest(slowest_s.max(floor_s), limit_s, true);
        }
        let shortest = self.shortest(slowest_s, limit_s, false)?;
        if self.affordable_now(shortest.duration_s) {
            return Some(shortest);
        }
        self.with_wait(shortest.duration_s, limit_s)
    }

    fn affordable_now(&self, duration_s: f64) -> bool {
        self.members
            .iter()
            .zip(&self.power_w)
            .all(|(member, &power_w)| {
                (member.draws.sending_w(power_w) - member.slot_net_w) * duration_s <= member.spare_j
            })
    }

    /// The least duration from `floor_s` to `limit_s` whose powers are within the limit and, with
    /// `mind_energy`, within the batteries. Newton's method, kept inside a bracket.
    fn shortest(&mut self, floor_s: f64, limit_s: f64, mind_energy: bool) -> Option<Finish> {
        /// Past this many steps Newton is not converging, and bisection takes over.
        const NEWTON_STEPS: u32 = 16;
        /// Bisection reaches the last digit of any double in far fewer.
        const MAX_STEPS: u32 = 200;
        // A tight limit is a question that one test usually settles.
        let mut duration_s = if limit_s < 4.0 * floor_s {
            limit_s
        } else {
            floor_s
        };
        let mut bracket = Bracket {
            low_s: floor_s * (1.0 - TOLERANCE),
            high_s: f64::INFINITY,
            floor_s,
            is_floor_tried: duration_s == floor_s,
            growth: 1.5,
        };
        for step in 0..MAX_STEPS {
            let probe = self.probe(duration_s, mind_energy);
            if let Some(probe) = &probe
                && let Some(root_s) = self.root_near(probe, duration_s, bracket.low_s, mind_energy)
            {
                return Some(Finish {
                    wait_s: 0.0,
                    duration_s: root_s,
                    slope: self.slope(probe, duration_s),
                });
            }
            if probe.as_ref().is_some_and(|probe| probe.feasible) {
                bracket.high_s = duration_s;
            } else if duration_s >= limit_s {
                return None;
            } else {
                bracket.low_s = duration_s;
            }
            let newton_s = match probe {
                Some(probe) if step < NEWTON_STEPS => Some(self.advance(duration_s, probe.step_s)),
                _ => None,
            };
            duration_s = bracket.next_s(newton_s).min(limit_s);
        }
        None
    }

    /// The root, if the probe at `duration_s` is near enough to give it. No root is below `low_s`.
    #[inline]
    fn root_near(
        &mut self,
        probe: &Probe,
        duration_s: f64,
        low_s: f64,
        mind_energy: bool,
    ) -> Option<f64> {
        if self.rough && probe.step_s.abs() < ROUGH_STEP * duration_s {
            return Some(self.advance(duration_s, probe.step_s));
        }
        if let Some(root_s) = self.extrapolate(duration_s, probe.step_s, mind_energy) {
            return Some(root_s);
        }
        let excess_s = (-probe.step_s).min(duration_s - low_s);
        (probe.feasible && excess_s <= 2.0 * TOLERANCE * duration_s).then_some(duration_s)
    }

    /// Linearises each member's `allowed/needed − 1` at `duration_s`. `None` if no powers exist
    /// there.
    fn probe(&mut self, duration_s: f64, mind_energy: bool) -> Option<Probe> {
        if !self.powers_for_duration(duration_s) {
            return None;
        }
        self.differentiate(duration_s);
        let per_second = 1.0 / duration_s;
        let mut probe = Probe {
            feasible: true,
            step_s: f64::NEG_INFINITY,
            starved: None,
        };
        for (index, member) in self.members.iter().enumerate() {
            let power_w = self.power_w[index];
            let power_slope = self.power_slope[index];
            let (allowed_w, energy_slope) = allowed_w(member, per_second, mind_energy);
            let starved = energy_slope.is_some();
            let allowed_slope = energy_slope.unwrap_or(0.0);
            probe.feasible &= power_w <= allowed_w;
            let rise = allowed_slope * power_w - allowed_w * power_slope;
            let step_s = if rise > 0.0 {
                (power_w - allowed_w) * power_w / rise
            } else {
                (power_w - allowed_w) * f64::INFINITY
            };
            if step_s > probe.step_s {
                probe.step_s = step_s;
                probe.starved = starved.then_some(index);
            }
        }
        Some(probe)
    }

    /// Takes a step that is so small that the powers follow it in a straight line, which saves the
    /// last solve. Returns the new duration, if the step is that small and ends on the feasible
    /// side.
    fn extrapolate(&mut self, duration_s: f64, step_s: f64, mind_energy: bool) -> Option<f64> {
        let step_s = step_s + 0.5 * TOLERANCE * duration_s;
        let is_small = step_s.abs() <= LINEAR_STEP * duration_s;
        if !is_small {
            return None;
        }
        let per_second = 1.0 / (duration_s + step_s);
        let powers = self.power_w.iter().zip(&self.power_slope);
        for (member, (power_w, slope)) in self.members.iter().zip(powers) {
            // A member's limit can switch from power to energy within the step, so each is checked
            // at its end.
            let (allowed_w, _) = allowed_w(member, per_second, mind_energy);
            let change_w = slope * step_s;
            let follows =
                change_w.abs() <= LINEAR_STEP * power_w && power_w + change_w <= allowed_w;
            if !follows {
                return None;
            }
        }
        for (power_w, slope) in self.power_w.iter_mut().zip(&self.power_slope) {
            *power_w += slope * step_s;
        }
        Some(duration_s + step_s)
    }

    /// Takes Newton's step in `1/γ` instead of in time, because `1/P` is nearly linear in it at any
    /// SINR, and aims a hair past the root so as to land on the feasible side.
    fn advance(&self, duration_s: f64, step_s: f64) -> f64 {
        let member = &self.members[0];
        let inverse_sinr =
            member.inverse_sinr + step_s * member.inverse_sinr_slope(duration_s.powi(-2));
        member.load_s / ln_1p(1.0 / inverse_sinr) * (1.0 + 0.5 * TOLERANCE)
    }

    /// The derivative of a member's energy for the slot by its duration.
    #[inline]
    pub(super) fn energy_slope(&self, index: usize, duration_s: f64) -> f64 {
        self.members[index]
            .draws
            .sending_w(self.power_w[index] + duration_s * self.power_slope[index])
    }

    /// How the root changes if the slot starts later: only by what a starved member gains
    /// meanwhile.
    fn slope(&self, probe: &Probe, duration_s: f64) -> f64 {
        let Some(index) = probe.starved else {
            return 0.0;
        };
        let net_w = self.members[index].net_w;
        if net_w > 0.0 {
            net_w / (self.energy_slope(index, duration_s).min(0.0) - net_w)
        } else {
            0.0
        }
    }
}
