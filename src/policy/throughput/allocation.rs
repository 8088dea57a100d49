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

/// Limits on what a user may draw for its slot. The variables are shares of the period: the wait,
/// then each slot's duration.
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
    let mut income = vec![(0, net_w * period_s)];
    if slot_net_w > 0.0 {
        income.extend((1..=slot).map(|earlier| (earlier, slot_net_w * period_s)));
    }
    vec![
        Limit {
            constant: spare_j,
            factors: income,
        },
        Limit {
            constant: room_j,
            factors: vec![(slot, slot_net_w * period_s)],
        },
    ]
}

/// The wait, as a share of the period, after which a limit leaves anything.
fn wait_to_open(limit: &Limit) -> f64 {
    if limit.constant > 0.0 {
        return 0.0;
    }
    match limit.factors.iter().find(|&&(place, _)| place == 0) {
        Some(&(_, factor)) if factor > 0.0 => -limit.constant / factor,
        _ => f64::INFINITY,
    }
}

/// The share of the period after which the user has anything to send with; over 1 if it never has.
pub fn threshold(frame: &Frame, user: &User) -> f64 {
    let limits = budgets(frame, user, 1);
    limits.iter().map(wait_to_open).fold(0.0, f64::max)
}

fn positive(place: usize) -> Limit {
    Limit {
        constant: 0.0,
        factors: vec![(place, 1.0)],
    }
}

/// The limits on one sender's term. Its energy is radiated, and counted as a mean power over the
/// period.
fn add_limits(limits: &mut Vec<Limit>, frame: &Frame, user: &User, term: &Term) {
    let period_s = frame.deadline_s;
    let Term { time, energy, .. } = *term;
    limits.push(positive(energy));
    limits.push(Limit {
        constant: 0.0,
        factors: vec![(time, user.draws.max_power_w), (energy, -1.0)],
    });
    let budgets = budgets(frame, user, time);
    if user.draws.wake_j > 0.0 && user.slot_net_w() > 0.0 {
        // It must be able to wake before its slot's own harvest.
        limits.push(Limit {
            constant: user.battery.level_j - user.draws.wake_j,
            factors: budgets[0].factors[..time].to_vec(),
        });
    }
    for mut budget in budgets {
        budget
            .factors
            .push((time, -user.draws.circuit_w * period_s));
        budget
            .factors
            .push((energy, -period_s / user.draws.efficiency));
        limits.push(budget);
    }
}

/// The variables are the wait, each slot's duration, and each sender's energy.
fn program(frame: &Frame, groups: &[Vec<Sender>], max_min: bool) -> Program {
    let slots = groups.len();
    let mut limits: Vec<_> = (0..=slots).map(positive).collect();
    limits.push(Limit {
        constant: 1.0,
        factors: (0..=slots).map(|place| (place, -1.0)).collect(),
    });
    let mut terms = Vec::new();
    for (time, group) in (1..).zip(groups) {
        for sender in group {
            let term = Term {
                time,
                energy: slots + 1 + terms.len(),
                gain: sender.sinr_per_watt,
                weight: sender.weight,
            };
            add_limits(&mut limits, frame, &frame.users[sender.user], &term);
            terms.push(term);
        }
    }
    Program {
        terms,
        limits,
        max_min,
    }
}

/// Sets each energy to `share` of the most that the times allow. False if one has no room.
fn fill(program: &Program, x: &mut [f64], share: f64) -> bool {
    let first = x.len() - program.terms.len();
    x[first..].fill(0.0);
    let mut most = vec![f64::INFINITY; program.terms.len()];
    for limit in &program.limits {
        if let Some(&(place, factor)) = limit.factors.last()
            && place >= first
            && factor < 0.0
        {
            most[place - first] = most[place - first].min(limit.slack(x) / -factor);
        }
    }
    for (energy, most) in x[first..].iter_mut().zip(most) {
        *energy = share * most.max(0.0);
    }
    program.limits.iter().all(|limit| limit.slack(x) > 0.0)
}

/// A point strictly within the limits, with as long a wait as that takes.
fn interior_point(program: &Program, slots: usize) -> Option<Vec<f64>> {
    /// Any more, and the wait rounds to the whole period.
    const MAX_HALVINGS: i32 = 49;
    for halvings in 1..=MAX_HALVINGS {
        let sending = 0.5f64.powi(halvings);
        let mut x = vec![sending / (slots + 1) as f64; slots + 1 + program.terms.len()];
        x[0] = 1.0 - sending;
        if fill(program, &mut x, 0.5) {
            return Some(x);
        }
    }
    None
}

/// The bits that each sender carries under the interference that the others really cause.
fn carried_bits(frame: &Frame, slot: &Slot) -> Vec<f64> {
    let bits = |&(user, power_w): &(usize, f64)| {
        let sinr = power_w * sinr_per_watt(frame, slot, user);
        SAFE * slot.duration_s * frame.link.shannon_rate_bps(sinr)
    };
    slot.senders().iter().map(bits).collect()
}

/// The slots of these groups, with their bits. There are none if some sender can never send.
pub fn allocate(frame: &Frame, groups: &[Vec<Sender>], max_min: bool) -> Vec<Slot> {
    let mut slots = Vec::new();
    if groups.is_empty() {
        return slots;
    }
    let program = program(frame, groups, max_min);
    let Some(start) = interior_point(&program, groups.len()) else {
        return slots;
    };
    let mut x = program.solve(start);
    fill(&program, &mut x, SAFE);
    let mut now_s = x[0] * frame.deadline_s;
    let mut terms = program.terms.iter();
    for (time, group) in (1..).zip(groups) {
        let with_terms = group.iter().zip(&mut terms);
        let senders = with_terms.map(|(sender, term)| (sender.user, x[term.energy] / x[time]));
        let slot = Slot::new(now_s, x[time] * frame.deadline_s, senders);
        now_s = slot.end_s();
        let bits = carried_bits(frame, &slot);
        slots.push(slot.with_bits(bits));
    }
    slots
}

pub fn sinr_per_watt(frame: &Frame, slot: &Slot, index: usize) -> f64 {
    let user = &frame.users[index];
    let others = slot.senders().iter().filter(|&&(other, _)| other != index);
    let interference_w: f64 = others
        .map(|&(other, power_w)| power_w * frame.cross_gain(other, user))
        .sum();
    1.0 / (1.0 / user.snr_per_watt + interference_w / user.own_gain)
}
