//! What a policy may ask of a user's radio. Without `radio.modes` it has one mode, the constant
//! rate.

use super::View;
use crate::power::Slot;

impl View<'_> {
    /// How many modes the user's radio has. They count from 0, in the scenario's order.
    pub fn mode_count(&self, user: usize) -> usize {
        self.frame
            .link
            .radio(self.frame.users[user].radio)
            .modes
            .len()
    }

    /// How long the user's demand is on the air in this mode, with its preamble and header.
    pub fn air_time_s(&self, user: usize, mode: usize) -> f64 {
        let load = self.frame.users[user].load();
        self.frame.link.radio(load.radio).modes[mode].air_time_s(load.bits)
    }

    /// The SINR that it needs: the mode's threshold, or that at which the loss is
    /// `radio.target_error`.
    pub fn mode_sinr(&self, user: usize, mode: usize) -> f64 {
        self.frame
            .link
            .choice(self.frame.users[user].load(), mode)
            .sinr
    }

    /// The share of its packets that the user loses at the SINR that it needs.
    pub fn planned_loss(&self, user: usize) -> f64 {
        let radio = self.frame.link.radio(self.frame.users[user].radio);
        if radio.errors.is_some() {
            radio.target_error
        } else {
            0.0
        }
    }

    /// The user's most robust mode that fits in a slot of `duration_s`, or else its fastest. A
    /// sender uses this one unless its slot names another.
    pub fn mode_within(&self, user: usize, duration_s: f64) -> usize {
        self.frame
            .link
            .usual_mode(self.frame.users[user].load(), duration_s)
    }

    /// The powers that the user can radiate, rising. Empty if it can radiate any up to its limit.
    pub fn power_levels_w(&self, user: usize) -> &[f64] {
        &self
            .frame
            .link
            .radio(self.frame.users[user].radio)
            .power_levels_w
    }

    /// The offset from which the user may send: once it has heard the schedule, and as its duty cycle
    /// allows. It is infinite for a user that was off when it had to sense or to listen.
    #[inline]
    pub fn ready_s(&self, user: usize) -> f64 {
        self.frame.users[user].ready_s
    }

    /// How long the user listens for a schedule, unless its policy contends.
    pub fn schedule_s(&self, user: usize) -> f64 {
        self.system.devices.type_of(user).overheads.schedule_s
    }

    /// What the user drew as this frame started, to sense its packets and to hear the schedule.
    #[inline]
    pub fn overhead_j(&self, user: usize) -> f64 {
        self.feedback[user].overhead_j
    }

    /// How long the sender at this place in a slot would be on the air.
    #[inline]
    pub fn air_time_in_s(&self, slot: &Slot, place: usize) -> f64 {
        self.frame.air_time_in_s(slot, place)
    }

    /// What it would draw, on top of idling.
    #[inline]
    pub fn cost_in_j(&self, slot: &Slot, place: usize) -> f64 {
        let (user, power_w) = slot.senders()[place];
        let air_time_s = self.frame.air_time_in_s(slot, place);
        self.frame.users[user].draws.cost_j(power_w, air_time_s)
    }
}
