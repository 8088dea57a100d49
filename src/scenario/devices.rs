//! Each user's hardware in SI, from the scenario's fields and its device type's.

use super::device_fields::{CapacitorFields, DeviceFields, Initial};
use super::draft::Draft;
use super::spec::Spec;
use crate::error::{Error, FailureKind, UnknownName};
use crate::model::device::{Device, DeviceType, Devices, Draws};
use crate::model::storage::{Capacitor, Storage};
use crate::model::topology::Topology;
use crate::units::{Draw, Joules, Ratio, Stored, Volts, Watts};

/// What is wrong with a device.
pub struct Fault {
    kind: Box<FailureKind>,
    /// The fields at fault, of which the first is named.
    paths: Vec<String>,
    problem: String,
}

impl Fault {
    fn new(kind: FailureKind, paths: Vec<String>, problem: String) -> Self {
        let kind = Box::new(kind);
        Self {
            kind,
            paths,
            problem,
        }
    }

    /// For a mistake in how a device is described, and not in the size of a value.
    fn into_bad_value(mut self) -> Self {
        *self.kind = FailureKind::BadValue;
        self
    }

    pub fn into_error(self, draft: &Draft) -> Error {
        let paths: Vec<_> = self.paths.iter().map(String::as_str).collect();
        draft.fault_of_kind(*self.kind, &paths, self.problem)
    }
}

/// One device type, or the scenario's own values.
struct Resolver<'a> {
    spec: &'a Spec,
    own: &'a DeviceFields,
    /// `devices[2].`, or nothing.
    prefix: String,
}

