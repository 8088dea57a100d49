//! The paper's penalty based scheduling algorithm (Algorithm 3), and its one-user-a-slot form.
//!
//! The result is the algorithm's own, but most of its root searches are never run. A user's finish can only
//! get later as time passes, so an old one bounds its penalty from below, and users are solved only when that
//! bound brings them to the head of the line.

use super::plan::Greedy;
use super::{Decision, Policy, Slot, View};
use crate::power::{Frame, Solver};

/// A user that cannot afford full power now.
#[derive(Debug, Clone, Copy)]
struct Penalised {
    user: usize,
    /// A lower bound until `exact`.
    penalty_s: f64,
    exact: bool,
}

/// An offset before which a user cannot finish.
#[derive(Debug, Clone, Copy)]
struct Floor {
    finish_s: f64,
    /// The battery's anchor when this was found. A restart moves it, and voids the floor.
    since_s: f64,
}

/// The built-in `psa`, for policies that build on it or fall back to it.
#[derive(Debug, Clone, Default)]
pub struct Psa {
    alone: bool,
    frame_seen: Option<u32>,
    solver: Solver,
    floors: Vec<Floor>,
    unpenalised: Vec<usize>,
    penalised: Vec<Penalised>,
    cell_taken: Vec<bool>,
    group: Vec<usize>,
    slot: Option<Slot>,
    /// The group's earliest finish, τ.
    total_s: f64,
    /// The sum of its members' times alone at full power.
    min_times_s: f64,
}

impl Psa {
    /// The same with groups of one: the paper's MPA.
    pub(crate) fn alone() -> Self {
        Self { alone: true, ..Self::default() }
    }

    fn sort_out(&mut self, frame: &Frame, users: impl Iterator<Item = usize>, now_s: f64) {
        self.unpenalised.clear();
        self.penalised.clear();
        let left_s = frame.time_left_s(now_s);
        for index in users {
            let user = &frame.users[index];
            if user.min_time_s > left_s {
                continue;
            }
            if frame.affords_full_power(user, now_s) {
                self.unpenalised.push(index);
                if self.alone {
                    return;
                }
                continue;
            }
            let floor = &mut self.floors[index];
            if floor.since_s != user.battery.since_s {
                *floor = Floor {
                    finish_s: now_s + frame.lone_floor_s(user, now_s),
                    since_s: user.battery.since_s,
                };
            }
            // Shrunk by more than the solver's error, so that it stays a bound.
            let floor_s = floor.finish_s * (1.0 - 1e-9) - now_s;
            if floor_s <= left_s {
                self.penalised.push(Penalised {
                    user: index,
                    penalty_s: floor_s - user.min_time_s,
                    exact: false,
                });
            }
        }
    }

    /// Takes out the user with the least penalty among the free cells, if that is below `limit_s`.
    fn least_penalised(&mut self, frame: &Frame, now_s: f64, limit_s: f64) -> Option<Penalised> {
        loop {
            let (mut least_s, mut head) = (limit_s, None);
            for (place, entry) in self.penalised.iter().enumerate() {
                if entry.penalty_s < least_s && !self.cell_taken[frame.users[entry.user].cell] {
                    (least_s, head) = (entry.penalty_s, Some(place));
                }
            }
            let entry = &mut self.penalised[head?];
            if entry.exact {
                let taken = *entry;
                entry.penalty_s = f64::INFINITY;
                return Some(taken);
            }
            let finish = self.solver.earliest_finish(frame, &[entry.user], now_s);
            let total_s = finish.map_or(f64::INFINITY, |finish| finish.total_s());
            self.floors[entry.user].finish_s = now_s + total_s;
            (entry.penalty_s, entry.exact) = (total_s - frame.users[entry.user].min_time_s, true);
        }
    }

    /// A newcomer must bring the penalty below both the group's and zero. So it may take this long, plus its own
    /// time at full power.
    fn allowance_s(&self) -> f64 {
        if self.group.is_empty() { f64::INFINITY } else { self.total_s.min(self.min_times_s) }
    }

    /// Adds the user to the group if that lowers the penalty.
    fn offer(&mut self, frame: &Frame, now_s: f64, index: usize, penalty_s: f64) {
        let user = &frame.users[index];
        let (floor_s, limit_s) =
            (self.total_s.max(user.min_time_s + penalty_s), self.allowance_s() + user.min_time_s);
        if floor_s >= limit_s {
            return;
        }
        self.group.push(index);
        match self.solver.finish_between(frame, &self.group, now_s, floor_s, limit_s) {
            Some(finish) => {
                self.slot = Some(self.solver.slot(frame, now_s, finish));
                self.total_s = finish.total_s();
                self.min_times_s += user.min_time_s;
                self.cell_taken[user.cell] = true;
            }
            None => drop(self.group.pop()),
        }
    }

    fn is_full(&self) -> bool {
        self.group.len() == if self.alone { 1 } else { self.cell_taken.len() }
    }
}

impl Greedy for Psa {
    fn start_frame(&mut self, frame: &Frame) {
        self.floors.clear();
        self.floors.resize(frame.users.len(), Floor { finish_s: 0.0, since_s: f64::NAN });
        self.cell_taken.resize(frame.cell_count(), false);
    }

    fn next_slot(&mut self, frame: &Frame, users: impl Iterator<Item = usize>, now_s: f64) -> Option<Slot> {
        self.sort_out(frame, users, now_s);
        self.cell_taken.fill(false);
        self.group.clear();
        (self.total_s, self.min_times_s) = (0.0, 0.0);
        for place in 0..self.unpenalised.len() {
            let user = self.unpenalised[place];
            if !self.cell_taken[frame.users[user].cell] {
                self.offer(frame, now_s, user, 0.0);
            }
        }
        // A user whose own penalty passes the allowance cannot join, and nor can any after it.
        while !self.is_full()
            && let Some(next) = self.least_penalised(frame, now_s, self.allowance_s())
        {
            self.offer(frame, now_s, next.user, next.penalty_s);
        }
        self.slot.take()
    }
}

impl Policy for Psa {
    fn decide(&mut self, view: &View) -> Decision {
        // A wrapper may skip calls, so a new frame cannot be told from `is_frame_start`.
        if self.frame_seen.replace(view.frame_index) != Some(view.frame_index) {
            self.start_frame(&view.frame);
        }
        self.next_slot(&view.frame, view.pending(), view.now_s).into()
    }
}
