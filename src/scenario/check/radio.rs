//! The radio, and the quantities that cannot be zero.

use super::{Checker, require};
use crate::error::Result;
use crate::model::channel::Drift;
use crate::model::radio::SelfInterference;
use crate::scenario::Spec;

impl Checker<'_> {
    /// Quantities cannot be negative. These cannot be zero either.
    pub(super) fn positive(&self) -> Result<()> {
        let Spec { radio, channel, .. } = self.spec;
        let fields = [
            ("radio.bandwidth", Some(radio.bandwidth.0)),
            ("radio.noise_density", Some(radio.noise_density.0)),
            ("radio.max_power", Some(radio.max_power.0)),
            ("radio.max_eirp", radio.max_eirp.map(|most| most.0)),
            ("radio.constant_rate", Some(radio.constant_rate.0)),
            (
                "radio.sinr_threshold",
                radio.sinr_threshold.map(|threshold| threshold.0),
            ),
            (
                "channel.path_loss.reference_distance",
                Some(channel.path_loss.reference_distance.0),
            ),
            (
                "channel.shadowing_drift",
                match channel.shadowing_drift {
                    Drift::CorrelationTime(time) => Some(time.0),
                    Drift::CorrelationDistance(distance) => Some(distance.0),
                    Drift::Fixed | Drift::Coefficient(_) => None,
                },
            ),
            (
                "channel.blockage.blocked",
                channel.blockage.map(|blockage| blockage.blocked.0),
            ),
            (
                "channel.blockage.clear",
                channel.blockage.map(|blockage| blockage.clear.0),
            ),
            (
                "topology.cell_radius",
                Some(self.spec.topology.cell_radius_m()),
            ),
            ("frames.timing", self.spec.period_s()),
            (
                "statistics.dead_share",
                Some(self.spec.statistics.dead_share.0),
            ),
        ];
        for (path, value) in fields {
            require!(self, value != Some(0.0), [path], "it must be above 0");
        }
        let residual = if let SelfInterference::Relative(share) = radio.self_interference {
            share.0
        } else {
            0.0
        };
        require!(
            self,
            residual <= 1.0,
            ["radio.self_interference"],
            "it is more than the HAP radiates; expected a negative level, such as Relative(\"-100 \
             dB\")"
        );
        require!(
            self,
            radio.threshold() < 1e300,
            ["radio.constant_rate", "radio.bandwidth"],
            "no SINR carries {} in {}",
            radio.constant_rate,
            radio.bandwidth
        );
        Ok(())
    }
}
