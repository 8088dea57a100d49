//! Warnings about scenarios that are valid but probably not what was meant.

use super::Spec;
use crate::import::recording::Recording;
use crate::model::harvester::Harvester;

/// A warning if the curve gives out more than it takes in.
pub fn over_unity(harvester: &Harvester) -> Option<String> {
    let (from, to) = harvester.over_unity()?;
    Some(format!(
        "the harvester gives out more than it takes in (over 100% efficiency) for inputs from {from} to {to}"
    ))
}

pub(super) fn warnings(spec: &Spec, recording: Option<&Recording>, defaults: &Spec) -> Vec<String> {
    let mut warnings = Vec::from_iter(over_unity(&spec.harvester));
    for (path, power) in
        [("radio.hap_power", spec.radio.hap_power), ("radio.max_power", spec.radio.max_power)]
    {
        if power.0 >= 1e4 {
            warnings.push(format!("{path} is {power}; MW is a megawatt, and mW a milliwatt"));
        }
    }
    for (index, timed) in spec.changes.iter().enumerate() {
        if timed.first_frame(spec.period_s()) >= spec.frames.count {
            warnings.push(format!("changes[{index}] comes after the last frame, and has no effect"));
        }
    }
    if let Some(recording) = recording {
        let drawn = Spec { topology: defaults.topology.clone(), ..spec.clone() };
        if drawn.channel_model() != defaults.channel_model() {
            warnings.push(
                "with channel.recorded, path loss, shadowing, fading and mobility do not affect the gains"
                    .into(),
            );
        }
        if spec.most_replications() as usize > recording.segments.len().max(1) {
            warnings.push(
                "replications share the same recorded gains, so intervals show only the randomness of traffic, \
                 estimates and policies; consider replications: 1"
                    .into(),
            );
        }
    }
    warnings
}
