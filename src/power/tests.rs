use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use serde::Deserialize;

use super::Slot;
use super::Solver;
use super::testing::{Case, Vector, assert_close};
use crate::model::radio::Rate;
use crate::seeded;

#[derive(Deserialize)]
struct Expected {
    finish_s: f64,
    wait_s: f64,
    duration_s: f64,
    power_w: Vec<f64>,
}

#[test]
fn every_reference_slot_matches() {
    let vectors: Vec<Vector<Option<Expected>>> =
        serde_json::from_str(include_str!("../../tests/data/slots.json")).unwrap();
    assert_eq!(vectors.len(), 42);
    for (
        index,
        Vector {
            frame: case,
            expected,
        },
    ) in vectors.into_iter().enumerate()
    {
        let slot = case.with_frame(Rate::Continuous, |frame| {
            Solver::default().earliest_slot(frame, &case.everyone(), 0.0)
        });
        assert_eq!(slot.is_some(), expected.is_some(), "case {index}");
        let (Some(slot), Some(expected)) = (slot, expected) else {
            continue;
        };
        assert_close(slot.end_s(), expected.finish_s, 1e-6);
        assert_close(slot.duration_s, expected.duration_s, 1e-3);
        assert!(
            (slot.start_s - expected.wait_s).abs()
                <= 1e-3 * expected.wait_s + 1e-6 * expected.finish_s,
            "case {index}"
        );
        for (&(_, found), expected) in slot.senders().iter().zip(expected.power_w) {
            assert_close(found, expected, 1e-3);
        }
    }
}

fn targets(case: &Case, duration_s: f64) -> Vec<f64> {
    case.demand_bits
        .iter()
        .map(|bits| (bits * 2f64.ln() / (case.bandwidth_hz * duration_s)).exp_m1())
        .collect()
}

/// `diag(γ)·F`, for a case with one user per cell.
fn coupling(case: &Case, sinr: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(sinr.len(), sinr.len(), |i, j| {
        if i == j {
            0.0
        } else {
            sinr[i] * case.uplink[j][i] / case.uplink[i][i]
        }
    })
}

/// The least powers by a general solver, if they are positive and within the limit.
fn powers(case: &Case, sinr: &[f64], slack: f64) -> Option<DVector<f64>> {
    let noise = DVector::from_fn(sinr.len(), |i, _| {
        sinr[i] * case.noise_w / case.uplink[i][i]
    });
    let powers = (DMatrix::identity(sinr.len(), sinr.len()) - coupling(case, sinr))
        .lu()
        .solve(&noise)?;
    powers
        .iter()
        .all(|&power| power > 0.0 && power <= case.max_power_w * (1.0 + slack))
        .then_some(powers)
}

/// Whether the slot works, straight from the model's definitions. `duration_s` is `None` at the
/// constant rate.
fn works(case: &Case, wait_s: f64, duration_s: Option<f64>, slack: f64) -> bool {
    let threshold = 2f64.powf(case.constant_rate_bps / case.bandwidth_hz) - 1.0;
    let sinr = duration_s.map_or(vec![threshold; case.cell.len()], |duration_s| {
        targets(case, duration_s)
    });
    powers(case, &sinr, slack).is_some_and(|powers| {
        powers.iter().enumerate().all(|(user, power_w)| {
            let airtime_s = duration_s.unwrap_or(case.demand_bits[user] / case.constant_rate_bps);
            let net_w = case.harvest_w[user] - case.idle_w;
            let cost_j = (case.circuit_w + power_w / case.amplifier_efficiency) * airtime_s;
            let end_j = (case.battery_j[user] + net_w * wait_s).min(case.capacity_j)
                + net_w * airtime_s
                - cost_j;
            end_j >= case.reserve_j - slack * cost_j
                && wait_s + airtime_s <= case.deadline_s.unwrap_or(f64::INFINITY)
        })
    })
}

fn everyone_together(case: &Case, rate: Rate) -> Option<Slot> {
    case.with_frame(rate, |frame| {
        Solver::default().earliest_slot(frame, &case.everyone(), 0.0)
    })
}

fn check_tightness(case: &Case) {
    let slot = everyone_together(case, Rate::Continuous).unwrap();
    let works_in = |share: f64, slack| works(case, 0.0, Some(slot.duration_s * share), slack);
    assert_eq!(slot.start_s, 0.0);
    assert!(works_in(1.0, 1e-10));
    assert!(!works_in(1.0 - 1e-6, 0.0));
    assert!(!works_in(1.0 - 2e-9, -1e-13), "it is not tight to 1e-9");
}

