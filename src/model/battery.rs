//! A charge that is linear in time, as planners see it, and its ledger. [`super::storage`] follows
//! the true charge.

use serde::{Deserialize, Serialize};

/// A level at one offset and the rates since then. It is brought up to date only when a rate
/// changes, so looking at it never changes a result.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Battery {
    pub level_j: f64,
    pub since_s: f64,
    pub capacity_j: f64,
    pub harvest_w: f64,
    /// With the most that the storage can leak.
    pub draw_w: f64,
}

/// Where a user's energy came from and went: `initial + harvested = final + spent + spilled`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Ledger {
    pub harvested_j: f64,
    pub spent_j: f64,
    pub spilled_j: f64,
    /// Part of `spent_j`.
    pub leaked_j: f64,
}

impl std::ops::AddAssign for Ledger {
    fn add_assign(&mut self, other: Self) {
        self.harvested_j += other.harvested_j;
        self.spent_j += other.spent_j;
        self.spilled_j += other.spilled_j;
        self.leaked_j += other.leaked_j;
    }
}

impl Battery {
    #[inline]
    pub fn net_w(&self) -> f64 {
        self.harvest_w - self.draw_w
    }

    /// The same battery with less harvest.
    #[inline]
    pub fn without_harvest(&self, lost_w: f64) -> Self {
        Self {
            harvest_w: self.harvest_w - lost_w,
            ..*self
        }
    }

    /// The level at `offset_s` if the rates hold until then.
    #[inline]
    pub fn level_at(&self, offset_s: f64) -> f64 {
        let level_j = self.level_j + self.net_w() * (offset_s - self.since_s);
        if level_j > self.capacity_j {
            self.capacity_j
        } else {
            level_j.max(0.0)
        }
    }

    /// The offset at which the present rates lead to `level_j`.
    pub fn reaches(&self, level_j: f64) -> f64 {
        self.since_s + (level_j - self.level_j) / self.net_w()
    }

    /// Books `elapsed_s` at the present rates, which ends at `offset_s`. The span is given apart
    /// from the offset because a short slot late in a long frame would lose digits in a
    /// subtraction.
    #[inline]
    pub fn settle(&mut self, elapsed_s: f64, offset_s: f64, ledger: &mut Ledger) {
        let unbounded_j = self.level_j + self.net_w() * elapsed_s;
        ledger.harvested_j += self.harvest_w * elapsed_s;
        // Only rounding takes a level below zero, and what was not there was not spent.
        ledger.spent_j += self.draw_w * elapsed_s + unbounded_j.min(0.0);
        ledger.spilled_j += (unbounded_j - self.capacity_j).max(0.0);
        self.level_j = unbounded_j.min(self.capacity_j).max(0.0);
        self.since_s = offset_s;
    }
}
