//! Schedules from the covering bound's columns, which find groupings that moving one user at a time does not.

use crate::bound::partitions;
use crate::policy::plan::Plan;
use crate::power::{Frame, Solver};

const WORK_PER_EFFORT: f64 = 60_000.0;
/// The groupings are made for the charge that users have at each of these shares of the length.
const TYPICAL_TURNS: [f64; 2] = [0.6, 0.9];
const GROUPINGS_ORDERED: usize = 12;

/// The groups in the best order that moving one slot at a time finds.
fn ordered(frame: &Frame, solver: &mut Solver, mut groups: Vec<Vec<usize>>) -> Option<Plan> {
    let open = Frame {
        deadline_s: f64::INFINITY,
        ..*frame
    };
    let mut length_s = |groups: &[Vec<usize>]| {
        Plan::from_groups(&open, solver, groups).map_or(f64::INFINITY, |plan| plan.length_s())
    };
    let count = groups.len();
    let mut best_s = length_s(&groups);
    let mut before_s = f64::NAN;
    while best_s != std::mem::replace(&mut before_s, best_s) {
        for (from, to) in (0..count)
            .flat_map(|from| (0..count).map(move |to| (from, to)))
            .filter(|(from, to)| from != to)
        {
            let mut moved = groups.clone();
            let group = moved.remove(from);
            moved.insert(to, group);
            let moved_s = length_s(&moved);
            if moved_s < best_s * (1.0 - 1e-7) {
                groups = moved;
                best_s = moved_s;
            }
        }
    }
    Plan::from_groups(frame, solver, &groups)
}

/// A schedule of the same users that is no longer than `plan`.
pub fn rebuild(frame: &Frame, plan: Plan, effort: f64) -> Plan {
    let users = plan.groups().concat();
    let length_s = plan.length_s();
    let work = (effort * WORK_PER_EFFORT / 2.0) as u64;
    let best_for = |turn: f64| {
        partitions(frame, &users, turn * length_s, work)
            .into_iter()
            .take(GROUPINGS_ORDERED)
    };
    let mut solver = Solver::default();
    let plans = TYPICAL_TURNS
        .into_iter()
        .flat_map(best_for)
        .filter_map(|groups| ordered(frame, &mut solver, groups));
    plans.fold(
        plan,
        |best, plan| if plan.beats(&best) { plan } else { best },
    )
}
