//! Each user's charge, and its events: full, death and restart, each at its exact offset.
//!
//! A charge is brought up to date only when one of its rates is about to change, by
//! [`Run::settle`]. After the change, [`Run::foresee`] moves the user's one event in the queue.
//! The storage says how the charge moves, and the supply what reaches it.

use super::Run;
use crate::engine::queue::Turn;
use crate::engine::records::{Event, EventKind};
use crate::error::{Result, refuse};
use crate::model::battery::Battery;
use crate::model::storage::ChargeEvent;

/// A transmission that lacks less than this share of its energy has touched zero at its end, and
/// not died.
const ROUNDING: f64 = 1e-9;
/// Restarts that one frame may have. Its log then takes about 100 MB.
const MAX_RESTARTS: u32 = 2_000_000;

impl Run {
    /// The user's battery with the harvest that it has at this instant.
    #[inline]
    pub(super) fn present_battery(&self, index: usize) -> Battery {
        let user = &self.users[index];
        if self.supply.is_paused() {
            user.battery.without_harvest(user.paused_w)
        } else {
            user.battery
        }
    }

    /// Brings a user's charge up to now.
    #[inline(always)]
    pub(super) fn settle(&mut self, index: usize) {
        self.settle_after(index, self.now_s - self.users[index].battery.since_s);
    }

    /// The same for a caller that knows the time since the last update. A short slot late in a long
    /// frame would lose digits in a subtraction.
    #[inline(always)]
    pub(super) fn settle_after(&mut self, index: usize, elapsed_s: f64) {
        if !self.accounts[index].is_told_of_pauses() {
            return self.settle_across_pauses(index);
        }
        let mut battery = self.present_battery(index);
        let user = &mut self.users[index];
        let account = &mut self.accounts[index];
        let ledger = &mut account.frame.energy;
        account.storage.settle(
            &mut battery,
            self.supply.present_extra(index),
            elapsed_s,
            self.now_s,
            user.alive,
            ledger,
        );
        user.battery.level_j = battery.level_j;
        user.battery.since_s = self.now_s;
        user.settled_slots_s = self.supply.pauses().until_s(self.now_s);
    }

    /// Call wherever a charge may stop falling: after a cost, a transmission or a frame.
    #[inline]
    pub(super) fn note_lowest(&mut self, index: usize) {
        let user = &self.users[index];
        if user.alive {
            let lowest_j = &mut self.accounts[index].lowest_j;
            *lowest_j = lowest_j.min(user.battery.level_j);
        }
    }

    /// Sets the draw of a user that is not sending.
    #[inline]
    pub(super) fn rest(&mut self, index: usize) {
        let user = &mut self.users[index];
        user.battery.draw_w = if user.alive {
            user.draws.idle_w
        } else {
            self.accounts[index].storage.most_leak_w
        };
    }

    #[inline]
    pub(super) fn can_pay(&self, index: usize, cost_j: f64) -> bool {
        self.users[index].battery.level_j >= cost_j * (1.0 - ROUNDING)
    }

    /// Draws a cost at once, or as much of it as the user has, and returns that.
    #[inline]
    pub(super) fn pay(&mut self, index: usize, cost_j: f64) -> f64 {
        let battery = &mut self.users[index].battery;
        let paid_j = cost_j.min(battery.level_j);
        battery.level_j -= paid_j;
        self.accounts[index].frame.energy.spent_j += paid_j;
        self.note_lowest(index);
        paid_j
    }

    /// Draws the energy of waking the radio. False if the user does not have it.
    #[inline]
    pub(super) fn wake(&mut self, index: usize) -> bool {
        let wake_j = self.users[index].draws.wake_j;
        if wake_j == 0.0 {
            return true;
        }
        let can_pay = self.can_pay(index, wake_j);
        self.pay(index, wake_j);
        can_pay
    }

    /// Whether the user's battery runs out before `air_time_s` is over, at its present rates.
    #[inline]
    pub(super) fn runs_dry(&self, index: usize, air_time_s: f64) -> bool {
        let battery = self.present_battery(index);
        let end_j = self.accounts[index].storage.unbounded_after_j(
            &battery,
            self.supply.present_extra(index),
            air_time_s,
        );
        -end_j > ROUNDING * battery.draw_w * air_time_s
    }

