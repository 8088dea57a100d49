//! Something in the way of a link, such as a person or a vehicle.
//!
//! Each link is clear and blocked in turn, for exponential times. A frame has the state that the
//! link is in at its start.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::channel::{ChannelSource, Links};
use super::random::{Purpose, Rng, Streams};
use super::topology::Layout;
use crate::error::Result;
use crate::state::State;
use crate::units::{Decibels, Seconds, from_db};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Blockage {
    /// In both directions.
    pub loss: Decibels,
    /// The mean time of each state.
    pub blocked: Seconds,
    pub clear: Seconds,
}

impl Blockage {
    /// The share of the time that a link is blocked.
    pub fn blocked_share(self) -> f64 {
        1.0 / (1.0 + self.clear.0 / self.blocked.0)
    }
}

/// Any channel, drawn or recorded, with blockage on top.
pub struct Obstructed {
    clear: Box<dyn ChannelSource + Send>,
    /// On the gains of a blocked link.
    factor: f64,
    /// The chance that a link is blocked in a frame, if it was clear in the one before.
    after_clear: f64,
    after_blocked: f64,
    /// By user.
    streams: Vec<Rng>,
    /// By link.
    is_blocked: Vec<bool>,
}

impl Obstructed {
    pub fn new(
        clear: Box<dyn ChannelSource + Send>,
        blockage: Blockage,
        period_s: f64,
        layout: &Layout,
        streams: Streams,
    ) -> Self {
        let share = blockage.blocked_share();
        let rate_per_s = 1.0 / blockage.blocked.0 + 1.0 / blockage.clear.0;
        // The chance that a period makes a link forget its state.
        let forgets = -(-rate_per_s * period_s).exp_m1();
        let mut streams = layout.streams(streams, Purpose::Blockage);
        let mut is_blocked = Vec::new();
        for rng in &mut streams {
            is_blocked.extend(layout.haps.iter().map(|_| rng.random::<f64>() < share));
        }
        Self {
            clear,
            factor: from_db(-blockage.loss.0),
            after_clear: forgets * share,
            after_blocked: 1.0 - forgets * (1.0 - share),
            streams,
            is_blocked,
        }
    }
}

impl ChannelSource for Obstructed {
    fn save_or_restore(&mut self, links: &mut Links, state: &mut State) {
        self.clear.save_or_restore(links, state);
        state.field(&mut self.streams);
        state.field(&mut self.is_blocked);
    }

    fn next_frame(&mut self, links: &mut Links) -> Result<()> {
        self.clear.next_frame(links)?;
        let haps = links.uplink.haps;
        for (user, rng) in self.streams.iter_mut().enumerate() {
            for link in user * haps..(user + 1) * haps {
                let chance = if self.is_blocked[link] {
                    self.after_blocked
                } else {
                    self.after_clear
                };
                self.is_blocked[link] = rng.random::<f64>() < chance;
                if self.is_blocked[link] {
                    links.uplink.values[link] *= self.factor;
                    links.downlink.values[link] *= self.factor;
                    links.arrays.scale_link(link, self.factor);
                }
            }
        }
        Ok(())
    }
}
