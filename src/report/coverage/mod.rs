//! The coverage map of a fixed layout: where a sensor can live, and how often it can send there.

mod fades;
mod sensor;

use std::path::Path;

use serde_json::{Value, json};

use crate::error::Result;
use crate::files;
use crate::model::topology::{Layout, Point, Role, Topology};
use crate::runner::folder;
use crate::scenario::{Draft, Spec};
use sensor::Sensor;

/// Along the longer side of the floor.
const MOST_SQUARES: f64 = 64.0;
/// The floor reaches this share of its longer side past the outermost sites.
const MARGIN: f64 = 0.25;
/// More users than this would hide the map, and fill the page.
const MOST_USERS: usize = 500;

/// The middles of the squares along x and along y. The floor holds the users and the sources of
/// power. A receiver may be far away, so it counts only if there is no such source.
fn floor_m(layout: &Layout, roles: &[Role]) -> [Vec<f64>; 2] {
    let has_source = roles.iter().any(|&role| role != Role::Receiver);
    let sites = layout
        .haps
        .iter()
        .zip(roles)
        .filter(|&(_, &role)| role != Role::Receiver || !has_source);
    let places: Vec<_> = sites.map(|(place, _)| place).chain(&layout.users).collect();
    let extent = |along: fn(&Point) -> f64| {
        let low_m = places
            .iter()
            .copied()
            .map(along)
            .fold(f64::INFINITY, f64::min);
        let high_m = places
            .iter()
            .copied()
            .map(along)
            .fold(f64::NEG_INFINITY, f64::max);
        (f64::midpoint(low_m, high_m), high_m - low_m)
    };
    let extents = [extent(|place| place.x_m), extent(|place| place.y_m)];
    let longest_m = extents[0].1.max(extents[1].1).max(1.0);
    let square_m = longest_m * (1.0 + 2.0 * MARGIN) / MOST_SQUARES;
    extents.map(|(middle_m, length_m)| {
        let side_m = length_m.max(longest_m / 2.0) + 2.0 * MARGIN * longest_m;
        let count = (side_m / square_m).round();
        (0..count as u32)
            .map(|place| middle_m + (f64::from(place) - (count - 1.0) / 2.0) * square_m)
            .collect()
    })
}

/// The first user of the most common device type.
fn typical_user(spec: &Spec) -> usize {
    let devices = spec.devices();
    let count = |kind: usize| {
        devices
            .users
            .iter()
            .filter(|device| device.kind == kind)
            .count()
    };
    let kind = (0..devices.types.len())
        .rev()
        .max_by_key(|&kind| count(kind));
    devices
        .users
        .iter()
        .position(|device| Some(device.kind) == kind)
        .unwrap_or(0)
}

/// Null unless the layout is fixed and the gains follow from it.
fn map(draft: &Draft) -> Result<Value> {
    let spec = draft.spec()?;
    let Topology::Explicit { haps, users, .. } = &spec.topology else {
        return Ok(Value::Null);
    };
    if spec.channel.recorded.is_some() || spec.traffic.is_saturated() {
        return Ok(Value::Null);
    }
    let layout = Layout::explicit(haps, users);
    let system = spec.system();
    let user = typical_user(&spec);
    let sensor = Sensor::new(
        &spec,
        &system,
        &layout.haps,
        user,
        draft.mean_ambient_w(&spec)?,
    )?;
    let z_m = layout.users[user].z_m;
    let [xs_m, ys_m] = floor_m(&layout, &system.roles);
    let at = |place: Point| {
        sensor
            .interval_s(place)
            .map_or_else(|lack| json!(lack), |time_s| json!(time_s))
    };
    let row = |&y_m: &f64| {
        xs_m.iter()
            .map(|&x_m| at(Point { x_m, y_m, z_m }))
            .collect::<Value>()
    };
    let mut sites = Vec::new();
    for (place, &role) in layout.haps.iter().zip(&system.roles) {
        sites.push(json!({"x_m": place.x_m, "y_m": place.y_m, "role": Role::NAMES[role as usize]}));
    }
    let shown = layout.users.iter().take(MOST_USERS);
    let shown =
        shown.map(|&place| json!({"x_m": place.x_m, "y_m": place.y_m, "interval_s": at(place)}));
    Ok(json!({
        "user": user,
        "z_m": z_m,
        "period_s": system.period_s,
        "interval_s": ys_m.iter().map(row).collect::<Value>(),
        "x_m": xs_m,
        "y_m": ys_m,
        "haps": sites,
        "users": shown.collect::<Value>(),
    }))
}

/// The map of the scenario in a result folder, which it also writes there. Null if it has none.
pub fn write(path: &Path) -> Result<Value> {
    // The figures do not need the scenario or its copies, so a folder without them still has a report.
    let found = Draft::open(&path.join(folder::SCENARIO)).and_then(|draft| map(&draft));
    let map = found.unwrap_or(Value::Null);
    if !map.is_null() {
        files::write(&path.join(folder::COVERAGE), &(map.to_string() + "\n"))?;
    }
    Ok(map)
}
