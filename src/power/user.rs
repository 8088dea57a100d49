//! A user as a planner sees it.

use crate::model::battery::Battery;
use crate::model::device::Draws;
use crate::model::link::{Link, Load, ModeChoice};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct User {
    pub cell: usize,
    /// As [`Link::radio_of`] numbers them.
    pub radio: usize,
    pub alive: bool,
    /// Demand that has not had its transmission in this frame.
    pub pending_bits: f64,
    /// The demand as [`Load::shannon_s`].
    pub load_s: f64,
    /// The gain to its own HAP as known, less the fade margin; 0 if the HAP is dark.
    pub own_gain: f64,
    /// The own gain over the HAP's noise.
    pub snr_per_watt: f64,
    /// Its time alone at full power; infinite if it is out of reach.
    pub min_time_s: f64,
    pub battery: Battery,
    pub draws: Draws,
    /// What a transmission may not radiate: the reserve, and the energy of waking the radio.
    pub kept_j: f64,
    /// The harvest that pauses during slots, which is 0 under full duplex.
    pub paused_w: f64,
    /// How long the supply had paused when the battery was last brought up to date.
    pub settled_slots_s: f64,
    /// The offset from which it may send: once it has heard the schedule, and as its duty cycle
    /// allows. Infinite if it must sit this frame out.
    pub ready_s: f64,
}

impl User {
    #[inline]
    pub fn is_pending(&self) -> bool {
        self.pending_bits > 0.0 && self.alive
    }

    #[inline]
    pub fn load(&self) -> Load {
        Load {
            bits: self.pending_bits,
            shannon_s: self.load_s,
            radio: self.radio,
        }
    }

    /// Harvest less idle draw while a slot is on the air.
    #[inline]
    pub fn slot_net_w(&self) -> f64 {
        self.battery.net_w() - self.paused_w
    }

    /// Sets the frame's demand and channel, and what follows from them.
    #[inline]
    pub fn prepare(&mut self, link: &Link, bits: f64, own_gain: f64, noise_w: f64) {
        self.own_gain = own_gain;
        self.snr_per_watt = own_gain / noise_w;
        self.set_demand(link, bits);
    }

    #[inline]
    pub fn set_demand(&mut self, link: &Link, bits: f64) {
        let load = link.load(self.radio, bits);
        self.pending_bits = bits;
        self.load_s = load.shannon_s;
        self.min_time_s = link.least_air_time_s(load, self.snr_per_watt * self.draws.max_power_w);
    }

    /// The least power at which it sends its demand alone in a slot of `slot_s`.
    #[inline]
    pub fn power_alone_w(&self, link: &Link, slot_s: f64) -> f64 {
        link.needed_sinr(self.load(), slot_s) / self.snr_per_watt
    }

    /// The least that it draws, on top of idling, to send its demand alone in such a slot.
    #[inline]
    pub fn cost_alone_j(&self, link: &Link, slot_s: f64) -> f64 {
        if link.trades_time_for_power() {
            return self.draws.cost_j(self.power_alone_w(link, slot_s), slot_s);
        }
        self.cheapest_mode(link, slot_s)
            .map_or(f64::INFINITY, |choice| self.mode_cost_j(link, choice))
    }

    /// What it draws to send alone in this mode; infinite if it cannot reach the mode's SINR.
    #[inline]
    pub fn mode_cost_j(&self, link: &Link, choice: ModeChoice) -> f64 {
        if choice.sinr > self.snr_per_watt * self.draws.max_power_w {
            return f64::INFINITY;
        }
        let power_w = link
            .radio(self.radio)
            .level_from_w(choice.sinr / self.snr_per_watt);
        self.draws.cost_j(power_w, choice.air_time_s)
    }

    /// Of the modes that it can reach and that fit in the slot, the one that costs least.
    pub fn cheapest_mode(&self, link: &Link, slot_s: f64) -> Option<ModeChoice> {
        let mut cheapest = None;
        let mut least_j = f64::INFINITY;
        for choice in link.choices_within(self.load(), slot_s) {
            let cost_j = self.mode_cost_j(link, choice);
            if cost_j < least_j {
                cheapest = Some(choice);
                least_j = cost_j;
            }
        }
        cheapest
    }
}
