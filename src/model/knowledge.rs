//! What policies know of the uplink: gains that may be old or wrong.

use std::collections::VecDeque;

use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::channel::Gains;
use super::propagation::NEPERS_PER_DB;
use super::random::Rng;
use crate::state::State;
use crate::syntax::is_default;
use crate::units::Decibels;

/// What chargers know of the downlink.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum DownlinkKnowledge {
    /// Each frame's gains, with the uplink's delay and error.
    #[default]
    Gains,
    /// Only the running mean of those.
    Mean,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Knowledge {
    /// The age of the gains, in frames.
    pub delay: u32,
    /// The standard deviation of a log-normal estimation error.
    pub error: Decibels,
    /// Policies plan as if each user's own link were this much weaker.
    pub fade_margin: Decibels,
    #[serde(skip_serializing_if = "is_default")]
    pub downlink: DownlinkKnowledge,
}

impl Knowledge {
    pub fn is_downlink_perfect(&self) -> bool {
        self.is_perfect() && self.downlink == DownlinkKnowledge::Gains
    }

    /// Whether the uplink is known as it is.
    pub fn is_perfect(&self) -> bool {
        self.delay == 0 && self.error.0 == 0.0
    }
}

/// Holds estimates back until they are old enough.
pub struct ChannelEstimator {
    knowledge: Knowledge,
    streams: Vec<Rng>,
    history: VecDeque<Gains>,
}

impl ChannelEstimator {
    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.streams);
        state.field(&mut self.history);
    }

    /// Knows for good what `other` knows now.
    pub fn copy_known(&mut self, other: &Self) {
        match (self.history.front_mut(), other.known()) {
            (Some(own), Some(known)) => own.values.copy_from_slice(&known.values),
            (_, known) => self.history.extend(known.cloned()),
        }
    }

    pub fn new(knowledge: Knowledge, streams: Vec<Rng>) -> Self {
        Self {
            knowledge,
            streams,
            history: VecDeque::new(),
        }
    }

    pub fn measure(&mut self, truth: &Gains) {
        // The estimate that has expired lends its memory to the new one.
        let is_full = self.history.len() > self.knowledge.delay as usize;
        let expired = self.history.pop_front_if(|_| is_full);
        let mut estimate = expired.unwrap_or_else(|| truth.clone());
        estimate.values.copy_from_slice(&truth.values);
        let spread = NEPERS_PER_DB * self.knowledge.error.0;
        if spread > 0.0 {
            for (row, rng) in estimate
                .values
                .chunks_exact_mut(truth.haps)
                .zip(&mut self.streams)
            {
                for gain in row.iter_mut() {
                    *gain *= (spread * rng.sample::<f64, _>(StandardNormal)).exp();
                }
            }
        }
        self.history.push_back(estimate);
    }

    /// The estimate from `delay` frames ago, or frame 0's until there is one that old.
    pub fn known(&self) -> Option<&Gains> {
        self.history.front()
    }
}
