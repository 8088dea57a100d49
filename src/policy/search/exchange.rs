//! One move of the search: a user goes to another slot, in exchange for the user of its cell there
//! if there is one.

use super::candidate::{Candidate, SlotChange};
use super::evaluator::{Evaluator, Group};
use crate::power::LARGE_GROUP;

/// One move seldom leaves a large slot less than the first of these shares of its length, and
/// hardly ever the second.
const LIKELY_SHARE: f64 = 0.85;
const LEAST_SHARE: f64 = 0.7;

/// An exchange before it is solved.
pub struct Exchange {
    /// The slot that the user leaves, and the one that it joins.
    pub from: usize,
    pub to: usize,
    /// Their new groups, and the least time that each takes.
    left: Group,
    joined: Group,
    left_s: f64,
    joined_s: f64,
    /// About what both take together.
    pub likely_s: f64,
}

impl Exchange {
    /// What it would mean to move `user` to the slot `to`.
    #[inline]
    pub fn estimate(
        evaluator: &mut Evaluator,
        candidate: &Candidate,
        user: usize,
        to: usize,
    ) -> Self {
        let from = candidate.slot_of[user];
        let is_of_cell = |member: &usize| evaluator.cell(*member) == evaluator.cell(user);
        let of_other_cells = |slot: usize| -> Group {
            let members = candidate.groups[slot].iter().copied();
            members.filter(|member| !is_of_cell(member)).collect()
        };
        let displaced = candidate.groups[to].iter().copied().find(is_of_cell);
        let mut exchange = Self {
            from,
            to,
            left: of_other_cells(from),
            joined: of_other_cells(to),
            left_s: 0.0,
            joined_s: 0.0,
            likely_s: 0.0,
        };
        if evaluator.is_large() {
            exchange.estimate_from_neighbours(evaluator, candidate, user, displaced);
        } else {
            exchange.estimate_from_pairs(evaluator, candidate, user, displaced);
        }
        exchange.joined.push(user);
        exchange
    }

    /// Sets the times, and puts the `displaced` user into the slot that is left.
    #[inline]
    fn estimate_from_pairs(
        &mut self,
        evaluator: &mut Evaluator,
        candidate: &Candidate,
        user: usize,
        displaced: Option<usize>,
    ) {
        let without_user_s = match displaced {
            Some(displaced) => {
                self.left.push(displaced);
                evaluator.group_floor_s(&self.joined)
            }
            None => candidate.span_s(self.to),
        };
        self.left_s = evaluator.group_floor_s(&self.left);
        self.joined_s = evaluator.floor_s(user, &self.joined).max(without_user_s);
        self.likely_s = self.left_s + self.joined_s;
    }

    /// The same in a large network, where pairs say little.
    fn estimate_from_neighbours(
        &mut self,
        evaluator: &mut Evaluator,
        candidate: &Candidate,
        user: usize,
        displaced: Option<usize>,
    ) {
        // A slot of few users may shrink to nothing.
        let from_s = if self.left.len() > LARGE_GROUP / 4 {
            candidate.span_s(self.from)
        } else {
            0.0
        };
        let to_s = candidate.span_s(self.to);
        let mut displaced_s = 0.0;
        let mut remaining_share = 1.0;
        if let Some(displaced) = displaced {
            let start_s = candidate.starts_s[self.from];
            displaced_s = evaluator.local_estimate_s(displaced, &self.left, start_s);
            self.left.push(displaced);
            if candidate.is_culprit(self.to, displaced) {
                remaining_share = LIKELY_SHARE;
            }
        }
        let own_s = evaluator.local_estimate_s(user, &self.joined, candidate.starts_s[self.to]);
        self.likely_s = displaced_s.max(LIKELY_SHARE * from_s) + own_s.max(remaining_share * to_s);
        self.left_s = LEAST_SHARE * from_s;
        self.joined_s = LEAST_SHARE * to_s;
    }

    /// The two new slots, if together they take at most `budget_s`.
    #[inline]
    pub fn solve(
        self,
        evaluator: &mut Evaluator,
        candidate: &Candidate,
        budget_s: f64,
    ) -> Option<[SlotChange; 2]> {
        let start_s = candidate.starts_s[self.to];
        let joined =
            evaluator.solve(&self.joined, start_s, self.joined_s, budget_s - self.left_s)?;
        let start_s = candidate.starts_s[self.from];
        let left = evaluator.solve(&self.left, start_s, self.left_s, budget_s - joined.total_s)?;
        Some([
            SlotChange {
                slot: self.from,
                group: self.left,
                timing: left,
            },
            SlotChange {
                slot: self.to,
                group: self.joined,
                timing: joined,
            },
        ])
    }
}
