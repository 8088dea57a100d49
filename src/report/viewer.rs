//! A sample of a trace's frames, for the report's replay viewer.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::engine::EventKind;
use crate::error::Result;
use crate::model::device::{Devices, Intake};
use crate::model::extra_harvest::ExtraHarvest;
use crate::model::topology::Topology;
use crate::trace::{Key, Row, Table, Trace, device_types};

/// Frames spread evenly over the record, besides the notable ones.
const EVEN_FRAMES: u64 = 8;

/// About the JSON that a user takes on the map, and in each policy's frame.
const MAP_BYTES: usize = 100;
const RUN_BYTES: usize = 280;
/// And an antenna in a beam.
const WEIGHT_BYTES: usize = 28;

/// A run with more deaths and restarts in a frame than this is left out of that frame. They could
/// not be told apart, and millions of them would take minutes and gigabytes.
const MOST_LIFE_EVENTS: usize = 5000;

/// The tables that hold what the runs did in a frame.
const RUN_TABLES: [Table; 9] = [
    Table::Charging,
    Table::Runs,
    Table::Channels,
    Table::Positions,
    Table::Frames,
    Table::Energy,
    Table::Transmissions,
    Table::Events,
    Table::Misses,
];

/// What the page needs of a run's row.
const RUN_FLAGS: [&str; 2] = ["half_duplex", "contends"];

