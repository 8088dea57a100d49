//! What policies are compared on, and how large a difference must be to count.

use serde::{Deserialize, Serialize};

use crate::scenario::Statistics;

/// What policies are compared on. A study uses at most one measure of survival, and one of cost:
/// the time that schedules take, or the power that is radiated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Measure {
    /// The share of users that died at least once.
    Died,
    /// The share of time that users are on.
    Uptime,
    /// The mean time before the first death, in seconds.
    TimeSurvived,
    /// The mean number of frames before the first death.
    FramesSurvived,
    /// Delivered over offered bits.
    Delivery,
    /// The network's delivered bits per second.
    Throughput,
    /// The same, with the users' weights.
    WeightedThroughput,
    /// The delivered bits per second of each replication's worst user.
    WorstThroughput,
    /// The length of a frame's schedule, in seconds.
    Length,
    /// The time that a frame's slots take, in seconds.
    AirTime,
    /// The mean power that all HAPs together radiate, in watts.
    Radiated,
}

impl Measure {
    /// Whether a policy that is worse on it cannot win. The others only settle what these leave
    /// open.
    pub fn is_essential(self) -> bool {
        !matches!(self, Self::Length | Self::AirTime | Self::Radiated)
    }

    /// Whether it runs from 0 to 1, so that its differences are in percentage points.
    pub fn is_share(self) -> bool {
        matches!(self, Self::Died | Self::Uptime | Self::Delivery)
    }
}

/// The least differences that count in a verdict.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Margin {
    /// For a share: 0.001 is 0.1 points.
    pub share: f64,
    /// For any other measure, as a part of the greater of the two values.
    pub relative: f64,
}

impl Margin {
    /// One packet in a thousand, and a hundredth of a time, are less than a model can tell.
    pub(crate) const USUAL: Self = Self {
        share: 0.001,
        relative: 0.01,
    };

    pub(crate) fn of(statistics: &Statistics) -> Self {
        let share = statistics.margin;
        let relative = statistics.relative_margin.or(share);
        Self {
            share: share.map_or(Self::USUAL.share, |margin| margin.0),
            relative: relative.map_or(Self::USUAL.relative, |margin| margin.0),
        }
    }

    /// The one that applies to a measure.
    pub fn on(self, measure: Measure) -> f64 {
        if measure.is_share() {
            self.share
        } else {
            self.relative
        }
    }
}
