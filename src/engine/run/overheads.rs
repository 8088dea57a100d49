//! Sensing, hearing the schedule, acknowledgements and the duty cycle.

use super::Run;
use crate::model::environment::Inputs;
use crate::model::overheads::Overheads;
use crate::model::traffic::Undelivered;

/// A rest ends this share early, so that a packet that takes exactly its share of a period can be
/// sent in every one.
const REST_ROUNDING: f64 = 1e-9;

impl Run {
    pub(super) fn overheads(&self, index: usize) -> Overheads {
        let overheads = self.system.devices.type_of(index).overheads;
        if self.planning.contends {
            overheads.without_schedule()
        } else {
            overheads
        }
    }

    /// The packets that reach the user's backlog. A queue never gets those that it cannot sense.
    pub(super) fn sensed_packets(&mut self, index: usize, inputs: &Inputs) -> u32 {
        let packets = inputs.packets[index];
        let cost_j = f64::from(packets) * self.overheads(index).sense_j;
        let is_sensed = cost_j == 0.0 || (self.users[index].alive && self.can_pay(index, cost_j));
        if is_sensed || self.system.traffic.undelivered == Undelivered::Drop {
            return packets;
        }
        let bits = f64::from(packets) * inputs.packet_bits[index];
        let flow = &mut self.accounts[index].frame.flow;
        flow.offered_bits += bits;
        flow.dropped_bits += bits;
        0
    }

    /// Draws a cost from a user that is on, which dies if it does not have it. Returns what it paid.
    fn pay_or_die(&mut self, index: usize, cost_j: f64) -> f64 {
        if cost_j == 0.0 || !self.users[index].alive {
            return 0.0;
        }
        let can_pay = self.can_pay(index, cost_j);
        let paid_j = self.pay(index, cost_j);
        if !can_pay {
            self.die(index);
        }
        paid_j
    }

    /// Draws what a frame's start costs the user, and sets when it may send.
    pub(super) fn pay_overheads(&mut self, index: usize, packets: u32) {
        let overheads = self.overheads(index);
        let sense_j = self.pay_or_die(index, f64::from(packets) * overheads.sense_j);
        let has_data = self.users[index].pending_bits > 0.0;
        let schedule_j = self.pay_or_die(index, overheads.schedule_j * f64::from(has_data));
        self.feedback[index].overhead_j = sense_j + schedule_j;
        let account = &mut self.accounts[index];
        account.overheads.sense_j += sense_j;
        account.overheads.schedule_j += schedule_j;

        // One that restarts later in the frame has not heard the schedule, or has nothing sensed.
        let needs_fresh_data =
            overheads.sense_j > 0.0 && self.system.traffic.undelivered == Undelivered::Drop;
        let user = &mut self.users[index];
        user.ready_s = if !user.alive && (overheads.schedule_s > 0.0 || needs_fresh_data) {
            f64::INFINITY
        } else {
            overheads.schedule_s.max(account.rests_until_s)
        };
    }

    /// Call when a user has woken to send. Its acknowledgement was paid for with that.
    pub(super) fn book_transmission(&mut self, index: usize, air_time_s: f64) {
        let kind = self.system.devices.type_of(index);
        let account = &mut self.accounts[index];
        account.overheads.acknowledgement_j += kind.overheads.acknowledgement_j.unwrap_or(0.0);
        if let Some(share) = kind.duty_cycle() {
            account.rests_until_s = self.now_s + air_time_s / share * (1.0 - REST_ROUNDING);
        }
    }

    /// Counts the rests that are left from the start of the next frame.
    pub(super) fn carry_rests(&mut self) {
        for account in &mut self.accounts {
            account.rests_until_s = (account.rests_until_s - self.now_s).max(0.0);
        }
    }

    /// Without an acknowledgement a user cannot know of a loss, so the packets leave its queue. An
    /// ideal radio under a central schedule is told for free.
    pub(super) fn forget_if_unacknowledged(&mut self, index: usize) {
        let is_ideal = !self.planning.contends && !self.system.devices.have_modes();
        let is_acknowledged = self.overheads(index).acknowledgement_j.is_some();
        if is_ideal || is_acknowledged || self.system.traffic.undelivered == Undelivered::Drop {
            return;
        }
        let queue_frame = self.queue_frame();
        let account = &mut self.accounts[index];
        account
            .backlog
            .drop_due(&queue_frame, &mut account.frame.flow);
    }
}
