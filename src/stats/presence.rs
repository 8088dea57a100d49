//! When users are on and off. An outage runs from a death to the next restart; a cold start is not
//! one.

use serde::{Deserialize, Serialize};

use crate::engine::{EventKind, FrameLog};
use crate::syntax::is_default;

/// A mean number of users is rounded to this many steps. That keeps the journal short, and the sums
/// of a long stretch cannot then give a number outside the possible range.
const STEPS_PER_USER: f64 = 1e6;

/// Totals of one user, or of a network. They are all 0 for users that are always on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Presence {
    /// After the warm-up.
    #[serde(skip_serializing_if = "is_default")]
    pub off_s: f64,
    /// The times at which users first turned on, and the number that never did.
    #[serde(skip_serializing_if = "is_default")]
    pub first_start_s: f64,
    #[serde(skip_serializing_if = "is_default")]
    pub never_started: u32,
    /// Outages that ended, their total length and the longest.
    #[serde(skip_serializing_if = "is_default")]
    pub outages: u64,
    #[serde(skip_serializing_if = "is_default")]
    pub outage_s: f64,
    #[serde(skip_serializing_if = "is_default")]
    pub longest_outage_s: f64,
    /// Outages that the end of the run cut short.
    #[serde(skip_serializing_if = "is_default")]
    pub unfinished: u32,
}

impl Presence {
    pub fn add(&mut self, other: &Self) {
        self.off_s += other.off_s;
        self.first_start_s += other.first_start_s;
        self.never_started += other.never_started;
        self.outages += other.outages;
        self.outage_s += other.outage_s;
        self.longest_outage_s = self.longest_outage_s.max(other.longest_outage_s);
        self.unfinished += other.unfinished;
    }
}

/// Follows one user. `from_s` is the end of the warm-up, and infinite during it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct PresenceTracker {
    presence: Presence,
    off_since_s: Option<f64>,
}

impl PresenceTracker {
    pub fn new(starts_on: bool) -> Self {
        let presence = Presence {
            never_started: u32::from(!starts_on),
            ..Presence::default()
        };
        Self {
            presence,
            off_since_s: (!starts_on).then_some(0.0),
        }
    }

    pub fn turn_off(&mut self, time_s: f64) {
        self.off_since_s = Some(time_s);
    }

    pub fn turn_on(&mut self, time_s: f64, from_s: f64) {
        let presence = &mut self.presence;
        let since_s = self.off_since_s.take().unwrap_or(time_s);
        presence.off_s += (time_s - since_s.max(from_s)).max(0.0);
        if presence.never_started > 0 {
            presence.never_started = 0;
            presence.first_start_s = time_s;
        } else if time_s >= from_s {
            presence.outages += 1;
            presence.outage_s += time_s - since_s;
            presence.longest_outage_s = presence.longest_outage_s.max(time_s - since_s);
        }
    }

    pub fn finish(mut self, end_s: f64, from_s: f64) -> Presence {
        if let Some(since_s) = self.off_since_s {
            self.presence.off_s += (end_s - since_s.max(from_s)).max(0.0);
            self.presence.unfinished = 1 - self.presence.never_started;
        }
        self.presence
    }
}

/// Follows the share of time that a network's users are on, in one stretch of frames after another.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct StretchUptime {
    /// Summed over users.
    on_s: f64,
    length_s: f64,
    /// Fewer than the run has had, if it was resumed from a checkpoint that did not hold this.
    frames_seen: u32,
}

impl StretchUptime {
    pub fn add(&mut self, log: &FrameLog) {
        self.frames_seen += 1;
        self.length_s += log.duration_s;
        self.on_s += f64::from(log.alive) * log.duration_s;
        for event in log.deaths_and_restarts() {
            if event.kind == EventKind::Death {
                self.on_s += event.offset_s;
            } else {
                self.on_s -= event.offset_s;
            }
        }
    }

    /// Ends the stretch with this frame, and gives the mean number of users that were on in it.
    pub fn finish_stretch(&mut self, log: &FrameLog) -> Option<f64> {
        let on_s = std::mem::take(&mut self.on_s);
        let length_s = std::mem::take(&mut self.length_s);
        if self.frames_seen <= log.frame {
            return None;
        }
        if length_s == 0.0 {
            return Some(log.alive.into());
        }
        Some((on_s / length_s * STEPS_PER_USER).round() / STEPS_PER_USER)
    }
}
