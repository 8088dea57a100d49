//! What the world does to a network in each frame. It is worked out once, and every policy meets it.

use std::sync::Arc;

use super::change::{Change, TimedChange};
use super::channel::{Gains, Links};
use super::device::Devices;
use super::knowledge::{Estimator, Knowledge};

use super::radio::{Duplex, Radio};
use super::random::{Purpose, Rng, Streams};
use super::topology::{Layout, Role};
use super::traffic::{Arrivals, Traffic};
use crate::state::State;

/// Everything about a network but its layout and its gains.
#[derive(Debug, Clone, PartialEq)]
pub struct System {
    pub radio: Radio,
    pub devices: Devices,
    /// What policies plan to leave at the end of a transmission.
    pub reserve_j: f64,
    pub traffic: Traffic,
    pub knowledge: Knowledge,
    pub changes: Vec<TimedChange>,
    pub roles: Vec<Role>,
    /// `None` for frames that run back to back.
    pub period_s: Option<f64>,
}

impl System {
    /// Noise plus self-interference at a HAP that radiates `hap_power_w` while it listens.
    pub fn noise_w(&self, hap: usize, hap_power_w: f64) -> f64 {
        match self.roles[hap] {
            Role::Receiver => self.radio.thermal_noise_w(),
            Role::Hap | Role::Beacon => self.radio.noise_w(hap_power_w),
        }
    }
}

/// The inputs of one frame: what a trace records, and a replay reads back.
#[derive(Debug, Clone)]
pub struct Inputs {
    pub links: Links,
    /// The power that each HAP radiates when it is on.
    pub hap_power_w: Vec<f64>,
    pub hap_on: Vec<bool>,
    pub packets: Vec<u32>,
    pub packet_bits: Vec<f64>,
    /// For a user whose factor is 1.
    pub ambient_w: f64,
}

pub struct Environment {
    system: Arc<System>,
    pub inputs: Inputs,
    noise_w: Vec<f64>,
    thermal_noise_w: Vec<f64>,
    pub harvest_w: Vec<f64>,
    pub radiated_w: Vec<f64>,

    /// Latest first, so that the next one is popped.
    changes: Vec<(u32, Change)>,
    traffic_streams: Vec<Rng>,
    estimator: Option<Estimator>,
}

impl Environment {
    pub fn new(system: &Arc<System>, layout: &Layout, streams: Streams) -> Self {
        let users = layout.users.len();
        let haps = layout.haps.len();
        let timed = |timed: &TimedChange| (timed.first_frame(system.period_s), timed.change);
        let mut changes: Vec<_> = system.changes.iter().map(timed).collect();
        changes.sort_by_key(|&(frame, _)| frame);
        changes.reverse();
        let estimator = || {
            Estimator::new(
                system.knowledge,
                layout.streams(streams, Purpose::Estimation),
            )
        };
        Self {
            system: Arc::clone(system),
            inputs: Inputs {
                links: Links::new(layout),
                hap_power_w: vec![system.radio.hap_power.0; haps],
                hap_on: vec![true; haps],
                packets: vec![0; users],
                ambient_w: 0.0,
                packet_bits: (0..users)
                    .map(|user| system.traffic.demand.of(user).0)
                    .collect(),
            },
            noise_w: vec![0.0; haps],
            thermal_noise_w: vec![system.radio.thermal_noise_w(); haps],
            harvest_w: vec![0.0; users],
            radiated_w: vec![0.0; haps],

            changes,
            traffic_streams: match system.traffic.arrivals {
                Arrivals::Fixed | Arrivals::Saturated => Vec::new(),
                _ => layout.streams(streams, Purpose::Traffic),
            },
            estimator: (!system.knowledge.is_perfect()).then(estimator),
        }
    }

