//! Warnings about scenarios that are valid but probably not what was meant.

use super::draft::Draft;
use super::{Scenario, Spec, channel_advice, radio_advice};
use crate::import::gains::Recording;
use crate::model::channel::ChannelModel;
use crate::model::harvester::Harvester;
use crate::model::propagation::Propagation;
use crate::model::topology::Topology;
use crate::policy::{Choice, Rate, Setup};
use crate::units::{BitsPerSecond, Metres, number, to_db};

/// A transmit power from here up was probably meant in milliwatts.
const IMPLAUSIBLE_POWER_W: f64 = 1e4;
/// A rate may be this much above capacity, since a threshold in dB is written with few digits.
const RATE_ROUNDING: f64 = 1.01;

/// A warning if the curve gives out more than it takes in.
pub fn over_unity(harvester: &Harvester) -> Option<String> {
    let (from, to) = harvester.over_unity()?;
    Some(format!(
        "the harvester gives out more than it takes in (over 100% efficiency) for inputs from \
         {from} to {to}"
    ))
}

/// Collects the warnings of one scenario.
struct Adviser<'a> {
    scenario: &'a Scenario,
    spec: &'a Spec,
    defaults: &'a Spec,
    warnings: Vec<String>,
}

impl Adviser<'_> {
    fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    /// Hardware that is described but never used, or that gives more than it takes.
    fn devices(&mut self) {
        let devices = &self.scenario.system.devices;
        for kind in &devices.types {
            if let Some(warning) = over_unity(&kind.harvester) {
                self.warn(warning);
            }
        }
        for device in &self.spec.devices {
            if devices.types.iter().all(|kind| kind.name != device.name) {
                self.warn(format!(
                    "no user has the device type `{}`; name it in `device`, or in the layout",
                    device.name
                ));
            }
        }
        let battery = &self.spec.battery;
        let usual = &self.defaults.battery;
        let has_battery = battery.initial != usual.initial
            || battery.capacity != usual.capacity
            || battery.restart_at.is_some();
        if has_battery && devices.types.iter().all(|kind| kind.capacitor.is_some()) {
            self.warn(
                "battery.capacitor replaces battery.initial, capacity and restart_at, which have \
                 no effect",
            );
        }
        if devices.types.iter().any(|kind| kind.boot_j > 0.0) && !devices.can_restart() {
            self.warn(
                "consumption.boot has no effect, since no device restarts; set battery.restart_at",
            );
        }
    }

    fn powers(&mut self) {
        let radio = &self.spec.radio;
        for (path, power) in [
            ("radio.hap_power", radio.hap_power),
            ("radio.max_power", radio.max_power),
        ] {
            if power.0 >= IMPLAUSIBLE_POWER_W {
                self.warn(format!(
                    "{path} is {power}; MW is a megawatt, and mW a milliwatt"
                ));
            }
        }
    }

    /// A policy that is tied to its thread, as an interpreter's is, cannot be made here to ask it.
    fn may_use_constant_rate(&self, choice: &Choice) -> bool {
        if !choice.traits.is_portable {
            return true;
        }
        let setup = Setup {
            replication: 0,
            seed: 0,
        };
        let (mut policy, _) = choice.make(&setup, &self.scenario.system);
        policy.as_mut().rate() == Rate::Constant
    }

    /// A constant rate that no radio could reach at its threshold.
    fn constant_rate(&mut self, draft: &Draft) {
        let radio = &self.spec.radio;
        let capacity_bps = radio.shannon_rate_bps(radio.threshold());
        let excess = radio.constant_rate.0 / capacity_bps;
        if excess <= RATE_ROUNDING || self.scenario.system.devices.have_modes() {
            return;
        }
        // A file may only repeat the default.
        let was_chosen = radio.constant_rate != self.defaults.radio.constant_rate
            || draft.is_set_by_option("radio.constant_rate");
        let mut policies = self.scenario.policies.iter();
        if !was_chosen && !policies.any(|choice| self.may_use_constant_rate(choice)) {
            return;
        }
        self.warn(format!(
            "radio.constant_rate, {}, is {} times the capacity of {} at the radio.sinr_threshold \
             of {} dB, so no real radio does this. Lower the rate to {}, or use Shannon's \
             threshold with --set radio.sinr_threshold=None",
            radio.constant_rate,
            number(excess, 3),
            radio.bandwidth,
            number(to_db(radio.threshold()), 3),
            BitsPerSecond(capacity_bps)
        ));
    }

    /// The default of many replications only multiplies the time and the trace.
    fn repeats(&mut self) {
        let is_default = self.spec.replications == self.defaults.replications;
        if is_default
            && self.spec.frames.count > 1
            && self.scenario.recording.is_none()
            && !self.scenario.is_random()
        {
            self.warn(format!(
                "nothing is random, so all {} replications are the same; set replications: 1",
                self.spec.replications
            ));
        }
    }

    fn changes(&mut self) {
        let spec = self.spec;
        for (index, timed) in spec.changes.iter().enumerate() {
            if timed.first_frame(spec.period_s()) >= spec.frames.count {
                self.warn(format!(
                    "changes[{index}] comes after the last frame, and has no effect"
                ));
            }
        }
    }

    /// What a named propagation model ignores, or is not stated for.
    fn propagation(&mut self) {
        let spec = self.spec;
        let model = spec.channel.propagation;
        if model == Propagation::LogDistance {
            return;
        }
        if spec.channel.path_loss != self.defaults.channel.path_loss {
            self.warn("channel.propagation replaces channel.path_loss, which has no effect");
        }
        let (least_m, most_m) = spec.topology.distance_range_m();
        if let Some(longest_m) = model.longest_m()
            && most_m > longest_m
        {
            self.warn(format!(
                "channel.propagation is stated for links of up to {longest_m} m, and a user may be \
                 {} from a HAP; its loss is extrapolated there",
                Metres(most_m)
            ));
        }
        let is_placed = matches!(spec.topology, Topology::Explicit { .. });
        if least_m < 1.0 && (is_placed || model.longest_m().is_some()) {
            self.warn(format!(
                "channel.propagation is stated from 1 m, and a user may be {} from a HAP; it \
                 counts as 1 m away. Are the heights given?",
                Metres(least_m)
            ));
        }
    }

    fn recording(&mut self, recording: &Recording) {
        let drawn = &self.scenario.channel;
        let usual = ChannelModel {
            antenna_gains: vec![1.0; drawn.antenna_gains.len()],
            cell_radius_m: drawn.cell_radius_m,
            period_s: drawn.period_s,
            ..self.defaults.channel_model()
        };
        if *drawn != usual {
            self.warn(
                "with channel.recorded, path loss, shadowing, fading, antenna gains and mobility \
                 do not affect the gains",
            );
        }
        let parts = recording.segments.len().max(1);
        if self.spec.most_replications() as usize <= parts {
            return;
        }
        // A file that is cut into parts already has no more to give.
        let remedy = if recording.segments.is_empty() {
            "give each its own part of the file with channel.recorded.frames_per_replication, or "
        } else {
            ""
        };
        self.warn(format!(
            "replications share the same recorded gains, so intervals show only the randomness of \
             blockage, traffic, estimates and policies; {remedy}set replications: {parts}"
        ));
    }
}

pub(super) fn warnings(scenario: &Scenario, draft: &Draft, defaults: &Spec) -> Vec<String> {
    let mut adviser = Adviser {
        scenario,
        spec: &scenario.spec,
        defaults,
        warnings: Vec::new(),
    };
    adviser.devices();
    adviser.powers();
    adviser.constant_rate(draft);
    adviser
        .warnings
        .extend(radio_advice::warnings(scenario, defaults));
    adviser.changes();
    adviser.repeats();
    if let Some(recording) = &scenario.recording {
        adviser.recording(recording);
    } else {
        adviser.propagation();
        adviser.warnings.extend(channel_advice::warnings(scenario));
    }
    adviser.warnings
}
