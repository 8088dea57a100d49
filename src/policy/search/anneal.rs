//! Simulated annealing over schedules, in which a move solves only the two slots that it changes.
//!
//! The random threshold is drawn before a move is tried. That turns "is it accepted?" into a time limit, which
//! a bound from pairs of users or a single feasibility test usually settles.

use rand::RngExt;
use rand_distr::Exp1;

use super::build::slowest_first;
use super::candidate::Candidate;
use super::evaluator::{CULPRITS, Evaluator, Group};
use crate::interrupt;
use crate::model::random::Rng;
use crate::policy::plan::Plan;
use crate::power::{Frame, LARGE_GROUP};

/// The temperature falls between these shares of the mean slot's length.
const HOT: f64 = 0.03;
const COLD: f64 = 0.002;
const MOVES_PER_TEMPERATURE: u64 = 32;
/// The whole budget is spent if this share of the length is due to interference and waiting, and less below that.
const WIDE_GAP: f64 = 0.35;
const LEAST_BUDGET: f64 = 0.25;
/// The first groups are judged as if their turn came at this share of the length.
const TYPICAL_TURN: f64 = 0.4;
/// The share of moves that swap two slots' turns.
const REORDERS: f64 = 0.05;
/// A move that a bound rejects solves nothing, but this many moves count as one evaluation.
const MOVES_PER_EVALUATION: u64 = 8;

/// In a large network most moves are of the users that set a slot's length, so this share of the budget goes as far.
const LARGE_BUDGET: f64 = 0.1;
/// One faded user often sets the whole length there. The budget shrinks if less than this share is left to gain.
const LARGE_ROOM: f64 = 0.05;
const CULPRIT_SHARE: f64 = 0.75;
/// There, a move is the most promising of several, the temperature starts higher, and fewer moves are swaps of turns.
const LARGE_TRIES: usize = 6;
const LARGE_HOT: f64 = 0.06;
const LARGE_REORDERS: f64 = 0.02;
/// One move seldom leaves a large slot less than the first of these shares of its length, and hardly ever the second.
const LIKELY_SHARE: f64 = 0.85;
const LEAST_SHARE: f64 = 0.7;

