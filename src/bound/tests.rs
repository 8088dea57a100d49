use microlp::{ComparisonOp, OptimizationDirection, Problem};
use proptest::prelude::*;

use super::covering;
use super::exact::Exact;
use super::foresight::Spending;
use super::relaxation::{Relaxation, members};
use crate::model::radio::Rate;
use crate::power::Solver;
use crate::power::testing::{Case, assert_close};
use crate::seeded;

/// The most bits over the first `frames`, by a linear program with a share of each packet and each frame's closing charge.
fn most_bits(initial_j: f64, frames: &[(f64, f64, f64)]) -> Option<f64> {
    let mut problem = Problem::new(OptimizationDirection::Maximize);
    let mut before = None;
    for (place, &(net_j, bits, cost_j)) in frames.iter().enumerate() {
        let share = problem.add_var(bits, (0.0, 1.0));
        let level = problem.add_var(0.0, (0.0, 10.0));
        let income_j = if place + 1 == frames.len() {
            net_j.max(0.0)
        } else {
            net_j
        } + before.map_or(initial_j, |_| 0.0);
        let terms: Vec<_> = [(share, cost_j), (level, 1.0)]
            .into_iter()
            .chain(before.map(|before| (before, -1.0)))
            .collect();
        problem.add_constraint(&terms, ComparisonOp::Le, income_j);
        before = Some(level);
    }
    problem.solve().ok().map(|solution| solution.objective())
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn foresight_equals_its_linear_program(initial_j in 0.0..10.0, frames in prop::collection::vec((-2.0..3.0, 1.0..9.0, 0.1..14.0), 1..25)) {
        let mut plan = Spending::new(initial_j, 10.0);
        frames.iter().for_each(|&(net_j, bits, cost_j)| plan.frame(net_j, bits, cost_j));
        let best = (1..=frames.len()).filter_map(|count| most_bits(initial_j, &frames[..count])).fold(0.0, f64::max);
        assert_close(plan.best_bits, best, 1e-7);
    }

    #[test]
    fn the_covering_bound_is_never_above_the_optimum_wherever_it_stops(seed: u64, constant: bool, work in 0..12u32, loose in 1.0..2.0) {
        Case::random(seed, 2 + seed as usize % 3, 2, true).with_frame(if constant { Rate::Constant } else { Rate::Continuous }, |frame| {
            let users: Vec<_> = frame.pending().filter(|&user| Solver::default().earliest_finish(frame, &[user], 0.0).is_some()).collect();
            if let Some(optimum_s) = Exact::default().shortest_s(frame, &users, f64::INFINITY) {
                let bound_s = covering::length_s(frame, loose * optimum_s, 100 << work);
                assert!(bound_s <= optimum_s * (1.0 + 1e-8) && (bound_s > 0.0 || work < 6 || users.is_empty()), "{bound_s} {optimum_s}");
            }
        });
    }

    #[test]
    fn column_generation_reaches_the_linear_program_over_every_group(seed: u64) {
        let case = Case::random(seed, 4, 2, false);
        case.with_frame(Rate::Continuous, |frame| {
            let mut relaxation = Relaxation::new(frame, &case.everyone(), 100.0).unwrap();
            let mut problem = Problem::new(OptimizationDirection::Maximize);
            let prices = [(); 8].map(|()| problem.add_var(1.0, (0.0, f64::INFINITY)));
            for set in (1..256).filter(|set| set & set >> 1 & 0b0101_0101 == 0) {
                if let Some(duration_s) = relaxation.duration_s(set) {
                    problem.add_constraint(Vec::from_iter(members(set).map(|user| (prices[user], 1.0))), ComparisonOp::Le, 1e6 * duration_s);
                }
            }
            assert_close(1e6 * covering::length_s(frame, 100.0, covering::WORK), problem.solve().unwrap().objective(), 6e-4);
        });
    }
}
