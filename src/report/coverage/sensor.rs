//! How long a sensor at some place needs between packets.
//!
//! It sends at full power as soon as it has the energy, so its charge stays near the level at which
//! it turns off. The HAPs radiate at full power, and there is no shadowing and no interference.

use super::fades::{self, LEVELS};
use crate::error::Result;
use crate::model::channel::ChannelModel;
use crate::model::system::System;
use crate::model::topology::{Point, Role};
use crate::report::budget::AirTimes;
use crate::scenario::Spec;

/// Only the strongest sources fade. The others add their mean.
const FADING_SOURCES: usize = 4;
/// A sensor that is heard in fewer of the frames than this is out of reach.
const LEAST_REACH: f64 = 0.5;

/// Why a sensor cannot live at a place.
#[derive(Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Lack {
    /// It harvests less than it idles and leaks, never turns on, or cannot store a packet's energy.
    Energy,
    Reach,
}

struct PacketCost {
    energy_j: f64,
    /// What the duty cycle allows.
    least_interval_s: f64,
}

pub struct Sensor<'a> {
    system: &'a System,
    channel: ChannelModel,
    /// The user whose hardware it has.
    user: usize,
    haps: &'a [Point],
    air_times: AirTimes<'a>,
    ambient_w: f64,
    /// For each of the strongest sources, and then for the uplink.
    fades: Vec<Vec<f64>>,
}

impl<'a> Sensor<'a> {
    pub fn new(
        spec: &Spec,
        system: &'a System,
        haps: &'a [Point],
        user: usize,
        mean_ambient_w: f64,
    ) -> Result<Self> {
        Ok(Self {
            system,
            channel: spec.channel_model(),
            user,
            haps,
            air_times: AirTimes::new(system, user),
            ambient_w: mean_ambient_w * system.devices.users[user].ambient_factor,
            fades: fades::for_links(spec, FADING_SOURCES + 1)?,
        })
    }

    fn rf_inputs_w(&self, gains: &[f64]) -> [f64; LEVELS] {
        let power_w = self.system.radio.full_power_w();
        let sources = gains
            .iter()
            .zip(&self.system.roles)
            .filter(|&(_, &role)| role != Role::Receiver);
        let mut means_w: Vec<_> = sources.map(|(gain, _)| gain * power_w).collect();
        means_w.sort_by(|a, b| b.total_cmp(a));
        let (strongest, others) = means_w.split_at(means_w.len().min(FADING_SOURCES));
        let mut inputs_w = [others.iter().sum(); LEVELS];
        for (mean_w, fades) in strongest.iter().zip(&self.fades) {
            for (input_w, fade) in inputs_w.iter_mut().zip(fades) {
                *input_w += mean_w * fade;
            }
        }
        inputs_w
    }

    /// What it harvests at this level, less what it leaks there.
    fn income_w(&self, inputs_w: &[f64], level_j: f64) -> f64 {
        let devices = &self.system.devices;
        let harvest_w = |&input_w: &f64| devices.type_of(self.user).rf_harvest_w(input_w, level_j);
        let rf_w = inputs_w.iter().map(harvest_w).sum::<f64>() / inputs_w.len() as f64;
        rf_w + self.ambient_w - devices.users[self.user].storage.leak_w(level_j)
    }

    /// The mean over the frames in which its nearest listener hears it.
    fn packet_cost(&self, gains: &[f64]) -> Option<PacketCost> {
        let system = self.system;
        let kind = system.devices.type_of(self.user);
        let listeners = (0..gains.len()).filter(|&hap| system.roles[hap] != Role::Beacon);
        let hap = listeners.max_by(|&a, &b| gains[a].total_cmp(&gains[b]))?;
        let noise_w = system.noise_at_full_power_w(hap, system.radio.duplex);
        let power_w = kind.draws.max_power_w;
        let mut sum_j = 0.0;
        let mut sum_s = 0.0;
        let mut heard = 0.0;
        for fade in &self.fades[FADING_SOURCES] {
            let fastest = self
                .air_times
                .fastest(power_w * gains[hap] * fade / noise_w);
            if let Some((time_s, _)) = fastest
                && system.period_s.is_none_or(|period_s| time_s <= period_s)
            {
                sum_j += kind.draws.cost_j(power_w, time_s);
                sum_s += time_s;
                heard += 1.0;
            }
        }
        let overhead_j = kind.overheads.sense_j + kind.overheads.schedule_j;
        (heard >= LEAST_REACH * LEVELS as f64).then(|| PacketCost {
            energy_j: sum_j / heard + overhead_j,
            least_interval_s: kind.duty_cycle().map_or(0.0, |share| sum_s / heard / share),
        })
    }

    pub fn interval_s(&self, place: Point) -> Result<f64, Lack> {
        let devices = &self.system.devices;
        let storage = &devices.users[self.user].storage;
        let gains: Vec<_> = self
            .haps
            .iter()
            .map(|&hap| self.channel.path_gain(self.user, place, hap))
            .collect();
        let inputs_w = self.rf_inputs_w(&gains);
        let spare_w = self.income_w(&inputs_w, 0.0) - devices.type_of(self.user).draws.idle_w;
        let reaches = |on_j: f64| self.income_w(&inputs_w, on_j) > 0.0;
        if spare_w <= 0.0 || !(storage.starts_on || storage.restart_j.is_some_and(reaches)) {
            return Err(Lack::Energy);
        }
        let packet = self.packet_cost(&gains).ok_or(Lack::Reach)?;
        if packet.energy_j > storage.capacity_j {
            return Err(Lack::Energy);
        }
        Ok((packet.energy_j / spare_w).max(packet.least_interval_s))
    }
}
