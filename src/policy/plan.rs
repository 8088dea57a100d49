//! Whole schedules, for policies that plan a frame at its start.

use super::{Slot, View};
use crate::power::{Frame, Solver};

/// A policy that can also be run ahead of time, on any set of users.
pub trait Greedy {
    /// `users`, in index order, are all that may be waiting in this frame.
    fn start_frame(&mut self, _frame: &Frame, _users: impl Iterator<Item = usize>) {}

    /// The next slot from `now_s`, among the living users that are `waiting`.
    fn next_slot(
        &mut self,
        frame: &Frame,
        waiting: impl Fn(usize) -> bool,
        now_s: f64,
    ) -> Option<Slot>;

    /// The very slots that the policy would send, if nobody restarted on the way.
    fn plan(&mut self, frame: &Frame, users: &[usize]) -> Plan {
        let mut waiting = vec![false; frame.users.len()];
        let mut plan = Plan::default();
        for &user in users {
            waiting[user] = true;
        }
        self.start_frame(frame, users.iter().copied());
        loop {
            let later = frame.after(plan.air_time_s);
            let Some(slot) = self.next_slot(&later, |user| waiting[user], plan.length_s()) else {
                return plan;
            };
            for &(user, _) in &slot.senders {
                waiting[user] = false;
            }
            plan.push(slot);
        }
    }
}

/// Slots in order, from the frame's start.
#[derive(Debug, Clone, Default)]
pub struct Plan {
    pub slots: Vec<Slot>,
    air_time_s: f64,
}

impl Plan {
    /// Each group at its earliest finish after the one before. `None` if one of them is impossible.
    pub fn from_groups<G: AsRef<[usize]>>(
        frame: &Frame,
        solver: &mut Solver,
        groups: &[G],
    ) -> Option<Self> {
        let mut plan = Self::default();
        for group in groups {
            let later = frame.after(plan.air_time_s);
            let slot = solver.earliest_slot(&later, group.as_ref(), plan.length_s())?;
            plan.push(slot);
        }
        Some(plan)
    }

    pub fn push(&mut self, slot: Slot) {
        self.air_time_s += slot.duration_s;
        self.slots.push(slot);
    }

    pub fn length_s(&self) -> f64 {
        self.slots.last().map_or(0.0, Slot::end_s)
    }

    pub fn served(&self) -> usize {
        self.slots.iter().map(|slot| slot.senders.len()).sum()
    }

    pub fn groups(&self) -> Vec<Vec<usize>> {
        self.slots
            .iter()
            .map(|slot| slot.senders.iter().map(|&(user, _)| user).collect())
            .collect()
    }

    /// Whether it serves more users than `other`, or as many sooner.
    pub fn beats(&self, other: &Self) -> bool {
        (self.served(), -self.length_s()) > (other.served(), -other.length_s())
    }
}

/// The next of a frame's planned slots, without any sender that has died since the plan was made.
pub fn next_living(slots: &mut impl Iterator<Item = Slot>, view: &View) -> Option<Slot> {
    let mut living = slots.map(|slot| without_dead(slot, view));
    living.find(|slot| !slot.senders.is_empty())
}

fn without_dead(mut slot: Slot, view: &View) -> Slot {
    slot.retain(|user| view.is_alive(user));
    slot
}
