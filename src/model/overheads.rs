//! The energy that is not sending: sensing, hearing the schedule, and waiting for an
//! acknowledgement.
//!
//! Each is drawn at once, as the energy of waking is: the first two as a frame starts, and the last
//! together with waking. So a charge stays linear between a user's own events.

use serde::{Deserialize, Serialize};

/// What one device type draws from its storage.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Overheads {
    /// For each packet that arrives.
    pub sense_j: f64,
    /// In each frame in which it has data, under a policy that does not contend.
    pub schedule_s: f64,
    pub schedule_j: f64,
    /// For each transmission, as a part of `Draws::wake_j`. `None` if none is sent.
    pub acknowledgement_j: Option<f64>,
}

impl Overheads {
    /// Of a user that hears no schedule.
    pub fn without_schedule(self) -> Self {
        Self {
            schedule_s: 0.0,
            schedule_j: 0.0,
            ..self
        }
    }
}

/// What a user has spent on them. It is part of the ledger's `spent_j`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct OverheadLedger {
    pub sense_j: f64,
    pub schedule_j: f64,
    pub acknowledgement_j: f64,
}

impl OverheadLedger {
    pub fn total_j(&self) -> f64 {
        self.sense_j + self.schedule_j + self.acknowledgement_j
    }

    /// What was spent after `earlier`.
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            sense_j: self.sense_j - earlier.sense_j,
            schedule_j: self.schedule_j - earlier.schedule_j,
            acknowledgement_j: self.acknowledgement_j - earlier.acknowledgement_j,
        }
    }
}

impl std::ops::AddAssign for OverheadLedger {
    fn add_assign(&mut self, other: Self) {
        self.sense_j += other.sense_j;
        self.schedule_j += other.schedule_j;
        self.acknowledgement_j += other.acknowledgement_j;
    }
}
