//! A user's hardware, as a policy sees it.

use crate::model::device::Draws;
use crate::power::User;

/// The values that may differ between device types. Draws are taken from the storage, after any
/// converter's loss.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Hardware {
    draws: Draws,
    kept_j: f64,
}

impl Hardware {
    #[inline]
    pub(crate) fn of(user: &User) -> Self {
        Self {
            draws: user.draws,
            kept_j: user.kept_j,
        }
    }

    /// What is safe to assume of every one of the users.
    pub(crate) fn most_cautious(users: &[User]) -> Self {
        let draws = users
            .iter()
            .map(|user| user.draws)
            .reduce(Draws::most_cautious)
            .unwrap_or_default();
        let reserve_j = users
            .iter()
            .map(|user| Self::of(user).reserve_j())
            .fold(0.0, f64::max);
        Self {
            draws,
            kept_j: reserve_j + draws.wake_j,
        }
    }

    /// The limit on its transmit power.
    #[inline]
    pub fn max_power_w(&self) -> f64 {
        self.draws.max_power_w
    }

    /// What it draws all the time while it is on, with the most that its storage leaks.
    pub fn idle_w(&self) -> f64 {
        self.draws.idle_w
    }

    /// What it draws while sending, whatever the power.
    pub fn circuit_w(&self) -> f64 {
        self.draws.circuit_w
    }

    /// Radiated over drawn power.
    pub fn amplifier_efficiency(&self) -> f64 {
        self.draws.efficiency
    }

    /// What it draws, on top of idling, while it radiates `power_w`.
    pub fn sending_w(&self, power_w: f64) -> f64 {
        self.draws.sending_w(power_w)
    }

    /// What a whole transmission draws on top of idling, with the energy of waking the radio.
    pub fn cost_j(&self, power_w: f64, air_time_s: f64) -> f64 {
        self.draws.cost_j(power_w, air_time_s)
    }

    /// What it draws at the start of each transmission, with any wait for an acknowledgement.
    pub fn wake_j(&self) -> f64 {
        self.draws.wake_j
    }

    /// The charge to leave at the end of a transmission.
    pub fn reserve_j(&self) -> f64 {
        self.kept_j - self.draws.wake_j
    }
}
