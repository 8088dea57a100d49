//! Harvest, then transmit: one wait in which everyone charges, and then every slot.
//!
//! For given groups the length is convex in the wait. So the wait and the groups are improved in turn, starting from one
//! user per slot.

use super::plan::{Greedy, Plan, next_living};
use super::search::{SearchOptions, improve};
use super::{Decision, Policy, Psa, Slot, View};
use crate::bound::exact::Exact;
use crate::model::battery::Battery;
use crate::power::{Frame, Solver, User};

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
            ..*user
        }
    }));
    Frame {
        users: charged,
        deadline_s: f64::INFINITY,
        ..*frame
    }
}

/// The least of a convex function on `0..=high`, which is infinite where there is no schedule. Returns where, and the value.
fn least(mut high: f64, mut length_s: impl FnMut(f64) -> f64) -> (f64, f64) {
    // Halving finds the scale, which may be decades below `high`.
    let mut best = (high, length_s(high));
    for wait_s in std::iter::successors(Some(high / 2.0), |wait_s| Some(wait_s / 2.0)).take(60) {
        let found_s = length_s(wait_s);
        if found_s <= best.1 {
            best = (wait_s, found_s);
        } else {
            break;
        }
    }
    let mut low = best.0 / 2.0;
    high = high.min(2.0 * best.0);
    // Golden-section search around the best point so far.
    while best.1.is_finite() && high - low > 1e-9 * best.1 {
        let wait_s = best.0
            + 0.381_966
                * if high - best.0 > best.0 - low {
                    high - best.0
                } else {
                    low - best.0
                };
        let mut tried = (wait_s, length_s(wait_s));
        if tried.1 < best.1 {
            std::mem::swap(&mut tried, &mut best);
        }
        *(if tried.0 < best.0 {
            &mut low
        } else {
            &mut high
        }) = tried.0;
    }
    Some((0.0, length_s(0.0)))
        .filter(|at_once| at_once.1 <= best.1)
        .unwrap_or(best)
}

impl Htt {
    fn timed(&mut self, frame: &Frame, groups: &[Vec<usize>], wait_s: f64) -> Option<Plan> {
        Plan::from_groups(
            &after_wait(frame, &mut self.charged, wait_s),
            &mut self.solver,
            groups,
        )
    }

    fn best_wait(&mut self, frame: &Frame, groups: &[Vec<usize>], longest_s: f64) -> (f64, f64) {
        least(longest_s, |wait_s| {
            self.timed(frame, groups, wait_s)
                .map_or(f64::INFINITY, |plan| wait_s + plan.length_s())
        })
    }

    /// The wait, the length and the groups for these users.
    fn arrange(&mut self, frame: &Frame, users: &[(usize, f64)]) -> (f64, f64, Vec<Vec<usize>>) {
        let mut groups: Vec<_> = users.iter().map(|&(user, _)| vec![user]).collect();
        let mut users_in_order = groups.concat();
        users_in_order.sort_unstable();
        // After this long, everyone has had the wait that it needs alone, and can idle through the others' slots.
        let in_turn_s: f64 = users.iter().map(|&(_, alone_s)| alone_s).sum();
        let idle_share = |&index: &usize| {
            (-frame.users[index].slot_net_w() / frame.users[index].battery.net_w()).clamp(0.0, 1e6)
        };
        let longest_s =
            2.0 * in_turn_s * (1.0 + users_in_order.iter().map(idle_share).fold(0.0, f64::max));
        let (mut wait_s, mut length_s) = self.best_wait(frame, &groups, longest_s);
        for _ in 0..if length_s.is_finite() { ROUNDS } else { 0 } {
            let charged = after_wait(frame, &mut self.charged, wait_s);
            let regrouped = if users.len() <= EXACT_USERS {
                self.exact
                    .best_groups(&charged, &users_in_order, length_s - wait_s)
            } else {
                improve(
                    &charged,
                    self.psa.plan(&charged, &users_in_order),
                    SearchOptions::default().effort / 2.0,
                    0,
                )
                .groups()
            };
            let is_whole = regrouped.concat().len() == users.len();
            match is_whole
                .then(|| self.best_wait(frame, &regrouped, length_s))
                .filter(|found| found.1 < length_s * (1.0 - 1e-9))
            {
                Some(found) => ((wait_s, length_s), groups) = (found, regrouped),
                None => break,
            }
        }
        (wait_s, length_s, groups)
    }

    /// If not everyone fits, those that are slowest alone are left out.
    pub fn plan(&mut self, frame: &Frame) -> Vec<Slot> {
        let alone = |user: usize| {
            Some((
                user,
                self.solver.earliest_finish(frame, &[user], 0.0)?.total_s(),
            ))
        };
        let mut users: Vec<_> = frame.pending().filter_map(alone).collect();
        users.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut fitting = 0;
        let mut too_many = users.len() + 1;
        let mut count = users.len();
        let mut slots = Vec::new();
        while count > fitting {
            let (wait_s, length_s, groups) = self.arrange(frame, &users[..count]);
            match self
                .timed(frame, &groups, wait_s)
                .filter(|_| length_s <= frame.deadline_s)
            {
                Some(plan) => {
                    (fitting, slots) = (
                        count,
                        plan.slots
                            .into_iter()
                            .map(|slot| Slot {
                                start_s: slot.start_s + wait_s,
                                ..slot
                            })
                            .collect(),
                    )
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
        // Adding the wait rounds each start a little differently from the end before it.
        let follows = |slot: &Slot| slot.start_s <= view.now_s() * (1.0 + 1e-14);
        next_living(&mut self.slots, view)
            .map(|slot| {
                if follows(&slot) {
                    Slot {
                        start_s: view.now_s(),
                        ..slot
                    }
                } else {
                    slot
                }
            })
            .into()
    }
}
