//! Harvest, then transmit: one wait in which everyone charges, and then every slot.
//!
//! For given groups the length is convex in the wait. So the wait and the groups are improved in
//! turn, starting from one user per slot.

use super::plan::{Greedy, Plan, next_living};
use super::search::{SearchOptions, fastest_first, improve};
use super::{Decision, Policy, Psa, Slot, View};
use crate::bound::exact::Exact;
use crate::model::battery::Battery;
use crate::power::{Frame, Solver, User};

/// Of improving the groups and then the wait. It mostly ends sooner, when a round gains nothing.
const ROUNDS: usize = 4;
/// Up to this many users, the groups and their order are the best for the wait.
const EXACT_USERS: usize = 8;

#[derive(Default)]
pub struct Htt {
    solver: Solver,
    psa: Psa,
    exact: Exact,
    /// The users as they are after the wait, with only the harvest that slots leave them.
    charged: Vec<User>,
    slots: std::vec::IntoIter<Slot>,
}

/// Sets `charged` to the users after `wait_s`, and gives their frame, whose time starts there.
fn after_wait<'a>(frame: &Frame<'a>, charged: &'a mut Vec<User>, wait_s: f64) -> Frame<'a> {
    charged.clear();
    charged.extend(frame.users.iter().map(|user| {
        let level_j = user.battery.level_at(wait_s);
        let harvest_w = user.battery.harvest_w - user.paused_w;
        User {
            battery: Battery {
                level_j,
                harvest_w,
                ..user.battery
            },
            paused_w: 0.0,
            ready_s: (user.ready_s - wait_s).max(0.0),
            ..*user
        }
    }));
    Frame {
        users: charged,
        deadline_s: f64::INFINITY,
        ..*frame
    }
}

/// A wait, and the length of the whole schedule with it, which is infinite if there is none.
#[derive(Clone, Copy)]
struct TimedWait {
    wait_s: f64,
    length_s: f64,
}

/// The wait from 0 to `longest_s` that makes a convex length least.
fn best_wait(longest_s: f64, mut length_s: impl FnMut(f64) -> f64) -> TimedWait {
    /// This many reach 18 decades down.
    const MAX_HALVINGS: usize = 60;
    /// The smaller part of the golden section.
    const GOLDEN: f64 = 0.381_966;
    let mut try_wait = |wait_s| TimedWait {
        wait_s,
        length_s: length_s(wait_s),
    };
    // Halving finds the scale, which may be decades below `longest_s`.
    let mut best = try_wait(longest_s);
    for _ in 0..MAX_HALVINGS {
        let halved = try_wait(best.wait_s / 2.0);
        if halved.length_s <= best.length_s {
            best = halved;
        } else {
            break;
        }
    }
    // Golden-section search around the best point so far.
    let mut low_s = best.wait_s / 2.0;
    let mut high_s = longest_s.min(2.0 * best.wait_s);
    while best.length_s.is_finite() && high_s - low_s > 1e-9 * best.length_s {
        let farther_s = if high_s - best.wait_s > best.wait_s - low_s {
            high_s
        } else {
            low_s
        };
        let mut other = try_wait(best.wait_s + GOLDEN * (farther_s - best.wait_s));
        if other.length_s < best.length_s {
            std::mem::swap(&mut other, &mut best);
        }
        if other.wait_s < best.wait_s {
            low_s = other.wait_s;
        } else {
            high_s = other.wait_s;
        }
    }
    let at_once = try_wait(0.0);
    if at_once.length_s <= best.length_s {
        at_once
    } else {
        best
    }
}

/// After this long, each of the users has had the wait that it needs alone, and can idle through
/// the others' slots. Each comes with its finish alone.
fn longest_useful_wait_s(frame: &Frame, users: &[(usize, f64)]) -> f64 {
    let in_turn_s: f64 = users.iter().map(|&(_, alone_s)| alone_s).sum();
    let mut idle_share = 0.0f64;
    for &(index, _) in users {
        let user = &frame.users[index];
        let share = -user.slot_net_w() / user.battery.net_w();
        idle_share = idle_share.max(share.clamp(0.0, 1e6));
    }
    2.0 * in_turn_s * (1.0 + idle_share)
}

