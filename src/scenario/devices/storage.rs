//! A device's battery or capacitor, and the levels that must fit in it.

use super::description::Description;
use super::fault::Fault;
use crate::model::device::DeviceType;
use crate::model::storage::{Capacitor, Storage};
use crate::scenario::device_fields::{CapacitorFields, Initial};
use crate::units::{Joules, Volts};

pub fn past_capacity(level_j: f64, storage: &Storage, user: usize, field: &str) -> String {
    format!(
        "{} is more than the capacity of {} (user {user}); lower it or raise {field}",
        Joules(level_j),
        Joules(storage.capacity_j)
    )
}

/// The fields at fault and the problem, if no such capacitor could work.
fn capacitor_problem(capacitor: &Capacitor) -> Option<(&'static [&'static str], String)> {
    const CAPACITANCE: &str = "battery.capacitor.capacitance";
    const MAX: &str = "battery.capacitor.max";
    const ON: &str = "battery.capacitor.on";
    const OFF: &str = "battery.capacitor.off";
    const INITIAL: &str = "battery.capacitor.initial";
    let max = Volts(capacitor.max_v);
    let on = Volts(capacitor.on_v);
    let off = Volts(capacitor.off_v);
    let initial = Volts(capacitor.initial_v);
    if capacitor.capacitance_f <= 0.0 {
        let problem = "expected a capacitance above 0, such as \"50 mF\"";
        return Some((&[CAPACITANCE], problem.to_owned()));
    }
    if max.0 <= 0.0 {
        let problem = "it is missing or 0; expected the highest voltage, such as \"1.25 V\"";
        return Some((&[MAX], problem.to_owned()));
    }
    if on > max {
        let problem = format!(
            "{on} is above max, {max}, so the device could never turn on; lower on, or raise max"
        );
        return Some((&[ON, MAX], problem));
    }
    if off >= on {
        let problem = format!(
            "{off} is not below on, {on}, so the device would turn off as it turns on; lower off"
        );
        return Some((&[OFF, ON], problem));
    }
    if initial > max {
        let problem = format!("{initial} is above max, {max}; lower initial, or raise max");
        return Some((&[INITIAL, MAX], problem));
    }
    None
}

/// Each field is from the first of the layers that has it.
fn layered_capacitor(layers: &[&CapacitorFields]) -> Capacitor {
    let voltage =
        |field: fn(&CapacitorFields) -> Option<Volts>| layers.iter().find_map(|layer| field(layer));
    let max = voltage(|layer| layer.max).unwrap_or_default();
    let capacitance = layers.iter().find_map(|layer| layer.capacitance);
    let leakage = layers.iter().find_map(|layer| layer.leakage);
    Capacitor {
        capacitance_f: capacitance.unwrap_or_default().0,
        max_v: max.0,
        on_v: voltage(|layer| layer.on).unwrap_or(max).0,
        off_v: voltage(|layer| layer.off).unwrap_or_default().0,
        initial_v: voltage(|layer| layer.initial).unwrap_or_default().0,
        conductance_s: leakage.map_or(0.0, |leakage| leakage.conductance(max)),
    }
}

impl Description<'_> {
    /// `None` for a battery. A type that gives a battery's fields has one, whatever the scenario
    /// has.
    pub fn capacitor(&self) -> Result<Option<Capacitor>, Fault> {
        let own = &self.own.battery;
        if own.capacity.is_some() || own.initial.is_some() || own.restart_at.is_some() {
            if own.capacitor.is_none() {
                return Ok(None);
            }
            let problem =
                "a capacitor replaces initial, capacity and restart_at; give either it or those";
            return Err(self.mistake("battery.capacitor", problem));
        }
        let usual = &self.spec.battery.capacitor;
        let layers: Vec<_> = own.capacitor.iter().chain(usual).collect();
        if layers.is_empty() {
            return Ok(None);
        }
        let capacitor = layered_capacitor(&layers);
        match capacitor_problem(&capacitor) {
            Some((fields, problem)) => Err(self.impossible(fields, problem)),
            None => Ok(Some(capacitor)),
        }
    }

    fn battery(&self, user: usize) -> Result<Storage, Fault> {
        let own = &self.own.battery;
        let usual = &self.spec.battery;
        let given_twice = |field: &str| {
            let problem =
                format!("user {user} has a value here and another in the list {field}; keep one");
            Err(self.mistake(field, problem))
        };
        if own.capacity.is_some() && usual.capacity.listed().is_some() {
            return given_twice("battery.capacity");
        }
        if own.initial.is_some() && usual.initial.listed().is_some() {
            return given_twice("battery.initial");
        }
        let capacity = own.capacity.unwrap_or(usual.capacity.of(user));
        let capacity_j = self.joules("battery.capacity", capacity)?;
        self.above_zero("battery.capacity", capacity_j)?;
        let initial_j = match own.initial.unwrap_or(usual.initial.of(user)) {
            Initial::Stored(stored) => self.joules("battery.initial", stored)?,
            Initial::Percent(percent) => percent / 100.0 * capacity_j,
        };
        let restart = own.restart_at.or(usual.restart_at);
        let restart_j = self.optional_joules("battery.restart_at", restart)?;
        if let Some(level_j) = restart_j {
            self.above_zero("battery.restart_at", level_j)?;
        }
        Ok(Storage::battery(initial_j, capacity_j, restart_j))
    }

    /// `reserve_j` is the scenario's.
    pub fn storage(
        &self,
        user: usize,
        kind: &DeviceType,
        reserve_j: f64,
    ) -> Result<Storage, Fault> {
        let (storage, size_field) = match &kind.capacitor {
            Some(capacitor) => (
                Storage::capacitor(capacitor, kind.harvester.depends_on_voltage()),
                "battery.capacitor",
            ),
            None => (self.battery(user)?, "battery.capacity"),
        };
        for (field, level_j) in [
            ("battery.initial", storage.initial_j),
            ("battery.reserve", kind.reserve_j.unwrap_or(reserve_j)),
            ("battery.restart_at", storage.restart_j.unwrap_or(0.0)),
            (
                "radio.acknowledgement",
                kind.overheads.acknowledgement_j.unwrap_or(0.0),
            ),
            ("consumption.wake", kind.draws.wake_j),
            ("consumption.sense", kind.overheads.sense_j),
            ("radio.schedule", kind.overheads.schedule_j),
        ] {
            if level_j > storage.capacity_j {
                let problem = past_capacity(level_j, &storage, user, size_field);
                return Err(self.impossible(&[field, size_field], problem));
            }
        }
        if let Some(on_j) = storage.restart_j
            && kind.boot_j >= on_j
        {
            let problem = format!(
                "{} would turn user {user} off again at once, since it turns on with {} to spend; \
                 lower it, or let the device store more before it turns on",
                Joules(kind.boot_j),
                Joules(on_j)
            );
            let fields = ["consumption.boot", size_field, "battery.restart_at"];
            return Err(self.impossible(&fields, problem));
        }
        Ok(storage)
    }
}
