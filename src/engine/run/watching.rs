//! Which users are told of each pause of the supply.
//!
//! A pause changes every user's harvest, and telling them all would make each slot cost as much as
//! a frame. So only a user that could die or restart is told. It becomes such a *watched* user at
//! the earliest time at which that could happen. The others are brought across many pauses at once.
//! If the supply never pauses there is nothing to tell, and everyone counts as watched.

use super::Run;
use crate::model::extra_harvest::NO_EXTRA;
use crate::model::pauses::Bystander;
use crate::model::storage::ChargeEvent;
use crate::model::supply::Supply;

/// Watching starts this share of the time early, so that it comes first whatever the rounding.
const EARLY: f64 = 1e-9;

impl Run {
    /// Brings the charge of a user that is not watched up to now.
    #[inline(never)]
    pub(super) fn settle_across_pauses(&mut self, index: usize) {
        let user = &mut self.users[index];
        let account = &mut self.accounts[index];
        let bystander = Bystander {
            storage: &account.storage,
            is_on: user.alive,
            paused_w: user.paused_w,
            extra: self.supply.extra(index),
        };
        let pauses = self.supply.pauses();
        pauses.settle(
            &bystander,
            &mut user.battery,
            self.now_s,
            &mut account.frame.energy,
        );
        user.settled_slots_s = pauses.until_s(self.now_s);
    }

    /// When a user that is not watched could die at the earliest, which is if the supply stays
    /// paused; or restart, which is if it never pauses.
    #[inline(never)]
    pub(super) fn watch_from_s(&self, index: usize) -> Option<f64> {
        let user = &self.users[index];
        let (battery, extra) = if user.alive {
            (user.battery.without_harvest(user.paused_w), &NO_EXTRA)
        } else {
            (user.battery, self.supply.extra(index))
        };
        let (event, time_s) = self.accounts[index]
            .storage
            .next_event(&battery, extra, user.alive)?;
        let offset_s = (battery.since_s + time_s * (1.0 - EARLY)).max(self.now_s);
        (event != ChargeEvent::Full && offset_s < self.deadline_s).then_some(offset_s)
    }

    /// That time has come.
    #[cold]
    pub(super) fn watch(&mut self, index: usize) {
        self.settle(index);
        self.start_watching(index);
        self.foresee(index);
    }

    pub(super) fn start_watching(&mut self, index: usize) {
        if !self.accounts[index].is_watched {
            self.accounts[index].is_watched = true;
            self.watched.push(index);
        }
    }

    /// Tells the supply of a slot's start or end, and the watched users of what that changes.
    #[inline]
    pub(super) fn switch_supply(&mut self, switch: impl FnOnce(&mut Supply)) {
        if self.watched.is_empty() {
            switch(&mut self.supply);
        } else {
            self.switch_watched_supply(switch);
        }
    }

    #[inline(never)]
    fn switch_watched_supply(&mut self, switch: impl FnOnce(&mut Supply)) {
        for place in 0..self.watched.len() {
            self.settle(self.watched[place]);
        }
        switch(&mut self.supply);
        for place in 0..self.watched.len() {
            self.foresee(self.watched[place]);
        }
    }
}