    /// The changes that were due are applied again by [`Self::draw_inputs`].
    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.traffic_streams);
        for estimator in self.estimator.iter_mut() {
            estimator.save_or_restore(state);
        }
    }

    /// This frame, without what would give the next.
    pub fn frame_copy(&self) -> Self {
        let mut copy = Self {
            system: Arc::clone(&self.system),
            inputs: self.inputs.clone(),
            noise_w: self.noise_w.clone(),
            thermal_noise_w: self.thermal_noise_w.clone(),
            harvest_w: self.harvest_w.clone(),
            radiated_w: self.radiated_w.clone(),

            changes: Vec::new(),
            traffic_streams: Vec::new(),
            estimator: self
                .estimator
                .as_ref()
                .map(|_| Estimator::new(self.system.knowledge, Vec::new())),
        };
        self.copy_frame_into(&mut copy);
        copy
    }

    /// The same in the memory of an earlier copy.
    pub fn copy_frame_into(&self, copy: &mut Self) {
        let Inputs {
            links,
            hap_power_w,
            hap_on,
            packets,
            packet_bits,
            ambient_w,
        } = &self.inputs;
        let inputs = &mut copy.inputs;
        inputs
            .links
            .uplink
            .values
            .copy_from_slice(&links.uplink.values);
        inputs
            .links
            .downlink
            .values
            .copy_from_slice(&links.downlink.values);
        inputs.links.positions.copy_from_slice(&links.positions);
        inputs.hap_power_w.copy_from_slice(hap_power_w);
        inputs.hap_on.copy_from_slice(hap_on);
        inputs.packets.copy_from_slice(packets);
        inputs.packet_bits.copy_from_slice(packet_bits);
        inputs.ambient_w = *ambient_w;
        copy.noise_w.copy_from_slice(&self.noise_w);
        copy.harvest_w.copy_from_slice(&self.harvest_w);
        copy.radiated_w.copy_from_slice(&self.radiated_w);

        for (copy, own) in copy.estimator.iter_mut().zip(&self.estimator) {
            copy.copy_known(own);
        }
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    /// Fills in the inputs other than the links and the ambient power: applies the changes that are due and draws the arrivals.
    pub fn draw_inputs(&mut self, frame: u32) {
        let inputs = &mut self.inputs;
        let assign = |values: &mut [f64], index: Option<u32>, value| match index {
            Some(index) => values[index as usize] = value,
            None => values.fill(value),
        };
        while let Some((_, change)) = self.changes.pop_if(|(due, _)| *due <= frame) {
            match change {
                Change::HapDark(hap) => inputs.hap_on[hap as usize] = false,
                Change::HapOn(hap) => inputs.hap_on[hap as usize] = true,
                Change::HapPower { power, hap } => assign(&mut inputs.hap_power_w, hap, power.0),
                Change::Demand { demand, user } => assign(&mut inputs.packet_bits, user, demand.0),
            }
        }
        let receivers = inputs
            .hap_power_w
            .iter_mut()
            .zip(&self.system.roles)
            .filter(|(_, role)| **role == Role::Receiver);
        for (power_w, _) in receivers {
            *power_w = 0.0;
        }
        self.system
            .traffic
            .arrivals
            .draw(&mut self.traffic_streams, &mut inputs.packets);
    }

    /// Works out noise, harvest and the known gains from the inputs.
    pub fn derive(&mut self) {
        let Inputs {
            links,
            hap_power_w,
            hap_on,
            ambient_w,
            ..
        } = &self.inputs;
        for (hap, radiated_w) in self.radiated_w.iter_mut().enumerate() {
            *radiated_w = if hap_on[hap] { hap_power_w[hap] } else { 0.0 };
            self.noise_w[hap] = self.system.noise_w(hap, *radiated_w);
        }
        let devices = &self.system.devices;
        for ((harvest_w, gains), device) in self
            .harvest_w
            .iter_mut()
            .zip(links.downlink.rows())
            .zip(&devices.users)
        {
            let input_w = gains
                .iter()
                .zip(&self.radiated_w)
                .map(|(gain, power_w)| gain * power_w)
                .sum();
            *harvest_w = devices.types[device.kind].harvester.output_w(input_w)
                + device.ambient_factor * ambient_w;
        }
        if let Some(estimator) = &mut self.estimator {
            estimator.measure(&links.uplink);
        }
    }

    /// At each HAP.
    #[inline]
    pub fn noise_w(&self, duplex: Duplex) -> &[f64] {
        if duplex == Duplex::Half {
            &self.thermal_noise_w
        } else {
            &self.noise_w
        }
    }

    /// The part of a user's harvest that is not ambient.
    pub fn rf_harvest_w(&self, user: usize) -> f64 {
        (self.harvest_w[user]
            - self.system.devices.users[user].ambient_factor * self.inputs.ambient_w)
            .max(0.0)
    }

    /// The uplink as policies believe it to be.
    pub fn known_uplink(&self) -> &Gains {
        self.estimator
            .as_ref()
            .and_then(Estimator::known)
            .unwrap_or(&self.inputs.links.uplink)
    }
}
