//! Slots and transmissions, judged on the true channel.

use super::{Run, known_frame};
use crate::engine::queue::Turn;
use crate::engine::records::{Cause, EventKind, Miss, Transmission};
use crate::engine::referee;
use crate::error::Result;
use crate::model::environment::{Environment, Inputs};
use crate::model::link::Signal;
use crate::model::supply::Supply;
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
        let start_s = self.now_s;
        let end_s = slot.end_s().min(self.deadline_s);
        self.switch_supply(|supply| supply.start_slot(start_s, end_s));
        for (place, &(index, power_w)) in slot.senders().iter().enumerate() {
            if let Some(bits) = &slot.bits {
                self.take_named_bits(index, bits[place]);
            }
            let load = self.users[index].load();
            let mode = known_frame!(self, world).mode_in(&slot, place);
            let signal = Signal {
                load,
                mode,
                air_time_s: self.link.air_time_s(load, mode, slot.duration_s),
                sinr: self.sinr(&world.inputs, &slot, index, power_w),
                error_draw: world.inputs.error_draws[index],
            };
            self.start_transmission(index, power_w, &signal, slot.duration_s, end_s);
        }
        self.queue.schedule(end_s, Turn::SlotEnd);
        self.slots += 1;
        self.log.air_time_s += slot.duration_s;
        Ok(())
    }

    /// Over the whole group, even if some stop early.
    #[inline]
    fn sinr(&self, inputs: &Inputs, slot: &Slot, user: usize, power_w: f64) -> f64 {
        let hap = self.users[user].cell;
        if !inputs.hap_on[hap] {
            return 0.0;
        }
        let gains = &inputs.links.uplink;
        let mut interference_w = 0.0;
        for &(other, other_w) in slot.senders() {
            if other != user {
                interference_w += other_w * gains.get(other, hap);
            }
        }
        let noise_w = self.supply.noise_w()[hap];
        power_w * gains.get(user, hap) / (noise_w + self.link.interference_scale() * interference_w)
    }

    /// Logs the transmission as it will be if the user lives through it.
    #[inline(always)]
    fn start_transmission(
        &mut self,
        index: usize,
        power_w: f64,
        signal: &Signal,
        slot_s: f64,
        slot_end_s: f64,
    ) {
        self.settle(index);
        let duration_s = signal.air_time_s;
        let reception = self.link.receive(signal);
        let is_awake = self.wake(index);
        self.accounts[index].on_air = Some(self.log.transmissions.len());
        self.log.transmissions.push(Transmission {
            slot: self.slots,
            user: index as u32,
            offset_s: self.now_s,
            duration_s: if is_awake { duration_s } else { 0.0 },
            slot_duration_s: slot_s,
            power_w,
            sinr: signal.sinr,
            mode: signal.mode as u32,
            bits: if is_awake { reception.bits } else { 0.0 },
            delivered: reception.delivered,
        });
        if !is_awake {
            return self.die(index);
        }
        if self.has_overheads {
            self.book_transmission(index, duration_s);
        }
        let user = &mut self.users[index];
        user.battery.draw_w += user.draws.sending_w(power_w);
        let end_s = (self.now_s + duration_s).min(slot_end_s);
        self.queue.end_transmission_at(end_s, index);
        self.foresee(index);
    }

    #[inline]
    pub(super) fn end_transmission(&mut self, world: &Environment, index: usize) {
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
        self.settle_after(index, duration_s);
        self.note_lowest(index);
        self.rest(index);
        let account = &mut self.accounts[index];
        account.on_air = None;
        let bits = std::mem::take(&mut self.users[index].pending_bits);
        if delivered {
            account.delivered_s = Some(self.now_s);
            self.log.served += 1;
        } else {
            self.log.misses.push(Miss {
                user: index as u32,
                cause: self.cause_of_loss(&world.inputs, row, bits),
                bits,
            });
            self.forget_if_unacknowledged(index);
        }
        self.record(EventKind::TransmissionEnd, Some(index));
        self.foresee_after(index, true);
    }

    /// Under contention, a packet has collided if it would have arrived with the slot to itself.
    #[cold]
    fn cause_of_loss(&self, inputs: &Inputs, row: usize, bits: f64) -> Cause {
        let lost = &self.log.transmissions[row];
        let user = lost.user as usize;
        let hap = self.users[user].cell;
        if !self.planning.contends || !inputs.hap_on[hap] {
            return Cause::FailedOnAir;
        }
        let snr = lost.power_w * inputs.links.uplink.get(user, hap) / self.supply.noise_w()[hap];
        let alone = self.link.receive(&Signal {
            load: self.link.load(self.users[user].radio, bits),
            mode: lost.mode as usize,
            air_time_s: lost.duration_s,
            sinr: snr,
            error_draw: inputs.error_draws[user],
        });
        if alone.delivered {
            Cause::Collided
        } else {
            Cause::FailedOnAir
        }
    }

    /// Cuts a dying user's transmission short, and returns how long it was on the air.
    pub(super) fn lose_transmission(&mut self, index: usize) -> Option<f64> {
        let battery = self.present_battery(index);
        let account = &mut self.accounts[index];
        let lost = &mut self.log.transmissions[account.on_air.take()?];
        if lost.duration_s > 0.0 {
            let lasted_s = account
                .storage
                .time_to_s(&battery, self.supply.present_extra(index), 0.0)
                .min(lost.duration_s);
            lost.bits = lost.bits * lasted_s / lost.duration_s;
            lost.duration_s = lasted_s;
        }
        lost.delivered = false;
        self.log.misses.push(Miss {
            user: lost.user,
            cause: Cause::Dead,
            bits: std::mem::take(&mut self.users[index].pending_bits),
        });
        self.queue.cancel_transmission_end(index);
        Some(lost.duration_s)
    }

    #[inline]
    pub(super) fn end_slot(&mut self) {
        self.log.schedule_length_s = self.now_s;
        self.record(EventKind::SlotEnd, None);
        self.switch_supply(Supply::end_slot);
        self.queue.schedule(self.now_s, Turn::Decide);
    }
}
