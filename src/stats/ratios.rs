//! The statistics that are one total over another, and need nothing else.
//!
//! To add one, give `PolicySummary` a field and add an entry here. It is then summed over
//! replications, gets its interval, and is in the JSON and at the end of the CSV's columns.

use super::interval::Estimate;
use super::outcome::RunOutcome;
use super::summary::PolicySummary;
use crate::model::change::{Change, TimedChange};
use crate::scenario::Spec;

/// A ratio of two totals over the replications.
pub struct RatioStatistic {
    /// Its key, without the suffix that gives its unit.
    pub stem: &'static str,
    pub unit: &'static str,
    /// A run's part of the two totals; `None` if the run did not record it.
    pub(super) parts: fn(&Spec, &RunOutcome) -> Option<[f64; 2]>,
    /// The least and the greatest value that it can have.
    pub(super) range: fn(&Spec) -> [f64; 2],
    pub get: fn(&PolicySummary) -> Option<Estimate>,
    pub(super) set: fn(&mut PolicySummary, Option<Estimate>),
}

fn not_negative(_: &Spec) -> [f64; 2] {
    [0.0, f64::INFINITY]
}

fn within_a_run(spec: &Spec) -> [f64; 2] {
    [0.0, longest_run_s(spec)]
}

pub(super) fn user_count(spec: &Spec) -> f64 {
    spec.topology.user_count() as f64
}

pub(super) fn longest_frame_s(spec: &Spec) -> f64 {
    spec.period_s().unwrap_or(f64::INFINITY)
}

pub(super) fn longest_run_s(spec: &Spec) -> f64 {
    longest_frame_s(spec) * f64::from(spec.frames.count)
}

/// Why the packets of a study cannot be counted from its bits, if they cannot.
pub fn obstacle_to_packet_interval(spec: &Spec) -> Option<&'static str> {
    let changes_demand = |timed: &TimedChange| matches!(timed.change, Change::Demand { .. });
    if spec.frames.count == 1 {
        Some("a single frame has no time between packets; raise frames.count")
    } else if spec.traffic.is_saturated() {
        Some("saturated traffic has no packets")
    } else if spec.changes.iter().any(changes_demand) {
        Some("packets are not counted if `changes` alters their size")
    } else {
        None
    }
}

/// How many of a user's packets these bits are.
pub fn packets_in(spec: &Spec, user: usize, bits: f64) -> f64 {
    let packet_bits = spec.traffic.demand.of(user).0;
    if packet_bits > 0.0 {
        bits / packet_bits
    } else {
        0.0
    }
}

fn delivered_packets(spec: &Spec, run: &RunOutcome) -> Option<f64> {
    if obstacle_to_packet_interval(spec).is_some() {
        return None;
    }
    let users = run.users.iter().enumerate();
    Some(
        users
            .map(|(user, own)| packets_in(spec, user, own.amounts.delivered_bits))
            .sum(),
    )
}

pub const RATIOS: &[RatioStatistic] = &[
    RatioStatistic {
        stem: "energy_per_bit",
        unit: "_j",
        parts: |_, run| Some([run.amounts.spent_j, run.amounts.delivered_bits]),
        range: not_negative,
        get: |policy| policy.energy_per_bit_j,
        set: |policy, estimate| policy.energy_per_bit_j = estimate,
    },
    RatioStatistic {
        stem: "radiated_per_bit",
        unit: "_j",
        parts: |_, run| Some([run.radiated_j?, run.amounts.delivered_bits]),
        range: not_negative,
        get: |policy| policy.radiated_per_bit_j,
        set: |policy, estimate| policy.radiated_per_bit_j = estimate,
    },
    RatioStatistic {
        stem: "delay",
        unit: "_s",
        parts: |_, run| Some([run.amounts.delay_bit_s, run.amounts.delivered_bits]),
        range: within_a_run,
        get: |policy| policy.delay_s,
        set: |policy, estimate| policy.delay_s = estimate,
    },
    RatioStatistic {
        stem: "age",
        unit: "_s",
        parts: |spec, run| Some([run.amounts.age_s2, run.measured_s * user_count(spec)]),
        range: within_a_run,
        get: |policy| policy.age_s,
        set: |policy, estimate| policy.age_s = estimate,
    },
    RatioStatistic {
        stem: "fairness",
        unit: "",
        // A run in which nothing was delivered has no index, and does not count.
        parts: |_, run| Some(run.fairness.map_or([0.0; 2], |index| [index, 1.0])),
        range: |spec| [1.0 / user_count(spec), 1.0],
        get: |policy| policy.fairness,
        set: |policy, estimate| policy.fairness = estimate,
    },
    RatioStatistic {
        stem: "packet_interval",
        unit: "_s",
        parts: |spec, run| {
            Some([
                run.measured_s * user_count(spec),
                delivered_packets(spec, run)?,
            ])
        },
        range: not_negative,
        get: |policy| policy.packet_interval_s,
        set: |policy, estimate| policy.packet_interval_s = estimate,
    },
];
