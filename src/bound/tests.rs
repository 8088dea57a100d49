//! The bounds against linear programs and the exact solver.

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use proptest::prelude::*;

use super::covering;
use super::exact::Exact;
use super::relaxation::{Relaxation, members};
use super::spending::Spending;
use crate::model::radio::Rate;
use crate::power::testing::{Case, assert_close};
use crate::power::{Frame, Solver};
use crate::seeded;

/// What one frame offers a user.
#[derive(Debug)]
struct Opportunity {
    net_j: f64,
    bits: f64,
    cost_j: f64,
}

fn opportunity() -> impl Strategy<Value = Opportunity> {
    (-2.0..3.0, 1.0..9.0, 0.1..14.0).prop_map(|(net_j, bits, cost_j)| Opportunity {
        net_j,
        bits,
        cost_j,
    })
}

const CAPACITY_J: f64 = 10.0;

/// The most bits over `frames`, by a linear program with a share of each packet and each frame's
/// closing charge.
fn most_bits(initial_j: f64, frames: &[Opportunity]) -> Option<f64> {
    let mut problem = Problem::new(OptimizationDirection::Maximize);
    let mut level_before = None;
    for (place, frame) in frames.iter().enumerate() {
        let share = problem.add_var(frame.bits, (0.0, 1.0));
        let level = problem.add_var(0.0, (0.0, CAPACITY_J));
        let mut income_j = frame.net_j;
        if place + 1 == frames.len() {
            income_j = income_j.max(0.0);
        }
        let mut terms = vec![(share, frame.cost_j), (level, 1.0)];
        match level_before {
            Some(before) => terms.push((before, -1.0)),
            None => income_j += initial_j,
        }
        problem.add_constraint(&terms, ComparisonOp::Le, income_j);
        level_before = Some(level);
    }
    problem.solve().ok().map(|solution| solution.objective())
}

/// `looseness` says how far over the optimum the known schedule is.
fn assert_covering_is_a_bound(frame: &Frame, looseness: f64, work: u64) {
    /// This much work always proves something for so few users.
    const AMPLE_WORK: u64 = 6400;
    let mut solver = Solver::default();
    let users: Vec<_> = frame
        .pending()
        .filter(|&user| solver.earliest_finish(frame, &[user], 0.0).is_some())
        .collect();
    let Some(optimum_s) = Exact::default().shortest_s(frame, &users, f64::INFINITY) else {
        return;
    };
    let bound_s = covering::length_s(frame, looseness * optimum_s, work);
    assert!(bound_s <= optimum_s * (1.0 + 1e-8), "{bound_s} {optimum_s}");
    assert!(bound_s > 0.0 || work < AMPLE_WORK || users.is_empty());
}

/// The covering bound of 4 cells of 2 users in microseconds, by its dual over every group.
fn cover_by_every_group_us(relaxation: &mut Relaxation) -> f64 {
    let mut problem = Problem::new(OptimizationDirection::Maximize);
    let prices: Vec<_> = (0..8)
        .map(|_| problem.add_var(1.0, (0.0, f64::INFINITY)))
        .collect();
    for set in 1..256 {
        let has_two_of_one_cell = set & (set >> 1) & 0b0101_0101 != 0;
        if !has_two_of_one_cell && let Some(duration_s) = relaxation.duration_s(set) {
            let terms: Vec<_> = members(set).map(|user| (prices[user], 1.0)).collect();
            problem.add_constraint(terms, ComparisonOp::Le, 1e6 * duration_s);
        }
    }
    problem.solve().unwrap().objective()
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn foresight_equals_its_linear_program(
        initial_j in 0.0..CAPACITY_J,
        frames in prop::collection::vec(opportunity(), 1..25),
    ) {
        let mut plan = Spending::new(initial_j, CAPACITY_J);
        for frame in &frames {
            plan.frame(frame.net_j, frame.bits, frame.cost_j);
        }
        let best = (1..=frames.len())
            .filter_map(|count| most_bits(initial_j, &frames[..count]))
            .fold(0.0, f64::max);
        assert_close(plan.best_bits, best, 1e-7);
    }

    #[test]
    fn the_covering_bound_is_never_above_the_optimum_wherever_it_stops(
        seed: u64,
        is_constant: bool,
        doublings in 0..12u32,
        looseness in 1.0..2.0,
    ) {
        let rate = if is_constant { Rate::Constant } else { Rate::Continuous };
        let case = Case::random(seed, 2 + seed as usize % 3, 2, true);
        case.with_frame(rate, |frame| {
            assert_covering_is_a_bound(frame, looseness, 100 << doublings);
        });
    }

    #[test]
    fn column_generation_reaches_the_linear_program_over_every_group(seed: u64) {
        let case = Case::random(seed, 4, 2, false);
        case.with_frame(Rate::Continuous, |frame| {
            let mut relaxation = Relaxation::new(frame, &case.everyone(), 100.0).unwrap();
            let bound_us = 1e6 * covering::length_s(frame, 100.0, covering::WORK);
            assert_close(bound_us, cover_by_every_group_us(&mut relaxation), 6e-4);
        });
    }
}