fn check_against_a_grid(case: &Case) {
    let mut ends_s = Vec::new();
    let mut near_s = Vec::new();
    if let Some(slot) = everyone_together(case, Rate::Continuous) {
        assert!(works(case, slot.start_s, Some(slot.duration_s), 1e-10));
        ends_s.push(slot.end_s() * (1.0 - 1e-6));
        near_s.extend((-20..=20).map(|step| slot.duration_s * (1.0 + 1e-3 * f64::from(step))));
    } else {
        ends_s.extend(
            (0..12)
                .map(|step| 1e-5 * 3f64.powi(step))
                .chain(case.deadline_s),
        );
    }
    for end_s in ends_s {
        let far_s = (0..120).map(|step| end_s * 0.9f64.powi(step));
        for duration_s in far_s.chain(near_s.iter().copied()).filter(|&t| t <= end_s) {
            assert!(
                !works(case, end_s - duration_s, Some(duration_s), 0.0),
                "{duration_s} s ending at {end_s} s works"
            );
        }
    }
}

fn check_least_wait(case: &Case) {
    if let Some(slot) = everyone_together(case, Rate::Constant) {
        assert!(works(case, slot.start_s, None, 1e-10));
        assert!(slot.start_s == 0.0 || !works(case, slot.start_s * (1.0 - 1e-6), None, 0.0));
    } else {
        for step in 0..80 {
            assert!(!works(case, 1e-6 * (1.3f64.powi(step) - 1.0), None, 0.0));
        }
    }
}

fn check_against_eigenvalues(mut case: Case, duration_s: f64) {
    case.max_power_w = 1e200;
    let matrix = coupling(&case, &targets(&case, duration_s));
    let eigenvalues = matrix
        .try_schur(1e-14, 100_000)
        .unwrap()
        .complex_eigenvalues();
    let radius = eigenvalues
        .iter()
        .map(|value| value.norm_sqr().sqrt())
        .fold(0.0, f64::max);
    let slot = case.with_frame(Rate::Continuous, |frame| {
        Solver::default().least_power_slot(frame, &case.everyone(), 0.0, duration_s)
    });
    assert_eq!(
        slot.is_some(),
        radius < 1.0,
        "the spectral radius is {radius}"
    );
}

fn check_slope(case: &Case) {
    case.with_frame(Rate::Continuous, |frame| {
        let finish = |now_s| {
            Solver::default()
                .earliest_finish(frame, &case.everyone(), now_s)
                .unwrap()
        };
        let now = finish(0.0);
        let later = finish(1e-5 * now.total_s());
        let slope = (later.total_s() / now.total_s() - 1.0) / 1e-5;
        assert!((slope - now.slope).abs() < 1e-2);
    });
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_slot_is_feasible_and_one_shorter_by_a_millionth_is_not(seed: u64, cells in 1..=12usize) {
        check_tightness(&Case::random(seed, cells, 1, false));
    }

    #[test]
    fn no_wait_and_duration_on_a_grid_beat_the_earliest_finish(seed: u64, cells in 1..=4usize) {
        check_against_a_grid(&Case::random(seed, cells, 1, true));
    }

    #[test]
    fn at_the_constant_rate_the_wait_is_the_least_that_works(seed: u64, cells in 1..=4usize) {
        check_least_wait(&Case::random(seed, cells, 1, true));
    }

    #[test]
    fn the_pivot_test_agrees_with_the_eigenvalues(
        seed: u64,
        cells in 2..=12usize,
        log_duration in -5.5..-3.0f64,
    ) {
        check_against_eigenvalues(Case::random(seed, cells, 1, false), 10f64.powf(log_duration));
    }

    #[test]
    fn the_slope_predicts_a_slightly_later_start(seed: u64, cells in 1..=4usize) {
        check_slope(&Case::random(seed, cells, 1, false));
    }
}

#[test]
fn a_user_with_no_harvest_can_send_only_above_the_energy_of_an_endless_slot() {
    let case = Case {
        harvest_w: vec![0.0],
        ..Case::random(2, 1, 1, false)
    };
    let endless_j =
        case.demand_bits[0] * 2f64.ln() * case.noise_w / (case.bandwidth_hz * case.uplink[0][0]);
    for (share, possible) in [(0.0, false), (0.999, false), (1.001, true)] {
        let case = Case {
            battery_j: vec![share * endless_j],
            ..case.clone()
        };
        let finish = case.with_frame(Rate::Continuous, |frame| {
            Solver::default().earliest_finish(frame, &[0], 0.0)
        });
        assert_eq!(finish.is_some(), possible, "with {share} of it");
    }
}

#[test]
fn a_slot_is_affordable_where_the_power_limit_and_the_battery_bind_together() {
    // One member's battery allows a few parts in ten million less than full power here.
    let case = Case::random(10_811_742_015_414_434_066, 10, 1, false);
    let slot = case.with_frame(Rate::Continuous, |frame| {
        Solver::default().earliest_slot(frame, &case.everyone(), 0.0)
    });
    assert!(works(&case, 0.0, Some(slot.unwrap().duration_s), 1e-10));
}

