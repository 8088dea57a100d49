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
    fn worths(&self) -> impl Iterator<Item = f64> {
        let bits = self
            .slots
            .iter()
            .flat_map(|slot| slot.bits.iter().flatten());
        bits.zip(self.groups.iter().flatten())
            .map(|(bits, sender)| bits * sender.weight)
    }

    fn or_better(self, other: Self) -> Self {
        if other.value > self.value * (1.0 + 1e-10) {
            other
        } else {
            self
        }
    }
}

fn orders(count: usize) -> Vec<Vec<usize>> {
    let Some(last) = count.checked_sub(1) else {
        return vec![Vec::new()];
    };
    let with_last = |order: Vec<usize>| {
        (0..count).map(move |place| [&order[..place], &[last], &order[place..]].concat())
    };
    orders(last).into_iter().flat_map(with_last).collect()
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
        if groups
            .iter()
            .flatten()
            .all(|sender| frame.users[sender.user].slot_net_w() <= 0.0)
        {
            return best;
        }
        let others = if count <= EVERY_ORDER {
            orders(count)
        } else {
            vec![(0..count).rev().collect()]
        };
        for order in others {
            best = best.or_better(
                self.solve(
                    frame,
                    order
                        .into_iter()
                        .map(|place| groups[place].clone())
                        .collect(),
                ),
            );
        }
        for place in (0..2)
            .flat_map(|_| 1..count)
            .filter(|_| (EVERY_ORDER + 1..=EVERY_SWAP).contains(&count))
        {
            let mut swapped = best.groups.clone();
            swapped.swap(place - 1, place);
            best = best.or_better(self.solve(frame, swapped));
        }
        best
    }

    /// One user per slot. For a sum, a user that must first charge up to its reserve may not be worth the wait.
    fn in_turn(&self, frame: &Frame, senders: &[Sender]) -> Candidate {
        let needs = |sender: &Sender| threshold(frame, &frame.users[sender.user]);
        let mut waits: Vec<_> = senders.iter().map(needs).collect();
        waits.sort_by(|a, b| b.total_cmp(a));
        waits.dedup();
        waits.truncate(if self.objective == Objective::Sum {
            usize::MAX
        } else {
            1
        });
        let ready_by = |wait: f64| {
            senders
                .iter()
                .filter(|sender| needs(sender) <= wait)
                .map(|&sender| vec![sender])
                .collect()
        };
        waits
            .into_iter()
            .map(|wait| self.in_best_order(frame, ready_by(wait)))
            .fold(Candidate::default(), Candidate::or_better)
    }

    /// The k-th strongest users of all cells share a slot. Each solve takes the interference of the one before as noise.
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
        let rounds = if groups.len() < senders.len() { 3 } else { 0 };
        for _ in 0..rounds {
            let found = self.solve(frame, groups.clone());
            for (group, slot) in groups.iter_mut().zip(&found.slots) {
                for sender in group.iter_mut() {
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
        let mut best = self
            .in_turn(frame, &senders)
            .or_better(self.together(frame, &senders));
        let mut wanted = best
            .worths()
            .map(|worth| worth > IDLE_SHARE * best.value)
            .collect::<Vec<_>>()
            .into_iter();
        for slot in &mut best.slots {
            let kept = slot
                .senders
                .iter()
                .copied()
                .zip(slot.bits.iter().flatten().copied())
                .filter(|_| wanted.next() == Some(true));
            let (senders, bits): (Vec<_>, Vec<_>) = kept.unzip();
            *slot = Slot::new(slot.start_s, slot.duration_s, senders).with_bits(bits);
        }
        best.slots.retain(|slot| !slot.senders.is_empty());
        best.slots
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
