//! A sample of a trace's frames, for the report's replay viewer.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::engine::EventKind;
use crate::error::Result;
use crate::model::topology::Topology;
use crate::trace::{Key, Row, Table, Trace, device_types};

/// Frames spread evenly over the record, besides the notable ones.
const EVEN_FRAMES: u64 = 8;

/// The first frame that ends with fewer users alive than it began with.
fn first_death(trace: &Trace) -> Result<Option<Key>> {
    let at_start = trace
        .spec
        .devices()
        .users
        .iter()
        .filter(|device| device.storage.starts_on)
        .count();
    let mut cursor = trace.cursor(Table::Frames)?.only(&["alive"]);
    let mut alive = vec![0; trace.header.policies.len()];
    while let Some(row) =
        cursor.next_if(|key| key.replication < trace.spec.trace.detailed_replications())?
    {
        let before = std::mem::replace(&mut alive[row.policy()], row.index("alive"));
        if row.index("alive")
            < if row.key().frame == 0 {
                at_start
            } else {
                before
            }
        {
            return Ok(Some(row.key())
                .filter(|key| trace.spec.trace.keeps_in_full(key.replication, key.frame)));
        }
    }
    Ok(None)
}

/// The frames to show, and what is notable about each.
fn choose(trace: &Trace) -> Result<BTreeMap<Key, Vec<&'static str>>> {
    let policies = trace.header.policies.len() as u64;
    let stride = (trace.rows(Table::Channels) / EVEN_FRAMES).max(1) * policies;
    let mut chosen = BTreeMap::new();
    let mut longest = None;
    let mut first_miss = None;
    let mut cursor = trace
        .cursor(Table::Frames)?
        .only(&["schedule_length_s", "missed"]);
    let mut seen = 0;
    let mut most_s = 0.0;
    while let Some(row) =
        cursor.next_if(|key| key.replication < trace.spec.trace.detailed_replications())?
    {
        if !trace
            .spec
            .trace
            .keeps_in_full(row.key().replication, row.key().frame)
        {
            continue;
        }
        if seen % stride == 0 {
            chosen.insert(row.key(), Vec::new());
        }
        seen += 1;
        // A policy that fills every period would hide the frame that is hardest for the others.
        if row.policy() == 0 && row.number("schedule_length_s") > most_s {
            most_s = row.number("schedule_length_s");
            longest = Some(row.key());
        }
        first_miss = first_miss.or_else(|| (row.index("missed") > 0).then(|| row.key()));
    }
    for (key, why) in [
        (longest, "longest"),
        (first_miss, "first miss"),
        (first_death(trace)?, "first death"),
    ] {
        key.inspect(|&key| chosen.entry(key).or_default().push(why));
    }
    Ok(chosen)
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
    ];
    let run = &mut frame["runs"][row.policy()];
    match row.table() {
        Table::Users => push(
            &mut frame["users"],
            pick(row, &["cell", "x_m", "y_m", "capacity_j"]),
        ),
        Table::Haps => push(&mut frame["haps"], pick(row, &["x_m", "y_m"])),
        Table::Positions => {
            frame["moved"] = json!({"x_m": row.list("x_m"), "y_m": row.list("y_m")})
        }
        Table::Frames => run["frame"] = pick(row, &["schedule_length_s", "duration_s"]),
        Table::Energy => {
            for name in ["battery_j", "harvest_w", "alive"] {
                run[name] = json!(row.list(name));
            }
        }
        Table::Transmissions => push(&mut run["sent"], pick(row, &sent)),
        Table::Misses => push(
            &mut run["misses"],
            json!({"user": row.index("user"), "cause": row.code("cause")}),
        ),
        Table::Events => {
            let alive = row.index("kind") == EventKind::Restart as usize;
            if alive || row.index("kind") == EventKind::Death as usize {
                push(
                    &mut run["lives"],
                    json!({"user": row.index("user"), "offset_s": row.number("offset_s"), "alive": alive}),
                );
            }
        }
        Table::Runs => run["half_duplex"] = json!(row.index("half_duplex") == 1),
        Table::Channels => frame["ambient_w"] = json!(row.number("ambient_w")),
        Table::Ledger => {}
    }
}

