//! What one replication leaves for the statistics. Its size does not grow with the number of
//! frames.
//!
//! Outcomes are stored in result folders. A field that an earlier release did not record is `None`
//! in its outcomes, and the figures that need it are then left out.

use serde::{Deserialize, Serialize};

use super::distribution::Lengths;
use super::presence::Presence;
use crate::model::overheads::OverheadLedger;
use crate::model::radio::Rate;
use crate::syntax::is_default;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub replication: u32,
    /// One for each policy.
    pub runs: Vec<RunOutcome>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub foresight: Option<Foreseen>,
}

/// What no policy could beat.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Foreseen {
    pub offered_bits: f64,
    pub delivered_bits: f64,
    /// When each doomed user dies if it never sends.
    pub deaths_s: Vec<f64>,
}

/// A sum of logarithms, for a geometric mean.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct LogSum {
    pub sum: f64,
    pub count: u32,
}

impl LogSum {
    #[inline]
    pub fn add(&mut self, log: f64) {
        self.sum += log;
        self.count += 1;
    }
}

/// One policy's frames against another's, over those in which both sent something.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Pair {
    pub ratio: LogSum,
    pub shorter: u32,
    pub longer: u32,
    /// Frames that both ran, and of those the ones in which they served different users.
    pub frames: u32,
    pub unlike: u32,
    /// The ratios of length and of air time, over the frames in which both served the same users.
    #[serde(default)]
    pub alike_length: Option<LogSum>,
    #[serde(default)]
    pub alike_air_time: Option<LogSum>,
}

impl Pair {
    /// [`Self::alike_length`], which follows from the rest if all frames or none were alike.
    pub fn alike_length(self) -> Option<LogSum> {
        if self.alike_length.is_some() {
            self.alike_length
        } else if self.unlike == 0 {
            Some(self.ratio)
        } else if self.unlike == self.frames {
            Some(LogSum::default())
        } else {
            None
        }
    }
}

/// Amounts after the warm-up, of a user or of a network.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Amounts {
    pub offered_bits: f64,
    pub delivered_bits: f64,
    pub dropped_bits: f64,
    pub queued_bits: f64,
    pub harvested_j: f64,
    pub spent_j: f64,
    pub spilled_j: f64,
    pub final_j: f64,
    pub delay_bit_s: f64,
    pub age_s2: f64,
}

impl Amounts {
    pub fn add(&mut self, other: &Self) {
        self.offered_bits += other.offered_bits;
        self.delivered_bits += other.delivered_bits;
        self.dropped_bits += other.dropped_bits;
        self.queued_bits += other.queued_bits;
        self.harvested_j += other.harvested_j;
        self.spent_j += other.spent_j;
        self.spilled_j += other.spilled_j;
        self.final_j += other.final_j;
        self.delay_bit_s += other.delay_bit_s;
        self.age_s2 += other.age_s2;
    }

    /// 1 if nothing was offered, since nothing was lost.
    pub fn delivery_ratio(&self) -> f64 {
        if self.offered_bits > 0.0 {
            self.delivered_bits / self.offered_bits
        } else {
            1.0
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct UserOutcome {
    pub cell: u32,
    pub distance_m: f64,
    pub amounts: Amounts,
    pub misses: u32,
    pub deaths: u32,
    pub first_death_s: Option<f64>,
    /// It was recorded if the run's was.
    #[serde(default, skip_serializing_if = "is_default")]
    pub presence: Presence,
}

impl UserOutcome {
    pub fn uptime(&self, run: &RunOutcome) -> Option<f64> {
        let is_known = run.presence.is_some() && run.measured_s > 0.0;
        is_known.then(|| (1.0 - self.presence.off_s / run.measured_s).max(0.0))
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RunOutcome {
    /// Frames after the warm-up, and the time that they took.
    pub frames: u32,
    pub measured_s: f64,
    /// When the run ended.
    pub end_s: f64,
    /// How long it was watched for its first miss, if that is past its end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub watched_s: Option<f64>,
    pub events: u64,
    pub lengths: Lengths,
    pub length_sum_s: f64,
    #[serde(default)]
    pub air_time_s: Option<f64>,
    pub log_length: LogSum,
    pub to_bound: LogSum,
    /// The largest of those logarithms.
    #[serde(default, skip_serializing_if = "is_default")]
    pub worst_to_bound: Option<f64>,
    /// Against each earlier policy.
    pub pairs: Vec<Pair>,
    pub amounts: Amounts,
    pub transmit_j: f64,
    pub circuit_j: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub wake_j: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub boot_j: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub leaked_j: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub overheads: OverheadLedger,
    /// By all HAPs.
    #[serde(default)]
    pub radiated_j: Option<f64>,
    #[serde(default)]
    pub presence: Option<Presence>,
    /// By [`crate::engine::Cause`], for the causes that the first release had.
    pub misses: [u64; 6],
    #[serde(default, skip_serializing_if = "is_default")]
    pub collided: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub over_duty_cycle: u64,
    /// The misses that a backlog's size caused.
    #[serde(default)]
    pub backlog_misses: u64,
    /// Frames that took no time, although a user was alive or could have restarted.
    #[serde(default)]
    pub timeless_frames: u32,
    pub fairness: Option<f64>,
    /// The least that a user delivered.
    #[serde(default)]
    pub worst_user_bits: Option<f64>,
    /// If the scenario has weights.
    #[serde(default, skip_serializing_if = "is_default")]
    pub weighted_bits: Option<f64>,
    pub deaths: u64,
    /// Users that died at least once.
    pub users_died: u32,
    pub first_death_s: Option<f64>,
    #[serde(default)]
    pub first_death_frame: Option<u32>,
    pub share_dead_s: Option<f64>,
    pub first_miss_s: Option<f64>,
    /// These two are kept only for runs of more than one frame.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alive: Vec<u32>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub users: Vec<UserOutcome>,
    /// If devices restart: the mean number that were on between each count of `alive` and the one
    /// before it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub mean_on: Vec<f64>,
    /// Of any capacitor while its user was on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub lowest_voltage_v: Option<f64>,
    /// How the policy's transmissions get their rate.
    #[serde(default)]
    pub rate: Option<Rate>,
    /// If the study has chargers.
    #[serde(default, skip_serializing_if = "is_default")]
    pub charger: Option<Box<ChargerSummary>>,
}

/// The charger that a policy ran with.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChargerSummary {
    /// Its name, with any options.
    pub name: String,
    /// How many of each HAP's antennas it used.
    pub antennas: usize,
}