/// One user with an SNR of 1 at full power, at which its 100 bits take 100 us and 10 nJ.
fn lone() -> Case {
    let uplink = vec![vec![1e-6]];
    let harvest_w = vec![0.0];
    let battery_j = vec![1e-6];
    Case {
        uplink,
        harvest_w,
        battery_j,
        noise_w: 1e-10,
        ..Case::random(2, 1, 1, false)
    }
}

fn finish_s(case: &Case) -> Option<f64> {
    case.with_frame(Rate::Continuous, |frame| {
        Solver::default().earliest_finish(frame, &[0], 0.0)
    })
    .map(|finish| finish.total_s())
}

#[test]
fn with_net_drain_a_slot_can_be_possible_though_a_longer_one_is_not() {
    // Sending and idling cost 11 nJ in 100 us, 10.28 nJ in 200 us, and 11.2 nJ in 350 us.
    let case = Case {
        idle_w: 1e-5,
        battery_j: vec![1e-4 * 2e-4 * (2f64.sqrt() - 1.0) + 2e-9],
        deadline_s: Some(3.5e-4),
        ..lone()
    };
    assert!(!works(&case, 0.0, Some(3.5e-4), 0.0));
    let finish_s = finish_s(&case).unwrap();
    assert!(finish_s <= 2e-4 && works(&case, 0.0, Some(finish_s), 1e-10));
}

#[test]
fn the_reserve_takes_room_from_a_small_capacitor() {
    // With this circuit power no duration costs less than the 20 nJ of full power.
    let case = Case {
        circuit_w: 1e-4,
        harvest_w: vec![1e-9],
        battery_j: vec![0.0],
        capacity_j: 2.5e-8,
        ..lone()
    };
    assert_close(
        finish_s(&Case {
            reserve_j: 4e-9,
            ..case.clone()
        })
        .unwrap(),
        (4e-9 + 2e-8) / 1e-9,
        1e-6,
    );
    assert_eq!(
        finish_s(&Case {
            reserve_j: 9e-9,
            ..case
        }),
        None
    );
}

#[test]
fn least_powers_for_a_given_duration_keep_the_limit() {
    // Each hears the other at half its own gain, so an SINR of 1 needs twice the power that it
    // would alone.
    let pair = Case {
        cell: vec![0, 1],
        uplink: vec![vec![1.5e-6, 0.75e-6], vec![0.75e-6, 1.5e-6]],
        noise_w: 1e-10,
        ..Case::random(2, 2, 1, false)
    };
    let power_w = |case: &Case| {
        let slot = case.with_frame(Rate::Continuous, |frame| {
            Solver::default().least_power_slot(frame, &[0, 1], 0.0, 1e-4)
        });
        slot.map(|slot| slot.senders()[0].1)
    };
    assert_eq!(power_w(&pair), None);
    assert_close(
        power_w(&Case {
            max_power_w: 1.4e-4,
            ..pair
        })
        .unwrap(),
        2.0 * 1e-10 / 1.5e-6,
        1e-12,
    );
}

#[test]
fn a_large_groups_powers_are_those_of_a_factorisation() {
    let mut feasible = 0;
    let mut infeasible = 0;
    for (seed, cells) in [(0, 64), (1, 100), (2, 150), (3, 80)] {
        let case = Case {
            max_power_w: 1e30,
            ..Case::spread_out(seed, cells, 1, false)
        };
        for duration_s in [5e-6, 2e-5, 6e-5, 2e-4, 1e-2] {
            let sinr = |user: usize| {
                (case.demand_bits[user] / (case.bandwidth_hz * duration_s)).exp2() - 1.0
            };
            let entry = |row: usize, column: usize| {
                if row == column {
                    case.uplink[row][row] / sinr(row)
                } else {
                    -case.uplink[column][row]
                }
            };
            let exact = nalgebra::DMatrix::from_fn(cells, cells, entry)
                .lu()
                .solve(&nalgebra::DVector::repeat(cells, case.noise_w))
                .unwrap();
            let slot = case.with_frame(Rate::Continuous, |frame| {
                Solver::default().least_power_slot(frame, &case.everyone(), 0.0, duration_s)
            });
            assert_eq!(
                slot.is_some(),
                exact.min() > 0.0,
                "seed {seed}, {duration_s} s"
            );
            *(if slot.is_some() {
                &mut feasible
            } else {
                &mut infeasible
            }) += 1;
            for &(user, power_w) in slot.iter().flat_map(|slot| slot.senders()) {
                assert_close(power_w, exact[user], 1e-9);
            }
        }
    }
    assert!(
        feasible >= 4 && infeasible >= 4,
        "{feasible} and {infeasible}"
    );
}