impl Resolver<'_> {
    /// `fields` are from the scenario's top level. A device type's own are named first.
    fn require(
        &self,
        holds: bool,
        fields: &[&str],
        problem: impl FnOnce() -> String,
    ) -> Result<(), Fault> {
        let paths = [&self.prefix[..], ""]
            .into_iter()
            .flat_map(|prefix| fields.iter().map(move |field| format!("{prefix}{field}")));
        if holds {
            Ok(())
        } else {
            Err(Fault::new(
                FailureKind::ImpossibleDevice,
                paths.collect(),
                problem(),
            ))
        }
    }

    fn voltage(&self, field: &str) -> Option<Volts> {
        let battery = self.own.battery.voltage.or(self.spec.battery.voltage);
        let supply = self
            .own
            .consumption
            .voltage
            .or(self.spec.consumption.voltage);
        if field.starts_with("battery") {
            battery
        } else {
            supply.or(battery)
        }
    }

    fn needing_voltage(
        &self,
        field: &str,
        value: Option<f64>,
        given: String,
        at_3_v: String,
    ) -> Result<f64, Fault> {
        let section = field.split('.').next().unwrap_or_default();
        self.require(
            self.voltage(field) != Some(Volts(0.0)),
            &[&format!("{section}.voltage")],
            || "it must be above 0".to_owned(),
        )?;
        self.require(value.is_some(), &[field], || {
            format!("{given} needs a voltage: set {section}.voltage ({given} at 3 V is {at_3_v})")
        })
        .map_err(Fault::into_bad_value)?;
        Ok(value.unwrap_or_default())
    }

    fn joules(&self, field: &str, value: Stored) -> Result<f64, Fault> {
        if let Stored::Energy(energy) = value {
            return Ok(energy.0);
        }
        let at_3_v = Joules(value.at(Some(Volts(3.0))).unwrap_or_default());
        let at_3_v = if at_3_v.0 >= 3.6 {
            format!("{} Wh", crate::units::number(at_3_v.0 / 3600.0, 3))
        } else {
            at_3_v.to_string()
        };
        self.needing_voltage(
            field,
            value.at(self.voltage(field)),
            value.to_string(),
            at_3_v,
        )
    }

    fn watts(&self, field: &str, value: Draw) -> Result<f64, Fault> {
        let at_3_v = Watts(value.at(Some(Volts(3.0))).unwrap_or_default());
        self.needing_voltage(
            field,
            value.at(self.voltage(field)),
            value.to_string(),
            at_3_v.to_string(),
        )
    }

    fn efficiency(&self, field: &str, value: Ratio) -> Result<f64, Fault> {
        self.require(value.0 > 0.0, &[field], || "it must be above 0".to_owned())?;
        self.require(value.0 <= 1.0, &[field], || {
            "expected at most 1, such as 0.4 or \"40%\"".to_owned()
        })
        .map(|()| value.0)
    }

    /// `None` for a battery. A type that gives a battery's fields has one, whatever the scenario has.
    fn capacitor(&self) -> Result<Option<Capacitor>, Fault> {
        let own = &self.own.battery;
        let is_battery =
            own.capacity.is_some() || own.initial.is_some() || own.restart_at.is_some();
        self.require(
            !is_battery || own.capacitor.is_none(),
            &["battery.capacitor"],
            || {
                "a capacitor replaces initial, capacity and restart_at; give either it or those"
                    .to_owned()
            },
        )
        .map_err(Fault::into_bad_value)?;
        let layers = [
            own.capacitor.as_ref(),
            self.spec.battery.capacitor.as_ref().filter(|_| !is_battery),
        ];
        if layers == [None, None] {
            return Ok(None);
        }
        let layers = || layers.into_iter().flatten();
        let voltage = |field: fn(&CapacitorFields) -> Option<Volts>| {
            layers().find_map(field).unwrap_or_default()
        };
        let max = voltage(|c| c.max);
        let off = voltage(|c| c.off);
        let initial = voltage(|c| c.initial);
        let on = layers().find_map(|c| c.on).unwrap_or(max);
        let capacitance = layers().find_map(|c| c.capacitance).unwrap_or_default();
        let rules = [
            (
                capacitance.0 > 0.0,
                ["capacitance"; 2],
                "expected a capacitance above 0, such as \"50 mF\"".to_owned(),
            ),
            (
                max.0 > 0.0,
                ["max"; 2],
                "it is missing or 0; expected the highest voltage, such as \"1.25 V\"".to_owned(),
            ),
            (
                on <= max,
                ["on", "max"],
                format!(
                    "{on} is above max, {max}, so the device could never turn on; lower on, or raise max"
                ),
            ),
            (
                off < on,
                ["off", "on"],
                format!(
                    "{off} is not below on, {on}, so the device would turn off as it turns on; lower off"
                ),
            ),
            (
                initial <= max,
                ["initial", "max"],
                format!("{initial} is above max, {max}; lower initial, or raise max"),
            ),
        ];
        for (holds, fields, problem) in rules {
            let [first, second] = fields.map(|field| format!("battery.capacitor.{field}"));
            self.require(holds, &[&first, &second], || problem)?;
        }
        Ok(Some(Capacitor {
            capacitance_f: capacitance.0,
            max_v: max.0,
            on_v: on.0,
            off_v: off.0,
            initial_v: initial.0,
            conductance_s: layers()
                .find_map(|c| c.leakage)
                .map_or(0.0, |leak| leak.conductance(max)),
        }))
    }

    fn device_type(&self) -> Result<DeviceType, Fault> {
        let own = &self.own.consumption;
        let usual = &self.spec.consumption;
        let radio = &self.spec.radio;
        let converter = own
            .converter_efficiency
            .unwrap_or(usual.converter_efficiency);
        let converter = self.efficiency("consumption.converter_efficiency", converter)?;
        let amplifier = own
            .amplifier_efficiency
            .unwrap_or(usual.amplifier_efficiency);
        let max_power_w = self.own.max_power.unwrap_or(radio.max_power).0;
        self.require(max_power_w > 0.0, &["max_power"], || {
            "it must be above 0".to_owned()
        })?;
        Ok(DeviceType {
            name: self.own.name.clone(),
            draws: Draws {
                idle_w: self.watts("consumption.idle", own.idle.unwrap_or(usual.idle))? / converter,
                circuit_w: self
                    .watts("consumption.circuit", own.circuit.unwrap_or(usual.circuit))?
                    / converter,
                efficiency: self.efficiency("consumption.amplifier_efficiency", amplifier)?
                    * converter,
                wake_j: self.joules("consumption.wake", own.wake.unwrap_or(usual.wake))?
                    / converter,
                max_power_w,
            },
            boot_j: self.joules("consumption.boot", own.boot.unwrap_or(usual.boot))? / converter,
            reserve_j: self
                .own
                .battery
                .reserve
                .map(|reserve| self.joules("battery.reserve", reserve))
                .transpose()?,
            capacitor: self.capacitor()?,
            harvester: self
                .own
                .harvester
                .as_ref()
                .unwrap_or(&self.spec.harvester)
                .clone(),
            antenna_gain_dbi: self.own.antenna_gain.unwrap_or(radio.user_antenna_gain).0,
        })
    }

    fn battery(&self, user: usize) -> Result<Storage, Fault> {
        let own = &self.own.battery;
        let usual = &self.spec.battery;
        for (field, twice) in [
            (
                "battery.capacity",
                own.capacity.is_some() && usual.capacity.listed().is_some(),
            ),
            (
                "battery.initial",
                own.initial.is_some() && usual.initial.listed().is_some(),
            ),
        ] {
            self.require(!twice, &[field], || {
                format!("user {user} has a value here and another in the list {field}; keep one")
            })
            .map_err(Fault::into_bad_value)?;
        }
        let capacity_j = self.joules(
            "battery.capacity",
            own.capacity.unwrap_or(usual.capacity.of(user)),
        )?;
        self.require(capacity_j > 0.0, &["battery.capacity"], || {
            "it must be above 0".to_owned()
        })?;
        let initial_j = match own.initial.unwrap_or(usual.initial.of(user)) {
            Initial::Stored(stored) => self.joules("battery.initial", stored)?,
            Initial::Percent(percent) => percent / 100.0 * capacity_j,
        };
        let restart_j = own
            .restart_at
            .or(usual.restart_at)
            .map(|level| self.joules("battery.restart_at", level))
            .transpose()?;
        self.require(restart_j != Some(0.0), &["battery.restart_at"], || {
            "it must be above 0".to_owned()
        })?;
        Ok(Storage::battery(initial_j, capacity_j, restart_j))
    }

    fn storage(&self, user: usize, kind: &DeviceType, reserve_j: f64) -> Result<Storage, Fault> {
        let storage = kind.capacitor.as_ref().map_or_else(
            || self.battery(user),
            |capacitor| Ok(Storage::capacitor(capacitor)),
        )?;
        let size = if kind.capacitor.is_some() {
            "battery.capacitor"
        } else {
            "battery.capacity"
        };
        for (field, level_j) in [
            ("battery.initial", storage.initial_j),
            ("battery.reserve", kind.reserve_j.unwrap_or(reserve_j)),
            ("battery.restart_at", storage.restart_j.unwrap_or(0.0)),
            ("consumption.wake", kind.draws.wake_j),
        ] {
            self.require(level_j <= storage.capacity_j, &[field, size], || {
                past_capacity(level_j, &storage, user, size)
            })?;
        }
        let on_j = storage.restart_j.unwrap_or(f64::INFINITY);
        self.require(kind.boot_j < on_j, &["consumption.boot", size, "battery.restart_at"], || {
            format!(
                "{} would turn user {user} off again at once, since it turns on with {} to spend; lower it, or let the \
                 device store more before it turns on",
                Joules(kind.boot_j),
                Joules(on_j)
            )
        })?;
        Ok(storage)
    }
}

