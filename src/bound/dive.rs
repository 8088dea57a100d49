//! Whole groupings from the covering bound's columns: fix a group that the fractional cover uses, and cover the rest again.

use rustc_hash::FxHashMap;

use super::covering::generate;
use super::relaxation::{MAX_USERS, Relaxation, Set};
use super::simplex::{Simplex, TimedGroup};
use crate::interrupt;
use crate::power::Frame;

/// A grouping this much longer than the best may still be better once its slots are in order.
const NEAR: f64 = 1.002;
/// How many groups are tried at one level.
const BRANCHES: usize = 4;

struct Dive<'a> {
    relaxation: Relaxation<'a>,
    pool: Vec<TimedGroup>,
    /// For each set of users that has been left, the least time that the others took.
    seen: FxHashMap<Set, (f64, usize)>,
    fixed: Vec<Set>,
    found: Vec<(f64, Vec<Set>)>,
    best_s: f64,
    work_limit: u64,
}

impl Dive<'_> {
    fn cover(&mut self, left: Set) -> Simplex {
        let mut cover = Simplex::new(left, |member| self.relaxation.alone_s(member));
        let cut = self
            .pool
            .iter()
            .filter(|(set, _)| (set & !left).count_ones() <= 1 && (set & left).count_ones() > 1);
        cover
            .columns
            .extend(cut.map(|&(set, duration_s)| (set & left, duration_s)));
        let known = cover.columns.len();
        // The first cover takes the most, and must leave some for the rest.
        let limit = self.relaxation.work + self.work_limit.saturating_sub(self.relaxation.work) / 2;
        for effort in if self.fixed.is_empty() {
            &[100, 300, 3000][..]
        } else {
            &[1000]
        } {
            generate(&mut self.relaxation, &mut cover, *effort, limit);
        }
        self.pool.extend(&cover.columns[known..]);
        cover
    }

    /// `detours` is how often the search may still pass over the group that the cover uses most.
    fn descend(&mut self, left: Set, used_s: f64, detours: usize) {
        if left == 0 {
            self.best_s = self.best_s.min(used_s);
            return self.found.push((used_s, self.fixed.clone()));
        }
        if self
            .seen
            .get(&left)
            .is_some_and(|&(seen_s, spare)| seen_s <= used_s && spare >= detours)
        {
            return;
        }
        self.seen.insert(left, (used_s, detours));
        let cover = self.cover(left);
        if used_s + cover.total_s() >= self.best_s * NEAR {
            return;
        }
        let mut choices = cover.solution();
        choices.sort_by(|a, b| (b.1 * b.0.1.sqrt()).total_cmp(&(a.1 * a.0.1.sqrt())));
        for (detour, ((set, duration_s), _)) in choices
            .into_iter()
            .enumerate()
            .take(BRANCHES.min(detours + 1))
        {
            if detour > 0 && self.is_spent() {
                break;
            }
            let duration_s = self.relaxation.duration_s(set).unwrap_or(duration_s);
            self.fixed.push(set);
            self.descend(left & !set, used_s + duration_s, detours - detour);
            self.fixed.pop();
        }
    }

    fn is_spent(&self) -> bool {
        self.relaxation.work > self.work_limit || interrupt::check().is_err()
    }
}

/// Good ways to split `users` into slots, the best first, if each may spend what it has at `turn_s`. There are none for
/// more than 64 users.
pub fn partitions(frame: &Frame, users: &[usize], turn_s: f64, work: u64) -> Vec<Vec<Vec<usize>>> {
    let relaxation = (1..=MAX_USERS)
        .contains(&users.len())
        .then(|| Relaxation::new(frame, users, turn_s))
        .flatten();
    let Some(relaxation) = relaxation else {
        return Vec::new();
    };
    let (pool, seen, fixed, found) = Default::default();
    let mut dive = Dive {
        relaxation,
        pool,
        seen,
        fixed,
        found,
        best_s: f64::INFINITY,
        work_limit: work,
    };
    for detours in 0..2 * BRANCHES {
        dive.descend(dive.relaxation.everyone(), 0.0, detours);
        if dive.is_spent() {
            break;
        }
    }
    dive.found.sort_by(|a, b| a.0.total_cmp(&b.0));
    dive.found.dedup_by(|a, b| (a.0 - b.0).abs() < 1e-9 * a.0);
    let groups = |(_, sets): &(f64, Vec<Set>)| {
        sets.iter()
            .map(|&set| dive.relaxation.group(set).to_vec())
            .collect()
    };
    dive.found.iter().map(groups).collect()
}
