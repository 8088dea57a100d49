//! Schedules from the covering bound's columns, which find groupings that moving one user at a time
//! does not.

use crate::bound::partitions;
use crate::policy::plan::Plan;
use crate::power::{Frame, Solver};

/// In the covering bound's units, and for all turns together.
const WORK_PER_EFFORT: f64 = 60_000.0;
/// The groupings are made for the charge that users have at each of these shares of the length.
const TYPICAL_TURNS: [f64; 2] = [0.6, 0.9];
/// Only the shortest few groupings of each turn can win, once their slots are in order.
const GROUPINGS_ORDERED: usize = 12;
/// A move must shorten the schedule by more than the solver's error.
const CLEARLY_SHORTER: f64 = 1.0 - 1e-7;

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
    let mut has_improved = true;
    while has_improved {
        has_improved = false;
        for from in 0..count {
            for to in (0..count).filter(|&to| to != from) {
                let mut moved = groups.clone();
                let group = moved.remove(from);
                moved.insert(to, group);
                let moved_s = length_s(&moved);
                if moved_s < best_s * CLEARLY_SHORTER {
                    groups = moved;
                    best_s = moved_s;
                    has_improved = true;
                }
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
    let mut solver = Solver::default();
    let mut best = plan;
    for turn in TYPICAL_TURNS {
        let groupings = partitions(frame, &users, turn * length_s, work);
        for groups in groupings.into_iter().take(GROUPINGS_ORDERED) {
            if let Some(plan) = ordered(frame, &mut solver, groups)
                && plan.beats(&best)
            {
                best = plan;
            }
        }
    }
    best
}
