//! The mode of firmware that knows nothing of its channel.

use serde::Deserialize;

use super::{Network, View};

/// The number of a mode. Without one, a user takes its most robust mode that fits in its time.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(transparent)]
pub struct FixedMode(Option<u32>);

impl FixedMode {
    pub fn check(self, network: &Network) -> Result<Self, String> {
        let count = network.turns_by_mode_s.len();
        match self.0 {
            Some(mode) if mode as usize >= count => Err(format!(
                "there is no mode {mode}; the modes that every radio has count from 0 to {}",
                count - 1
            )),
            _ => Ok(self),
        }
    }

    /// The longest that a user needs for its turn.
    pub fn turn_s(self, network: &Network) -> f64 {
        match self.0 {
            Some(mode) => network.turns_by_mode_s[mode as usize],
            None => network.fastest_turn_s,
        }
    }

    pub fn of(self, view: &View, user: usize, within_s: f64) -> usize {
        match self.0 {
            Some(mode) => mode as usize,
            None => view.mode_within(user, within_s),
        }
    }
}
