//! A frame as a planner sees it.

use super::slot::Slot;
use super::user::User;
use crate::model::channel::Gains;
use crate::model::link::{FITS, Link};
use crate::model::radio::{Duplex, Rate};

/// No slot is sought that ends later than this, so that a search without a deadline ends too.
const HORIZON_S: f64 = 1e30;

/// The terms on which a policy plans.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Planning {
    pub rate: Rate,
    pub duplex: Duplex,
    /// Whether users of one cell may share a slot.
    pub contends: bool,
    pub reserve_j: f64,
    /// Each user's own gain is divided by this.
    pub fade_margin: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    pub link: &'a Link,
    pub users: &'a [User],
    pub gains: &'a Gains,
    /// Infinite for frames that run back to back.
    pub deadline_s: f64,
    /// The time that the slots so far have taken.
    pub air_time_s: f64,
}

impl Frame<'_> {
    pub fn cell_count(&self) -> usize {
        self.gains.haps
    }

    /// The users that are alive and have demand, in index order.
    #[inline]
    pub fn pending(&self) -> impl Iterator<Item = usize> + Clone {
        self.users
            .iter()
            .enumerate()
            .filter(|(_, user)| user.is_pending())
            .map(|(index, _)| index)
    }

    /// The time that the slowest cell's `users` take in turn at full power, which no schedule of
    /// them beats.
    pub fn in_turn_s(&self, users: &[usize]) -> f64 {
        let mut cells_s = vec![0.0; self.cell_count()];
        for &user in users {
            cells_s[self.users[user].cell] += self.users[user].min_time_s;
        }
        cells_s.into_iter().fold(0.0, f64::max)
    }

    /// The time from `now_s` that a slot may take.
    #[inline]
    pub fn time_left_s(&self, now_s: f64) -> f64 {
        // Fixed air times may fill a frame exactly, and their sum may round up.
        let end_s = if self.link.trades_time_for_power() {
            self.deadline_s
        } else {
            self.deadline_s * FITS
        };
        (end_s - now_s).min(HORIZON_S)
    }

    /// The charge at `now_s` if no more slots come before. Where slots pause the harvest, those so
    /// far count as if they had come last, which can only understate it.
    #[inline]
    pub fn level_j(&self, user: &User, now_s: f64) -> f64 {
        if user.paused_w == 0.0 {
            return user.battery.level_at(now_s);
        }
        let paused_s = self.air_time_s - user.settled_slots_s;
        let level_j = user.battery.level_at(now_s - paused_s) + user.slot_net_w() * paused_s;
        level_j.clamp(0.0, user.battery.capacity_j)
    }

    /// The same frame after slots that take `air_time_s`.
    pub fn after(&self, air_time_s: f64) -> Self {
        Self {
            air_time_s: self.air_time_s + air_time_s,
            ..*self
        }
    }

    /// The same frame without the slots since the user's battery was last brought up to date.
    pub fn as_settled_for(&self, user: &User) -> Self {
        Self {
            air_time_s: user.settled_slots_s,
            ..*self
        }
    }

    /// How long it is until a user is ready and has the charge to wake its radio; infinite if that
    /// never comes. A slot that ends above the reserve covers the charge, unless the user charges
    /// faster than it sends.
    #[inline]
    pub fn wait_to_wake_s(&self, user: &User, now_s: f64) -> f64 {
        let resting_s = if user.ready_s > now_s {
            user.ready_s - now_s
        } else {
            0.0
        };
        if user.draws.wake_j == 0.0 {
            return resting_s;
        }
        // The slack lets a user wake at the very end of the wait that this returned before.
        let short_j = user.draws.wake_j * (1.0 - 1e-12) - self.level_j(user, now_s);
        if short_j > 0.0 {
            resting_s.max(short_j / user.battery.net_w().max(0.0))
        } else {
            resting_s
        }
    }

    /// The charge above what is kept; negative below it.
    #[inline]
    pub fn spare_j(&self, user: &User, now_s: f64) -> f64 {
        self.level_j(user, now_s) - user.kept_j
    }

    /// Whether the user can send alone at full power straight away.
    #[inline(always)]
    pub fn affords_full_power(&self, user: &User, now_s: f64) -> bool {
        let drain_w = user.draws.sending_w(user.draws.max_power_w) - user.slot_net_w();
        drain_w * user.min_time_s <= self.spare_j(user, now_s)
            && self.wait_to_wake_s(user, now_s) == 0.0
    }

    /// The mode of the sender at this place in a slot.
    #[inline]
    pub fn mode_in(&self, slot: &Slot, place: usize) -> usize {
        let load = self.users[slot.senders[place].0].load();
        slot.mode(place)
            .unwrap_or_else(|| self.link.usual_mode(load, slot.duration_s))
    }

    /// How long that sender is on the air.
    #[inline]
    pub fn air_time_in_s(&self, slot: &Slot, place: usize) -> f64 {
        if self.link.trades_time_for_power() {
            return slot.duration_s;
        }
        let load = self.users[slot.senders[place].0].load();
        self.link
            .air_time_s(load, self.mode_in(slot, place), slot.duration_s)
    }

    /// The interference at `victim`'s HAP for each watt that `sender` radiates.
    #[inline]
    pub fn cross_gain(&self, sender: usize, victim: &User) -> f64 {
        self.link.interference_scale() * self.gains.get(sender, victim.cell)
    }
}
