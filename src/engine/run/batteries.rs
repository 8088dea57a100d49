//! Battery events: full, death and restart, each at its exact offset.

use super::Run;
use crate::engine::queue::ALERT;
use crate::engine::records::{Event, EventKind};
use crate::error::{Result, refuse};
use crate::model::storage::Storage;

/// A transmission that lacks less than this share of its energy has touched zero at its end, and not died.
const ROUNDING: f64 = 1e-9;
/// Restarts that one frame may have. Its log then takes about 100 MB.
const MAX_RESTARTS: u32 = 2_000_000;

impl Run {
    /// Brings a user's charge up to now, which is `elapsed_s` after it was last brought up to date.
    #[inline(always)]
    pub(super) fn settle(&mut self, index: usize, elapsed_s: f64) {
        if self.is_plain {
            self.users[index].battery.settle(
                elapsed_s,
                self.now_s,
                &mut self.accounts[index].frame.energy,
            )
        } else {
            self.settle_any(index, elapsed_s)
        }
    }

    #[inline(never)]
    fn settle_any(&mut self, index: usize, elapsed_s: f64) {
        if self.is_half() {
            return self.settle_half(index, elapsed_s);
        }
        let user = &mut self.users[index];
        let ledger = &mut self.accounts[index].frame.energy;
        self.system.devices.users[index].storage.settle(
            &mut user.battery,
            elapsed_s,
            self.now_s,
            user.alive,
            ledger,
        );
    }

    /// Sets the draw of a user that is not sending.
    #[inline]
    pub(super) fn rest(&mut self, index: usize) {
        let user = &mut self.users[index];
        user.battery.draw_w = if user.alive {
            user.draws.idle_w
        } else {
            self.system.devices.users[index].storage.most_leak_w
        };
    }

    /// Draws the energy of waking the radio. False if the user does not have it.
    #[inline]
    pub(super) fn wake(&mut self, index: usize) -> bool {
        let user = &mut self.users[index];
        if user.draws.wake_j == 0.0 {
            return true;
        }
        let paid_j = user.draws.wake_j.min(user.battery.level_j);
        user.battery.level_j -= paid_j;
        self.accounts[index].frame.energy.spent_j += paid_j;
        paid_j >= user.draws.wake_j * (1.0 - ROUNDING)
    }

    /// The user's next battery event, if the present rates lead to one before they change.
    ///
    /// `PLAIN` lets the compiler drop capacitors and half duplex from the usual case.
    #[inline]
    fn next_battery_event<const PLAIN: bool>(&self, index: usize) -> Option<(f64, EventKind)> {
        let is_half = !PLAIN && self.is_half();
        if is_half && !self.accounts[index].is_watched && self.accounts[index].on_air.is_none() {
            return self.alert_s(index).map(|offset_s| (offset_s, ALERT));
        }
        let own = &self.system.devices.users[index].storage;
        let user = &self.users[index];
        let linear = Storage::battery(0.0, 0.0, if user.alive { None } else { own.restart_j });
        let (battery, storage) = if PLAIN {
            (&user.battery, &linear)
        } else {
            (&self.present_battery(index), own)
        };
        let alive = self.users[index].alive;
        let rate_w = storage.rate_w(battery);
        let airtime_s = self.accounts[index]
            .on_air
            .map(|row| self.log.transmissions[row].duration_s);
        let (time_s, kind) = match storage.restart_j {
            Some(restart_j) if !alive && battery.level_j >= restart_j => (0.0, EventKind::Restart),
            Some(restart_j) if !alive && rate_w > 0.0 => {
                (storage.time_to_s(battery, restart_j), EventKind::Restart)
            }
            _ if rate_w > 0.0 && battery.level_j < battery.capacity_j && !is_half => (
                storage.time_to_s(battery, battery.capacity_j),
                EventKind::BatteryFull,
            ),
            _ if rate_w < 0.0 && alive => (storage.time_to_s(battery, 0.0), EventKind::Death),
            _ => return None,
        };
        let offset_s = (battery.since_s + time_s).max(self.now_s);
        match (airtime_s, kind) {
            (None, _) => (offset_s < self.deadline_s).then_some((offset_s, kind)),
            (Some(airtime_s), EventKind::Death) => {
                self.runs_dry(index, airtime_s).then_some((offset_s, kind))
            }
            (Some(airtime_s), _) => (offset_s < self.now_s + airtime_s).then_some((offset_s, kind)),
        }
    }

