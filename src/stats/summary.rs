//! The contents of `summary.json`. Keys may be added; none may change or go. `docs/results.md` describes each.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::foresight::{ForesightSummary, Shortfall};
use super::interval::Estimate;
use super::judgement::Judgement;
use super::measure::Measure;
use super::survival::Survival;
use crate::model::radio::Rate;
use crate::scenario::Setting;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub name: String,
    pub program_version: String,
    /// Raised when a release draws other conclusions from the same outcomes.
    #[serde(default)]
    pub summary_version: u32,
    pub seed: u64,
    /// In a sweep, these seven are the first point's.
    pub replications: u32,
    pub frames: u32,
    pub period_s: Option<f64>,
    pub users: usize,
    pub cells: usize,
    pub dead_share: f64,
    pub stop_at_first_death: bool,
    /// Whether users always have data, at any point of a sweep.
    #[serde(default)]
    pub saturated: bool,
    /// The answer, in sentences.
    pub verdict: Vec<String>,
    /// Why the figures may mislead.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// In a sweep, every policy of every point.
    pub policies: Vec<PolicySummary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub winner: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub judgement: Option<Judgement>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub precision: Option<PrecisionReached>,
    /// In a sweep it is in `points`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub foresight: Option<ForesightSummary>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub points: Vec<SweepPoint>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PrecisionReached {
    pub target: f64,
    /// The widest margin.
    pub reached: Option<f64>,
    pub met: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SweepPoint {
    pub folder: String,
    pub settings: Vec<Setting>,
    #[serde(default)]
    pub verdict: Vec<String>,
    #[serde(default)]
    pub winner: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub judgement: Option<Judgement>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub foresight: Option<ForesightSummary>,
    /// Why it has no results, if it has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl SweepPoint {
    /// Its settings, as in "radio.hap_power = 1W, seed = 2".
    pub fn place(&self) -> String {
        Setting::describe(&self.settings)
    }
}

/// The ends of a 95% interval.
pub type Interval = [Option<f64>; 2];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PolicySummary {
    pub name: String,
    /// Its place in [`Summary::points`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub point: Option<usize>,
    /// How its transmissions get their rate; `None` for a user's own policy in an older folder.
    #[serde(default)]
    pub rate: Option<Rate>,
    pub replications: u32,
    /// Frames measured, over all replications.
    pub frames: u64,
    pub events: u64,
    pub schedule_length_s: LengthSummary,
    /// The mean time that a frame's slots take.
    #[serde(default)]
    pub air_time_s: Option<Estimate>,
    pub delivery_ratio: f64,
    pub delivery_ratio_interval: Interval,
    /// Delivered bits per second: of the network, with the weights, of the mean user, and of each replication's worst user.
    #[serde(default)]
    pub throughput_bps: Option<Estimate>,
    #[serde(default)]
    pub weighted_throughput_bps: Option<Estimate>,
    #[serde(default)]
    pub user_throughput_bps: Option<Estimate>,
    #[serde(default)]
    pub worst_user_throughput_bps: Option<Estimate>,
    /// Users missed, summed over frames, by cause.
    pub misses: BTreeMap<String, u64>,
    /// Those of them in which a backlog was too large to send at once, though one packet of it was not.
    #[serde(default)]
    pub backlog_misses: u64,
    /// Back-to-back frames in which nothing was sent, and so no time passed.
    #[serde(default)]
    pub timeless_frames: u64,
    /// `None` for the baseline itself.
    pub versus_baseline: Option<Comparison>,
    pub versus_bound: Option<BoundRatio>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub versus_foresight: Option<Shortfall>,
    pub bits: Bits,
    pub energy_j: Energy,
    pub energy_per_bit_j: Option<Estimate>,
    /// What the HAPs radiated for each delivered bit.
    #[serde(default)]
    pub radiated_per_bit_j: Option<Estimate>,
    pub delay_s: Option<Estimate>,
    pub age_s: Option<Estimate>,
    pub fairness: Option<Estimate>,
    pub lifetime: Lifetime,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub users: Vec<UserSummary>,
}

