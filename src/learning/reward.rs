//! Rewards, as weighted sums of named terms.

use serde::{Deserialize, Serialize};

use crate::episode::FrameOutcome;
use crate::error::{Result, refuse, unknown};

/// The terms that a reward may weigh.
pub const REWARDS: [&str; 4] = ["delivery", "survival", "length", "age"];

/// A weight for each of [`REWARDS`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Reward([f64; REWARDS.len()]);

impl Reward {
    /// Terms that are not named weigh nothing.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) for an unknown name, or a weight that is not finite.
    pub fn new<'a>(weights: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Self> {
        let mut reward = Self([0.0; REWARDS.len()]);
        for (name, weight) in weights {
            let Some(place) = REWARDS.iter().position(|&known| known == name) else {
                refuse!("{}", unknown("reward", name, &REWARDS));
            };
            if !weight.is_finite() {
                refuse!("the weight of the reward `{name}` is {weight}; expected a finite number");
            }
            reward.0[place] = weight;
        }
        Ok(reward)
    }

    pub(super) fn of(self, frame: &FrameOutcome, users: usize, time_scale_s: f64) -> f64 {
        let terms = [
            f64::from(frame.served) / users as f64,
            f64::from(frame.alive) / users as f64,
            // The length costs less than one miss, so leaving a user out never pays.
            -f64::from(frame.missed)
                - frame.schedule_length_s / (frame.schedule_length_s + time_scale_s),
            -(frame.age_s / time_scale_s).ln_1p(),
        ];
        terms
            .into_iter()
            .zip(self.0)
            .map(|(term, weight)| term * weight)
            .sum()
    }
}
