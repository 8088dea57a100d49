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
use super::device::Intake;
use super::environment::Inputs;
use super::extra_harvest::{ExtraHarvest, NO_EXTRA};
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
    rf_input_w: Vec<f64>,
    harvest_w: Vec<f64>,
    /// Empty if no harvester depends on the voltage.
    extras: Vec<ExtraHarvest>,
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
        let users = system.devices.users.len();
        let users_with_extras = if system.devices.have_surfaces() {
            users
        } else {
            0
        };
        Self {
            duplex,
            radiated_w: vec![0.0; system.roles.len()],
            noise_w: vec![0.0; system.roles.len()],
            rf_input_w: vec![0.0; users],
            harvest_w: vec![0.0; users],
            extras: vec![ExtraHarvest::default(); users_with_extras],
            pauses: Pauses::default(),
            is_paused: false,
        }
    }

    /// Works out what a frame's powers and beams bring. `level_j` gives each user's charge.
    pub fn start_frame(
        &mut self,
        system: &System,
        inputs: &Inputs,
        charging: &Charging,
        level_j: impl Fn(usize) -> f64,
    ) {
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
        if charging.antennas() == 1 {
            for (input_w, gains) in self.rf_input_w.iter_mut().zip(inputs.links.downlink.rows()) {
                let links = gains.iter().zip(&self.radiated_w);
                *input_w = links.map(|(gain, power_w)| gain * power_w).sum();
            }
        } else {
            set_inputs_from_arrays(&mut self.rf_input_w, inputs, charging);
        }
        let devices = &system.devices;
        for (user, device) in devices.users.iter().enumerate() {
            let rf_input_w = self.rf_input_w[user];
            let rf_w = match self.extras.get_mut(user) {
                Some(extra) => {
                    let intake = Intake {
                        rf_input_w,
                        ambient_w: inputs.ambient_w,
                        level_j: level_j(user),
                        period_s: system.period_s,
                    };
                    devices.split_rf_harvest_w(user, intake, extra)
                }
                None => devices.types[device.kind].harvester.output_w(rf_input_w),
            };
            self.harvest_w[user] = rf_w + device.ambient_factor * inputs.ambient_w;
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

    #[inline]
    pub fn rf_input_w(&self, user: usize) -> f64 {
        self.rf_input_w[user]
    }

    /// What a user harvests on top of [`Self::harvest_w`], while the supply is not paused.
    #[inline]
    pub fn extra(&self, user: usize) -> &ExtraHarvest {
        self.extras.get(user).unwrap_or(&NO_EXTRA)
    }

    /// The same at this instant.
    #[inline]
    pub fn present_extra(&self, user: usize) -> &ExtraHarvest {
        if self.is_paused {
            &NO_EXTRA
        } else {
            self.extra(user)
        }
    }

    /// The most that a user of this capacity harvests while it is on.
    pub fn most_harvest_w(&self, user: usize, capacity_j: f64) -> f64 {
        self.harvest_w[user] + self.extra(user).range_w(0.0, capacity_j).1
    }

    /// The harvest that a user can count on while the supply is not paused, with its ambient power.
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