    /// The user's next event and its offset, if the present rates lead to one before they change.
    #[inline(always)]
    fn next_event(&self, index: usize) -> Option<(Turn, f64)> {
        let account = &self.accounts[index];
        if !account.is_told_of_pauses() {
            return Some((Turn::Watch, self.watch_from_s(index)?));
        }
        let battery = self.present_battery(index);
        let (event, time_s) = account.storage.next_event(
            &battery,
            self.supply.present_extra(index),
            self.users[index].alive,
        )?;
        let turn = match event {
            // Most users would be full again after each pause, and a slot must cost them nothing.
            ChargeEvent::Full if self.supply.pauses_for_slots() => return None,
            ChargeEvent::Full => Turn::BatteryFull,
            ChargeEvent::Empty => Turn::Death,
            ChargeEvent::Restart => Turn::Restart,
        };
        let offset_s = (battery.since_s + time_s).max(self.now_s);
        let comes_in_time = match account.on_air {
            None => offset_s < self.deadline_s,
            Some(row) => {
                let air_time_s = self.log.transmissions[row].duration_s;
                if turn == Turn::Death {
                    self.runs_dry(index, air_time_s)
                } else {
                    offset_s < self.now_s + air_time_s
                }
            }
        };
        comes_in_time.then_some((turn, offset_s))
    }

    /// Call whenever a user's rates have changed.
    #[inline(always)]
    pub(super) fn foresee(&mut self, index: usize) {
        self.foresee_after(index, false);
    }

    /// The same for a caller that knows whether the change is the end of a transmission.
    #[inline(always)]
    pub(super) fn foresee_after(&mut self, index: usize, ends_transmission: bool) {
        let next = self.next_event(index);
        self.log_fill(index, ends_transmission);
        match next {
            // Most events are these, and they change nothing, so they need no place in the queue.
            Some((Turn::BatteryFull, offset_s)) if offset_s > self.now_s => {
                self.accounts[index].full_at_s = Some(offset_s);
                self.queue.cancel_battery_event(index);
            }
            Some((turn, offset_s)) => self.queue.move_battery_event(offset_s, turn, index),
            None => self.queue.cancel_battery_event(index),
        }
    }

    /// Logs that the user's battery became full, if it has by now. At one instant, the end of a
    /// transmission comes before that.
    #[inline(always)]
    pub(super) fn log_fill(&mut self, index: usize, ends_transmission: bool) {
        let Some(offset_s) = self.accounts[index].full_at_s.take() else {
            return;
        };
        if offset_s < self.now_s || (offset_s == self.now_s && !ends_transmission) {
            self.log.fills.push(Event {
                offset_s,
                kind: EventKind::BatteryFull,
                user: Some(index as u32),
            });
        }
    }

    #[cold]
    pub(super) fn die(&mut self, index: usize) {
        let since_s = self.users[index].battery.since_s;
        let elapsed_s = self
            .lose_transmission(index)
            .unwrap_or(self.now_s - since_s);
        self.start_watching(index);
        self.settle_after(index, elapsed_s);
        self.change_life(index, 0.0, false);
        let account = &mut self.accounts[index];
        if account.storage.restart_j.is_none() {
            account.backlog.abandon();
        }
        self.record(EventKind::Death, Some(index));
    }

    #[cold]
    pub(super) fn restart(&mut self, index: usize) -> Result<()> {
        self.restarts += 1;
        if self.restarts > MAX_RESTARTS {
            refuse!(
                "users such as {index} die and restart over {MAX_RESTARTS} times in frame {}; let \
                 them store more before they restart (battery.restart_at, or a capacitor's `on`), \
                 or shorten the frames",
                self.log.frame
            );
        }
        let restart_j = self.accounts[index].storage.restart_j.unwrap_or(0.0);
        let boot_j = self.system.devices.type_of(index).boot_j;
        self.settle(index);
        self.change_life(index, restart_j - boot_j, true);
        self.record(EventKind::Restart, Some(index));
        Ok(())
    }

    /// The level is set to the one that caused the event, less any boot energy, so that rounding
    /// does not build up over many lives.
    fn change_life(&mut self, index: usize, level_j: f64, alive: bool) {
        let user = &mut self.users[index];
        let account = &mut self.accounts[index];
        account.frame.energy.spent_j += user.battery.level_j - level_j;
        account.lowest_j = account.lowest_j.min(level_j);
        user.battery.level_j = level_j;
        user.alive = alive;
        self.rest(index);
        self.foresee(index);
    }
}
