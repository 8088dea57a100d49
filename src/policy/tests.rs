use proptest::prelude::*;
use serde::Deserialize;

use super::crsa::Crsa;
use super::optimal::Optimal;
use super::paper::PaperPolicies;
use super::plan::{Greedy, Plan};
use super::search::improve;
use super::{Limits, Psa, Rate, external};
use crate::bound::subsets::Subsets;
use crate::power::testing::{Case, Vector, assert_close};
use crate::power::{Frame, LARGE_GROUP, Solver};
use crate::seeded;

#[derive(Deserialize)]
struct Schedule {
    length_s: f64,
    slots: Vec<Vec<usize>>,
}

#[derive(Deserialize)]
struct Expected {
    psa: Schedule,
    mpa: Schedule,
    crsa: Schedule,
    cell_bound_s: f64,
    optimal_s: Option<f64>,
    optimal_constant_rate_s: Option<f64>,
}

fn vectors() -> Vec<Vector<Expected>> {
    let vectors: Vec<_> =
        serde_json::from_str(include_str!("../../tests/data/schedules.json")).unwrap();
    assert_eq!(vectors.len(), 20);
    vectors
}

fn sorted(mut groups: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    for group in &mut groups {
        group.sort_unstable();
    }
    groups
}

#[test]
fn the_papers_policies_match_the_reference_schedules() {
    for Vector {
        frame: case,
        expected,
    } in vectors()
    {
        let plans = [
            case.with_frame(Rate::Continuous, |frame| {
                Psa::default().plan(frame, &case.everyone())
            }),
            case.with_frame(Rate::Continuous, |frame| {
                Psa::alone().plan(frame, &case.everyone())
            }),
            case.with_frame(Rate::Constant, |frame| {
                Crsa::default().plan(frame, &case.everyone())
            }),
        ];
        for (plan, expected) in plans
            .into_iter()
            .zip([expected.psa, expected.mpa, expected.crsa])
        {
            assert_eq!(sorted(plan.groups()), sorted(expected.slots));
            assert_close(plan.length_s(), expected.length_s, 1e-6);
        }
    }
}

#[test]
fn the_optimum_and_the_cell_bound_match_the_reference() {
    let mut optima = 0;
    for Vector {
        frame: case,
        expected,
    } in vectors()
    {
        assert_close(
            case.with_frame(Rate::Continuous, |frame| {
                Subsets::default().cell_bound_s(frame)
            }),
            expected.cell_bound_s,
            1e-6,
        );
        let bound_s = case.with_frame(Rate::Continuous, |frame| Limits::new(true).length_s(frame));
        assert!(
            bound_s >= expected.cell_bound_s * (1.0 - 1e-6)
                && bound_s <= expected.psa.length_s * (1.0 + 1e-6)
        );
        for (rate, optimum_s) in [
            (Rate::Continuous, expected.optimal_s),
            (Rate::Constant, expected.optimal_constant_rate_s),
        ] {
            let Some(optimum_s) = optimum_s else { continue };
            assert_close(
                case.with_frame(rate, |frame| Optimal::new(rate).plan(frame).length_s()),
                optimum_s,
                1e-6,
            );
            optima += 1;
        }
    }
    assert_eq!(optima, 32);
}

/// Tries every sequence of slots. Returns the most users that can still be served, and the earliest
/// end of that.
fn brute_force(frame: &Frame, left: &[usize], now_s: f64) -> (usize, f64) {
    let mut best = (0, now_s);
    for subset in 1..1u32 << left.len() {
        let mut group = Vec::new();
        let mut rest = Vec::new();
        for (place, &user) in left.iter().enumerate() {
            if subset >> place & 1 == 1 {
                group.push(user);
            } else {
                rest.push(user);
            }
        }
        if group
            .windows(2)
            .all(|pair| frame.users[pair[0]].cell != frame.users[pair[1]].cell)
            && let Some(finish) = Solver::default().earliest_finish(frame, &group, now_s)
        {
            let (served, end_s) = brute_force(frame, &rest, now_s + finish.total_s());
            if (served + group.len(), -end_s) > (best.0, -best.1) {
                best = (served + group.len(), end_s);
            }
        }
    }
    best
}

