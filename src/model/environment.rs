//! What the world gives a network in each frame: gains, arrivals and ambient power. They are drawn
//! once, and every policy meets them. What the HAPs make of them is each run's [`super::supply`].

use std::sync::Arc;

use nalgebra::Complex;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::antennas::ArrayGains;
use super::change::Change;
use super::channel::{Gains, Links};
use super::downlink_knowledge::{DownlinkEstimate, DownlinkEstimator, KnownDownlink};
use super::knowledge::ChannelEstimator;
use super::radio::Radio;
use super::random::{Purpose, Rng, Streams};
use super::system::System;
use super::topology::{Layout, Role};
use super::traffic::Arrivals;
use crate::state::State;

/// The inputs of one frame: what a trace records, and a replay reads back.
#[derive(Debug, Clone)]
pub struct Inputs {
    pub links: Links,
    /// The most that each HAP may radiate when it is on.
    pub hap_power_w: Vec<f64>,
    pub hap_on: Vec<bool>,
    pub packets: Vec<u32>,
    pub packet_bits: Vec<f64>,
    /// For a user whose factor is 1.
    pub ambient_w: f64,
    /// By user: uniform from 0 to 1 if radios have curves of errors, and otherwise 0.
    pub error_draws: Vec<f64>,
    /// In radians, by HAP and antenna; empty if there is one antenna.
    pub phase_errors: Vec<f64>,
}

impl Inputs {
    /// The most that a HAP may radiate in this frame, before any limit on EIRP.
    #[inline]
    pub fn most_power_w(&self, hap: usize) -> f64 {
        if self.hap_on[hap] {
            self.hap_power_w[hap]
        } else {
            0.0
        }
    }

    /// The same within the limit on EIRP, with this beam or with none.
    #[inline]
    pub fn limit_w(&self, radio: &Radio, hap: usize, beam: Option<&[Complex<f64>]>) -> f64 {
        self.most_power_w(hap)
            .min(radio.most_power_for_eirp_w(beam))
    }

    /// Like `clone_from`, but it allocates nothing.
    fn copy_from(&mut self, other: &Self) {
        let Self {
            links,
            hap_power_w,
            hap_on,
            packets,
            packet_bits,
            ambient_w,
            error_draws,
            phase_errors,
        } = other;
        self.links
            .uplink
            .values
            .copy_from_slice(&links.uplink.values);
        self.links
            .downlink
            .values
            .copy_from_slice(&links.downlink.values);
        self.links.positions.copy_from_slice(&links.positions);
        self.hap_power_w.copy_from_slice(hap_power_w);
        self.hap_on.copy_from_slice(hap_on);
        self.packets.copy_from_slice(packets);
        self.packet_bits.copy_from_slice(packet_bits);
        self.ambient_w = *ambient_w;
        self.error_draws.copy_from_slice(error_draws);
        self.links
            .arrays
            .values
            .copy_from_slice(&links.arrays.values);
        self.phase_errors.copy_from_slice(phase_errors);
    }
}

/// Sets one value, or all of them if there is no index.
fn assign(values: &mut [f64], index: Option<u32>, value: f64) {
    match index {
        Some(index) => values[index as usize] = value,
        None => values.fill(value),
    }
}

pub struct Environment {
    system: Arc<System>,
    pub inputs: Inputs,
    /// Each with its first frame. The latest is first, so that the next one is popped.
    changes: Vec<(u32, Change)>,
    traffic_streams: Vec<Rng>,
    /// Empty unless radios have curves of errors.
    error_streams: Vec<Rng>,
    /// `None` if policies know the true gains.
    estimator: Option<ChannelEstimator>,
    /// By antenna; empty unless there are phase errors.
    phase_streams: Vec<Rng>,
    /// Both are `None` if chargers know the true gains, or there are no chargers.
    downlink_estimator: Option<DownlinkEstimator>,
    downlink_estimate: Option<DownlinkEstimate>,
}

impl Environment {
    pub fn new(system: &Arc<System>, layout: &Layout, streams: Streams) -> Self {
        let users = layout.users.len();
        let haps = layout.haps.len();
        let mut changes: Vec<_> = system
            .changes
            .iter()
            .map(|timed| (timed.first_frame(system.period_s), timed.change))
            .collect();
        changes.sort_by_key(|&(frame, _)| frame);
        changes.reverse();
        let estimator = if system.knowledge.is_perfect() {
            None
        } else {
            let streams = layout.streams(streams, Purpose::Estimation);
            Some(ChannelEstimator::new(system.knowledge, streams))
        };
        let arrays = ArrayGains::zeros(users * haps, system.radio.antenna_count());
        let erring = if system.radio.phase_error.0 > 0.0 {
            arrays.antennas
        } else {
            0
        };
        let phase_streams =
            (0..erring).map(|antenna| streams.of_antenna(antenna).shared(Purpose::PhaseErrors));
        let downlink_estimator = (system.has_chargers && !system.knowledge.is_downlink_perfect())
            .then(|| {
                DownlinkEstimator::new(
                    system.knowledge,
                    layout.streams(streams, Purpose::DownlinkEstimation),
                )
            });
        Self {
            system: Arc::clone(system),
            phase_streams: phase_streams.collect(),
            downlink_estimator,
            downlink_estimate: None,
            inputs: Inputs {
                phase_errors: vec![0.0; haps * arrays.antennas],
                links: Links {
                    arrays,
                    ..Links::new(layout)
                },
                hap_power_w: vec![system.radio.hap_power.0; haps],
                hap_on: vec![true; haps],
                packets: vec![0; users],
                ambient_w: 0.0,
                error_draws: vec![0.0; users],
                packet_bits: (0..users)
                    .map(|user| system.traffic.demand.of(user).0)
                    .collect(),
            },
            changes,
            traffic_streams: match system.traffic.arrivals {
                Arrivals::Fixed | Arrivals::Saturated => Vec::new(),
                _ => layout.streams(streams, Purpose::Traffic),
            },
            error_streams: if system.devices.have_error_curves() {
                layout.streams(streams, Purpose::PacketErrors)
            } else {
                Vec::new()
            },
            estimator,
        }
    }

