//! Battery events: full, death and restart, each at its exact offset.

use super::Run;
use crate::engine::EventKind;

use crate::error::{Result, refuse};

/// A transmission that lacks less than this share of its energy has touched zero at its end, and not died.
const ROUNDING: f64 = 1e-9;
/// Restarts that one frame may have. Its log then takes about 100 MB.
const MAX_RESTARTS: u32 = 2_000_000;

impl Run<'_> {
    /// The user's next battery event, if the present rates lead to one before they change.
    #[inline]
    fn next_battery_event(&self, index: usize) -> Option<(f64, EventKind)> {
        let (battery, net_w) = (&self.users[index].battery, self.users[index].battery.net_w());
        let airtime_s = self.accounts[index].on_air.map(|row| self.log.transmissions[row].duration_s);
        let (level_j, kind) = match self.system.battery.restart_at {
            Some(restart) if !self.users[index].alive && (net_w > 0.0 || battery.level_j >= restart.0) => {
                (restart.0, EventKind::Restart)
            }
            _ if net_w > 0.0 && battery.level_j < battery.capacity_j => {
                (battery.capacity_j, EventKind::BatteryFull)
            }
            _ if net_w < 0.0 => (0.0, EventKind::Death),
            _ => return None,
        };
        let offset_s = battery.reaches(level_j).max(self.now_s);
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
        -(battery.level_j + battery.net_w() * airtime_s) > ROUNDING * battery.draw_w * airtime_s
    }

    /// Call whenever a user's rates change.
    #[inline]
    pub(super) fn move_battery_event(&mut self, index: usize) {
        let event = self.next_battery_event(index);
        let had_one = std::mem::replace(&mut self.accounts[index].has_battery_event, event.is_some());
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
        let elapsed_s = self.lose_transmission(index).unwrap_or(self.now_s - battery.since_s);
        self.change_life(index, elapsed_s, 0.0, false);
        self.record(EventKind::Death, Some(index));
    }

    pub(super) fn restart(&mut self, index: usize) -> Result<()> {
        self.restarts += 1;
        if self.restarts > MAX_RESTARTS {
            refuse!(
                "users such as {index} die and restart over {MAX_RESTARTS} times in frame {}; raise battery.restart_at, or shorten the frames",
                self.log.frame
            );
        }
        let restart_j = self.system.battery.restart_at.map_or(0.0, |level| level.0);
        self.change_life(index, self.now_s - self.users[index].battery.since_s, restart_j, true);
        self.record(EventKind::Restart, Some(index));
        Ok(())
    }

    /// The level is set to the one that caused the event, so that rounding does not build up over many lives.
    fn change_life(&mut self, index: usize, elapsed_s: f64, level_j: f64, alive: bool) {
        let (user, account) = (&mut self.users[index], &mut self.accounts[index]);
        user.battery.settle(elapsed_s, self.now_s, &mut account.frame.energy);
        account.frame.energy.spent_j += user.battery.level_j - level_j;
        user.battery.level_j = level_j;
        user.battery.draw_w = if alive { self.system.consumption.idle.0 } else { 0.0 };
        user.alive = alive;
        self.move_battery_event(index);
    }
}
