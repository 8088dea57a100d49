//! The shortest schedule of a few users, by dynamic programming over the set already served.
//!
//! A slot that is asked for earlier never ends later, since it could wait. So of all ways to serve
//! a set of users only the one that ends first matters, and a table with an entry for each set is
//! exact.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::relaxation::members;
use crate::interrupt;
use crate::model::battery::Battery;
use crate::power::{Frame, Slot, Solver, User};

/// Bit `i` stands for the `i`-th of the users given.
type Set = u32;

/// A possible slot.
#[derive(Debug, Clone, Copy)]
struct Group {
    /// Its duration if energy were free.
    shortest_s: f64,
    /// The offsets at which every member can afford that duration without waiting.
    affordable_from_s: f64,
    affordable_until_s: f64,
    /// An offset before which it cannot end.
    floor_s: f64,
}

/// A slot that is being grown, and an offset before which it cannot end.
#[derive(Clone, Copy)]
struct PartialSlot {
    set: Set,
    floor_s: f64,
}

#[derive(Default)]
pub struct Exact {
    solver: Solver,
    users: Vec<usize>,
    cells: Vec<Set>,
    /// `None` for a group that is impossible.
    groups: FxHashMap<Set, Option<Group>>,
    /// The frame's users with batteries that never run out.
    unlimited: Vec<User>,
    /// For each set, the least time in which it has been served so far, and the last slot of that.
    finish_s: Vec<f64>,
    last_slot: Vec<Set>,
    /// For each set, a bound on the time that the others need: no cell is faster than its users in
    /// turn at full power.
    rest_s: Vec<f64>,
    /// For the set being expanded: when each other user would end alone, and the slots so far.
    alone_s: Vec<f64>,
    candidates: Vec<PartialSlot>,
}

/// How many (set, next slot) pairs a search over cells of these sizes may visit.
pub fn transitions(cell_sizes: &[usize]) -> f64 {
    cell_sizes
        .iter()
        .map(|&size| 2f64.powf(size as f64) * (1.0 + size as f64 / 2.0))
        .product()
}

fn bits(set: Set) -> impl Iterator<Item = usize> {
    members(set.into())
}

/// The offsets from which every sender can afford `slot` without waiting.
fn affordable_offsets_s(frame: &Frame, slot: &Slot) -> RangeInclusive<f64> {
    let mut from_s = 0.0f64;
    let mut until_s = f64::INFINITY;
    for (place, &(user, power_w)) in slot.senders().iter().enumerate() {
        let user = &frame.users[user];
        from_s = from_s.max(user.ready_s);
        let net_w = user.battery.net_w();
        let air_time_s = frame.air_time_in_s(slot, place);
        let mut need_j = (user.draws.sending_w(power_w) - net_w) * air_time_s + user.kept_j;
        if user.draws.wake_j > 0.0 {
            need_j = need_j.max(user.draws.wake_j);
        }
        if need_j > user.battery.capacity_j || (net_w == 0.0 && need_j > user.battery.level_j) {
            from_s = f64::INFINITY;
        } else if net_w > 0.0 {
            from_s = from_s.max(user.battery.reaches(need_j));
        } else if net_w < 0.0 {
            until_s = until_s.min(user.battery.reaches(need_j));
        }
    }
    from_s..=until_s
}

impl Exact {
    /// The least time in which all of `users` can be served, if that is below `cutoff_s`.
    pub fn shortest_s(&mut self, frame: &Frame, users: &[usize], cutoff_s: f64) -> Option<f64> {
        self.fill_table(frame, users, cutoff_s);
        self.finish_s
            .last()
            .copied()
            .filter(|&finish_s| finish_s < cutoff_s)
    }

    /// The groups, in order, that serve the most of `users`, and of such schedules the shortest.
    /// With a finite `cutoff_s` only schedules that could serve everyone by then are looked at.
    pub fn best_groups(
        &mut self,
        frame: &Frame,
        users: &[usize],
        cutoff_s: f64,
    ) -> Vec<Vec<usize>> {
        self.fill_table(frame, users, cutoff_s);
        let mut served = self.best_reached();
        let mut groups = Vec::new();
        while served != 0 {
            let slot = self.last_slot[served as usize];
            groups.push(self.members(slot).to_vec());
            served ^= slot;
        }
        groups.reverse();
        groups
    }

    /// The largest set that can be served, and of such sets the one that is served soonest.
    fn best_reached(&self) -> Set {
        let mut best: Set = 0;
        for (set, &finish_s) in (0..).zip(&self.finish_s) {
            let is_better = match Set::count_ones(set).cmp(&best.count_ones()) {
                Ordering::Greater => finish_s.is_finite(),
                Ordering::Equal => finish_s < self.finish_s[best as usize],
                Ordering::Less => false,
            };
            if is_better {
                best = set;
            }
        }
        best
    }

    fn members(&self, set: Set) -> SmallVec<[usize; 16]> {
        bits(set).map(|bit| self.users[bit]).collect()
    }

