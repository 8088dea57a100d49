//! Simulated annealing over schedules, in which a move solves only the two slots that it changes.
//!
//! The random threshold is drawn before a move is tried. That turns "is it accepted?" into a time
//! limit, which a bound from pairs of users or a single feasibility test usually settles.

use rand::RngExt;
use rand_distr::Exp1;

use super::build::slowest_first;
use super::candidate::{Candidate, SlotChange};
use super::evaluator::{CULPRITS, Evaluator, Group};
use super::exchange::Exchange;
use crate::interrupt;
use crate::model::random::Rng;
use crate::policy::plan::Plan;
use crate::power::Frame;

/// The temperature falls between these shares of the mean slot's length.
const HOT: f64 = 0.03;
const COLD: f64 = 0.002;
/// Each new temperature costs a power function.
const MOVES_PER_TEMPERATURE: u64 = 32;
/// The whole budget is spent if this share of the length is due to interference and waiting, and
/// less below that.
const WIDE_GAP: f64 = 0.35;
const LEAST_BUDGET: f64 = 0.25;
/// The first groups are judged as if their turn came at this share of the length.
const TYPICAL_TURN: f64 = 0.4;
/// The share of moves that swap two slots' turns.
const REORDERS: f64 = 0.05;
/// A move that a bound rejects solves nothing, but this many moves count as one evaluation.
const MOVES_PER_EVALUATION: u64 = 8;

/// In a large network most moves are of the users that set a slot's length, so this share of the
/// budget goes as far.
const LARGE_BUDGET: f64 = 0.1;
/// One faded user often sets the whole length there. The budget shrinks if less than this share is
/// left to gain.
const LARGE_ROOM: f64 = 0.05;
const CULPRIT_SHARE: f64 = 0.75;
/// There, a move is the most promising of several, the temperature starts higher, and fewer moves
/// are swaps of turns.
const LARGE_TRIES: usize = 6;
const LARGE_HOT: f64 = 0.06;
const LARGE_REORDERS: f64 = 0.02;

struct Annealer<'a> {
    evaluator: Evaluator<'a>,
    candidate: Candidate,
    users: Vec<usize>,
    rng: Rng,
}

impl Annealer<'_> {
    fn below(&mut self, count: usize) -> usize {
        self.rng.random_range(0..count as u32) as usize
    }

    /// One of the few users that set the length of a random slot. Moving any other would shorten
    /// nothing.
    fn culprit(&mut self) -> usize {
        let slot = self.below(self.candidate.groups.len() - 1);
        let rank = self.below(CULPRITS);
        self.candidate.groups[slot][usize::from(self.candidate.timings[slot].culprits[rank])]
    }

    /// What may be spent on the two slots of an exchange.
    #[inline]
    fn budget_s(&self, exchange: &Exchange, slack_s: f64) -> f64 {
        self.candidate.span_s(exchange.from) + self.candidate.span_s(exchange.to) + slack_s
    }

    /// The most promising of a few random exchanges of one user, and its budget.
    #[inline]
    fn draw_exchange(&mut self, slack_s: f64) -> Option<(Exchange, f64)> {
        let pick = self.below(self.users.len());
        let slots = self.candidate.groups.len();
        let is_large = self.evaluator.is_large();
        let user = if is_large && self.rng.random::<f64>() < CULPRIT_SHARE {
            self.culprit()
        } else {
            self.users[pick]
        };
        let tries = if is_large { LARGE_TRIES } else { 1 };
        let mut best = None;
        let mut best_gain_s = 0.0;
        for _ in 0..tries {
            let to = (self.candidate.slot_of[user] + 1 + self.below(slots - 1)) % slots;
            let exchange = Exchange::estimate(&mut self.evaluator, &self.candidate, user, to);
            let budget_s = self.budget_s(&exchange, slack_s);
            let gain_s = budget_s - exchange.likely_s;
            if gain_s > best_gain_s {
                best_gain_s = gain_s;
                best = Some((exchange, budget_s));
            }
        }
        best
    }

    /// Moves a user to another slot, if that adds at most `slack_s`. Returns whether it did.
    fn exchange(&mut self, slack_s: f64) -> bool {
        let Some((exchange, budget_s)) = self.draw_exchange(slack_s) else {
            return false;
        };
        match exchange.solve(&mut self.evaluator, &self.candidate, budget_s) {
            Some(changes) => self.candidate.replace(changes, slack_s),
            None => false,
        }
    }

    /// Two slots with their turns swapped. `None` if one is then impossible.
    fn swapped(&mut self, early: usize, late: usize) -> Option<[SlotChange; 2]> {
        let candidate = &self.candidate;
        let early_s = candidate.starts_s[early];
        let first = self
            .evaluator
            .solve_freely(&candidate.groups[late], early_s)?;
        let late_s = candidate.advance(early + 1..late, early_s + first.total_s);
        let second = self
            .evaluator
            .solve_freely(&candidate.groups[early], late_s)?;
        Some([
            SlotChange {
                slot: early,
                group: candidate.groups[late].clone(),
                timing: first,
            },
            SlotChange {
                slot: late,
                group: candidate.groups[early].clone(),
                timing: second,
            },
        ])
    }

    /// Swaps two slots' turns, which matters only if energy binds in one of them.
    fn reorder(&mut self, slack_s: f64) -> bool {
        let slots = self.candidate.groups.len() - 1;
        let one = self.below(slots);
        let other = self.below(slots);
        let timings = &self.candidate.timings;
        if one == other || (timings[one].slope == 0.0 && timings[other].slope == 0.0) {
            return false;
        }
        match self.swapped(one.min(other), one.max(other)) {
            Some(changes) => self.candidate.replace(changes, slack_s),
            None => false,
        }
    }

    fn run(&mut self, budget: u64) -> Vec<Group> {
        let mut best = self.candidate.clone();
        let slot_s = best.length_s() / (best.groups.len() - 1) as f64;
        let (hot, reorders) = if self.evaluator.is_large() {
            (LARGE_HOT, LARGE_REORDERS)
        } else {
            (HOT, REORDERS)
        };
        let mut temperature_s = 0.0;
        for moves in 0u64.. {
            let progress =
                (self.evaluator.evaluations + moves / MOVES_PER_EVALUATION) as f64 / budget as f64;
            if progress >= 1.0 || interrupt::check().is_err() {
                break;
            }
            if moves.is_multiple_of(MOVES_PER_TEMPERATURE) {
                temperature_s = slot_s * hot * (COLD / hot).powf(progress);
            }
            let slack_s = temperature_s * self.rng.sample::<f64, _>(Exp1);
            let moved = if self.rng.random::<f64>() < reorders {
                self.reorder(slack_s)
            } else {
                self.exchange(slack_s)
            };
            if !moved {
                continue;
            }
            if !self.candidate.settle(&mut self.evaluator) {
                self.candidate = best.clone();
            } else if self.candidate.length_s() < best.length_s() {
                best = self.candidate.clone();
            }
        }
        best.groups.retain(|group| !group.is_empty());
        best.groups
    }
}

