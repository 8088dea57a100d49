//! Simulated annealing over schedules, in which a move solves only the two slots that it changes.
//!
//! The random threshold is drawn before a move is tried. That turns "is it accepted?" into a time limit, which
//! a bound from pairs of users or a single feasibility test usually settles.

use rand::RngExt;
use rand_distr::Exp1;

use super::build::slowest_first;
use super::draft::Draft;
use super::evaluator::{Evaluator, Group};
use crate::interrupt;
use crate::model::random::Rng;
use crate::policy::plan::Plan;
use crate::power::Frame;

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

struct Annealer<'a> {
    evaluator: Evaluator<'a>,
    draft: Draft,
    users: Vec<usize>,
    rng: Rng,
}

impl Annealer<'_> {
    fn below(&mut self, count: usize) -> usize {
        self.rng.random_range(0..count as u32) as usize
    }

    /// Moves a user to another slot, in exchange for the user of its cell there, if there is one.
    fn exchange(&mut self, slack_s: f64) -> Option<bool> {
        let (pick, slots) = (self.below(self.users.len()), self.draft.groups.len());
        let (user, step) = (self.users[pick], 1 + self.below(slots - 1));
        let Self { evaluator, draft, .. } = self;
        let (from, to) = (draft.slot_of[user], (draft.slot_of[user] + step) % slots);
        let budget_s = draft.span_s(from) + draft.span_s(to) + slack_s;
        let others = |slot: usize| -> Group {
            draft.groups[slot]
                .iter()
                .copied()
                .filter(|&member| evaluator.cell(member) != evaluator.cell(user))
                .collect()
        };
        let (mut left, mut joined) = (others(from), others(to));
        let rival =
            draft.groups[to].iter().copied().find(|&member| evaluator.cell(member) == evaluator.cell(user));
        left.extend(rival);

        let kept_s = if rival.is_some() { evaluator.group_floor_s(&joined) } else { draft.span_s(to) };
        let (left_s, joined_s) =
            (evaluator.group_floor_s(&left), evaluator.floor_s(user, &joined).max(kept_s));
        if left_s + joined_s >= budget_s {
            return None;
        }
        joined.push(user);
        let joined_timing = evaluator.solve(&joined, draft.starts_s[to], joined_s, budget_s - left_s)?;
        let left_timing =
            evaluator.solve(&left, draft.starts_s[from], left_s, budget_s - joined_timing.total_s)?;
        Some(draft.replace([(from, left, left_timing), (to, joined, joined_timing)], slack_s))
    }

    /// Swaps two slots' turns, which matters only if energy binds in one of them.
    fn reorder(&mut self, slack_s: f64) -> Option<bool> {
        let slots = self.draft.groups.len() - 1;
        let (one, other) = (self.below(slots), self.below(slots));
        let (Self { evaluator, draft, .. }, early, late) = (self, one.min(other), one.max(other));
        if early == late || (draft.timings[early].slope == 0.0 && draft.timings[late].slope == 0.0) {
            return None;
        }
        let (first, second) = (draft.groups[late].clone(), draft.groups[early].clone());
        let first_timing = evaluator.solve(&first, draft.starts_s[early], 0.0, f64::INFINITY)?;
        let offset_s = draft.advance(early + 1..late, draft.starts_s[early] + first_timing.total_s);
        let second_timing = evaluator.solve(&second, offset_s, 0.0, f64::INFINITY)?;
        Some(draft.replace([(early, first, first_timing), (late, second, second_timing)], slack_s))
    }

    fn run(&mut self, budget: u64) -> Vec<Group> {
        let mut best = self.draft.clone();
        let slot_s = best.length_s() / (best.groups.len() - 1) as f64;
        let mut temperature_s = 0.0;
        for moves in 0u64.. {
            let progress = (self.evaluator.evaluations + moves / MOVES_PER_EVALUATION) as f64 / budget as f64;
            if progress >= 1.0 || interrupt::check().is_err() {
                break;
            }
            if moves.is_multiple_of(MOVES_PER_TEMPERATURE) {
                temperature_s = slot_s * HOT * (COLD / HOT).powf(progress);
            }
            let slack_s = temperature_s * self.rng.sample::<f64, _>(Exp1);
            let moved = if self.rng.random::<f64>() < REORDERS {
                self.reorder(slack_s)
            } else {
                self.exchange(slack_s)
            };
            if moved != Some(true) {
                continue;
            }
            if self.draft.settle(&mut self.evaluator).is_none() {
                self.draft = best.clone();
            } else if self.draft.length_s() < best.length_s() {
                best = self.draft.clone();
            }
        }
        best.groups.retain(|group| !group.is_empty());
        best.groups
    }
}

/// The time that the slowest cell's users take in turn at full power, which no schedule beats.
fn in_turn_s(frame: &Frame, users: &[usize]) -> f64 {
    let mut cells_s = vec![0.0; frame.cell_count()];
    users.iter().for_each(|&user| cells_s[frame.users[user].cell] += frame.users[user].min_time_s);
    cells_s.into_iter().fold(0.0, f64::max)
}

/// The best grouping and order found for the users of `first`, within about `budget` evaluations.
pub fn anneal(frame: &Frame, first: &Plan, budget: u64, rng: Rng) -> Vec<Group> {
    let (users, groups): (_, Vec<_>) =
        (first.groups().concat(), first.groups().into_iter().map(Group::from_vec).collect());
    if users.len() < 2 || budget == 0 {
        return groups;
    }
    let mut evaluator = Evaluator::new(frame, first.length_s());
    let built = slowest_first(&mut evaluator, &users, TYPICAL_TURN * first.length_s());
    let drafts =
        [Some(groups.clone()), built].into_iter().filter_map(|groups| Draft::new(&mut evaluator, groups?));
    match drafts.min_by(|a, b| a.length_s().total_cmp(&b.length_s())) {
        Some(draft) => {
            let gap = 1.0 - in_turn_s(frame, &users) / draft.length_s();
            let budget = (budget as f64 * (gap / WIDE_GAP).clamp(LEAST_BUDGET, 1.0)).ceil() as u64;
            Annealer { evaluator, draft, users, rng }.run(budget)
        }
        None => groups,
    }
}
