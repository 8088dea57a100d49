//! The foresight bound over all replications, and each policy against it.

use serde::{Deserialize, Serialize};

use super::outcome::Foreseen;
use super::recorder::alive_frames;
use super::share::{Stakes, share};
use super::sums::Sums;
use super::{Estimate, Survival};
use crate::scenario::Spec;

/// What no policy could beat, even if it knew the future.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ForesightSummary {
    /// The most that any policy could deliver.
    pub delivery_ratio: Estimate,
    /// The share of users that die even if they never send.
    pub doomed: Estimate,
    /// If nobody ever sent.
    pub first_death: Survival,
    /// Times, and the share of users that are not yet doomed by then.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alive: Vec<(f64, f64)>,
}

/// How far a policy is from the bound, on the same channels.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shortfall {
    /// The bound's delivery ratio less the policy's.
    pub delivery: Estimate,
    /// The share of users that died less the share that was doomed.
    pub died: Estimate,
}

/// At some times, the share of all replications' users that are not yet doomed.
fn alive(all: &[Foreseen], spec: &Spec, period_s: f64) -> Vec<(f64, f64)> {
    let users = (spec.topology.user_count() * all.len()) as f64;
    let mut deaths_s: Vec<f64> = Vec::new();
    for bound in all {
        deaths_s.extend(&bound.deaths_s);
    }
    deaths_s.sort_by(f64::total_cmp);
    let mut curve = Vec::new();
    for frame in alive_frames(spec) {
        let time_s = (f64::from(frame) + 1.0) * period_s;
        let dead = deaths_s.partition_point(|&death_s| death_s < time_s);
        curve.push((time_s, 1.0 - dead as f64 / users));
    }
    curve
}

impl ForesightSummary {
    /// `None` if no replication has the bound.
    pub(crate) fn of(all: &[Foreseen], spec: &Spec) -> Option<Self> {
        let users = spec.topology.user_count() as f64;
        let period_s = spec.period_s()?;
        let stakes = Stakes::of(spec);
        let mut deaths = Sums::default();
        let mut bits = Sums::default();
        for bound in all {
            deaths.add([bound.deaths_s.len() as f64, users]);
            bits.add([bound.delivered_bits, bound.offered_bits]);
        }
        let doomed = share(deaths.sample()?, stakes.of_users);
        let delivery_ratio = match bits.sample() {
            Some(sample) => share(sample, stakes.of_bits),
            None => Estimate::without_interval(1.0),
        };
        let end_s = period_s * f64::from(spec.frames.count);
        let first_s = |bound: &Foreseen| bound.deaths_s.iter().copied().reduce(f64::min);
        Some(Self {
            delivery_ratio,
            doomed,
            first_death: Survival::estimate(all.iter().map(|bound| (first_s(bound), end_s))),
            alive: alive(all, spec, period_s),
        })
    }
}
