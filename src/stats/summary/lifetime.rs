//! One policy's figures on deaths and restarts.

use serde::{Deserialize, Serialize};

use crate::stats::interval::Estimate;
use crate::stats::survival::Survival;

/// How long users live.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lifetime {
    /// Deaths over all replications.
    pub deaths: u64,
    /// The share of users that died at least once; `None` if runs stop at the first death.
    pub died: Option<Estimate>,
    /// The mean number of frames before the first death or the end of the run.
    #[serde(default)]
    pub frames_survived: Option<Estimate>,
    /// The mean time before then; `None` unless frames are periodic.
    #[serde(default)]
    pub time_survived_s: Option<Estimate>,
    /// The share of user-time spent on; `None` if runs stop at the first death.
    #[serde(default)]
    pub uptime: Option<Estimate>,
    /// `None` unless devices restart.
    #[serde(default)]
    pub restarts: Option<Restarts>,
    /// The lowest voltage of any capacitor in any replication, while its user was on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lowest_voltage_v: Option<f64>,
    /// The time until the first death.
    pub first_death: Survival,
    /// The time until the scenario's `statistics.dead_share` of the users are dead at once.
    pub share_dead: Survival,
    /// The time until the first miss.
    pub first_miss: Survival,
    /// The share of users alive, over time. Empty in a sweep.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alive: Vec<AliveShare>,
}

/// How devices come and go.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Restarts {
    /// The share of users that are off at time 0.
    pub cold_start: f64,
    /// The mean time of the first start, over the users that started.
    pub first_start_s: Option<Estimate>,
    /// The share of users that never started.
    pub never_started: Option<Estimate>,
    /// Outages per user, with those that the end of the run cut short.
    pub outages_per_user: Option<Estimate>,
    /// The mean length of the outages that ended.
    pub outage_s: Option<Estimate>,
    /// The longest of those.
    pub longest_outage_s: Option<f64>,
    /// Outages that the end of a run cut short.
    pub unfinished_outages: u64,
}

/// The share of users alive at a frame's end.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AliveShare {
    /// The frame's number, from 0.
    pub frame: u32,
    /// When it ended; `None` for frames that run back to back.
    pub time_s: Option<f64>,
    /// The share alive.
    pub share: Estimate,
    /// If devices restart: the share of user-time spent on since the point before this one. It shows
    /// the outages that fall between two points.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uptime: Option<Estimate>,
}
