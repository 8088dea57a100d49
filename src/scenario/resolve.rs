//! From a draft to a scenario that is ready to run.

use std::collections::HashSet;
use std::sync::Arc;

use super::devices::past_capacity;
use super::draft::{DEFAULTS, Draft, SHADOWING};
use super::imports::{self, RecordingCache};
use super::{Scenario, Spec, advice, ambient, check, limits};
use crate::error::{FailureKind, Result};
use crate::import::Notes;
use crate::model::link::Link;
use crate::model::radio::Rate;
use crate::model::system::System;
use crate::model::traffic::{PerFrame, Undelivered};
use crate::policy::{Choice, Network, Registry};
use crate::units::{Hertz, Seconds};

/// What loading needs besides the text, and what it has to tell the user.
#[derive(Default)]
pub struct Loader {
    pub registry: Registry,
    pub allow_external: bool,
    /// Set when the gains come from a trace, so that `channel.recorded` need not be read.
    pub gains_supplied: bool,
    pub notes: Notes,
    recordings: RecordingCache,
    series: ambient::SeriesCache,
    /// The chargers of all the policies so far.
    used_chargers: HashSet<String>,
}

impl Loader {
    pub fn new(registry: Registry, allow_external: bool) -> Self {
        Self {
            registry,
            allow_external,
            ..Self::default()
        }
    }

    /// Its notes and warnings, with one for each of the caller's own chargers that no policy has.
    pub fn messages(&mut self) -> Vec<String> {
        let built_in = Registry::default().charger_names();
        for name in self.registry.charger_names() {
            if !built_in.contains(&name) && !self.used_chargers.contains(&name) {
                self.notes.warnings.push(format!(
                    "the charger `{name}` is not used; name it in a policy, as in \
                     \"adaptive(charger: {name})\""
                ));
            }
        }
        self.notes.messages()
    }
}

impl Draft {
    /// The checked fields of a resolved scenario. It opens no file and looks up no policy.
    pub fn spec(&self) -> Result<Spec> {
        let spec = self.tree.read()?;
        check::check(&spec, self)?;
        Ok(spec)
    }

    /// The mean ambient power of a resolved scenario, whose fields are `spec`.
    pub fn mean_ambient_w(&self, spec: &Spec) -> Result<f64> {
        let ambient = ambient::resolve(
            self,
            &mut spec.clone(),
            &mut Vec::new(),
            &mut Notes::default(),
        )?;
        Ok(ambient.mean_w())
    }

    /// Reads the imports, checks everything, and looks the policies up.
    pub fn resolve(&self, loader: &mut Loader) -> Result<Scenario> {
        let scenario = self.resolve_without_reserve_check(loader)?;
        for policy in 0..scenario.policies.len() {
            self.check_reserve(&scenario, policy)?;
        }
        Ok(scenario)
    }

    /// The same with only one of the policies, whose results do not depend on the others.
    pub fn resolve_for_policy(&self, policy: usize, loader: &mut Loader) -> Result<Scenario> {
        let mut scenario = self.resolve_without_reserve_check(loader)?;
        self.check_reserve(&scenario, policy)?;
        scenario.policies = vec![scenario.policies.swap_remove(policy)];
        scenario.spec.policies = vec![scenario.spec.policies.swap_remove(policy)];
        Ok(scenario)
    }

    fn resolve_without_reserve_check(&self, loader: &mut Loader) -> Result<Scenario> {
        let mut spec = imports::read_with_tables(self, &mut loader.notes)?;
        let defaults: Spec = DEFAULTS.read()?;
        self.count_frames(&mut spec)?;
        match spec.channel.propagation.shadowing() {
            Some(own) if self.leaves_shadowing_open() => spec.channel.shadowing = own,
            Some(own) if own != spec.channel.shadowing => loader.notes.push(format!(
                "{SHADOWING} is {}, in place of the propagation model's {own}",
                spec.channel.shadowing
            )),
            _ => {}
        }
        if let Some(modes) = &spec.radio.modes
            && self.leaves_bandwidth_open()
        {
            spec.radio.bandwidth = Hertz(modes.bandwidth_hz(spec.radio.band()));
        }
        let recording = if loader.gains_supplied {
            None
        } else {
            imports::recording(
                self,
                &mut spec,
                &defaults.topology,
                &mut loader.recordings,
                &mut loader.notes,
            )?
        };
        check::check(&spec, self)?;
        let ambient = ambient::resolve(self, &mut spec, &mut loader.series, &mut loader.notes)?;
        // Better refused now than found unreadable in a result folder.
        limits::check(&spec.to_ron(), &"the resolved scenario")?;
        let mut system = spec.system();
        let policies = self.policies(&spec, &system, loader)?;
        for choice in &policies {
            loader
                .used_chargers
                .insert(choice.charger.definition.name.clone());
        }
        system.has_chargers |= policies
            .iter()
            .any(|choice| !choice.charger.definition.is_constant);
        if system.has_chargers && spec.statistics.foresight {
            let problem = "the bound does not hold here: it is for HAPs that radiate at full power \
                           from one antenna, with no charger and no max_eirp";
            return Err(self.fault(&["statistics.foresight"], problem));
        }
        let scenario = Scenario {
            channel: spec.channel_model(),
            policies,
            system: Arc::new(system),
            spec,
            recording,
            ambient,
        };
        let warnings = &mut loader.notes.warnings;
        warnings.extend(self.undone.iter().cloned());
        warnings.extend(advice::warnings(&scenario, self, &defaults));
        Ok(scenario)
    }