/// An exchange before it is solved: the two slots, their new groups, and the least and the likely time that those take.
struct Offer {
    from: usize,
    to: usize,
    left: Group,
    joined: Group,
    left_s: f64,
    joined_s: f64,
    likely_s: f64,
}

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

    /// One of the few users that set the length of a random slot. Moving any other would shorten nothing.
    fn culprit(&mut self) -> usize {
        let slot = self.below(self.candidate.groups.len() - 1);
        let rank = self.below(CULPRITS);
        self.candidate.groups[slot][usize::from(self.candidate.timings[slot].culprits[rank])]
    }

    /// What it would mean to move a user to the slot `to`, in exchange for the user of its cell there, if there is one.
    fn offer(&mut self, user: usize, to: usize) -> Offer {
        let from = self.candidate.slot_of[user];
        let Self {
            evaluator,
            candidate,
            ..
        } = self;
        let is_rival = |member: &usize| evaluator.cell(*member) == evaluator.cell(user);
        let others = |slot: usize| -> Group {
            candidate.groups[slot]
                .iter()
                .copied()
                .filter(|member| !is_rival(member))
                .collect()
        };
        let mut left = others(from);
        let mut joined = others(to);
        let rival = candidate.groups[to].iter().copied().find(is_rival);
        let (left_s, joined_s, likely_s);
        if evaluator.is_large() {
            let rival_s = rival.map_or(0.0, |rival| {
                evaluator.local_estimate_s(rival, &left, candidate.starts_s[from])
            });
            let own_s = evaluator.local_estimate_s(user, &joined, candidate.starts_s[to]);
            // A slot of few users may shrink to nothing.
            let from_s = if left.len() > LARGE_GROUP / 4 {
                candidate.span_s(from)
            } else {
                0.0
            };
            let frees_it = candidate.timings[to].culprits.iter().any(|&place| {
                rival.is_some_and(|rival| candidate.groups[to][usize::from(place)] == rival)
            });
            let kept_share = if frees_it { LIKELY_SHARE } else { 1.0 };
            left.extend(rival);
            likely_s =
                rival_s.max(LIKELY_SHARE * from_s) + own_s.max(kept_share * candidate.span_s(to));
            left_s = LEAST_SHARE * from_s;
            joined_s = LEAST_SHARE * candidate.span_s(to);
        } else {
            left.extend(rival);
            let kept_s = if rival.is_some() {
                evaluator.group_floor_s(&joined)
            } else {
                candidate.span_s(to)
            };
            left_s = evaluator.group_floor_s(&left);
            joined_s = evaluator.floor_s(user, &joined).max(kept_s);
            likely_s = left_s + joined_s;
        }
        joined.push(user);
        Offer {
            from,
            to,
            left,
            joined,
            left_s,
            joined_s,
            likely_s,
        }
    }

    /// Moves a user to another slot.
    fn exchange(&mut self, slack_s: f64) -> Option<bool> {
        let pick = self.below(self.users.len());
        let slots = self.candidate.groups.len();
        let is_large = self.evaluator.is_large();
        let user = if is_large && self.rng.random::<f64>() < CULPRIT_SHARE {
            self.culprit()
        } else {
            self.users[pick]
        };
        let mut best: Option<(f64, Offer)> = None;
        for _ in 0..if is_large { LARGE_TRIES } else { 1 } {
            let to = (self.candidate.slot_of[user] + 1 + self.below(slots - 1)) % slots;
            let offer = self.offer(user, to);
            let budget_s = self.candidate.span_s(offer.from) + self.candidate.span_s(to) + slack_s;
            if offer.likely_s < budget_s
                && best
                    .as_ref()
                    .is_none_or(|(most_s, best)| budget_s - offer.likely_s > most_s - best.likely_s)
            {
                best = Some((budget_s, offer));
            }
        }
        let (
            budget_s,
            Offer {
                from,
                to,
                left,
                joined,
                left_s,
                joined_s,
                ..
            },
        ) = best?;
        let Self {
            evaluator,
            candidate,
            ..
        } = self;
        let joined_timing =
            evaluator.solve(&joined, candidate.starts_s[to], joined_s, budget_s - left_s)?;
        let left_timing = evaluator.solve(
            &left,
            candidate.starts_s[from],
            left_s,
            budget_s - joined_timing.total_s,
        )?;
        Some(candidate.replace(
            [(from, left, left_timing), (to, joined, joined_timing)],
            slack_s,
        ))
    }

    /// Swaps two slots' turns, which matters only if energy binds in one of them.
    fn reorder(&mut self, slack_s: f64) -> Option<bool> {
        let slots = self.candidate.groups.len() - 1;
        let one = self.below(slots);
        let other = self.below(slots);
        let Self {
            evaluator,
            candidate,
            ..
        } = self;
        let early = one.min(other);
        let late = one.max(other);
        if early == late
            || (candidate.timings[early].slope == 0.0 && candidate.timings[late].slope == 0.0)
        {
            return None;
        }
        let first = candidate.groups[late].clone();
        let second = candidate.groups[early].clone();
        let first_timing =
            evaluator.solve(&first, candidate.starts_s[early], 0.0, f64::INFINITY)?;
        let offset_s = candidate.advance(
            early + 1..late,
            candidate.starts_s[early] + first_timing.total_s,
        );
        let second_timing = evaluator.solve(&second, offset_s, 0.0, f64::INFINITY)?;
        Some(candidate.replace(
            [(early, first, first_timing), (late, second, second_timing)],
            slack_s,
        ))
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
            if moved != Some(true) {
                continue;
            }
            if self.candidate.settle(&mut self.evaluator).is_none() {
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
        .filter_map(|&user| evaluator.solve(&[user], 0.0, 0.0, f64::INFINITY));
    alone.map(|timing| timing.total_s).fold(0.0, f64::max)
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
    let candidates = [Some(groups.clone()), built]
        .into_iter()
        .filter_map(|groups| Candidate::new(&mut evaluator, groups?));
    match candidates.min_by(|a, b| a.length_s().total_cmp(&b.length_s())) {
        Some(candidate) => {
            let gap = 1.0 - frame.in_turn_s(&users) / candidate.length_s();
            let share = (gap / WIDE_GAP).clamp(LEAST_BUDGET, 1.0);
            let budget = if evaluator.is_large() {
                let room = 1.0 - slowest_alone_s(&mut evaluator, &users) / candidate.length_s();
                let share = share * LARGE_BUDGET * (room / LARGE_ROOM).clamp(0.0, 1.0);
                (budget as f64 * share).ceil() as u64 + evaluator.evaluations
            } else {
                (budget as f64 * share).ceil() as u64
            };
            Annealer {
                evaluator,
                candidate,
                users,
                rng,
            }
            .run(budget)
        }
        None => groups,
    }
}
