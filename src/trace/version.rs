//! The oldest format of a trace that can hold a study.
//!
//! A release refuses a format that is newer than its own. So a feature that it would misread raises
//! the version, and any other study gives a trace that older releases still read.

use crate::model::harvester::Harvester;
use crate::model::radio::Duplex;
use crate::scenario::{Scenario, TraceLevel};
use crate::syntax::is_default;

pub fn oldest_version(scenario: &Scenario) -> u32 {
    if outgrows_version_2(scenario) {
        3
    } else if outgrows_version_1(scenario) {
        2
    } else {
        1
    }
}

fn outgrows_version_2(scenario: &Scenario) -> bool {
    let mut policies = scenario.policies.iter();
    let devices = &scenario.system.devices;
    let spec = &scenario.spec;
    let own_harvesters = spec
        .devices
        .iter()
        .filter_map(|device| device.harvester.as_ref());
    let mut harvesters = own_harvesters.chain([&spec.harvester]);
    scenario.system.has_chargers
        || spec
            .ambient
            .as_ref()
            .is_some_and(|ambient| ambient.start.is_some())
        || harvesters.any(Harvester::depends_on_voltage)
        || devices.have_modes()
        || devices.have_overheads()
        || policies.any(|policy| policy.traits.contends)
}

fn outgrows_version_1(scenario: &Scenario) -> bool {
    let spec = &scenario.spec;
    let has_fixed_costs =
        !is_default(&spec.consumption.wake) || !is_default(&spec.consumption.boot);
    let recorded = spec.channel.recorded.as_ref();
    spec.topology.has_site_details()
        || matches!(spec.trace, TraceLevel::Every(_))
        || spec.radio.duplex != Duplex::Full
        || scenario.policies.iter().any(|policy| policy.has_own_duplex)
        || spec.traffic.is_saturated()
        || spec.battery.capacitor.is_some()
        || spec.ambient.is_some()
        || recorded.is_some_and(|file| file.frames_per_replication.is_some())
        || has_fixed_costs
        || !spec.devices.is_empty()
}