    /// Turns `frames.duration` into a count. Of the two, one that was set for this run outranks
    /// one from a file.
    fn count_frames(&self, spec: &mut Spec) -> Result<()> {
        const DURATION: &str = "frames.duration";
        const COUNT: &str = "frames.count";
        let Some(duration) = spec.frames.duration.take() else {
            return Ok(());
        };
        let Some(period_s) = spec.period_s() else {
            let problem = "frames that run back to back have no fixed length; set frames.timing, \
                           as in Periodic(\"100 ms\")";
            return Err(self.fault(&[DURATION], problem));
        };
        if self.is_set_by_option(COUNT) {
            if self.is_set_by_option(DURATION) {
                let problem = "frames.count is set too; give only one of them";
                return Err(self.fault(&[DURATION, COUNT], problem));
            }
            return Ok(());
        }
        // The slack keeps 0.3 s of 0.1 s at 3 frames, whichever way the division rounds.
        let count = (duration.0 / period_s * (1.0 - 1e-12)).ceil();
        if !(1.0..=u32::MAX.into()).contains(&count) {
            let period = Seconds(period_s);
            let most = u32::MAX;
            let problem =
                format!("{duration} is {count:e} frames of {period}; expected 1 to {most}");
            return Err(self.fault(&[DURATION], problem));
        }
        spec.frames.count = count as u32;
        Ok(())
    }

    fn policies(&self, spec: &Spec, system: &System, loader: &Loader) -> Result<Vec<Choice>> {
        let network = network(spec, system);
        let charger = spec
            .radio
            .charger
            .as_ref()
            .map_or("Constant", |text| &text.0);
        let origin = &self.tree.nearest("radio.charger").origin;
        let is_trusted = origin.typed || loader.allow_external;
        let charger = loader
            .registry
            .chargers()
            .choose(charger, origin, &network, is_trusted)?;
        let mut choices: Vec<Choice> = Vec::new();
        for (index, text) in spec.policies.iter().enumerate() {
            let path = format!("policies[{index}]");
            let origin = &self.tree.nearest(&path).origin;
            let choice = loader.registry.choose(
                &text.0,
                origin,
                &network,
                &charger,
                loader.allow_external,
            )?;
            if choices.iter().any(|earlier| earlier.label == choice.label) {
                let problem = format!(
                    "`{}` is listed twice; tell them apart with (label: \"…\")",
                    choice.label
                );
                return Err(self.fault(&[&path], problem));
            }
            choices.push(choice);
        }
        Ok(choices)
    }

    /// Refuses a policy's own reserve if some user that it applies to cannot store that much.
    fn check_reserve(&self, scenario: &Scenario, policy: usize) -> Result<()> {
        let reserve_j = scenario.policies[policy].reserve.unwrap_or_default().0;
        let devices = &scenario.system.devices;
        for (user, device) in devices.users.iter().enumerate() {
            let has_own_reserve = devices.type_of(user).reserve_j.is_some();
            if !has_own_reserve && device.storage.capacity_j < reserve_j {
                let problem = past_capacity(reserve_j, &device.storage, user, "battery.capacity");
                let paths = [&format!("policies[{policy}]"), "battery.capacity"];
                return Err(self.fault_of_kind(FailureKind::ImpossibleDevice, &paths, problem));
            }
        }
        Ok(())
    }
}

/// What the policies would run on.
fn network(spec: &Spec, system: &System) -> Network {
    let batch = match spec.traffic.undelivered {
        Undelivered::Drop => Some(1),
        Undelivered::Queue {
            batch: Some(PerFrame::Packets(count)),
            ..
        } => Some(count),
        Undelivered::Queue { .. } => None,
    };
    let link = Link::new(system, Rate::Constant);
    let mut fastest_turn_s: f64 = 0.0;
    let mut turns_by_mode_s = vec![0.0f64; link.radio(0).modes.len()];
    for user in 0..spec.topology.user_count() {
        let bits = f64::from(batch.unwrap_or(1)) * spec.largest_packet_bits(user);
        let radio = link.radio(Link::radio_of(system, user));
        fastest_turn_s = fastest_turn_s.max(radio.shortest_air_time_s(bits));
        turns_by_mode_s.truncate(radio.modes.len());
        for (turn_s, mode) in turns_by_mode_s.iter_mut().zip(&radio.modes) {
            *turn_s = turn_s.max(mode.air_time_s(bits));
        }
    }
    Network {
        cell_sizes: spec.topology.cell_sizes(),
        period_s: spec.period_s(),
        has_modes: system.devices.have_modes(),
        has_fixed_batches: batch.is_some(),
        fastest_turn_s,
        turns_by_mode_s,
        saturated: spec.traffic.is_saturated(),
        antennas: spec.radio.antenna_count(),
        duplex: spec.radio.duplex,
    }
}
