//! Warnings about scenarios that are valid but probably not what was meant.

use super::Spec;
use crate::import::gains::Recording;
use crate::model::channel::ChannelModel;
use crate::model::harvester::Harvester;
use crate::model::propagation::Propagation;
use crate::model::topology::Topology;
use crate::units::Metres;

/// A warning if the curve gives out more than it takes in.
pub fn over_unity(harvester: &Harvester) -> Option<String> {
    let (from, to) = harvester.over_unity()?;
    Some(format!(
        "the harvester gives out more than it takes in (over 100% efficiency) for inputs from {from} to {to}"
    ))
}

/// Hardware that is described but never used, or that gives more than it takes.
fn devices(spec: &Spec, defaults: &Spec) -> Vec<String> {
    let devices = spec.devices();
    let mut warnings: Vec<_> = devices
        .types
        .iter()
        .filter_map(|kind| over_unity(&kind.harvester))
        .collect();
    for unused in spec
        .devices
        .iter()
        .filter(|device| devices.types.iter().all(|kind| kind.name != device.name))
    {
        warnings.push(format!(
            "no user has the device type `{}`; name it in `device`, or in the layout",
            unused.name
        ));
    }
    let battery = &spec.battery;
    let usual = &defaults.battery;
    let has_battery = (&battery.initial, &battery.capacity, battery.restart_at)
        != (&usual.initial, &usual.capacity, None);
    if has_battery && devices.types.iter().all(|kind| kind.capacitor.is_some()) {
        warnings.push(
            "battery.capacitor replaces battery.initial, capacity and restart_at, which have no effect"
                .to_owned(),
        );
    }
    if devices.types.iter().any(|kind| kind.boot_j > 0.0) && !devices.can_restart() {
        warnings.push(
            "consumption.boot has no effect, since no device restarts; set battery.restart_at"
                .to_owned(),
        );
    }
    warnings
}

/// What a named propagation model ignores, or is not stated for.
fn propagation(spec: &Spec, defaults: &Spec) -> Vec<String> {
    let model = spec.channel.propagation;
    if model == Propagation::LogDistance {
        return Vec::new();
    }
    let (least_m, most_m) = spec.topology.distance_range_m();
    let is_placed = matches!(spec.topology, Topology::Explicit { .. });
    let warnings = [
        (spec.channel.path_loss != defaults.channel.path_loss)
            .then(|| "channel.propagation replaces channel.path_loss, which has no effect".to_owned()),
        model.longest_m().filter(|&longest_m| most_m > longest_m).map(|longest_m| {
            format!(
                "channel.propagation is stated for links of up to {longest_m} m, and a user may be {} from a HAP; its loss \
                 is extrapolated there",
                Metres(most_m)
            )
        }),
        (least_m < 1.0 && (is_placed || model.longest_m().is_some())).then(|| {
            format!(
                "channel.propagation is stated from 1 m, and a user may be {} from a HAP; it counts as 1 m away. Are the \
                 heights given?",
                Metres(least_m)
            )
        }),
    ];
    warnings.into_iter().flatten().collect()
}

pub(super) fn warnings(spec: &Spec, recording: Option<&Recording>, defaults: &Spec) -> Vec<String> {
    let mut warnings = devices(spec, defaults);
    for (path, power) in [
        ("radio.hap_power", spec.radio.hap_power),
        ("radio.max_power", spec.radio.max_power),
    ] {
        if power.0 >= 1e4 {
            warnings.push(format!(
                "{path} is {power}; MW is a megawatt, and mW a milliwatt"
            ));
        }
    }
    for (index, timed) in spec.changes.iter().enumerate() {
        if timed.first_frame(spec.period_s()) >= spec.frames.count {
            warnings.push(format!(
                "changes[{index}] comes after the last frame, and has no effect"
            ));
        }
    }
    if recording.is_none() {
        warnings.extend(propagation(spec, defaults));
    }
    if let Some(recording) = recording {
        let drawn = spec.channel_model();
        let usual = defaults.channel_model();
        let has_antennas = drawn.antenna_gains.iter().any(|&gain| gain != 1.0);
        if has_antennas
            || drawn
                != (ChannelModel {
                    antenna_gains: drawn.antenna_gains.clone(),
                    cell_radius_m: drawn.cell_radius_m,
                    ..usual
                })
        {
            warnings.push(
                "with channel.recorded, path loss, shadowing, fading, antenna gains and mobility do not affect the gains"
                    .into(),
            );
        }
        if spec.most_replications() as usize > recording.segments.len().max(1) {
            warnings.push(
                "replications share the same recorded gains, so intervals show only the randomness of traffic, \
                 estimates and policies; give each its own part of the file with channel.recorded.frames_per_replication, \
                 or set replications: 1"
                    .into(),
            );
        }
    }
    warnings
}
