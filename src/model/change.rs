//! Timed changes, which take effect at a frame's start.

use serde::{Deserialize, Serialize};

use crate::units::{Bits, Seconds, Watts};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Change {
    /// The HAP neither charges nor receives.
    HapDark(u32),
    /// The HAP comes back, at the power it had.
    HapOn(u32),
    /// For every HAP, if `hap` is left out.
    HapPower { power: Watts, hap: Option<u32> },
    /// For every user, if `user` is left out.
    Demand { demand: Bits, user: Option<u32> },
}

/// A change and its moment: either a time or a frame.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TimedChange {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame: Option<u32>,
    pub change: Change,
}

impl TimedChange {
    /// The first frame that starts at or after the moment.
    pub fn first_frame(&self, period_s: Option<f64>) -> u32 {
        // The slack keeps 0.3 s / 0.1 s in frame 3 whichever way the division rounds.
        let by_time = self
            .at
            .zip(period_s)
            .map(|(at, period_s)| (at.0 / period_s * (1.0 - 1e-12)).ceil() as u32);
        self.frame.or(by_time).unwrap_or(0)
    }
}
