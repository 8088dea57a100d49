//! Framed slotted ALOHA: each user with data picks one of a frame's slots at random, and sends in
//! it at full power and in one mode.

use rand::{RngExt, SeedableRng};
use serde::Deserialize;

use super::fixed_mode::FixedMode;
use super::send_at::SendAt;
use super::{Decision, Network, Policy, Rate, Slot, View, remembers};
use crate::model::link::FITS;
use crate::model::random::Rng;
use crate::units::Seconds;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AlohaOptions {
    slots: Option<u32>,
    send_at: SendAt,
    mode: FixedMode,
}

/// Its options, once they are known to suit the network.
#[derive(Clone, Copy)]
pub struct AlohaSettings {
    slots: u32,
    send_at: SendAt,
    mode: FixedMode,
}

impl AlohaOptions {
    pub fn check(self, network: &Network) -> Result<AlohaSettings, String> {
        if !network.has_fixed_batches {
            return Err(
                "a slot cannot hold a backlog of any size; send a fixed number of packets in a \
                        frame, as with --set traffic.undelivered.batch=1"
                    .to_owned(),
            );
        }
        let mode = self.mode.check(network)?;
        let longest_s = mode.turn_s(network);
        let period_s = network.period_s.unwrap_or(f64::INFINITY);
        let most_slots = (period_s / longest_s * FITS) as u32;
        let users: usize = network.cell_sizes.iter().sum();
        let slots = self.slots.unwrap_or(most_slots.clamp(1, users as u32));
        if slots == 0 {
            return Err("slots must be at least 1".to_owned());
        }
        if slots > most_slots {
            return Err(format!(
                "a user sends for {}, so a frame of {} has room for {most_slots} slots and not \
                 {slots}",
                Seconds(longest_s),
                Seconds(period_s)
            ));
        }
        Ok(AlohaSettings {
            slots,
            send_at: self.send_at.check()?,
            mode,
        })
    }
}

pub struct Aloha {
    settings: AlohaSettings,
    rng: Rng,
    slot_s: f64,
    /// The slot and the user of each attempt that is still to come, the soonest last.
    attempts: Vec<(u32, usize)>,
}

impl Aloha {
    pub fn new(settings: AlohaSettings, seed: u64) -> Self {
        Self {
            settings,
            rng: Rng::seed_from_u64(seed),
            slot_s: 0.0,
            attempts: Vec::new(),
        }
    }

    fn pick_slots(&mut self, view: &View) {
        let slots = self.settings.slots;
        self.attempts.clear();
        let mut longest_s: f64 = 0.0;
        for user in 0..view.user_count() {
            // Everyone draws, so that one user's death or silence changes nobody else's choice.
            let slot = self.rng.random_range(0..slots);
            if view.demand_bits(user) > 0.0 {
                self.attempts.push((slot, user));
                let mode = self.settings.mode.of(view, user, f64::INFINITY);
                longest_s = longest_s.max(view.air_time_s(user, mode));
            }
        }
        self.attempts.sort_unstable_by(|a, b| b.cmp(a));
        let share_of_period = |period_s| period_s / f64::from(slots);
        self.slot_s = view.deadline_s().map_or(longest_s, share_of_period);
    }

    /// Takes out the attempts of a slot that starts now. `None` if none of its users can send.
    fn take_slot(&mut self, view: &View, slot: u32) -> Option<Slot> {
        let mut senders = Vec::new();
        let mut modes = Vec::new();
        let mut duration_s: f64 = 0.0;
        while let Some((_, user)) = self.attempts.pop_if(|attempt| attempt.0 == slot) {
            let mode = self.settings.mode.of(view, user, self.slot_s);
            let own_s = view.air_time_s(user, mode);
            let has_data = view.demand_bits(user) > 0.0 && own_s <= self.slot_s * FITS;
            let is_ready = view.is_alive(user) && view.ready_s(user) <= view.now_s();
            let mut charge_j = view.battery_j(user);
            if slot == 0 {
                // It has sensed at this very moment, so it could never be full otherwise.
                charge_j += view.overhead_j(user);
            }
            if has_data && is_ready && self.settings.send_at.is_reached_by(view, user, charge_j) {
                senders.push((user, view.hardware(user).max_power_w()));
                modes.push(mode);
                duration_s = duration_s.max(own_s);
            }
        }
        (!senders.is_empty())
            .then(|| Slot::new(view.now_s(), duration_s, senders).with_modes(modes))
    }
}

impl Policy for Aloha {
    remembers!(rng);

    fn decide(&mut self, view: &View) -> Decision {
        if view.is_before_schedule() {
            self.pick_slots(view);
        }
        while let Some(&(slot, _)) = self.attempts.last() {
            // Who is alive, and charged, is known only once the slot starts.
            let start_s = f64::from(slot) * self.slot_s;
            if view.now_s() < start_s {
                return Decision::WaitUntil(start_s);
            }
            if let Some(slot) = self.take_slot(view, slot) {
                return Decision::Send(slot);
            }
        }
        // Empty slots take their time too, even where the next frame could start at once.
        let end_s = f64::from(self.settings.slots) * self.slot_s;
        if view.deadline_s().is_none() && view.now_s() < end_s {
            return Decision::WaitUntil(end_s);
        }
        Decision::EndFrame
    }

    fn rate(&self) -> Rate {
        Rate::Constant
    }
}