/// Algorithm 3 with every penalty solved in full, which the built-in one avoids.
fn plain_psa(frame: &Frame) -> Vec<Vec<usize>> {
    let mut left: Vec<_> = frame.pending().collect();
    let mut now_s = 0.0;
    let mut groups = Vec::new();
    loop {
        let total_s = |group: &[usize]| {
            Solver::default()
                .earliest_finish(frame, group, now_s)
                .map(|finish| finish.total_s())
        };
        let penalty = |group: &[usize]| {
            Some(
                total_s(group)?
                    - group
                        .iter()
                        .map(|&user| frame.users[user].min_time_s)
                        .sum::<f64>(),
            )
        };
        let mut line: Vec<_> = left
            .iter()
            .filter_map(|&user| Some((penalty(&[user])?, user)))
            .collect();
        line.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some(&(mut least, leader)) = line.first() else {
            return groups;
        };
        let mut group = vec![leader];
        for &(_, user) in &line[1..] {
            let larger = [&group[..], &[user]].concat();
            if group
                .iter()
                .all(|&member| frame.users[member].cell != frame.users[user].cell)
                && let Some(lower) = penalty(&larger).filter(|&lower| lower < least.min(0.0))
            {
                group = larger;
                least = lower;
            }
        }
        now_s += total_s(&group).unwrap();
        left.retain(|user| !group.contains(user));
        groups.push(group);
    }
}

#[test]
fn psas_shortcuts_change_no_schedule_of_large_groups() {
    let mut large = 0;
    for seed in 0..8 {
        let case = Case::spread_out(seed, 90, 2, seed >= 4);
        let (fast, plain) = case.with_frame(Rate::Continuous, |frame| {
            (
                Psa::default().plan(frame, &case.everyone()),
                plain_psa(frame),
            )
        });
        assert_eq!(fast.groups(), plain, "seed {seed}");
        large += plain
            .iter()
            .filter(|group| group.len() > LARGE_GROUP)
            .count();
    }
    assert!(large >= 4, "only {large} groups were large");
}

#[test]
fn search_shortens_schedules_of_large_groups() {
    let ratio = |seed| {
        let case = Case {
            battery_j: vec![1e-4; 210],
            ..Case::spread_out(seed, 70, 3, false)
        };
        case.with_frame(Rate::Continuous, |frame| {
            let first = PaperPolicies::default().plan(frame, &case.everyone());
            let better = improve(frame, first.clone(), 4.0, seed);
            assert!(serves_each_once(&better) && better.served() == 210);
            better.length_s() / first.length_s()
        })
    };
    let ratios = [0, 1, 2].map(ratio);
    assert!(ratios.iter().all(|&ratio| ratio < 0.95), "{ratios:?}");
}

#[test]
fn search_hides_a_large_network_in_the_wait_of_one_starved_user() {
    let mut case = Case {
        battery_j: vec![1e-4; 210],
        ..Case::spread_out(0, 70, 3, false)
    };
    case.battery_j[5] = 0.0;
    case.harvest_w[5] = 1e-10;
    case.with_frame(Rate::Continuous, |frame| {
        let alone_s = Solver::default()
            .earliest_finish(frame, &[5], 0.0)
            .unwrap()
            .total_s();
        let better = improve(
            frame,
            PaperPolicies::default().plan(frame, &case.everyone()),
            4.0,
            0,
        );
        assert_eq!(better.served(), 210);
        assert_close(better.length_s(), alone_s, 1e-2);
    });
}

fn rate(constant: bool) -> Rate {
    if constant {
        Rate::Constant
    } else {
        Rate::Continuous
    }
}

fn serves_each_once(plan: &Plan) -> bool {
    let mut users = plan.groups().concat();
    users.sort_unstable();
    users.windows(2).all(|pair| pair[0] != pair[1])
}

/// Cells, and users in each.
const SHAPES: [(usize, usize); 4] = [(1, 13), (2, 4), (3, 3), (5, 2)];

