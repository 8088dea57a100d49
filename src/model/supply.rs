//! What reaches the users and the receivers of one run: the HAPs' powers and beams, and the harvest and noise
//! that follow from them.
//!
//! All policies meet the same gains, arrivals and ambient power, but each run has its own supply.
//! Under half duplex the supply pauses during every slot, and the receivers then hear only thermal
//! noise.

use nalgebra::Complex;
use smallvec::SmallVec;

use super::antennas::{project, total_power};
use super::charging::Charging;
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

/// A HAP's beam as it is radiated, with this frame's phase errors.
fn radiated_beam(beam: &[Complex<f64>], errors: &[f64]) -> SmallVec<[Complex<f64>; 8]> {
    let turn = |(&weight, &error): (&Complex<f64>, &f64)| {
        if error == 0.0 {
            weight
        } else {
            weight * Complex::cis(error)
        }
    };
    beam.iter().zip(errors).map(turn).collect()
}

/// Each user's RF input from HAPs that use several antennas. HAPs add in power.
fn set_inputs_from_arrays(inputs_w: &mut [f64], inputs: &Inputs, charging: &Charging) {
    let arrays = &inputs.links.arrays;
    let haps = charging.powers_w().len();
    let used = charging.antennas();
    inputs_w.fill(0.0);
    for (hap, &power_w) in charging.powers_w().iter().enumerate() {
        if power_w == 0.0 {
            continue;
        }
        let errors = &inputs.phase_errors[hap * arrays.antennas..];
        let beam = charging.beam(hap).map(|beam| radiated_beam(beam, errors));
        for (user, input_w) in inputs_w.iter_mut().enumerate() {
            let channel = &arrays.of_link(user * haps + hap)[..used];
            let gain = match &beam {
                Some(beam) => project(beam, channel).norm_sqr(),
                None => total_power(channel) / used as f64,
            };
            *input_w += power_w * gain;
        }
    }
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

    /// Works out what a frame's powers and beams bring.
    pub fn start_frame(&mut self, system: &System, inputs: &Inputs, charging: &Charging) {
        self.pauses.clear();
        self.is_paused = false;
        self.radiated_w.copy_from_slice(charging.powers_w());
        for (hap, &radiated_w) in self.radiated_w.iter().enumerate() {
            let is_turned_off = radiated_w == 0.0 && inputs.most_power_w(hap) > 0.0;
            self.noise_w[hap] = if self.duplex == Duplex::Half || is_turned_off {
                system.radio.thermal_noise_w()
            } else {
                system.noise_w(hap, radiated_w)
            };
        }
        // Each user's RF input is gathered in the place of its harvest.
        if charging.antennas() == 1 {
            for (input_w, gains) in self.harvest_w.iter_mut().zip(inputs.links.downlink.rows()) {
                let links = gains.iter().zip(&self.radiated_w);
                *input_w = links.map(|(gain, power_w)| gain * power_w).sum();
            }
        } else {
            set_inputs_from_arrays(&mut self.harvest_w, inputs, charging);
        }
        let devices = &system.devices;
        for (harvest_w, device) in self.harvest_w.iter_mut().zip(&devices.users) {
            let rf_w = devices.types[device.kind].harvester.output_w(*harvest_w);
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
