//! What reaches the users and the receivers of one run: the HAPs' powers, and the harvest and noise
//! that follow from them.
//!
//! All policies meet the same gains, arrivals and ambient power, but each run has its own supply.
//! Under half duplex the supply pauses during every slot, and the receivers then hear only thermal
//! noise.

use super::environment::Inputs;
use super::pauses::Pauses;
use super::radio::Duplex;
use super::system::System;

#[derive(Debug, Clone)]
pub struct Supply {
    duplex: Duplex,
    /// By HAP.
    radiated_w: Vec<f64>,
    noise_w: Vec<f64>,
    /// By user, while the supply is not paused.
    harvest_w: Vec<f64>,
    pauses: Pauses,
    is_paused: bool,
}

impl Supply {
    pub fn new(system: &System, duplex: Duplex) -> Self {
        Self {
            duplex,
            radiated_w: vec![0.0; system.roles.len()],
            noise_w: vec![0.0; system.roles.len()],
            harvest_w: vec![0.0; system.devices.users.len()],
            pauses: Pauses::default(),
            is_paused: false,
        }
    }

    /// Sets each HAP's power for a frame, and works out what it brings.
    pub fn start_frame(&mut self, system: &System, inputs: &Inputs) {
        self.pauses.clear();
        self.is_paused = false;
        for (hap, radiated_w) in self.radiated_w.iter_mut().enumerate() {
            *radiated_w = if inputs.hap_on[hap] {
                inputs.hap_power_w[hap]
            } else {
                0.0
            };
            self.noise_w[hap] = match self.duplex {
                Duplex::Full => system.noise_w(hap, *radiated_w),
                Duplex::Half => system.radio.thermal_noise_w(),
            };
        }
        let devices = &system.devices;
        let users = inputs.links.downlink.rows().zip(&devices.users);
        for (harvest_w, (gains, device)) in self.harvest_w.iter_mut().zip(users) {
            let links = gains.iter().zip(&self.radiated_w);
            let input_w = links.map(|(gain, power_w)| gain * power_w).sum();
            let rf_w = devices.types[device.kind].harvester.output_w(input_w);
            *harvest_w = rf_w + device.ambient_factor * inputs.ambient_w;
        }
    }

    pub fn duplex(&self) -> Duplex {
        self.duplex
    }

    /// Noise plus self-interference at each HAP, during a slot.
    #[inline]
    pub fn noise_w(&self) -> &[f64] {
        &self.noise_w
    }

    /// A user's harvest while the supply is not paused, with its ambient power.
    #[inline]
    pub fn harvest_w(&self, user: usize) -> f64 {
        self.harvest_w[user]
    }

    /// The part of that which a slot takes away: its RF harvest, if the supply pauses.
    #[inline]
    pub fn paused_w(&self, system: &System, inputs: &Inputs, user: usize) -> f64 {
        if !self.pauses_for_slots() {
            return 0.0;
        }
        let ambient_w = system.devices.users[user].ambient_factor * inputs.ambient_w;
        (self.harvest_w[user] - ambient_w).max(0.0)
    }

    #[inline]
    pub fn pauses_for_slots(&self) -> bool {
        self.duplex == Duplex::Half
    }

    #[inline]
    pub fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// This frame's so far, with any that is under way.
    #[inline]
    pub fn pauses(&self) -> &Pauses {
        &self.pauses
    }

    /// Call as a slot starts.
    #[inline]
    pub fn start_slot(&mut self, start_s: f64, end_s: f64) {
        if self.pauses_for_slots() {
            self.pauses.add(start_s, end_s);
            self.is_paused = true;
        }
    }

    #[inline]
    pub fn end_slot(&mut self) {
        self.is_paused = false;
    }

    /// What all HAPs have radiated from the frame's start to `offset_s`.
    pub fn radiated_j(&self, offset_s: f64) -> f64 {
        let total_w: f64 = self.radiated_w.iter().sum();
        total_w * (offset_s - self.pauses.until_s(offset_s))
    }
}
