//! Half duplex, in which every slot stops everyone's RF harvest.
//!
//! Only a user that could die or restart is told of each slot. It becomes such a *watched* user at an alert, which is set for
//! the earliest time at which that could happen. The others cost a slot nothing, so a full battery is not an event here.

use super::Run;
use crate::model::battery::Battery;
use crate::model::radio::Duplex;

impl Run {
    #[inline]
    pub(super) fn is_half(&self) -> bool {
        self.planning.duplex == Duplex::Half
    }

    /// The user's battery with the harvest that it has at this instant.
    #[inline]
    pub(super) fn present_battery(&self, index: usize) -> Battery {
        let user = &self.users[index];
        Battery {
            harvest_w: user.battery.harvest_w - if self.is_dark { user.paused_w } else { 0.0 },
            ..user.battery
        }
    }

    pub(super) fn settle_half(&mut self, index: usize, elapsed_s: f64) {
        let storage = &self.system.devices.users[index].storage;
        let mut battery = self.present_battery(index);
        let user = &mut self.users[index];
        let account = &mut self.accounts[index];
        if account.is_watched || account.on_air.is_some() {
            storage.settle(
                &mut battery,
                elapsed_s,
                self.now_s,
                user.alive,
                &mut account.frame.energy,
            );
            user.battery = Battery {
                harvest_w: user.battery.harvest_w,
                ..battery
            };
        } else {
            self.darkness.settle(
                storage,
                &mut user.battery,
                user.paused_w,
                self.now_s,
                user.alive,
                &mut account.frame.energy,
            );
        }
        user.settled_air_time_s = self.darkness.until_s(self.now_s);
    }

    /// When a user that is not watched could die at the earliest, or restart.
    pub(super) fn alert_s(&self, index: usize) -> Option<f64> {
        let user = &self.users[index];
        let storage = &self.system.devices.users[index].storage;
        let dark = Battery {
            harvest_w: user.battery.harvest_w - user.paused_w,
            ..user.battery
        };
        let time_s = match storage.restart_j {
            _ if user.alive => {
                (storage.rate_w(&dark) < 0.0).then(|| storage.time_to_s(&dark, 0.0))?
            }
            Some(restart_j) if user.battery.level_j >= restart_j => 0.0,
            restart_j => storage.time_to_s(
                &user.battery,
                restart_j.filter(|_| storage.rate_w(&user.battery) > 0.0)?,
            ),
        };
        Some((user.battery.since_s + time_s * (1.0 - 1e-9)).max(self.now_s))
            .filter(|&offset_s| offset_s < self.deadline_s)
    }

    pub(super) fn watch(&mut self, index: usize) {
        self.settle_half(index, 0.0);
        self.accounts[index].is_watched = true;
        self.watched.push(index);
        self.move_battery_event(index);
    }

    /// Call as a slot starts, with its end, and as it ends.
    pub(super) fn switch_haps(&mut self, dark_until_s: Option<f64>) {
        let watched = std::mem::take(&mut self.watched);
        for &index in watched.iter() {
            self.settle_half(index, self.now_s - self.users[index].battery.since_s);
        }
        dark_until_s.inspect(|&end_s| self.darkness.add(self.now_s, end_s));
        self.is_dark = dark_until_s.is_some();
        for &index in watched.iter() {
            self.move_battery_event(index);
        }
        self.watched = watched;
    }
}
