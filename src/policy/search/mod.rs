//! An anytime improver: it starts from the paper's policy and returns that unless it finds better.

mod anneal;
mod build;
mod candidate;
mod columns;
mod crowded;
mod evaluator;
mod exchange;

use rand::SeedableRng;
use serde::Deserialize;

use super::paper::PaperPolicies;
use super::plan::{Plan, next_living};
use super::{Decision, Policy, Rate, Slot, View};
use crate::model::device::Device;
use crate::model::random::Rng;
use crate::power::{Frame, Solver, User};
use anneal::anneal;
pub use crowded::fastest_first;

/// One unit of effort is at most this many group evaluations for each user.
const EVALUATIONS_PER_USER: f64 = 28.0;
/// From this effort on, columns are worth their cost.
const COLUMNS_FROM: f64 = 100.0;

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SearchOptions {
    pub effort: f64,
    pub rate: Rate,
    /// Whether to build schedules from the covering bound's columns too; by default from
    /// [`COLUMNS_FROM`] on.
    pub columns: Option<bool>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            effort: 4.0,
            rate: Rate::Continuous,
            columns: None,
        }
    }
}

impl SearchOptions {
    pub fn check(&self) -> Result<(), String> {
        if (0.0..=10_000.0).contains(&self.effort) {
            Ok(())
        } else {
            Err(format!("effort is {}; expected 0 to 10000", self.effort))
        }
    }
}

pub struct Search {
    options: SearchOptions,
    seed: u64,
    paper: PaperPolicies,
    /// `None` while the paper's policy runs the frame.
    slots: Option<std::vec::IntoIter<Slot>>,
}

impl Search {
    pub fn new(options: SearchOptions, seed: u64) -> Self {
        Self {
            options,
            seed,
            paper: PaperPolicies::default(),
            slots: None,
        }
    }

    /// `None` if the paper's policy must run this frame.
    fn plan(&mut self, view: &View) -> Option<Plan> {
        let pending: Vec<_> = view.pending().collect();
        let first = self.paper.plan(&view.frame, &pending);
        if restart_by(view, first.length_s()) {
            return None;
        }
        let effort = self.options.effort;
        let seed = self.seed.wrapping_add(view.frame_index.into());
        let plan = improve(&view.frame, first, effort, seed);
        if self.options.columns.unwrap_or(effort >= COLUMNS_FROM) {
            return Some(columns::rebuild(&view.frame, plan, effort));
        }
        Some(plan)
    }
}

/// A schedule of the same users that is no longer than `first`.
fn shorten(frame: &Frame, first: Plan, effort: f64, seed: u64) -> Plan {
    let evaluations = (effort * EVALUATIONS_PER_USER * first.served() as f64) as u64;
    let groups = anneal(frame, &first, evaluations, Rng::seed_from_u64(seed));
    Plan::from_groups(frame, &mut Solver::default(), &groups)
        .filter(|plan| plan.beats(&first))
        .unwrap_or(first)
}

/// A schedule that serves more users than `first`, or as many and no later.
pub fn improve(frame: &Frame, first: Plan, effort: f64, seed: u64) -> Plan {
    let plan = shorten(frame, first, effort, seed);
    if plan.served() == frame.pending().count() {
        return plan;
    }
    crowded::serve_more(frame, plan, &|frame, plan| {
        shorten(frame, plan, effort, seed)
    })
}

/// Whether a user with demand may restart by `until_s`. The paper's policy would then serve it, and
/// a plan would not.
fn restart_by(view: &View, until_s: f64) -> bool {
    let restarts = |(user, device): (&User, &Device)| {
        let dead_or_dying = !user.alive || user.battery.level_at(until_s) == 0.0;
        let most_j = user.battery.level_j + user.battery.harvest_w * until_s;
        device.storage.restart_j.is_some_and(|restart_j| {
            user.pending_bits > 0.0 && dead_or_dying && most_j >= restart_j
        })
    };
    view.frame
        .users
        .iter()
        .zip(&view.system.devices.users)
        .any(restarts)
}

impl Policy for Search {
    super::remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        if view.is_before_schedule() {
            self.slots = self.plan(view).map(|plan| plan.slots.into_iter());
        }
        match &mut self.slots {
            Some(slots) => next_living(slots, view).into(),
            None => self.paper.decide(view),
        }
    }

    fn rate(&self) -> Rate {
        self.options.rate
    }
}
