//! The earliest finish at the continuous rate.
//!
//! Without circuit power, half duplex or net drain a longer slot only helps, so the answer is a root and there is no
//! wait. Otherwise it is the minimum of a convex function of the duration.

use super::group::Member;
use super::{Finish, Solver};
use crate::model::math::ln_1p;

/// Roots are found to this relative error, a tenth of what is promised.
const TOLERANCE: f64 = 1e-10;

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

/// The most that a member may radiate in a slot of `1 / per_second`. If its battery sets that, and not the power
/// limit, also its derivative by the duration.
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
        let mut low_s = floor_s * (1.0 - TOLERANCE);
        let mut high_s = f64::INFINITY;
        // A tight limit is a question that one test usually settles.
        let mut duration_s = if limit_s < 4.0 * floor_s {
            limit_s
        } else {
            floor_s
        };
        let mut floor_tried = duration_s == floor_s;
        let mut growth = 1.5f64;
        for step in 0..200 {
            let probe = self.probe(duration_s, mind_energy);
            match &probe {
                Some(probe) if self.rough && probe.step_s.abs() < ROUGH_STEP * duration_s => {
                    let slope = self.slope(probe, duration_s);
                    return Some(Finish {
                        wait_s: 0.0,
                        duration_s: self.advance(duration_s, probe.step_s),
                        slope,
                    });
                }
                Some(probe)
                    if let Some(end_s) =
                        self.extrapolate(duration_s, probe.step_s, mind_energy) =>
                {
                    return Some(Finish {
                        wait_s: 0.0,
                        duration_s: end_s,
                        slope: self.slope(probe, duration_s),
                    });
                }
                Some(probe) if probe.feasible => {
                    if (-probe.step_s).min(duration_s - low_s) <= 2.0 * TOLERANCE * duration_s {
                        return Some(Finish {
                            wait_s: 0.0,
                            duration_s,
                            slope: self.slope(probe, duration_s),
                        });
                    }
                    high_s = duration_s;
                }
                _ if duration_s >= limit_s => return None,
                _ => low_s = duration_s,
            }
            let newton = probe
                .filter(|_| step < NEWTON_STEPS)
                .map(|probe| self.advance(duration_s, probe.step_s));
            duration_s = match newton {
                _ if high_s - low_s <= TOLERANCE * low_s => high_s,
                Some(next_s) if next_s > low_s.max(floor_s) && next_s < high_s => next_s,
                _ if !std::mem::replace(&mut floor_tried, true) && low_s < floor_s => floor_s,
                _ if high_s.is_finite() => (low_s * high_s).sqrt(),
                _ => {
                    growth = growth.powf(1.5);
                    low_s * growth
                }
            }
            .min(limit_s);
        }
        None
    }

    /// Linearises each member's `allowed/needed − 1` at `duration_s`. `None` if no powers exist there.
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

    /// Takes a step that is so small that the powers follow it in a straight line, which saves the last solve.
    /// Returns the new duration, if the step is that small and ends on the feasible side.
    fn extrapolate(&mut self, duration_s: f64, step_s: f64, mind_energy: bool) -> Option<f64> {
        let step_s = step_s + 0.5 * TOLERANCE * duration_s;
        // A member's limit can switch from power to energy within the step, so each is checked at its end.
        let follows = |((member, power_w), slope): ((_, &f64), &f64)| {
            (slope * step_s).abs() <= LINEAR_STEP * power_w
                && power_w + slope * step_s
                    <= allowed_w(member, 1.0 / (duration_s + step_s), mind_energy).0
        };
        let small = step_s.abs() <= LINEAR_STEP * duration_s;
        (small
            && self
                .members
                .iter()
                .zip(&self.power_w)
                .zip(&self.power_slope)
                .all(follows))
        .then(|| {
            for (power_w, slope) in self.power_w.iter_mut().zip(&self.power_slope) {
                *power_w += slope * step_s;
            }
            duration_s + step_s
        })
    }

    /// Takes Newton's step in `1/γ` instead of in time, because `1/P` is nearly linear in it at any SINR,
    /// and aims a hair past the root so as to land on the feasible side.
    fn advance(&self, duration_s: f64, step_s: f64) -> f64 {
        let member = &self.members[0];
        let inverse_sinr =
            member.inverse_sinr + step_s * member.inverse_sinr_slope(duration_s.powi(-2));
        member.load_s / ln_1p(1.0 / inverse_sinr) * (1.0 + 0.5 * TOLERANCE)
    }

    /// The derivative of a member's energy for the slot by its duration.
    fn energy_slope(&self, index: usize, duration_s: f64) -> f64 {
        self.members[index]
            .draws
            .sending_w(self.power_w[index] + duration_s * self.power_slope[index])
    }

    fn slope(&self, probe: &Probe, duration_s: f64) -> f64 {
        let starved = probe
            .starved
            .map(|index| (index, self.members[index].net_w))
            .filter(|&(_, net_w)| net_w > 0.0);
        starved.map_or(0.0, |(index, net_w)| {
            net_w / (self.energy_slope(index, duration_s).min(0.0) - net_w)
        })
    }

    /// Minimises wait plus duration over durations from `shortest_s`, by bisection on the sign of a
    /// derivative: of a broken constraint if there is one, else of the total. All of them are convex.
    fn with_wait(&mut self, shortest_s: f64, limit_s: f64) -> Option<Finish> {
        let mut low_s = shortest_s;
        let mut high_s = limit_s;
        let mut duration_s = shortest_s;
        let mut best: Option<Finish> = None;
        while self.powers_for_duration(duration_s) {
            self.differentiate(duration_s);
            let (wait_s, wait_slope) = self.wait_for(duration_s);
            let broken = self.broken_constraint(duration_s, wait_s, wait_slope);
            let (excess, slope) =
                broken.unwrap_or((wait_s + duration_s - limit_s, 1.0 + wait_slope));
            if broken.is_none() && best.is_none_or(|best| wait_s + duration_s < best.total_s()) {
                best = Some(Finish {
                    wait_s,
                    duration_s,
                    slope: if wait_s > 0.0 { -1.0 } else { 0.0 },
                });
                high_s = high_s.min(wait_s + duration_s);
            }
            *(if slope < 0.0 { &mut low_s } else { &mut high_s }) = duration_s;
            // A convex function stays above its tangent, which bounds what is left to gain.
            let gain = slope.abs() * (high_s - low_s);
            let converged = broken.is_none() && gain <= TOLERANCE * (wait_s + duration_s);
            if converged || gain < excess || high_s - low_s <= 1e-15 * high_s {
                break;
            }
            duration_s = (low_s * high_s).sqrt().min(16.0 * low_s);
        }
        best.filter(|best| self.powers_for_duration(best.duration_s))
    }

    /// The net fall of a member's battery over the slot, and its derivative.
    fn drain(&self, index: usize, duration_s: f64) -> (f64, f64) {
        let net_w = self.members[index].slot_net_w;
        let drain_j =
            (self.members[index].draws.sending_w(self.power_w[index]) - net_w) * duration_s;
        (drain_j, self.energy_slope(index, duration_s) - net_w)
    }

    /// The wait after which every charging member has enough, and its derivative.
    fn wait_for(&self, duration_s: f64) -> (f64, f64) {
        let charging = self
            .members
            .iter()
            .enumerate()
            .filter(|(_, member)| member.net_w > 0.0);
        charging.fold((0.0, 0.0), |longest, (index, member)| {
            let (drain_j, slope) = self.drain(index, duration_s);
            let wait_s = (drain_j - member.spare_j) / member.net_w;
            if wait_s > longest.0 {
                (wait_s, slope / member.net_w)
            } else {
                longest
            }
        })
    }

    /// By how much a member lacks what no wait can give it, and the derivative of that.
    fn broken_constraint(
        &self,
        duration_s: f64,
        wait_s: f64,
        wait_slope: f64,
    ) -> Option<(f64, f64)> {
        let lack = self.members.iter().enumerate().map(|(index, member)| {
            let (drain_j, slope) = self.drain(index, duration_s);
            if member.net_w > 0.0 {
                (drain_j - member.room_j, slope)
            } else {
                (
                    drain_j - member.net_w * wait_s - member.spare_j,
                    slope - member.net_w * wait_slope,
                )
            }
        });
        lack.into_iter().find(|&(lack_j, _)| lack_j > 0.0)
    }
}
