//! One policy's figures.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::lifetime::Lifetime;
use crate::model::radio::Rate;
use crate::stats::foresight::Shortfall;
use crate::stats::interval::Estimate;
use crate::stats::measure::Measure;
use crate::stats::outcome::ChargerSummary;

/// The ends of a 95% interval.
pub type Interval = [Option<f64>; 2];

/// One policy's figures, over all replications of one point.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicySummary {
    /// Its label.
    pub name: String,
    /// Its place in [`Summary::points`](super::Summary::points).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub point: Option<usize>,
    /// How its transmissions get their rate; `None` for a user's own policy in an older folder.
    #[serde(default)]
    pub rate: Option<Rate>,
    /// Its charger; `None` if the study has only the constant one, with one antenna.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub charger: Option<ChargerSummary>,
    /// The number of networks simulated.
    pub replications: u32,
    /// Frames measured, over all replications.
    pub frames: u64,
    /// Events simulated, over all replications.
    pub events: u64,
    /// The lengths of its frames' schedules.
    pub schedule_length_s: LengthSummary,
    /// The mean time that a frame's slots take.
    #[serde(default)]
    pub air_time_s: Option<Estimate>,
    /// Delivered over offered bits; 1 if none were offered.
    pub delivery_ratio: f64,
    /// The interval of that share.
    pub delivery_ratio_interval: Interval,
    /// The network's delivered bits per second.
    #[serde(default)]
    pub throughput_bps: Option<Estimate>,
    /// The same with the users' weights, if there are any.
    #[serde(default)]
    pub weighted_throughput_bps: Option<Estimate>,
    /// The throughput per user.
    #[serde(default)]
    pub user_throughput_bps: Option<Estimate>,
    /// The throughput of each replication's worst user.
    #[serde(default)]
    pub worst_user_throughput_bps: Option<Estimate>,
    /// Users missed, summed over frames, by cause.
    pub misses: BTreeMap<String, u64>,
    /// Those of them in which a backlog was too large to send at once, though one packet of it was
    /// not.
    #[serde(default)]
    pub backlog_misses: u64,
    /// Back-to-back frames in which nothing was sent, and so no time passed.
    #[serde(default)]
    pub timeless_frames: u64,
    /// Against the first policy; `None` for that policy itself.
    pub versus_baseline: Option<Comparison>,
    /// Against the lower bound on length, if that was asked for.
    pub versus_bound: Option<BoundRatio>,
    /// Against the foresight bound, if that was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub versus_foresight: Option<Shortfall>,
    /// What became of the data.
    pub bits: Bits,
    /// What became of the energy.
    pub energy_j: Energy,
    /// What the users spent for each delivered bit.
    pub energy_per_bit_j: Option<Estimate>,
    /// What the HAPs radiated for each delivered bit.
    #[serde(default)]
    pub radiated_per_bit_j: Option<Estimate>,
    /// The power that the HAPs radiated: the mean over time, summed over HAPs.
    #[serde(default)]
    pub radiated_w: Option<Estimate>,
    /// From a packet's arrival to the end of its transmission, over delivered bits.
    pub delay_s: Option<Estimate>,
    /// The mean age of information.
    pub age_s: Option<Estimate>,
    /// The mean time between a user's delivered packets: all the users' time over all their packets.
    #[serde(default)]
    pub packet_interval_s: Option<Estimate>,
    /// Jain's index of the users' delivery ratios or, with saturated traffic, throughputs.
    pub fairness: Option<Estimate>,
    /// Deaths, uptime and times to events.
    pub lifetime: Lifetime,
    /// Each user. Empty in a sweep, and for a single frame unless the traffic is saturated.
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
            Measure::Radiated => self.radiated_w,
        }
    }
}