/// A frame to show, and what is notable about it.
type Chosen = (Key, Vec<&'static str>);

/// The first frame that ends with fewer users alive than it began with, if it is traced in full.
fn first_death(trace: &Trace) -> Result<Option<Key>> {
    let level = trace.spec.trace;
    let devices = trace.spec.devices();
    let at_start = devices
        .users
        .iter()
        .filter(|own| own.storage.starts_on)
        .count();
    let mut cursor = trace.cursor(Table::Frames)?.only(&["alive"]);
    let mut alive = vec![0; trace.header.policies.len()];
    while let Some(row) = cursor.next_if(|key| key.replication < level.detailed_replications())? {
        let key = row.key();
        let alive = &mut alive[row.policy()];
        if key.frame == 0 {
            *alive = at_start;
        }
        if row.index("alive") < *alive {
            let is_whole = level.keeps_in_full(key.replication, key.frame);
            return Ok(is_whole.then_some(key));
        }
        *alive = row.index("alive");
    }
    Ok(None)
}

/// The frames to show, in order.
fn choose(trace: &Trace) -> Result<Vec<Chosen>> {
    let level = trace.spec.trace;
    let policies = trace.header.policies.len() as u64;
    let stride = (trace.rows(Table::Channels) / EVEN_FRAMES).max(1) * policies;
    let mut chosen = BTreeMap::new();
    let mut longest = None;
    let mut longest_s = 0.0;
    let mut first_miss = None;
    let mut seen = 0;
    let columns = ["schedule_length_s", "missed"];
    let mut cursor = trace.cursor(Table::Frames)?.only(&columns);
    while let Some(row) = cursor.next_if(|key| key.replication < level.detailed_replications())? {
        let key = row.key();
        if !level.keeps_in_full(key.replication, key.frame) {
            continue;
        }
        if seen % stride == 0 {
            chosen.insert(key, Vec::new());
        }
        seen += 1;
        // A policy that fills every period would hide the frame that is hardest for the others.
        if row.policy() == 0 && row.number("schedule_length_s") > longest_s {
            longest_s = row.number("schedule_length_s");
            longest = Some(key);
        }
        if first_miss.is_none() && row.index("missed") > 0 {
            first_miss = Some(key);
        }
    }
    for (key, why) in [
        (longest, "longest"),
        (first_miss, "first miss"),
        (first_death(trace)?, "first death"),
    ] {
        if let Some(key) = key {
            chosen.entry(key).or_default().push(why);
        }
    }
    Ok(chosen.into_iter().collect())
}

fn pick(row: Row, columns: &[&str]) -> Value {
    columns
        .iter()
        .map(|&column| (column.to_owned(), json!(row.number(column))))
        .collect()
}

fn push(list: &mut Value, item: Value) {
    if let Some(items) = list.as_array_mut() {
        items.push(item);
    }
}

fn has_too_many_life_events(run: &Value) -> bool {
    let events = run["lives"].as_array();
    events.is_some_and(|events| events.len() > MOST_LIFE_EVENTS)
}

/// Puts a row's values where the page looks for them.
fn place(frame: &mut Value, row: Row) {
    let sent = [
        "slot",
        "user",
        "offset_s",
        "duration_s",
        "power_w",
        "sinr",
        "bits",
        "delivered",
        "slot_duration_s",
        "mode",
    ];
    let run = &mut frame["runs"][row.policy()];
    match row.table() {
        Table::Users => push(
            &mut frame["users"],
            pick(row, &["cell", "x_m", "y_m", "capacity_j"]),
        ),
        Table::Haps => {
            let mut site = pick(row, &["x_m", "y_m"]);
            site["role"] = json!(row.code("role"));
            push(&mut frame["haps"], site);
        }
        Table::Positions => {
            frame["moved"] = json!({"x_m": row.list("x_m"), "y_m": row.list("y_m")});
        }
        Table::Frames => run["frame"] = pick(row, &["schedule_length_s", "duration_s"]),
        Table::Energy => {
            for name in [
                "battery_j",
                "harvest_w",
                "alive",
                "demand_bits",
                "rf_input_w",
            ] {
                run[name] = json!(row.list(name));
            }
        }
        Table::Transmissions => push(&mut run["sent"], pick(row, &sent)),
        Table::Misses => push(
            &mut run["misses"],
            json!({"user": row.index("user"), "cause": row.code("cause")}),
        ),
        Table::Events if has_too_many_life_events(run) => {}
        Table::Events => {
            let alive = row.index("kind") == EventKind::Restart as usize;
            if alive || row.index("kind") == EventKind::Death as usize {
                let life = json!({
                    "user": row.index("user"),
                    "offset_s": row.number("offset_s"),
                    "alive": alive,
                });
                push(&mut run["lives"], life);
            }
        }
        Table::Runs => {
            for flag in RUN_FLAGS {
                run[flag] = json!(row.index(flag) == 1);
            }
        }
        Table::Channels => {
            frame["ambient_w"] = json!(row.number("ambient_w"));
            frame["packets"] = json!(row.list("packets"));
        }
        Table::Charging => {
            run["hap_power_w"] = json!(row.list("hap_power_w"));
            push(
                &mut run["beams"],
                json!([row.list("beam_real"), row.list("beam_imaginary")]),
            );
        }
        Table::Ledger | Table::Arrays => {}
    }
}

fn empty_frame(trace: &Trace, (key, why): &Chosen) -> Value {
    let run = |name| json!({"policy": name, "sent": [], "lives": [], "misses": [], "beams": []});
    let runs: Vec<_> = trace.header.policies.iter().map(run).collect();
    json!({
        "replication": key.replication,
        "frame": key.frame,
        "why": why,
        "users": [],
        "haps": [],
        "runs": runs,
    })
}

/// A cursor only moves forward, so what a replication has once has gone to the first of its frames.
/// This copies it to the others.
fn carry_forward(frames: &mut [Value], policies: usize) {
    let mut flags = vec![[false; RUN_FLAGS.len()]; policies];
    for at in 0..frames.len() {
        if at > 0 && frames[at - 1]["replication"] == frames[at]["replication"] {
            for list in ["users", "haps"] {
                frames[at][list] = frames[at - 1][list].clone();
            }
        }
        for (policy, known) in flags.iter_mut().enumerate() {
            let run = &mut frames[at]["runs"][policy];
            for (flag, value) in RUN_FLAGS.into_iter().zip(known) {
                *value = run[flag].as_bool().unwrap_or(*value);
                run[flag] = json!(value);
            }
        }
    }
}

fn drop_runs_that_cannot_be_drawn(frame: &mut Value) {
    let Some(runs) = frame["runs"].as_array_mut() else {
        return;
    };
    // A run that stopped at a death has no later frames.
    runs.retain(|run| run.get("battery_j").is_some() && run.get("frame").is_some());
    if runs.iter().any(has_too_many_life_events) {
        runs.retain(|run| !has_too_many_life_events(run));
        push(&mut frame["why"], json!("too many restarts to draw"));
    }
}

/// Replaces each run's RF inputs by the corners of the extra harvest that they give, if there is any.
fn add_extra_harvests(frame: &mut Value, devices: &Devices, period_s: Option<f64>) {
    let ambient_w = frame["ambient_w"].as_f64().unwrap_or(0.0);
    for run in frame["runs"].as_array_mut().into_iter().flatten() {
        let inputs_w = run["rf_input_w"].take();
        if !devices.have_surfaces() {
            continue;
        }
        let mut extras = Vec::new();
        for user in 0..devices.users.len() {
            let intake = Intake {
                rf_input_w: inputs_w[user].as_f64().unwrap_or(0.0),
                ambient_w,
                level_j: run["battery_j"][user].as_f64().unwrap_or(0.0),
                period_s,
            };
            let mut extra = ExtraHarvest::default();
            devices.split_rf_harvest_w(user, intake, &mut extra);
            extras.push(json!(extra.corners()));
        }
        run["extra_harvest"] = extras.into();
    }
}

/// Reads the frames with these rising keys, a table at a time.
fn read_frames(trace: &Trace, chosen: &[Chosen], with_runs: bool) -> Result<Vec<Value>> {
    let mut frames: Vec<_> = chosen.iter().map(|one| empty_frame(trace, one)).collect();
    let mut tables = vec![Table::Users, Table::Haps];
    if with_runs {
        tables.extend(RUN_TABLES);
    }
    tables.retain(|&table| trace.rows(table) > 0);
    for table in tables {
        let mut cursor = trace.cursor(table)?;
        if table == Table::Channels {
            cursor = cursor.only(&["ambient_w", "packets"]);
        }
        for (frame, (key, _)) in frames.iter_mut().zip(chosen) {
            cursor.read_at(*key, |row| place(frame, row))?;
        }
    }
    carry_forward(&mut frames, trace.header.policies.len());
    let devices = trace.spec.devices();
    for frame in &mut frames {
        drop_runs_that_cannot_be_drawn(frame);
        add_extra_harvests(frame, &devices, trace.spec.period_s());
    }
    Ok(frames)
}

/// The map and as many frames as fit in `room_bytes` of JSON, the notable ones first.
pub fn sample(trace: &Trace, room_bytes: usize) -> Result<Value> {
    let spec = &trace.spec;
    let users = spec.topology.user_count();
    let devices = spec.devices();
    let corners = devices
        .types
        .iter()
        .map(|kind| kind.harvester.most_corners())
        .max();
    let mut run_bytes = users * (RUN_BYTES + corners.unwrap_or(0) * WEIGHT_BYTES);
    if trace.rows(Table::Charging) > 0 {
        run_bytes += spec.topology.cell_count() * spec.radio.antenna_count() * WEIGHT_BYTES;
    }
    let frame_bytes = users * MAP_BYTES + run_bytes * spec.policies.len();
    let mut chosen = choose(trace)?;
    chosen.sort_by_key(|(_, why)| why.is_empty());
    chosen.truncate(room_bytes / frame_bytes);
    chosen.sort();
    let first = Key {
        replication: trace.first_replication()?,
        frame: 0,
    };
    // Without a frame to show there is still the map.
    if chosen.is_empty() && MAP_BYTES * users < room_bytes {
        chosen.push((first, Vec::new()));
    }
    let frames = read_frames(trace, &chosen, frame_bytes <= room_bytes)?;
    let shown = if frames.is_empty() {
        &[]
    } else {
        &devices.users[..]
    };
    let kinds: Vec<_> = shown.iter().map(|device| device.kind).collect();
    let factors: Vec<_> = shown.iter().map(|device| device.ambient_factor).collect();
    let has_places = matches!(spec.topology, Topology::Explicit { .. });
    Ok(json!({
        "frames": frames,
        "cell_radius_m": spec.topology.cell_radius_m(),
        // In a fixed layout the radius only bounds movement.
        "has_cells": !has_places || spec.mobility.speed().is_some(),
        "placed": spec.channel.recorded.is_none() || has_places,
        "devices": device_types(&devices),
        "ambient_factor": factors,
        "device": kinds,
    }))
}
