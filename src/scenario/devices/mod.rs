//! Each user's hardware in SI, from the scenario's fields and its device type's.

mod description;
mod fault;
mod radio;
mod storage;

use super::device_fields::DeviceFields;
use super::spec::Spec;
use crate::error::{FailureKind, UnknownName};
use crate::model::device::{Device, DeviceType, Devices};
use crate::model::topology::Topology;
use description::Description;
use fault::Fault;
pub use storage::past_capacity;

fn type_names(spec: &Spec) -> Result<Vec<&str>, Fault> {
    let mut names = Vec::new();
    for (index, device) in spec.devices.iter().enumerate() {
        let name = device.name.as_str();
        if name.is_empty() || names.contains(&name) {
            let paths = vec![format!("devices[{index}].name")];
            let problem = "each device type needs a name of its own".to_owned();
            return Err(Fault::new(FailureKind::BadValue, paths, problem));
        }
        names.push(name);
    }
    Ok(names)
}

/// The place in `devices` of a user's type; `None` if it has the scenario's own values.
fn assigned_type(spec: &Spec, names: &[&str], user: usize) -> Result<Option<usize>, Fault> {
    let in_layout = match &spec.topology {
        Topology::Explicit { users, .. } => users[user].device.as_ref(),
        Topology::Random { .. } => None,
    };
    let in_list = spec.device.as_ref().map(|names| names.get(user));
    let Some(name) = in_layout.or(in_list).filter(|name| !name.is_empty()) else {
        return Ok(None);
    };
    if let Some(index) = names.iter().position(|known| known == name) {
        return Ok(Some(index));
    }
    let path = if in_layout.is_some() {
        format!("topology.users[{user}].device")
    } else {
        "device".to_owned()
    };
    let unknown = UnknownName::new("device type", name, names);
    let problem = format!("{unknown}. Device types are defined in `devices`");
    Err(Fault::new(
        FailureKind::UnknownName(unknown),
        vec![path],
        problem,
    ))
}

fn device_type(description: &Description) -> Result<DeviceType, Fault> {
    let own = description.own;
    let spec = description.spec;
    let (mut draws, boot_j) = description.consumption()?;
    let overheads = description.overheads()?;
    draws.wake_j += overheads.acknowledgement_j.unwrap_or(0.0);
    let transceiver = description.transceiver()?;
    if let Some(&top_w) = transceiver
        .as_ref()
        .and_then(|radio| radio.power_levels_w.last())
    {
        draws.max_power_w = top_w;
    }
    let capacitor = description.capacitor()?;
    Ok(DeviceType {
        name: own.name.clone(),
        draws,
        boot_j,
        overheads,
        transceiver,
        reserve_j: description.optional_joules("battery.reserve", own.battery.reserve)?,
        capacitor,
        harvester: description.harvester(capacitor.is_some())?,
        antenna_gain_dbi: own.antenna_gain.unwrap_or(spec.radio.user_antenna_gain).0,
    })
}

fn ambient_factor(description: &Description, user: usize) -> f64 {
    let of_type = description
        .own
        .ambient_factor
        .map_or(1.0, |factor| factor.0);
    let ambient = description.spec.ambient.as_ref();
    match ambient.and_then(|ambient| ambient.factor.as_ref()) {
        Some(factors) => of_type * factors.of(user).0,
        None => of_type,
    }
}

/// The scenario's own `battery.reserve`.
pub fn reserve_j(spec: &Spec) -> Result<f64, Fault> {
    let description = Description {
        spec,
        own: &DeviceFields::default(),
        prefix: String::new(),
    };
    description.joules("battery.reserve", spec.battery.reserve)
}

/// Lists must be known to have a value for each user.
pub fn resolve(spec: &Spec) -> Result<Devices, Fault> {
    let no_fields = DeviceFields::default();
    let reserve_j = reserve_j(spec)?;
    let names = type_names(spec)?;
    let mut devices = Devices {
        types: Vec::new(),
        users: Vec::new(),
    };
    // The place in the scenario's `devices` of each of `devices.types`.
    let mut places = Vec::new();
    for user in 0..spec.topology.user_count() {
        let place = assigned_type(spec, &names, user)?;
        let description = Description {
            spec,
            own: place.map_or(&no_fields, |place| &spec.devices[place]),
            prefix: place.map_or_else(String::new, |place| format!("devices[{place}].")),
        };
        let known = places.iter().position(|&known| known == place);
        let kind = known.unwrap_or(places.len());
        if known.is_none() {
            places.push(place);
            devices.types.push(device_type(&description)?);
        }
        devices.users.push(Device {
            kind,
            storage: description.storage(user, &devices.types[kind], reserve_j)?,
            ambient_factor: ambient_factor(&description, user),
        });
    }
    Ok(devices)
}
