//! A schedule under change, timed without solving it all again.

use super::evaluator::{Evaluator, Group, SlotTime};

/// A slot is solved again once its straight line has been followed for this share of its length,
const DRIFT: f64 = 0.003;
/// or, if energy did not bind, once its turn has come forward by this share.
const ADVANCE: f64 = 0.2;

/// A slot's new group.
pub struct SlotChange {
    pub slot: usize,
    pub group: Group,
    pub timing: SlotTime,
}

/// Slots in order. The last is empty: it takes no time, and is where a new slot can open.
#[derive(Debug, Clone, Default)]
pub struct Candidate {
    pub groups: Vec<Group>,
    pub timings: Vec<SlotTime>,
    /// The offset at which each slot has its turn.
    pub starts_s: Vec<f64>,
    pub slot_of: Vec<usize>,
}

impl Candidate {
    /// `None` if a slot is impossible.
    pub fn new(evaluator: &mut Evaluator, groups: Vec<Group>) -> Option<Self> {
        let mut candidate = Self {
            groups,
            slot_of: vec![0; evaluator.frame.users.len()],
            ..Self::default()
        };
        let mut offset_s = 0.0;
        for group in &candidate.groups {
            let timing = evaluator.solve_freely(group, offset_s)?;
            offset_s += timing.total_s;
            candidate.timings.push(timing);
        }
        candidate.settle(evaluator).then_some(candidate)
    }

    pub fn length_s(&self) -> f64 {
        self.starts_s[self.starts_s.len() - 1]
    }

    pub fn span_s(&self, slot: usize) -> f64 {
        self.timings[slot].at(self.starts_s[slot])
    }

    /// Whether a user is one of the few that set the length of its slot, in a large network.
    pub fn is_culprit(&self, slot: usize, user: usize) -> bool {
        let mut places = self.timings[slot].culprits.into_iter();
        places.any(|place| self.groups[slot][usize::from(place)] == user)
    }

    /// The offset after `slots`, if the first of them has its turn at `offset_s`.
    pub fn advance(&self, slots: std::ops::Range<usize>, offset_s: f64) -> f64 {
        self.timings[slots]
            .iter()
            .fold(offset_s, |offset_s, timing| offset_s + timing.at(offset_s))
    }

    /// Replaces two slots if the schedule grows by at most `slack_s`. It must then be settled.
    pub fn replace(&mut self, mut changes: [SlotChange; 2], slack_s: f64) -> bool {
        // Each change holds the old timing while the new one is tried.
        for change in &mut changes {
            std::mem::swap(&mut self.timings[change.slot], &mut change.timing);
        }
        let accepted = self.advance(0..self.timings.len(), 0.0) <= self.length_s() + slack_s;
        for change in changes {
            if accepted {
                self.groups[change.slot] = change.group;
            } else {
                self.timings[change.slot] = change.timing;
            }
        }
        accepted
    }

    /// Tidies up after a change, and solves again the slots whose turn has moved far. False if one
    /// is now impossible.
    pub fn settle(&mut self, evaluator: &mut Evaluator) -> bool {
        let mut occupied = self.groups.iter().map(|group| !group.is_empty());
        self.timings.retain(|_| occupied.next() == Some(true));
        self.groups.retain(|group| !group.is_empty());
        self.groups.push(Group::new());
        self.timings.push(SlotTime::default());
        self.starts_s.clear();
        let mut offset_s = 0.0;
        for (slot, (group, timing)) in self.groups.iter().zip(&mut self.timings).enumerate() {
            let moved_s = offset_s - timing.solved_at_s;
            if (moved_s * timing.slope).abs() > DRIFT * timing.total_s
                || moved_s < -ADVANCE * timing.solved_at_s
            {
                let Some(solved) = evaluator.solve_freely(group, offset_s) else {
                    return false;
                };
                *timing = solved;
            }
            self.starts_s.push(offset_s);
            offset_s += timing.at(offset_s);
            for &user in group {
                self.slot_of[user] = slot;
            }
        }
        true
    }
}