fn check_shortcuts(case: &Case) {
    case.with_frame(Rate::Continuous, |frame| {
        let fast = Psa::default().plan(frame, &case.everyone());
        assert_eq!(fast.groups(), plain_psa(frame));
    });
}

fn check_optimal(case: &Case, rate: Rate) {
    case.with_frame(rate, |frame| {
        let plan = Optimal::new(rate).plan(frame);
        let (served, end_s) = brute_force(frame, &case.everyone(), 0.0);
        assert_eq!(plan.served(), served);
        assert_close(plan.length_s(), end_s, 1e-8);
    });
}

fn check_bound(mut case: Case, rate: Rate, is_solved_whole: bool) {
    case.deadline_s = None;
    case.with_frame(rate, |frame| {
        let optimum = Optimal::new(rate).plan(frame);
        let optimum_s = optimum.length_s();
        let bound_s = Limits::new(true).length_s(frame);
        let can_finish = |&user: &usize| {
            Solver::default()
                .earliest_finish(frame, &[user], 0.0)
                .is_some()
        };
        if optimum.served() == frame.pending().filter(can_finish).count() {
            assert!(
                bound_s <= optimum_s * (1.0 + 1e-8),
                "{bound_s} is above {optimum_s}"
            );
            assert!(
                !is_solved_whole || bound_s >= optimum_s / 1.0011,
                "{bound_s} is far below {optimum_s}"
            );
        }
    });
}

fn check_search(case: &Case, rate: Rate, seed: u64) {
    case.with_frame(rate, |frame| {
        let first = PaperPolicies::default().plan(frame, &case.everyone());
        let better = improve(frame, first.clone(), 1.0, seed);
        assert!(better.length_s() <= first.length_s());
        assert!(better.served() >= first.served() && serves_each_once(&better));
        assert_eq!(better.slots, improve(frame, first, 1.0, seed).slots);
    });
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn psas_shortcuts_change_no_schedule(seed: u64, cells in 1..=8usize, general: bool) {
        check_shortcuts(&Case::random(seed, cells, 3, general));
    }

    #[test]
    fn optimal_equals_brute_force(seed: u64, cells in 2..=3usize, constant: bool, general: bool) {
        check_optimal(&Case::random(seed, cells, 6 / cells, general), rate(constant));
    }

    #[test]
    fn the_bound_is_never_above_the_optimum(
        seed: u64,
        shape in 0..4usize,
        constant: bool,
        general: bool,
    ) {
        let (cells, users) = SHAPES[shape];
        let is_solved_whole = (cells, users) == (2, 4);
        check_bound(Case::random(seed, cells, users, general), rate(constant), is_solved_whole);
    }

    #[test]
    fn search_is_never_longer_and_never_serves_fewer(
        seed: u64,
        cells in 1..=6usize,
        constant: bool,
        general: bool,
    ) {
        check_search(&Case::random(seed, cells, 4, general), rate(constant), seed);
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn fuzzed_plug_in_replies_are_understood_or_explained(
        line in r#"[\[{]?("action": ?"(group|slot|wait|end|\PC{0,3})",?)?("(users|power_w|duration_s|start_s|until_s)": ?(\[(-?[0-9]{1,22}(\.5|e99|e999)?,?){0,3}\]|-?[0-9e.]{1,6}|null|NaN),?){0,4}[}\]]?\PC{0,2}"#
    ) {
        match external::parse_reply(&line) {
            Ok(_) => prop_assert!(serde_json::from_str::<serde_json::Value>(&line).is_ok()),
            Err(message) => prop_assert!(message.contains("expected one JSON object")),
        }
    }
}

#[test]
fn optimal_refuses_past_its_stated_size_and_names_search() {
    for (cells, users, accepted) in [
        (4, 5, true),
        (6, 3, true),
        (9, 2, true),
        (10, 2, false),
        (3, 7, false),
        (20, 1, false),
        (10, 5, false),
    ] {
        let verdict = Optimal::check_size(&vec![users; cells]);
        assert_eq!(verdict.is_ok(), accepted, "{cells} cells of {users}");
        assert!(
            verdict
                .err()
                .is_none_or(|message| message.contains("`search`"))
        );
    }
}