/// Reads the frames with these rising keys, a table at a time.
fn read_frames(trace: &Trace, chosen: &[(Key, Vec<&str>)], with_runs: bool) -> Result<Vec<Value>> {
    use Table::*;
    let run = |name| json!({"policy": name, "sent": [], "lives": [], "misses": []});
    let runs: Vec<_> = trace.header.policies.iter().map(run).collect();
    let empty = |(key, why): &(Key, _)| json!({"replication": key.replication, "frame": key.frame, "why": why, "users": [], "haps": [], "runs": runs});
    let mut frames: Vec<_> = chosen.iter().map(empty).collect();
    let of_runs: &[Table] = if with_runs {
        &[
            Runs,
            Channels,
            Positions,
            Frames,
            Energy,
            Transmissions,
            Events,
            Misses,
        ]
    } else {
        &[]
    };
    for &table in [Users, Haps]
        .iter()
        .chain(of_runs)
        .filter(|&&table| trace.rows(table) > 0)
    {
        let mut cursor = trace.cursor(table)?;
        if table == Channels {
            cursor = cursor.only(&["ambient_w"]);
        }
        for (frame, (key, _)) in frames.iter_mut().zip(chosen) {
            cursor.read_at(*key, |row| place(frame, row))?;
        }
    }
    let mut halves = vec![false; runs.len()];
    for at in 0..frames.len() {
        // A cursor only moves forward, so a replication's layout has gone to the first of its frames.
        if at > 0 && chosen[at - 1].0.replication == chosen[at].0.replication {
            for list in ["users", "haps"] {
                frames[at][list] = frames[at - 1][list].clone();
            }
        }
        for (policy, is_half) in halves.iter_mut().enumerate() {
            let run = &mut frames[at]["runs"][policy];
            *is_half = run["half_duplex"].as_bool().unwrap_or(*is_half);
            run["half_duplex"] = json!(is_half);
        }
        // A run that stopped at a death has no later frames.
        if let Some(runs) = frames[at]["runs"].as_array_mut() {
            runs.retain(|run| run.get("battery_j").is_some() && run.get("frame").is_some());
        }
    }
    Ok(frames)
}

/// The map and as many frames as fit in `room_bytes` of JSON, the notable ones first.
pub fn sample(trace: &Trace, room_bytes: usize) -> Result<Value> {
    let spec = &trace.spec;
    let devices = trace.spec.devices();
    let frame_bytes = spec.topology.user_count() * (100 + 260 * spec.policies.len());
    let mut chosen: Vec<_> = choose(trace)?.into_iter().collect();
    chosen.sort_by_key(|(_, why)| why.is_empty());
    chosen.truncate(room_bytes / frame_bytes);
    chosen.sort();
    let first = Key {
        replication: trace.first_replication()?,
        frame: 0,
    };
    // Without a frame to show there is still the map.
    if chosen.is_empty() && 100 * spec.topology.user_count() < room_bytes {
        chosen.push((first, Vec::new()));
    }
    let frames = read_frames(trace, &chosen, frame_bytes <= room_bytes)?;
    Ok(json!({
        "frames": frames,
        "cell_radius_m": spec.topology.cell_radius_m(),
        "placed": spec.channel.recorded.is_none() || matches!(spec.topology, Topology::Explicit { .. }),
        "devices": device_types(&devices),
        "ambient_factor": devices.users.iter().map(|device| device.ambient_factor).take(frames.len() * devices.users.len()).collect::<Vec<_>>(),
        "device": devices.users.iter().map(|device| device.kind).take(frames.len() * devices.users.len()).collect::<Vec<_>>(),
    }))
}
