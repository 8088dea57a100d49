//! Slots and transmissions, judged on the true channel.

use super::{Run, known_frame};
use crate::engine::queue::Turn;
use crate::engine::records::{Cause, EventKind, Miss, Transmission};
use crate::engine::referee;
use crate::error::Result;
use crate::model::environment::Environment;
use crate::model::link::Reception;
use crate::power::Slot;

impl Run {
    #[inline]
    pub(super) fn start_slot(&mut self, world: &Environment) -> Result<()> {
        let slot = self
            .next_slot
            .take()
            .expect("a slot's start is scheduled together with the slot");
        referee::check_alive(&known_frame!(self, world), &slot).map_err(|rule| self.foul(&rule))?;
        self.record(EventKind::SlotStart, None);
        let slot_end_s = slot.end_s().min(self.deadline_s);
        if self.is_half() {
            self.switch_haps(Some(slot_end_s));
        }
        for (place, &(index, power_w)) in slot.senders().iter().enumerate() {
            if let Some(bits) = &slot.bits {
                self.take_named_bits(index, bits[place]);
            }
            self.settle(index, self.now_s - self.users[index].battery.since_s);
            let sinr = self.sinr(world, &slot, index, power_w);
            let load = self.users[index].load();
            let duration_s = self.link.air_time_s(load, slot.duration_s);
            let Reception { bits, delivered } = self.link.receive(load, duration_s, sinr);
            let account = &mut self.accounts[index];
            account.on_air = Some(self.log.transmissions.len());
            self.log.transmissions.push(Transmission {
                slot: self.slots,
                user: index as u32,
                offset_s: self.now_s,
                duration_s,
                slot_duration_s: slot.duration_s,
                power_w,
                sinr,
                bits,
                delivered,
            });
            if !self.wake(index) {
                let row = self.log.transmissions.len() - 1;
                self.log.transmissions[row].duration_s = 0.0;
                self.log.transmissions[row].bits = 0.0;
                self.die(index);
                continue;
            }
            let user = &mut self.users[index];
            user.battery.draw_w += user.draws.sending_w(power_w);
            let end_s = (self.now_s + duration_s).min(slot_end_s);
            self.queue.end_transmission_at(end_s, index);
            self.move_battery_event(index);
        }
        self.queue
            .schedule(slot_end_s, Turn::Event(EventKind::SlotEnd));
        self.slots += 1;
        self.log.air_time_s += slot.duration_s;
        Ok(())
    }

    /// Over the whole group, even if some stop early.
    #[inline]
    fn sinr(&self, world: &Environment, slot: &Slot, user: usize, power_w: f64) -> f64 {
        let hap = self.users[user].cell;
        let gains = &world.inputs.links.uplink;
        if !world.inputs.hap_on[hap] {
            return 0.0;
        }
        let others = slot.senders().iter().filter(|&&(other, _)| other != user);
        let interference_w: f64 = others
            .map(|&(other, power_w)| power_w * gains.get(other, hap))
            .sum();
        power_w * gains.get(user, hap)
            / (world.noise_w(self.planning.duplex)[hap]
                + self.system.radio.interference_scale.0 * interference_w)
    }

    pub(super) fn end_transmission(&mut self, index: usize) {
        let Some(row) = self.accounts[index].on_air else {
            return;
        };
        let Transmission {
            duration_s,
            delivered,
            ..
        } = self.log.transmissions[row];
        // Late in a very long frame, a death just before the end rounds to the same offset.
        if self.runs_dry(index, duration_s) {
            return self.die(index);
        }
        self.settle(index, duration_s);
        self.rest(index);
        let user = &mut self.users[index];
        let account = &mut self.accounts[index];
        account.on_air = None;
        let bits = std::mem::take(&mut user.pending_bits);
        if delivered {
            account.delivered_s = Some(self.now_s);
            self.log.served += 1;
        } else {
            self.log.misses.push(Miss {
                user: index as u32,
                cause: Cause::FailedOnAir,
                bits,
            });
        }
        self.record(EventKind::TransmissionEnd, Some(index));
        self.log_fill(index, true);
        self.move_battery_event(index);
    }

    /// Cuts a dying user's transmission short, and returns how long it was on the air.
    pub(super) fn lose_transmission(&mut self, index: usize) -> Option<f64> {
        let battery = self.present_battery(index);
        let lost = &mut self.log.transmissions[self.accounts[index].on_air.take()?];
        let user = &mut self.users[index];
        if lost.duration_s > 0.0 {
            let lasted_s = self.system.devices.users[index]
                .storage
                .time_to_s(&battery, 0.0)
                .min(lost.duration_s);
            lost.bits = lost.bits * lasted_s / lost.duration_s;
            lost.duration_s = lasted_s;
        }
        lost.delivered = false;
        self.log.misses.push(Miss {
            user: lost.user,
            cause: Cause::Dead,
            bits: std::mem::take(&mut user.pending_bits),
        });
        self.queue.cancel_transmission_end(index);
        Some(lost.duration_s)
    }

    pub(super) fn end_slot(&mut self) {
        self.log.schedule_length_s = self.now_s;
        self.record(EventKind::SlotEnd, None);
        if self.is_half() {
            self.switch_haps(None);
        }
        self.queue.schedule(self.now_s, Turn::Decide);
    }
}