    fn prepare(&mut self, frame: &Frame, users: &[usize]) {
        users.clone_into(&mut self.users);
        self.cells.clear();
        self.cells.resize(frame.cell_count(), 0);
        self.unlimited.resize(frame.users.len(), User::default());
        for (bit, &user) in users.iter().enumerate() {
            self.cells[frame.users[user].cell] |= 1 << bit;
            let battery = Battery {
                level_j: 1e100,
                capacity_j: 1e100,
                ..Battery::default()
            };
            self.unlimited[user] = User {
                battery,
                ..frame.users[user]
            };
        }
        self.cells.retain(|&cell| cell != 0);
        self.groups.clear();
        self.finish_s.clear();
        self.finish_s.resize(1 << users.len(), f64::INFINITY);
        self.finish_s[0] = 0.0;
        self.last_slot.resize(1 << users.len(), 0);
        self.alone_s.resize(users.len(), 0.0);
        let in_turn_s = |left: Set| {
            bits(left)
                .map(|bit| frame.users[users[bit]].min_time_s)
                .sum()
        };
        let rest_s = |served: Set| {
            self.cells
                .iter()
                .map(|cell| in_turn_s(cell & !served))
                .fold(0.0, f64::max)
        };
        self.rest_s = (0..1 << users.len()).map(rest_s).collect();
    }

    fn fill_table(&mut self, frame: &Frame, users: &[usize], cutoff_s: f64) {
        self.prepare(frame, users);
        let everyone: Set = (1 << users.len()) - 1;
        for served in 0..everyone {
            if interrupt::check().is_err() {
                return;
            }
            let now_s = self.finish_s[served as usize];
            if now_s + self.rest_s[served as usize] >= cutoff_s {
                continue;
            }
            for bit in bits(everyone ^ served) {
                self.alone_s[bit] = match self.group(frame, 1 << bit) {
                    Some(alone) => self.slot_end_s(frame, 1 << bit, alone, now_s, f64::INFINITY),
                    None => f64::INFINITY,
                };
            }
            if cutoff_s.is_finite()
                && bits(everyone ^ served).any(|bit| self.alone_s[bit] >= cutoff_s)
            {
                continue;
            }
            self.expand(frame, served, cutoff_s);
        }
    }

    /// Tries every slot that could come next. They grow a cell at a time, and one that cannot end
    /// in time has no descendants.
    fn expand(&mut self, frame: &Frame, served: Set, cutoff_s: f64) {
        let now_s = self.finish_s[served as usize];
        self.candidates.clear();
        self.candidates.push(PartialSlot {
            set: 0,
            floor_s: now_s,
        });
        for cell in 0..self.cells.len() {
            for parent in 0..self.candidates.len() {
                for bit in bits(self.cells[cell] & !served) {
                    let slot = self.candidates[parent].set | 1 << bit;
                    let floor_s = self.candidates[parent].floor_s.max(self.alone_s[bit]);
                    let Some(group) = self.group(frame, slot) else {
                        continue;
                    };
                    let mut floor_s = floor_s.max(group.floor_s).max(now_s + group.shortest_s);
                    let target = served | slot;
                    // The rest must still fit in before the cutoff.
                    let rest_s = self.rest_s[target as usize];
                    let beat_s = self.finish_s[target as usize].min(cutoff_s - rest_s);
                    if floor_s < beat_s {
                        floor_s = self
                            .slot_end_s(frame, slot, group, now_s, beat_s)
                            .min(beat_s);
                    }
                    if floor_s < beat_s {
                        self.finish_s[target as usize] = floor_s;
                        self.last_slot[target as usize] = slot;
                    }
                    if floor_s < cutoff_s {
                        self.candidates.push(PartialSlot { set: slot, floor_s });
                    }
                }
            }
        }
    }

    /// When the slot ends if its turn comes at `now_s`; infinite if that is not before `beat_s` and
    /// the deadline.
    fn slot_end_s(
        &mut self,
        frame: &Frame,
        slot: Set,
        group: Group,
        now_s: f64,
        beat_s: f64,
    ) -> f64 {
        if (group.affordable_from_s..=group.affordable_until_s).contains(&now_s) {
            if group.shortest_s <= frame.time_left_s(now_s) {
                return now_s + group.shortest_s;
            }
            return f64::INFINITY;
        }
        let members = self.members(slot);
        let floor_s = group.shortest_s.max(group.floor_s - now_s);
        let limit_s = beat_s - now_s;
        let finish = self
            .solver
            .finish_between(frame, &members, now_s, floor_s, limit_s);
        now_s + finish.map_or(f64::INFINITY, |finish| finish.total_s())
    }

    fn group(&mut self, frame: &Frame, slot: Set) -> Option<Group> {
        if let Some(&known) = self.groups.get(&slot) {
            return known;
        }
        let group = self.examine(frame, &self.members(slot));
        self.groups.insert(slot, group);
        group
    }

    fn examine(&mut self, frame: &Frame, members: &[usize]) -> Option<Group> {
        let from_the_start = self.solver.earliest_finish(frame, members, 0.0)?;
        let with_free_energy = Frame {
            users: &self.unlimited,
            ..*frame
        };
        let fastest = self.solver.earliest_slot(&with_free_energy, members, 0.0)?;
        let affordable_s = affordable_offsets_s(frame, &fastest);
        Some(Group {
            shortest_s: fastest.duration_s,
            affordable_from_s: *affordable_s.start(),
            affordable_until_s: *affordable_s.end(),
            // Less the solver's error.
            floor_s: from_the_start.total_s() * (1.0 - 1e-9),
        })
    }
}