impl PolicySummary {
    /// Its figure on a measure, with the interval; `None` where the study does not have it.
    pub fn estimate(&self, measure: Measure) -> Option<Estimate> {
        let joined = |value, [low, high]: Interval| Some(Estimate { value, low, high });
        let length = &self.schedule_length_s;
        match measure {
            Measure::Died => self.lifetime.died,
            Measure::Uptime => self.lifetime.uptime,
            Measure::TimeSurvived => self.lifetime.time_survived_s,
            Measure::FramesSurvived => self.lifetime.frames_survived,
            Measure::Delivery => joined(self.delivery_ratio, self.delivery_ratio_interval),
            Measure::Throughput => self.throughput_bps,
            Measure::WeightedThroughput => self.weighted_throughput_bps,
            Measure::WorstThroughput => self.worst_user_throughput_bps,
            Measure::Length => joined(length.mean, length.mean_interval),
            Measure::AirTime => self.air_time_s,
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LengthSummary {
    pub median: f64,
    pub mean: f64,
    pub geometric_mean: f64,
    pub p05: f64,
    pub p95: f64,
    pub min: f64,
    pub max: f64,
    pub median_interval: Interval,
    pub mean_interval: Interval,
    pub geometric_mean_interval: Interval,
    pub p05_interval: Interval,
    pub p95_interval: Interval,
    /// The share of the total time that the longest 1% of frames take.
    pub top_percent_share: f64,
    /// Set when that share is so large that the mean says little.
    pub mean_is_unstable: bool,
    /// False if the quantiles come from the sketch.
    pub exact: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cdf: Vec<(f64, f64)>,
}

/// One policy against another, frame by frame on the same channels.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Comparison {
    pub baseline: String,
    /// The geometric mean of the lengths' ratio; `None` if no frame had both sending.
    pub ratio: Option<Estimate>,
    pub significant: bool,
    /// The shares of those frames in which this policy was shorter, and longer.
    pub wins: Option<Estimate>,
    pub losses: Option<Estimate>,
    /// The share of frames in which the two served different users.
    pub different_users: f64,
    /// The ratios of length and of air time over the other frames.
    #[serde(default)]
    pub same_users_ratio: Option<Estimate>,
    #[serde(default)]
    pub same_users_air_time_ratio: Option<Estimate>,
    pub delivery_difference: Option<Estimate>,
    pub died_difference: Option<Estimate>,
    #[serde(default)]
    pub uptime_difference: Option<Estimate>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct BoundRatio {
    pub ratio: Estimate,
    /// Frames in which the policy served everyone.
    pub frames: u64,
    /// The largest ratio of any of them.
    #[serde(default)]
    pub worst: Option<f64>,
}

/// Totals over all replications.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Bits {
    pub offered: f64,
    pub delivered: f64,
    pub dropped: f64,
    pub queued: f64,
}

/// Means over replications, for the whole network.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Energy {
    pub harvested: f64,
    pub spent: f64,
    pub idle: f64,
    pub circuit: f64,
    pub transmit: f64,
    pub spilled: f64,
    pub stored: f64,
    #[serde(default)]
    pub wake: f64,
    #[serde(default)]
    pub boot: f64,
    #[serde(default)]
    pub leaked: f64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Lifetime {
    pub deaths: u64,
    /// The share of users that died at least once; `None` if runs stop at the first death.
    pub died: Option<Estimate>,
    /// The means of the frames and, if they are periodic, of the time before the first death or the end of the run.
    #[serde(default)]
    pub frames_survived: Option<Estimate>,
    #[serde(default)]
    pub time_survived_s: Option<Estimate>,
    /// The share of user-time spent on; `None` if runs stop at the first death.
    #[serde(default)]
    pub uptime: Option<Estimate>,
    /// `None` unless devices restart.
    #[serde(default)]
    pub restarts: Option<Restarts>,
    pub first_death: Survival,
    pub share_dead: Survival,
    pub first_miss: Survival,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alive: Vec<AliveShare>,
}

/// How devices come and go.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Restarts {
    /// The share of users that are off at time 0.
    pub cold_start: f64,
    /// The mean over the users that started, and the share that did not.
    pub first_start_s: Option<Estimate>,
    pub never_started: Option<Estimate>,
    /// With those that the end of the run cut short.
    pub outages_per_user: Option<Estimate>,
    /// The mean and the longest of those that ended.
    pub outage_s: Option<Estimate>,
    pub longest_outage_s: Option<f64>,
    pub unfinished_outages: u64,
}

/// The share of users alive at a frame's end.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct AliveShare {
    pub frame: u32,
    /// `None` for frames that run back to back.
    pub time_s: Option<f64>,
    pub share: Estimate,
}

/// One user index, over all replications.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct UserSummary {
    pub user: usize,
    pub delivery_ratio: f64,
    /// The shares of replications in which it died, and in which it died first.
    pub died: Option<f64>,
    pub died_first: f64,
    #[serde(default)]
    pub throughput_bps: Option<f64>,
    pub harvested_j: f64,
    pub spent_j: f64,
    pub spilled_j: f64,
}

impl Summary {
    pub const VERSION: u32 = 3;

    /// Joins the summaries of a sweep's points. Curves stay in the points' own.
    pub fn of_sweep(points: Vec<(SweepPoint, Option<Summary>)>) -> Self {
        let mut whole = points
            .iter()
            .find_map(|(_, summary)| summary.as_ref())
            .map(|first| Self {
                policies: Vec::new(),
                ..first.clone()
            })
            .unwrap_or_default();
        (
            whole.verdict,
            whole.winner,
            whole.judgement,
            whole.precision,
            whole.foresight,
        ) = Default::default();
        for (index, (point, summary)) in points.into_iter().enumerate() {
            let summary = summary.unwrap_or_default();
            whole.saturated |= summary.saturated;
            whole.points.push(SweepPoint {
                verdict: summary.verdict,
                warnings: summary.warnings,
                winner: summary.winner,
                judgement: summary.judgement,
                foresight: summary.foresight,
                ..point
            });
            whole
                .policies
                .extend(summary.policies.into_iter().map(|policy| PolicySummary {
                    point: Some(index),
                    ..policy
                }));
        }
        whole
    }

    /// The bound of the point that the policy ran at.
    pub fn foresight_for(&self, policy: &PolicySummary) -> Option<&ForesightSummary> {
        policy.point.map_or(self.foresight.as_ref(), |point| {
            self.points.get(point)?.foresight.as_ref()
        })
    }

    pub fn without_curves(mut self) -> Self {
        self.foresight
            .iter_mut()
            .for_each(ForesightSummary::without_curves);
        for policy in &mut self.policies {
            let Lifetime {
                first_death,
                share_dead,
                first_miss,
                alive,
                ..
            } = &mut policy.lifetime;
            (
                first_death.curve,
                share_dead.curve,
                first_miss.curve,
                *alive,
            ) = Default::default();
            (policy.schedule_length_s.cdf, policy.users) = Default::default();
        }
        self
    }
}
