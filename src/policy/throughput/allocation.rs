//! The best wait, durations and powers for slots in a given order.

use super::barrier::{Limit, Program, Term};
use crate::policy::Slot;
use crate::power::{Frame, User};

/// A transmission is planned this much short of what it could be, so that rounding never loses it.
const SAFE: f64 = 1.0 - 1e-11;

#[derive(Debug, Clone, Copy)]
pub struct Sender {
    pub user: usize,
    pub weight: f64,
    /// With the interference that it is expected to meet.
    pub sinr_per_watt: f64,
}

/// Limits on what a user may draw for its slot. The variables are shares of the period: the wait, then each slot's duration.
///
/// A user that drains during slots must last to the frame's end, and any other to its own slot's.
fn budgets(frame: &Frame, user: &User, slot: usize) -> Vec<Limit> {
    let period_s = frame.deadline_s;
    let net_w = user.battery.net_w();
    let slot_net_w = user.slot_net_w();
    let spare_j = frame.spare_j(user, 0.0);
    let room_j = user.battery.capacity_j - user.kept_j;
    if slot_net_w < 0.0 {
        let limit = |constant_j, rate_w| Limit {
            constant: constant_j + slot_net_w * period_s,
            factors: vec![(0, rate_w * period_s)],
        };
        return vec![
            limit(spare_j, net_w - slot_net_w),
            limit(room_j, -slot_net_w),
        ];
    }
    let slots = (1..=slot)
        .map(|earlier| (earlier, slot_net_w * period_s))
        .filter(|_| slot_net_w > 0.0);
    vec![
        Limit {
            constant: spare_j,
            factors: [(0, net_w * period_s)].into_iter().chain(slots).collect(),
        },
        Limit {
            constant: room_j,
            factors: vec![(slot, slot_net_w * period_s)],
        },
    ]
}

/// The share of the period after which the user has anything to send with; over 1 if it never has.
pub fn threshold(frame: &Frame, user: &User) -> f64 {
    let needed = |limit: &Limit| match limit.factors.iter().find(|factor| factor.0 == 0) {
        _ if limit.constant > 0.0 => 0.0,
        Some(&(_, factor)) if factor > 0.0 => -limit.constant / factor,
        _ => f64::INFINITY,
    };
    budgets(frame, user, 1)
        .iter()
        .map(needed)
        .fold(0.0, f64::max)
}

fn program(frame: &Frame, groups: &[Vec<Sender>], max_min: bool) -> Program {
    let period_s = frame.deadline_s;
    let slots = groups.len();
    let positive = |place| Limit {
        constant: 0.0,
        factors: vec![(place, 1.0)],
    };
    let mut limits: Vec<_> = (0..=slots).map(positive).collect();
    limits.push(Limit {
        constant: 1.0,
        factors: (0..=slots).map(|place| (place, -1.0)).collect(),
    });
    let mut terms = Vec::new();
    for (time, sender) in (1..)
        .zip(groups)
        .flat_map(|(time, group)| group.iter().map(move |sender| (time, sender)))
    {
        // The energy is radiated, and counted as a mean power over the period.
        let user = &frame.users[sender.user];
        let energy = slots + 1 + terms.len();
        terms.push(Term {
            time,
            energy,
            gain: sender.sinr_per_watt,
            weight: sender.weight,
        });
        limits.extend([
            positive(energy),
            Limit {
                constant: 0.0,
                factors: vec![(time, user.draws.max_power_w), (energy, -1.0)],
            },
        ]);
        let mut own = budgets(frame, user, time);
        if user.draws.wake_j > 0.0 && user.slot_net_w() > 0.0 {
            // It must be able to wake before its slot's own harvest.
            limits.push(Limit {
                factors: own[0].factors[..time].to_vec(),
                constant: user.battery.level_j - user.draws.wake_j,
            });
        }
        let spent = [
            (time, -user.draws.circuit_w * period_s),
            (energy, -period_s / user.draws.efficiency),
        ];
        for limit in own.iter_mut() {
            limit.factors.extend(spent);
        }
        limits.extend(own);
    }
    Program {
        terms,
        limits,
        max_min,
    }
}

/// Sets each energy to `share` of the most that the times allow. False if one has no room.
fn fill(program: &Program, x: &mut [f64], share: f64) -> bool {
    for term in program.terms.iter() {
        x[term.energy] = 0.0;
    }
    let first = x.len() - program.terms.len();
    let mut most = vec![f64::INFINITY; program.terms.len()];
    for limit in &program.limits {
        if let Some(&(place, factor)) = limit
            .factors
            .last()
            .filter(|&&(place, factor)| place >= first && factor < 0.0)
        {
            most[place - first] = most[place - first].min(limit.slack(x) / -factor);
        }
    }
    for (energy, most) in x[first..].iter_mut().zip(most) {
        *energy = share * most.max(0.0);
    }
    program.limits.iter().all(|limit| limit.slack(x) > 0.0)
}

/// The slots, with the bits that they carry under the interference that their powers really cause.
pub fn allocate(frame: &Frame, groups: &[Vec<Sender>], max_min: bool) -> Vec<Slot> {
    let program = program(frame, groups, max_min);
    let slots = groups.len();
    let start = |sending: f64| {
        let mut x = vec![sending / (slots + 1) as f64; slots + 1 + program.terms.len()];
        x[0] = 1.0 - sending;
        fill(&program, &mut x, 0.5).then_some(x)
    };
    let Some(start) = (1..50)
        .find_map(|halvings| start(0.5f64.powi(halvings)))
        .filter(|_| slots > 0)
    else {
        return Vec::new();
    };
    let mut x = program.solve(start);
    fill(&program, &mut x, SAFE);
    let mut now_s = x[0] * frame.deadline_s;
    let mut terms = program.terms.iter();
    let slot = |(time, group): (usize, &Vec<Sender>)| {
        let senders = group
            .iter()
            .zip(terms.by_ref())
            .map(|(sender, term)| (sender.user, x[term.energy] / x[time]));
        let slot = Slot::new(now_s, x[time] * frame.deadline_s, senders);
        now_s = slot.end_s();
        let bits = |&(user, power_w): &(usize, f64)| {
            SAFE * slot.duration_s
                * frame
                    .link
                    .rate_bps(power_w * sinr_per_watt(frame, &slot, user))
        };
        slot.clone().with_bits(slot.senders().iter().map(bits))
    };
    (1..).zip(groups).map(slot).collect()
}

pub fn sinr_per_watt(frame: &Frame, slot: &Slot, index: usize) -> f64 {
    let user = &frame.users[index];
    let others = slot.senders().iter().filter(|sender| sender.0 != index);
    let interference_w: f64 = others
        .map(|&(other, power_w)| power_w * frame.cross_gain(other, user))
        .sum();
    1.0 / (1.0 / user.snr_per_watt + interference_w / user.own_gain)
}