/// The distribution of schedule lengths over all frames, in seconds.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LengthSummary {
    /// The median.
    pub median: f64,
    /// The mean.
    pub mean: f64,
    /// The geometric mean of the frames that are not empty.
    pub geometric_mean: f64,
    /// The 5% quantile.
    pub p05: f64,
    /// The 95% quantile.
    pub p95: f64,
    /// The shortest.
    pub min: f64,
    /// The longest.
    pub max: f64,
    /// The median's interval.
    pub median_interval: Interval,
    /// The mean's interval.
    pub mean_interval: Interval,
    /// The geometric mean's interval.
    pub geometric_mean_interval: Interval,
    /// The 5% quantile's interval.
    pub p05_interval: Interval,
    /// The 95% quantile's interval.
    pub p95_interval: Interval,
    /// The share of the total time that the longest 1% of frames take.
    pub top_percent_share: f64,
    /// Set when that share is so large that the mean says little.
    pub mean_is_unstable: bool,
    /// False if the quantiles come from the sketch.
    pub exact: bool,
    /// Lengths, each with the share of frames that are no longer. Empty in a sweep.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cdf: Vec<(f64, f64)>,
}

/// One policy against another, frame by frame on the same channels.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The other policy's label.
    pub baseline: String,
    /// The geometric mean of the lengths' ratio; `None` if no frame had both sending.
    pub ratio: Option<Estimate>,
    /// Whether that ratio's interval leaves out 1.
    pub significant: bool,
    /// The share of those frames in which this policy was shorter.
    pub wins: Option<Estimate>,
    /// The share in which it was longer.
    pub losses: Option<Estimate>,
    /// The share of frames in which the two served different users.
    pub different_users: f64,
    /// The ratio of lengths over the frames in which they served the same users.
    #[serde(default)]
    pub same_users_ratio: Option<Estimate>,
    /// The ratio of air times over those frames.
    #[serde(default)]
    pub same_users_air_time_ratio: Option<Estimate>,
    /// This policy's delivery ratio less the baseline's.
    pub delivery_difference: Option<Estimate>,
    /// This policy's share of users that died less the baseline's.
    pub died_difference: Option<Estimate>,
    /// This policy's uptime less the baseline's.
    #[serde(default)]
    pub uptime_difference: Option<Estimate>,
}

/// A policy's schedule lengths against the lower bound.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BoundRatio {
    /// The geometric mean of length over bound.
    pub ratio: Estimate,
    /// Frames in which the policy served everyone.
    pub frames: u64,
    /// The largest ratio of any of them.
    #[serde(default)]
    pub worst: Option<f64>,
}

/// Totals over all replications.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bits {
    /// All that arrived.
    pub offered: f64,
    /// What reached a HAP.
    pub delivered: f64,
    /// What was given up.
    pub dropped: f64,
    /// What was still waiting at the end.
    pub queued: f64,
}

/// Means over replications, for the whole network.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Energy {
    /// All that was harvested.
    pub harvested: f64,
    /// The sum of all the uses: every field but `harvested`, `spilled` and `stored`.
    pub spent: f64,
    /// Spent on being on.
    pub idle: f64,
    /// Spent by the circuit while sending.
    pub circuit: f64,
    /// Spent by the amplifier.
    pub transmit: f64,
    /// Harvested while the storage was full.
    pub spilled: f64,
    /// Left at the end.
    pub stored: f64,
    /// Spent on starting transmissions.
    #[serde(default)]
    pub wake: f64,
    /// Spent on turning on.
    #[serde(default)]
    pub boot: f64,
    /// Lost by capacitors.
    #[serde(default)]
    pub leaked: f64,
    /// Spent on sensing.
    #[serde(default)]
    pub sense: f64,
    /// Spent on hearing the schedule.
    #[serde(default)]
    pub schedule: f64,
    /// Spent on waiting for acknowledgements.
    #[serde(default)]
    pub acknowledgement: f64,
}

/// One user index, over all replications.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserSummary {
    /// Its index.
    pub user: usize,
    /// Delivered over offered bits.
    pub delivery_ratio: f64,
    /// The share of replications in which it died; `None` if runs stop at the first death.
    pub died: Option<f64>,
    /// The share in which it died first.
    pub died_first: f64,
    /// Delivered bits per second.
    #[serde(default)]
    pub throughput_bps: Option<f64>,
    /// The mean energy harvested in a run.
    pub harvested_j: f64,
    /// The mean energy spent.
    pub spent_j: f64,
    /// The mean energy harvested while its storage was full.
    pub spilled_j: f64,
}
