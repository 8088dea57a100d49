//! Whether the replications of a scenario can differ from each other.

use super::Scenario;
use crate::model::fading::Fading;
use crate::model::topology::Topology;
use crate::model::traffic::Arrivals;

fn has_random_arrivals(arrivals: Arrivals) -> bool {
    match arrivals {
        Arrivals::Fixed | Arrivals::Saturated => false,
        Arrivals::Bernoulli(chance) => chance.0 > 0.0 && chance.0 < 1.0,
        Arrivals::Poisson(mean) => mean > 0.0,
    }
}

impl Scenario {
    /// Whether a user's mean gains differ from one replication to the next.
    pub fn networks_differ(&self) -> bool {
        if let Some(recording) = &self.recording {
            return recording.segments.len() > 1;
        }
        let channel = &self.channel;
        matches!(self.spec.topology, Topology::Random { .. })
            || (channel.shadowing.0 != 0.0 && channel.has_fixed_shadowing())
            || channel.has_fixed_fading()
    }

    /// Whether anything may differ from one replication to the next.
    pub fn is_random(&self) -> bool {
        let spec = &self.spec;
        let users_move = spec.mobility.speed().is_some_and(|speed| speed.0 > 0.0);
        let links_vary =
            spec.channel.fading != Fading::None || spec.channel.shadowing.0 != 0.0 || users_move;
        let mut policies = self.policies.iter();
        self.networks_differ()
            || (links_vary && self.recording.is_none())
            || spec.channel.blockage.is_some()
            || self.system.devices.have_error_curves()
            || spec.knowledge.error.0 != 0.0
            || has_random_arrivals(spec.traffic.arrivals)
            || spec.radio.phase_error.0 != 0.0
            || policies.any(|choice| {
                !choice.traits.is_deterministic || !choice.charger.definition.is_deterministic
            })
    }
}
