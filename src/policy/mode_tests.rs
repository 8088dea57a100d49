//! Schedules of radios with modes, against brute force over every mode, level, group and order.

use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};

use super::optimal::Optimal;
use super::{Limits, Rate};
use crate::model::link::Link;
use crate::model::random::Rng;
use crate::model::transceiver::{Mode, Transceiver};
use crate::power::Solver;
use crate::power::testing::{Case, assert_close};

/// Three modes in no order, with preambles that can make a higher rate the slower one.
fn random_radio(seed: u64, case: &Case) -> Transceiver {
    let mut rng = Rng::seed_from_u64(seed);
    let mut radio = Transceiver::plain(1.0, 1.0, case.bandwidth_hz);
    radio.modes.clear();
    for _ in 0..3 {
        let rate_bps = 1e5 * 40f64.powf(rng.random());
        radio.modes.push(Mode {
            rate_bps,
            sinr: ((rate_bps / case.bandwidth_hz).exp2() - 1.0) * rng.random_range(1.0..4.0),
            preamble_s: rng.random_range(0.0..5e-5),
            header_bits: 16.0,
            ..Mode::default()
        });
    }
    if seed.is_multiple_of(3) {
        radio.power_levels_w = vec![1e-6, 1e-5, case.max_power_w];
    }
    radio
}

/// Every list of `length` numbers below `count`.
fn combinations(count: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..count.pow(length as u32)).map(move |code| {
        (0..length as u32)
            .map(|place| code / count.pow(place) % count)
            .collect()
    })
}

/// It shares nothing with the solver.
struct BruteForce<'a> {
    case: &'a Case,
    radio: &'a Transceiver,
}

impl BruteForce<'_> {
    /// The powers worth trying for these modes: the least, or every set of levels that is enough.
    fn powers_w(&self, group: &[usize], modes: &[usize]) -> Vec<DVector<f64>> {
        let case = self.case;
        let size = group.len();
        let system = DMatrix::from_fn(size, size, |row, column| {
            let gain = case.uplink[group[column]][case.cell[group[row]]];
            if row == column {
                gain / self.radio.modes[modes[row]].sinr
            } else {
                -gain
            }
        });
        let noise_w = DVector::repeat(size, case.noise_w);
        let levels_w = &self.radio.power_levels_w;
        if levels_w.is_empty() {
            let is_allowed =
                |power_w: &DVector<f64>| power_w.min() > 0.0 && power_w.max() <= case.max_power_w;
            return system
                .lu()
                .solve(&noise_w)
                .filter(is_allowed)
                .into_iter()
                .collect();
        }
        combinations(levels_w.len(), size)
            .map(|levels| DVector::from_fn(size, |place, _| levels_w[levels[place]]))
            .filter(|power_w| (&system * power_w).min() >= case.noise_w)
            .collect()
    }

    fn end_with_s(&self, group: &[usize], modes: &[usize], power_w: &[f64], now_s: f64) -> f64 {
        let case = self.case;
        let mut start_s = now_s;
        let mut latest_s = f64::INFINITY;
        let mut duration_s: f64 = 0.0;
        for (place, &user) in group.iter().enumerate() {
            let mode = &self.radio.modes[modes[place]];
            let air_s =
                mode.preamble_s + (mode.header_bits + case.demand_bits[user]) / mode.rate_bps;
            let net_w = case.harvest_w[user] - case.idle_w;
            let draw_w = case.circuit_w + power_w[place] / case.amplifier_efficiency;
            let need_j = (draw_w - net_w) * air_s + case.reserve_j;
            let reached_s = (need_j - case.battery_j[user]) / net_w;
            if need_j > case.capacity_j {
                return f64::INFINITY;
            }
            if net_w > 0.0 {
                start_s = start_s.max(reached_s);
            } else {
                latest_s = latest_s.min(reached_s);
            }
            duration_s = duration_s.max(air_s);
        }
        let is_in_time =
            start_s <= latest_s && start_s + duration_s <= case.deadline_s.unwrap_or(f64::INFINITY);
        if is_in_time {
            start_s + duration_s
        } else {
            f64::INFINITY
        }
    }

    fn end_s(&self, group: &[usize], now_s: f64) -> f64 {
        let mut least_s = f64::INFINITY;
        for modes in combinations(self.radio.modes.len(), group.len()) {
            for power_w in self.powers_w(group, &modes) {
                least_s = least_s.min(self.end_with_s(group, &modes, power_w.as_slice(), now_s));
            }
        }
        least_s
    }

    /// The most of the users that can be served from `now_s`, and the earliest end of that.
    fn best(&self, users: &[usize], now_s: f64) -> (usize, f64) {
        let mut best = (0, now_s);
        for chosen in combinations(2, users.len()).skip(1) {
            let part = |wanted| {
                (0..users.len())
                    .filter(|&place| chosen[place] == wanted)
                    .map(|place| users[place])
                    .collect::<Vec<_>>()
            };
            let group = part(1);
            if group
                .windows(2)
                .any(|pair| self.case.cell[pair[0]] == self.case.cell[pair[1]])
            {
                continue;
            }
            let end_s = self.end_s(&group, now_s);
            if end_s.is_infinite() {
                continue;
            }
            let (served, length_s) = self.best(&part(0), end_s);
            if (served + group.len(), -length_s) > (best.0, -best.1) {
                best = (served + group.len(), length_s);
            }
        }
        best
    }
}

