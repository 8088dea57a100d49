//! What chargers know of the downlink. Learning it takes no time and no energy.

use std::collections::VecDeque;

use rand::RngExt;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use super::antennas::{ArrayGains, total_power};
use super::channel::{Gains, Links};
use super::knowledge::{DownlinkKnowledge, Knowledge};
use super::propagation::NEPERS_PER_DB;
use super::random::Rng;
use crate::state::State;

/// A mean looks back over about this many frames: enough for an error of a few percent, and few
/// enough to follow a user that moves.
const MEAN_FRAMES: f64 = 1000.0;

/// The downlink as a charger believes it to be.
#[derive(Debug, Clone, Copy)]
pub struct KnownDownlink<'a> {
    /// Of the first antenna.
    pub gains: &'a Gains,
    pub arrays: &'a ArrayGains,
    /// By link: the mean power gain that `arrays` do not explain, so that no beam can aim at it.
    /// Empty if there is none.
    pub scattered: &'a [f64],
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DownlinkEstimate {
    gains: Gains,
    arrays: ArrayGains,
    scattered: Vec<f64>,
}

impl DownlinkEstimate {
    fn of(links: &Links) -> Self {
        Self {
            gains: links.downlink.clone(),
            arrays: links.arrays.clone(),
            scattered: Vec::new(),
        }
    }

    pub fn known(&self) -> KnownDownlink<'_> {
        KnownDownlink {
            gains: &self.gains,
            arrays: &self.arrays,
            scattered: &self.scattered,
        }
    }

    /// Moves a running mean by `weight` of the way to `latest`.
    fn approach(&mut self, latest: &Self, weight: f64) {
        for (mean, gain) in self.gains.values.iter_mut().zip(&latest.gains.values) {
            *mean += weight * (gain - *mean);
        }
        if self.arrays.values.is_empty() {
            return;
        }
        let antennas = self.arrays.antennas;
        self.scattered.resize(self.gains.values.len(), 0.0);
        for (link, means) in self.arrays.values.chunks_exact_mut(antennas).enumerate() {
            let gains = latest.arrays.of_link(link);
            let mut power = self.scattered[link] + total_power(means) / antennas as f64;
            power += weight * (total_power(gains) / antennas as f64 - power);
            for (mean, gain) in means.iter_mut().zip(gains) {
                *mean += weight * (gain - *mean);
            }
            self.scattered[link] = (power - total_power(means) / antennas as f64).max(0.0);
        }
    }
}

/// Spoils and delays the downlink as the uplink's estimator does, and may keep only its mean.
pub struct DownlinkEstimator {
    knowledge: Knowledge,
    /// By user.
    streams: Vec<Rng>,
    history: VecDeque<DownlinkEstimate>,
    mean: Option<DownlinkEstimate>,
    frames: f64,
}

impl DownlinkEstimator {
    pub fn new(knowledge: Knowledge, streams: Vec<Rng>) -> Self {
        Self {
            knowledge,
            streams,
            history: VecDeque::new(),
            mean: None,
            frames: 0.0,
        }
    }

    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.streams);
        state.field(&mut self.history);
        state.field(&mut self.mean);
        state.field(&mut self.frames);
    }

    /// Takes in this frame's truth, and gives what is known in it.
    pub fn measure(&mut self, truth: &Links) -> DownlinkEstimate {
        let mut estimate = DownlinkEstimate::of(truth);
        let spread = NEPERS_PER_DB * self.knowledge.error.0;
        if spread > 0.0 {
            for (link, gain) in estimate.gains.values.iter_mut().enumerate() {
                let rng = &mut self.streams[link / truth.downlink.haps];
                let factor = (spread * rng.sample::<f64, _>(StandardNormal)).exp();
                *gain *= factor;
                estimate.arrays.scale_link(link, factor);
            }
        }
        if self.history.len() > self.knowledge.delay as usize {
            self.history.pop_front();
        }
        self.history.push_back(estimate);
        let delayed = &self.history[0];
        if self.knowledge.downlink == DownlinkKnowledge::Gains {
            return delayed.clone();
        }
        self.frames = (self.frames + 1.0).min(MEAN_FRAMES);
        let mean = self.mean.get_or_insert_with(|| delayed.clone());
        mean.approach(delayed, 1.0 / self.frames);
        mean.clone()
    }
}