impl Htt {
    /// The slots after a wait, with offsets from its end.
    fn timed(&mut self, frame: &Frame, groups: &[Vec<usize>], wait_s: f64) -> Option<Plan> {
        let charged = after_wait(frame, &mut self.charged, wait_s);
        Plan::from_groups(&charged, &mut self.solver, groups)
    }

    fn wait_for(&mut self, frame: &Frame, groups: &[Vec<usize>], longest_s: f64) -> TimedWait {
        best_wait(longest_s, |wait_s| {
            self.timed(frame, groups, wait_s)
                .map_or(f64::INFINITY, |plan| wait_s + plan.length_s())
        })
    }

    /// Groups of `users`, who are in index order, that suit this wait. They may leave some out.
    fn groups_for(&mut self, frame: &Frame, users: &[usize], wait: TimedWait) -> Vec<Vec<usize>> {
        let charged = after_wait(frame, &mut self.charged, wait.wait_s);
        if users.len() <= EXACT_USERS {
            let cutoff_s = wait.length_s - wait.wait_s;
            return self.exact.best_groups(&charged, users, cutoff_s);
        }
        let first = self.psa.plan(&charged, users);
        let effort = SearchOptions::default().effort / 2.0;
        improve(&charged, first, effort, 0).groups()
    }

    /// The wait and the groups for these users. Each comes with its finish alone.
    fn arrange(&mut self, frame: &Frame, users: &[(usize, f64)]) -> (TimedWait, Vec<Vec<usize>>) {
        let mut groups: Vec<_> = users.iter().map(|&(user, _)| vec![user]).collect();
        let mut wait = self.wait_for(frame, &groups, longest_useful_wait_s(frame, users));
        if !wait.length_s.is_finite() {
            return (wait, groups);
        }
        let mut by_index = groups.concat();
        by_index.sort_unstable();
        for _ in 0..ROUNDS {
            let regrouped = self.groups_for(frame, &by_index, wait);
            if regrouped.concat().len() != users.len() {
                break;
            }
            let found = self.wait_for(frame, &regrouped, wait.length_s);
            let is_shorter = found.length_s < wait.length_s * (1.0 - 1e-9);
            if !is_shorter {
                break;
            }
            wait = found;
            groups = regrouped;
        }
        (wait, groups)
    }

    /// The slots that serve all of these users, if they fit before the deadline.
    fn slots_for(&mut self, frame: &Frame, users: &[(usize, f64)]) -> Option<Vec<Slot>> {
        let (wait, groups) = self.arrange(frame, users);
        let mut slots = self.timed(frame, &groups, wait.wait_s)?.slots;
        for slot in &mut slots {
            slot.start_s += wait.wait_s;
        }
        (wait.length_s <= frame.deadline_s).then_some(slots)
    }

    /// If not everyone fits, those that are slowest alone are left out. Bisection finds how many.
    pub fn plan(&mut self, frame: &Frame) -> Vec<Slot> {
        let users = fastest_first(frame, &mut self.solver);
        let mut fitting = 0;
        let mut too_many = users.len() + 1;
        let mut count = users.len();
        let mut slots = Vec::new();
        while count > fitting {
            match self.slots_for(frame, &users[..count]) {
                Some(found) => {
                    fitting = count;
                    slots = found;
                }
                None => too_many = count,
            }
            count = fitting.midpoint(too_many);
        }
        slots
    }
}

impl Policy for Htt {
    super::remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        if view.is_before_schedule() {
            self.slots = self.plan(&view.frame).into_iter();
        }
        let mut next = next_living(&mut self.slots, view);
        // Adding the wait rounds each start a little differently from the end before it.
        if let Some(slot) = &mut next
            && slot.start_s <= view.now_s() * (1.0 + 1e-14)
        {
            slot.start_s = view.now_s();
        }
        next.into()
    }
}