    /// Whether the user's battery runs out before `airtime_s` is over, at its present rates.
    #[inline]
    pub(super) fn runs_dry(&self, index: usize, airtime_s: f64) -> bool {
        let battery = &self.users[index].battery;
        if self.is_plain {
            return -(battery.level_j + battery.net_w() * airtime_s)
                > ROUNDING * battery.draw_w * airtime_s;
        }
        let battery = &self.present_battery(index);
        -self.system.devices.users[index]
            .storage
            .unbounded_after_j(battery, airtime_s)
            > ROUNDING * battery.draw_w * airtime_s
    }

    /// Logs that the user's battery became full, if it has by now. A transmission's end comes before that at one instant.
    #[inline]
    pub(super) fn log_fill(&mut self, index: usize, ends_transmission: bool) {
        let has_come = |&offset_s: &f64| {
            offset_s < self.now_s || (offset_s == self.now_s && !ends_transmission)
        };
        if let Some(offset_s) = self.accounts[index].full_at_s.take().filter(has_come) {
            self.log.fills.push(Event {
                offset_s,
                kind: EventKind::BatteryFull,
                user: Some(index as u32),
            });
        }
    }

    /// Call whenever a user's rates change.
    #[inline]
    pub(super) fn move_battery_event(&mut self, index: usize) {
        self.log_fill(index, false);
        let mut event = if self.is_plain {
            self.next_battery_event::<true>(index)
        } else {
            self.next_battery_event::<false>(index)
        };
        // Most events are these, and they change nothing, so they need no place in the queue.
        let is_later_fill = |&mut (offset_s, kind): &mut _| {
            kind == EventKind::BatteryFull && offset_s > self.now_s && !self.is_half()
        };
        self.accounts[index].full_at_s = event.take_if(is_later_fill).map(|(offset_s, _)| offset_s);
        let had_one =
            std::mem::replace(&mut self.accounts[index].has_battery_event, event.is_some());
        match event {
            Some((offset_s, kind)) => self.queue.move_battery_event(offset_s, kind, index),
            None if had_one => self.queue.cancel_battery_event(index),
            None => {}
        }
    }

    /// Only a notice: the level stays capped, and the spill is booked when a rate next changes.
    pub(super) fn fill(&mut self, index: usize) {
        self.accounts[index].has_battery_event = false;
        self.record(EventKind::BatteryFull, Some(index));
    }

    pub(super) fn die(&mut self, index: usize) {
        let battery = self.users[index].battery;
        let elapsed_s = self
            .lose_transmission(index)
            .unwrap_or(self.now_s - battery.since_s);
        if self.is_half() && !std::mem::replace(&mut self.accounts[index].is_watched, true) {
            self.watched.push(index);
        }
        self.change_life(index, elapsed_s, 0.0, false);
        if self.system.devices.users[index].storage.restart_j.is_none() {
            self.accounts[index].backlog.abandon();
        }
        self.record(EventKind::Death, Some(index));
    }

    pub(super) fn restart(&mut self, index: usize) -> Result<()> {
        self.restarts += 1;
        if self.restarts > MAX_RESTARTS {
            refuse!(
                "users such as {index} die and restart over {MAX_RESTARTS} times in frame {}; let them store more before they restart (battery.restart_at), or shorten the frames",
                self.log.frame
            );
        }
        let devices = &self.system.devices;
        let restart_j =
            devices.users[index].storage.restart_j.unwrap_or(0.0) - devices.type_of(index).boot_j;
        self.change_life(
            index,
            self.now_s - self.users[index].battery.since_s,
            restart_j,
            true,
        );
        self.record(EventKind::Restart, Some(index));
        Ok(())
    }

    /// The level is set to the one that caused the event, less any boot energy, so that rounding does not build up over
    /// many lives.
    fn change_life(&mut self, index: usize, elapsed_s: f64, level_j: f64, alive: bool) {
        self.settle(index, elapsed_s);
        let user = &mut self.users[index];
        self.accounts[index].frame.energy.spent_j += user.battery.level_j - level_j;
        user.battery.level_j = level_j;
        user.alive = alive;
        self.rest(index);
        self.move_battery_event(index);
    }
}