pub fn past_capacity(level_j: f64, storage: &Storage, user: usize, field: &str) -> String {
    format!(
        "{} is more than the capacity of {} (user {user}); lower it or raise {field}",
        Joules(level_j),
        Joules(storage.capacity_j)
    )
}

/// The place in `devices` of each user's type; `None` for one that has the scenario's own values.
fn assignments(spec: &Spec) -> Result<Vec<Option<usize>>, Fault> {
    let names: Vec<_> = spec
        .devices
        .iter()
        .map(|device| device.name.as_str())
        .collect();
    if let Some(at) =
        (0..names.len()).find(|&at| names[at].is_empty() || names[..at].contains(&names[at]))
    {
        return Err(Fault::new(
            FailureKind::BadValue,
            vec![format!("devices[{at}].name")],
            "each device type needs a name of its own".to_owned(),
        ));
    }
    let assign = |user: usize| {
        let own = if let Topology::Explicit { users, .. } = &spec.topology {
            users[user].device.as_ref()
        } else {
            None
        };
        let name = own
            .or(spec.device.as_ref().map(|names| names.get(user)))
            .filter(|name| !name.is_empty());
        let path = || {
            if own.is_some() {
                format!("topology.users[{user}].device")
            } else {
                "device".to_owned()
            }
        };
        let find = |name: &String| {
            let missing = || {
                let unknown = UnknownName::new("device type", name, &names);
                let problem = format!("{unknown}. Device types are defined in `devices`");
                Fault::new(FailureKind::UnknownName(unknown), vec![path()], problem)
            };
            names
                .iter()
                .position(|known| known == name)
                .ok_or_else(missing)
        };
        name.map(find).transpose()
    };
    (0..spec.topology.user_count()).map(assign).collect()
}

/// The scenario's own `battery.reserve`.
pub fn reserve_j(spec: &Spec) -> Result<f64, Fault> {
    Resolver {
        spec,
        own: &DeviceFields::default(),
        prefix: String::new(),
    }
    .joules("battery.reserve", spec.battery.reserve)
}

/// Lists must be known to have a value for each user.
pub fn resolve(spec: &Spec) -> Result<Devices, Fault> {
    let plain = DeviceFields::default();
    let reserve_j = reserve_j(spec)?;
    let mut devices = Devices {
        types: Vec::new(),
        users: Vec::new(),
    };
    let mut places = Vec::new();
    for (user, place) in assignments(spec)?.into_iter().enumerate() {
        let resolver = match place {
            Some(place) => Resolver {
                spec,
                own: &spec.devices[place],
                prefix: format!("devices[{place}]."),
            },
            None => Resolver {
                spec,
                own: &plain,
                prefix: String::new(),
            },
        };
        let kind = places
            .iter()
            .position(|&known| known == place)
            .unwrap_or(places.len());
        if kind == places.len() {
            places.push(place);
            devices.types.push(resolver.device_type()?);
        }
        let storage = resolver.storage(user, &devices.types[kind], reserve_j)?;
        let listed = spec
            .ambient
            .as_ref()
            .and_then(|ambient| ambient.factor.as_ref())
            .map(|factor| factor.of(user));
        let ambient_factor = [resolver.own.ambient_factor, listed]
            .into_iter()
            .flatten()
            .map(|factor| factor.0)
            .product();
        devices.users.push(Device {
            kind,
            storage,
            ambient_factor,
        });
    }
    Ok(devices)
}
