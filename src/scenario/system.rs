//! From a scenario's checked fields to the model that the engine runs.

use super::devices;
use super::spec::Spec;
use crate::model::channel::ChannelModel;
use crate::model::device::Devices;
use crate::model::system::System;
use crate::units::from_db;

impl Spec {
    /// The scenario must have been checked.
    pub fn devices(&self) -> Devices {
        devices::resolve(self)
            .ok()
            .expect("the check resolves the devices")
    }

    pub fn channel_model(&self) -> ChannelModel {
        let devices = self.devices();
        let gains: Vec<_> = devices
            .types
            .iter()
            .map(|kind| from_db(self.radio.hap_antenna_gain.0 + kind.antenna_gain_dbi))
            .collect();
        ChannelModel {
            losses: self.channel.propagation.losses(self.channel.path_loss),
            antenna_gains: devices
                .users
                .iter()
                .map(|device| gains[device.kind])
                .collect(),
            shadowing: self.channel.shadowing,
            drift: self.channel.shadowing_drift,
            fading: self.channel.fading,
            correlation: self.channel.correlation,
            reciprocal: self.channel.reciprocal,
            mobility: self.mobility,
            cell_radius_m: self.topology.cell_radius_m(),
            period_s: self.needs_period().and(self.period_s()).unwrap_or(0.0),
        }
    }

    pub fn system(&self) -> System {
        System {
            radio: self.radio.clone(),
            devices: self.devices(),
            reserve_j: devices::reserve_j(self).unwrap_or_default(),
            traffic: self.traffic.clone(),
            knowledge: self.knowledge,
            changes: self.changes.clone(),
            roles: self.topology.roles(),
            period_s: self.period_s(),
            frame_count: Some(self.frames.count),
            has_ambient: self.ambient.is_some(),
            has_chargers: self.radio.antenna_count() > 1 || self.radio.max_eirp.is_some(),
        }
    }
}