/// When the slowest user would finish if it had the network to itself.
fn slowest_alone_s(evaluator: &mut Evaluator, users: &[usize]) -> f64 {
    let alone = users
        .iter()
        .filter_map(|&user| evaluator.solve_freely(&[user], 0.0));
    alone.map(|timing| timing.total_s).fold(0.0, f64::max)
}

/// The part of `budget` that is worth spending on a schedule of this length, as a count of all of
/// the evaluator's evaluations.
fn useful_budget(evaluator: &mut Evaluator, users: &[usize], length_s: f64, budget: u64) -> u64 {
    let gap = 1.0 - evaluator.frame.in_turn_s(users) / length_s;
    let share = (gap / WIDE_GAP).clamp(LEAST_BUDGET, 1.0);
    if !evaluator.is_large() {
        return (budget as f64 * share).ceil() as u64;
    }
    let room = 1.0 - slowest_alone_s(evaluator, users) / length_s;
    let share = share * LARGE_BUDGET * (room / LARGE_ROOM).clamp(0.0, 1.0);
    (budget as f64 * share).ceil() as u64 + evaluator.evaluations
}

/// The best grouping and order found for the users of `first`, within about `budget` evaluations.
pub fn anneal(frame: &Frame, first: &Plan, budget: u64, rng: Rng) -> Vec<Group> {
    let users = first.groups().concat();
    let groups: Vec<_> = first.groups().into_iter().map(Group::from_vec).collect();
    if users.len() < 2 || budget == 0 {
        return groups;
    }
    let mut evaluator = Evaluator::new(frame, first.length_s());
    let built = slowest_first(&mut evaluator, &users, TYPICAL_TURN * first.length_s());
    let starts = [Some(groups.clone()), built].into_iter().flatten();
    let candidates = starts.filter_map(|groups| Candidate::new(&mut evaluator, groups));
    let Some(candidate) = candidates.min_by(|a, b| a.length_s().total_cmp(&b.length_s())) else {
        return groups;
    };
    let budget = useful_budget(&mut evaluator, &users, candidate.length_s(), budget);
    let mut annealer = Annealer {
        evaluator,
        candidate,
        users,
        rng,
    };
    annealer.run(budget)
}
