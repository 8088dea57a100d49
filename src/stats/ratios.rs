//! The statistics that are one total over another, and need nothing else.
//!
//! To add one, give `PolicySummary` a field and add an entry here. It is then summed over
//! replications, gets its interval, and is in the JSON and at the end of the CSV's columns.

use super::interval::Estimate;
use super::outcome::RunOutcome;
use super::summary::PolicySummary;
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
];
