//! The exact minimum for small networks: the most users served and, of such schedules, the
//! shortest.

use super::paper::PaperPolicies;
use super::plan::Plan;
use super::search::{SearchOptions, improve};
use super::{Decision, Policy, Rate, Slot, View};
use crate::bound::exact::{Exact, transitions};
use crate::power::{Frame, Solver};

const MAX_USERS: usize = 20;
const MAX_TRANSITIONS: f64 = 2e8;

#[derive(Default)]
pub struct Optimal {
    rate: Rate,
    paper: PaperPolicies,
    exact: Exact,
    solver: Solver,
    slots: std::vec::IntoIter<Slot>,
}

impl Optimal {
    pub fn new(rate: Rate) -> Self {
        Self {
            rate,
            ..Self::default()
        }
    }

    /// Refuses a network whose table would take too long or too much memory.
    pub fn check_size(cell_sizes: &[usize]) -> Result<(), String> {
        let users: usize = cell_sizes.iter().sum();
        if users <= MAX_USERS && transitions(cell_sizes) <= MAX_TRANSITIONS {
            return Ok(());
        }
        Err(format!(
            "{users} users in {} cells are too many for `optimal`, which takes up to {MAX_USERS} \
             users and fewer in many cells (4 cells of 5, 6 of 3, 9 of 2); use `search`, with \
             --bound to see how close it gets",
            cell_sizes.len()
        ))
    }

    pub fn plan(&mut self, frame: &Frame) -> Plan {
        let possible = |&user: &usize| self.solver.earliest_finish(frame, &[user], 0.0).is_some();
        let users: Vec<_> = frame.pending().filter(possible).collect();
        // The better the first schedule, the more of the table it rules out.
        let first = improve(
            frame,
            self.paper.plan(frame, &users),
            SearchOptions::default().effort,
            0,
        );
        let cutoff_s = if first.served() == users.len() {
            first.length_s()
        } else {
            f64::INFINITY
        };
        let groups = self.exact.best_groups(frame, &users, cutoff_s);
        Plan::from_groups(frame, &mut self.solver, &groups)
            .filter(|best| best.beats(&first))
            .unwrap_or(first)
    }
}

impl Policy for Optimal {
    super::remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        if view.is_before_schedule() {
            self.slots = self.plan(&view.frame).slots.into_iter();
        }
        // Only a user that has restarted since the plan was made can still be served after it.
        self.slots
            .next()
            .map_or_else(|| self.paper.decide(view), Decision::Send)
    }

    fn rate(&self) -> Rate {
        self.rate
    }
}
