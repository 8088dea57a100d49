//! Rewards, as weighted sums of named terms.

use serde::{Deserialize, Serialize};

use crate::episode::FrameOutcome;
use crate::error::{Result, refuse, unknown};
use crate::model::system::System;
use crate::model::topology::Role;

/// The terms that a reward may weigh, besides [`RADIATED`].
pub const REWARDS: [&str; 4] = ["delivery", "survival", "length", "age"];

/// The term for radiated energy: minus its share of what the HAPs would radiate at full power.
pub const RADIATED: &str = "radiated";

const TERMS: [&str; 5] = [REWARDS[0], REWARDS[1], REWARDS[2], REWARDS[3], RADIATED];

/// A weight for each of [`REWARDS`], and for [`RADIATED`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Reward([f64; TERMS.len()]);

impl Reward {
    /// Terms that are not named weigh nothing.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) for an unknown name, or a weight that is not finite.
    pub fn new<'a>(weights: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Self> {
        let mut reward = Self([0.0; TERMS.len()]);
        for (name, weight) in weights {
            let Some(place) = TERMS.iter().position(|&known| known == name) else {
                refuse!("{}", unknown("reward", name, &TERMS));
            };
            if !weight.is_finite() {
                refuse!("the weight of the reward `{name}` is {weight}; expected a finite number");
            }
            reward.0[place] = weight;
        }
        Ok(reward)
    }

    pub(super) fn of(self, frame: &FrameOutcome, system: &System, time_scale_s: f64) -> f64 {
        let users = system.devices.users.len();
        let radiating = system.roles.iter().filter(|&&role| role != Role::Receiver);
        let full_j = radiating.count() as f64 * system.radio.hap_power.0 * frame.duration_s;
        let terms = [
            f64::from(frame.served) / users as f64,
            f64::from(frame.alive) / users as f64,
            // The length costs less than one miss, so leaving a user out never pays.
            -f64::from(frame.missed)
                - frame.schedule_length_s / (frame.schedule_length_s + time_scale_s),
            -(frame.age_s / time_scale_s).ln_1p(),
            if full_j > 0.0 {
                -frame.radiated_j / full_j
            } else {
                0.0
            },
        ];
        terms
            .into_iter()
            .zip(self.0)
            .map(|(term, weight)| term * weight)
            .sum()
    }
}