    /// The changes that were due are applied again by [`Self::draw_inputs`].
    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.traffic_streams);
        if !self.error_streams.is_empty() {
            state.field(&mut self.error_streams);
        }
        if let Some(estimator) = &mut self.estimator {
            estimator.save_or_restore(state);
        }
        if !self.phase_streams.is_empty() {
            state.field(&mut self.phase_streams);
        }
        if let Some(estimator) = &mut self.downlink_estimator {
            estimator.save_or_restore(state);
        }
    }

    /// This frame, without what would give the next.
    pub fn frame_copy(&self) -> Self {
        let knowledge = self.system.knowledge;
        let mut copy = Self {
            system: Arc::clone(&self.system),
            inputs: self.inputs.clone(),
            changes: Vec::new(),
            traffic_streams: Vec::new(),
            error_streams: Vec::new(),
            phase_streams: Vec::new(),
            downlink_estimator: None,
            downlink_estimate: None,
            estimator: self
                .estimator
                .as_ref()
                .map(|_| ChannelEstimator::new(knowledge, Vec::new())),
        };
        self.copy_frame_into(&mut copy);
        copy
    }

    /// The same in the memory of an earlier copy.
    pub fn copy_frame_into(&self, copy: &mut Self) {
        copy.inputs.copy_from(&self.inputs);
        copy.downlink_estimate.clone_from(&self.downlink_estimate);
        if let (Some(copied), Some(own)) = (&mut copy.estimator, &self.estimator) {
            copied.copy_known(own);
        }
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    /// Fills in the inputs other than the links and the ambient power: applies the changes that are
    /// due, and draws the arrivals, the luck of each packet and the phase errors.
    pub fn draw_inputs(&mut self, frame: u32) {
        let inputs = &mut self.inputs;
        while let Some((_, change)) = self.changes.pop_if(|(due, _)| *due <= frame) {
            match change {
                Change::HapDark(hap) => inputs.hap_on[hap as usize] = false,
                Change::HapOn(hap) => inputs.hap_on[hap as usize] = true,
                Change::HapPower { power, hap } => assign(&mut inputs.hap_power_w, hap, power.0),
                Change::Demand { demand, user } => assign(&mut inputs.packet_bits, user, demand.0),
            }
        }
        for (power_w, role) in inputs.hap_power_w.iter_mut().zip(&self.system.roles) {
            if *role == Role::Receiver {
                *power_w = 0.0;
            }
        }
        self.system
            .traffic
            .arrivals
            .draw(&mut self.traffic_streams, &mut inputs.packets);
        for (draw, rng) in inputs.error_draws.iter_mut().zip(&mut self.error_streams) {
            *draw = rng.random();
        }
        let antennas = self.phase_streams.len();
        for (antenna, rng) in self.phase_streams.iter_mut().enumerate() {
            for error in inputs
                .phase_errors
                .iter_mut()
                .skip(antenna)
                .step_by(antennas)
            {
                *error = self.system.radio.phase_error.0 * rng.sample::<f64, _>(StandardNormal);
            }
        }
    }

    /// Lets the HAPs measure this frame's channel. Call it once in each frame.
    pub fn measure_channel(&mut self) {
        if let Some(estimator) = &mut self.estimator {
            estimator.measure(&self.inputs.links.uplink);
        }
        if let Some(estimator) = &mut self.downlink_estimator {
            self.downlink_estimate = Some(estimator.measure(&self.inputs.links));
        }
    }

    #[inline]
    pub fn known_downlink(&self) -> KnownDownlink<'_> {
        let links = &self.inputs.links;
        match &self.downlink_estimate {
            Some(estimate) => estimate.known(),
            None => KnownDownlink {
                gains: &links.downlink,
                arrays: &links.arrays,
                scattered: &[],
            },
        }
    }

    /// The uplink as policies believe it to be.
    #[inline]
    pub fn known_uplink(&self) -> &Gains {
        let estimate = self.estimator.as_ref().and_then(ChannelEstimator::known);
        estimate.unwrap_or(&self.inputs.links.uplink)
    }
}