#[test]
fn a_groups_earliest_finish_is_the_best_of_all_modes_and_levels() {
    let mut possible = 0;
    let mut with_a_wait = 0;
    let mut with_mixed_modes = 0;
    for seed in 0..3000 {
        let case = Case::random(seed, 3, 1, true);
        let radio = random_radio(seed, &case);
        let expected_s = BruteForce {
            case: &case,
            radio: &radio,
        }
        .end_s(&[0, 1, 2], 0.0);
        let link = Link::with_radios(&case.radio(), Rate::Modes, vec![radio]);
        let slot = case.with_link(&link, |frame| {
            Solver::default().earliest_slot(frame, &[0, 1, 2], 0.0)
        });
        assert_eq!(slot.is_some(), expected_s.is_finite(), "seed {seed}");
        if let Some(slot) = slot {
            assert_close(slot.end_s(), expected_s, 1e-9);
            possible += 1;
            with_a_wait += usize::from(slot.start_s() > 0.0);
            with_mixed_modes += usize::from(slot.mode(0) != slot.mode(1));
        }
    }
    assert!(
        possible > 1000 && with_a_wait > 100 && with_mixed_modes > 100,
        "{possible}, {with_a_wait}, {with_mixed_modes}"
    );
}

#[test]
fn optimal_matches_brute_force_over_modes_and_the_bounds_stay_below_it() {
    let mut all_served = 0;
    for seed in 0..150 {
        let case = Case::random(seed, 2, 2, true);
        let radio = random_radio(seed, &case);
        let (served, length_s) = BruteForce {
            case: &case,
            radio: &radio,
        }
        .best(&case.everyone(), 0.0);
        let link = Link::with_radios(&case.radio(), Rate::Modes, vec![radio]);
        case.with_link(&link, |frame| {
            let plan = Optimal::new(Rate::Modes).plan(frame);
            assert_eq!(plan.served(), served, "seed {seed}");
            assert_close(plan.length_s(), length_s, 1e-8);
            if served == 4 {
                all_served += 1;
                assert!(
                    Limits::new(true).length_s(frame) <= length_s * (1.0 + 1e-8),
                    "seed {seed}"
                );
                let covering_s = crate::bound::covering::length_s(frame, 2.0 * length_s, 100_000);
                assert!(covering_s <= length_s * (1.0 + 1e-8), "seed {seed}");
            }
        });
    }
    assert!(all_served > 50, "{all_served}");
}
