//! The most throughput in one frame of saturated traffic. It does not look ahead to later frames.

mod allocation;
mod barrier;

use serde::Deserialize;

use super::plan::next_living;
use super::{Decision, Policy, Slot, View};
use crate::power::Frame;
use allocation::{Sender, allocate, sinr_per_watt, threshold};

/// The work grows with the cube of the users.
pub const MAX_USERS: usize = 200;
/// Up to this many slots every order is tried, and up to the second every swap of neighbours.
const EVERY_ORDER: usize = 4;
const EVERY_SWAP: usize = 10;
/// A sender with less than this share of the objective gains nothing from its slot.
const IDLE_SHARE: f64 = 1e-9;
/// How often shared slots are solved, each time with the interference of the time before.
const SHARING_ROUNDS: usize = 3;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
pub enum Objective {
    /// Of the users' bits times their weights.
    #[default]
    Sum,
    /// The least of the users' bits, among those that can send at all.
    MaxMin,
}

#[derive(Default)]
pub struct Throughput {
    objective: Objective,
    slots: std::vec::IntoIter<Slot>,
}

#[derive(Clone, Default)]
struct Candidate {
    groups: Vec<Vec<Sender>>,
    slots: Vec<Slot>,
    value: f64,
}

impl Candidate {
    /// Each sender's bits times its weight.
    fn worths(&self) -> impl Iterator<Item = f64> {
        let bits = self
            .slots
            .iter()
            .flat_map(|slot| slot.bits.iter().flatten());
        bits.zip(self.groups.iter().flatten())
            .map(|(bits, sender)| bits * sender.weight)
    }

    /// The slots without the senders that gain nothing from them.
    fn useful_slots(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        for (slot, group) in self.slots.iter().zip(&self.groups) {
            let mut senders = Vec::new();
            let mut useful_bits = Vec::new();
            for (place, &bits) in slot.bits.iter().flatten().enumerate() {
                if bits * group[place].weight > IDLE_SHARE * self.value {
                    senders.push(slot.senders[place]);
                    useful_bits.push(bits);
                }
            }
            if !senders.is_empty() {
                let useful = Slot::new(slot.start_s, slot.duration_s, senders);
                slots.push(useful.with_bits(useful_bits));
            }
        }
        slots
    }

    fn or_better(self, other: Self) -> Self {
        if other.value > self.value * (1.0 + 1e-10) {
            other
        } else {
            self
        }
    }
}

/// Every order of `count` places.
fn orders(count: usize) -> Vec<Vec<usize>> {
    let Some(last) = count.checked_sub(1) else {
        return vec![Vec::new()];
    };
    let mut all = Vec::new();
    for shorter in orders(last) {
        for place in 0..count {
            let mut order = shorter.clone();
            order.insert(place, last);
            all.push(order);
        }
    }
    all
}

impl Throughput {
    pub fn new(objective: Objective) -> Self {
        Self {
            objective,
            ..Self::default()
        }
    }

    fn solve(&self, frame: &Frame, groups: Vec<Vec<Sender>>) -> Candidate {
        let max_min = self.objective == Objective::MaxMin;
        let mut candidate = Candidate {
            slots: allocate(frame, &groups, max_min),
            groups,
            value: 0.0,
        };
        candidate.value = candidate
            .worths()
            .reduce(|a, b| if max_min { a.min(b) } else { a + b })
            .unwrap_or(0.0);
        candidate
    }

    /// The order matters only if somebody gains charge during the others' slots.
    fn in_best_order(&self, frame: &Frame, groups: Vec<Vec<Sender>>) -> Candidate {
        let count = groups.len();
        let mut best = self.solve(frame, groups.clone());
        let gains_in_slots = |sender: &Sender| frame.users[sender.user].slot_net_w() > 0.0;
        if !groups.iter().flatten().any(gains_in_slots) {
            return best;
        }
        let others = if count <= EVERY_ORDER {
            orders(count)
        } else {
            vec![(0..count).rev().collect()]
        };
        for order in others {
            let reordered = order.iter().map(|&place| groups[place].clone()).collect();
            best = best.or_better(self.solve(frame, reordered));
        }
        if count > EVERY_ORDER && count <= EVERY_SWAP {
            // A second pass lets a slot move back by two.
            for place in (1..count).chain(1..count) {
                let mut swapped = best.groups.clone();
                swapped.swap(place - 1, place);
                best = best.or_better(self.solve(frame, swapped));
            }
        }
        best
    }

    /// One user per slot. For a sum, a user that must first charge up to its reserve may not be
    /// worth the wait.
    fn in_turn(&self, frame: &Frame, senders: &[Sender]) -> Candidate {
        let needs = |sender: &Sender| threshold(frame, &frame.users[sender.user]);
        let mut waits: Vec<_> = senders.iter().map(needs).collect();
        waits.sort_by(|a, b| b.total_cmp(a));
        waits.dedup();
        if self.objective == Objective::MaxMin {
            waits.truncate(1);
        }
        let mut best = Candidate::default();
        for wait in waits {
            let ready = senders.iter().filter(|sender| needs(sender) <= wait);
            let groups = ready.map(|&sender| vec![sender]).collect();
            best = best.or_better(self.in_best_order(frame, groups));
        }
        best
    }

    /// The k-th strongest users of all cells share a slot. Each solve takes the interference of the
    /// one before as noise.
    fn together(&self, frame: &Frame, senders: &[Sender]) -> Candidate {
        let mut ranks = vec![0; frame.cell_count()];
        let mut groups = Vec::<Vec<Sender>>::new();
        for &sender in senders.iter().rev() {
            let rank = &mut ranks[frame.users[sender.user].cell];
            groups.resize(groups.len().max(*rank + 1), Vec::new());
            groups[*rank].push(sender);
            *rank += 1;
        }
        groups.reverse();
        let mut best = Candidate::default();
        if groups.len() == senders.len() {
            return best;
        }
        for _ in 0..SHARING_ROUNDS {
            let found = self.solve(frame, groups.clone());
            for (group, slot) in groups.iter_mut().zip(&found.slots) {
                for sender in group {
                    sender.sinr_per_watt = sinr_per_watt(frame, slot, sender.user);
                }
            }
            best = best.or_better(found);
        }
        best
    }

    fn plan(&self, view: &View) -> Vec<Slot> {
        let frame = &view.frame;
        let is_sum = self.objective == Objective::Sum;
        let sender = |user: usize| Sender {
            user,
            weight: if is_sum { view.weight(user) } else { 1.0 },
            sinr_per_watt: frame.users[user].snr_per_watt,
        };
        let can_send = |sender: &Sender| {
            sender.weight * sender.sinr_per_watt > 0.0
                && threshold(frame, &frame.users[sender.user]) < 1.0 - 1e-9
        };
        let mut senders: Vec<_> = frame.pending().map(sender).filter(can_send).collect();
        // The strongest go last, when they have charged longest.
        let strength = |sender: &Sender| {
            let user = &frame.users[sender.user];
            sender.weight
                * sender.sinr_per_watt
                * (user.battery.harvest_w * frame.deadline_s + frame.spare_j(user, 0.0))
        };
        senders.sort_by(|a, b| strength(a).total_cmp(&strength(b)));
        let in_turn = self.in_turn(frame, &senders);
        let together = self.together(frame, &senders);
        in_turn.or_better(together).useful_slots()
    }
}

impl Policy for Throughput {
    super::remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        if view.is_before_schedule() {
            self.slots = self.plan(view).into_iter();
        }
        next_living(&mut self.slots, view).into()
    }
}
