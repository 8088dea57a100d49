//! Whole groupings from the covering bound's columns: fix a group that the fractional cover uses,
//! and cover the rest again.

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

/// The best state in which the search has reached some set of users that are left.
#[derive(Clone, Copy)]
struct Visit {
    /// The time that the other users took.
    used_s: f64,
    detours: usize,
}

struct Grouping {
    length_s: f64,
    sets: Vec<Set>,
}

struct Dive<'a> {
    relaxation: Relaxation<'a>,
    /// Every column that has been generated.
    pool: Vec<TimedGroup>,
    visits: FxHashMap<Set, Visit>,
    /// The groups on the way to the present level.
    fixed: Vec<Set>,
    found: Vec<Grouping>,
    best_s: f64,
    work_limit: u64,
}

/// How much a fractional cover favours a group. Long slots count for more, since they decide more.
fn weight(&(group, amount): &(TimedGroup, f64)) -> f64 {
    amount * group.duration_s.sqrt()
}

impl Dive<'_> {
    fn cover(&mut self, left: Set) -> Simplex {
        let mut cover = Simplex::new(left, |member| self.relaxation.alone_s(member));
        // A known group that has lost at most one user is still a good one.
        for &group in &self.pool {
            let set = group.set & left;
            if (group.set & !left).count_ones() <= 1 && set.count_ones() > 1 {
                cover.columns.push(TimedGroup { set, ..group });
            }
        }
        let known = cover.columns.len();
        // The first cover takes the most, and must leave some for the rest.
        let limit = self.relaxation.work + self.work_limit.saturating_sub(self.relaxation.work) / 2;
        let efforts: &[u64] = if self.fixed.is_empty() {
            &[100, 300, 3000]
        } else {
            &[1000]
        };
        for &effort in efforts {
            generate(&mut self.relaxation, &mut cover, effort, limit);
        }
        self.pool.extend(&cover.columns[known..]);
        cover
    }

    /// `detours` is how often the search may still pass over the group that the cover uses most.
    fn descend(&mut self, left: Set, used_s: f64, detours: usize) {
        if left == 0 {
            self.best_s = self.best_s.min(used_s);
            self.found.push(Grouping {
                length_s: used_s,
                sets: self.fixed.clone(),
            });
            return;
        }
        if let Some(earlier) = self.visits.get(&left)
            && earlier.used_s <= used_s
            && earlier.detours >= detours
        {
            return;
        }
        self.visits.insert(left, Visit { used_s, detours });
        let cover = self.cover(left);
        if used_s + cover.total_s() >= self.best_s * NEAR {
            return;
        }
        let mut choices = cover.solution();
        choices.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        choices.truncate(BRANCHES.min(detours + 1));
        for (detour, (TimedGroup { set, duration_s }, _)) in choices.into_iter().enumerate() {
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

/// Good ways to split `users` into slots, the best first, if each may spend what it has at
/// `turn_s`. There are none for more than 64 users.
pub fn partitions(frame: &Frame, users: &[usize], turn_s: f64, work: u64) -> Vec<Vec<Vec<usize>>> {
    if users.is_empty() || users.len() > MAX_USERS {
        return Vec::new();
    }
    let Some(relaxation) = Relaxation::new(frame, users, turn_s) else {
        return Vec::new();
    };
    let mut dive = Dive {
        relaxation,
        pool: Vec::new(),
        visits: FxHashMap::default(),
        fixed: Vec::new(),
        found: Vec::new(),
        best_s: f64::INFINITY,
        work_limit: work,
    };
    for detours in 0..2 * BRANCHES {
        dive.descend(dive.relaxation.everyone(), 0.0, detours);
        if dive.is_spent() {
            break;
        }
    }
    let mut found = dive.found;
    found.sort_by(|a, b| a.length_s.total_cmp(&b.length_s));
    // The same groups in another order differ only by rounding.
    found.dedup_by(|a, b| (a.length_s - b.length_s).abs() < 1e-9 * a.length_s);
    let users_of = |&set: &Set| dive.relaxation.group(set).to_vec();
    let groups = |grouping: &Grouping| grouping.sets.iter().map(users_of).collect();
    found.iter().map(groups).collect()
}
