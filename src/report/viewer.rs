//! A sample of a trace's frames, for the report's replay viewer.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::engine::EventKind;
use crate::error::Result;
use crate::model::topology::Topology;
use crate::trace::{Cursor, Key, Row, Table, Trace};

/// Frames spread evenly over the record, besides the notable ones.
const EVEN_FRAMES: u64 = 8;

/// The frames to show, and what is notable about each.
fn choose(trace: &Trace) -> Result<BTreeMap<Key, Vec<&'static str>>> {
    let (users, policies) = (trace.spec.topology.user_count(), trace.header.policies.len() as u64);
    let stride = (trace.rows(Table::Channels) / EVEN_FRAMES).max(1) * policies;
    let (mut chosen, mut longest, mut first_miss, mut first_death) = (BTreeMap::new(), None, None, None);
    let mut cursor = trace.cursor(Table::Frames)?.only(&["schedule_length_s", "missed", "alive"]);
    let (mut seen, mut most_s) = (0, 0.0);
    while let Some(row) = cursor.next_if(|key| key.replication < trace.spec.trace.full_replications())? {
        if seen % stride == 0 {
            chosen.insert(row.key(), Vec::new());
        }
        seen += 1;
        // A policy that fills every period would hide the frame that is hardest for the others.
        if row.policy() == 0 && row.number("schedule_length_s") > most_s {
            (most_s, longest) = (row.number("schedule_length_s"), Some(row.key()));
        }
        first_miss = first_miss.or_else(|| (row.index("missed") > 0).then(|| row.key()));
        first_death = first_death.or_else(|| (row.index("alive") < users).then(|| row.key()));
    }
    for (key, why) in [(longest, "longest"), (first_miss, "first miss"), (first_death, "first death")] {
        key.inspect(|&key| chosen.entry(key).or_default().push(why));
    }
    Ok(chosen)
}

struct Sampler<'a> {
    trace: &'a Trace,
    cursors: Vec<Cursor>,
    /// The last replication read, its users and its HAPs.
    layout: Option<(u32, Vec<Value>, Vec<Value>)>,
}

fn pick(row: Row, columns: &[&str]) -> Value {
    columns.iter().map(|&column| (column.to_owned(), json!(row.number(column)))).collect()
}

impl Sampler<'_> {
    fn read<T>(&mut self, table: Table, key: Key, read: impl FnMut(Row) -> T) -> Result<Vec<T>> {
        self.cursors[table as usize].read_at(key, read)
    }

    fn frame(&mut self, key: Key, why: &[&str]) -> Result<Value> {
        let (_, users, haps) = match self.layout.take().filter(|layout| layout.0 == key.replication) {
            Some(layout) => self.layout.insert(layout).clone(),
            None => {
                let users =
                    self.read(Table::Users, key, |row| pick(row, &["cell", "x_m", "y_m", "capacity_j"]))?;
                let haps = self.read(Table::Haps, key, |row| pick(row, &["x_m", "y_m"]))?;
                self.layout.insert((key.replication, users, haps)).clone()
            }
        };
        let moved =
            self.read(Table::Positions, key, |row| json!({"x_m": row.list("x_m"), "y_m": row.list("y_m")}))?;
        let mut runs: Vec<_> = self
            .trace
            .header
            .policies
            .iter()
            .map(|name| json!({"policy": name, "sent": [], "lives": [], "misses": []}))
            .collect();
        let mut push = |policy: usize, list: &str, item: Value| {
            runs[policy][list].as_array_mut().map(|items| items.push(item))
        };
        let sent = ["slot", "user", "offset_s", "duration_s", "power_w", "sinr", "bits", "delivered"];
        self.read(Table::Transmissions, key, |row| push(row.policy(), "sent", pick(row, &sent)))?;
        self.read(Table::Misses, key, |row| {
            push(row.policy(), "misses", json!({"user": row.index("user"), "cause": row.code("cause")}))
        })?;
        self.read(Table::Events, key, |row| {
            let alive = row.index("kind") == EventKind::Restart as usize;
            if alive || row.index("kind") == EventKind::Death as usize {
                push(
                    row.policy(),
                    "lives",
                    json!({"user": row.index("user"), "offset_s": row.number("offset_s"), "alive": alive}),
                );
            }
        })?;
        self.read(Table::Frames, key, |row| {
            runs[row.policy()]["frame"] = pick(row, &["schedule_length_s", "duration_s"])
        })?;
        self.read(Table::Energy, key, |row| {
            ["battery_j", "harvest_w", "alive"]
                .into_iter()
                .for_each(|column| runs[row.policy()][column] = json!(row.list(column)));
        })?;
        // A run that stopped at a death has no later frames.
        runs.retain(|run| run.get("battery_j").is_some() && run.get("frame").is_some());
        Ok(json!({
            "replication": key.replication, "frame": key.frame, "why": why,
            "users": users, "haps": haps, "moved": moved.first(), "runs": runs,
        }))
    }
}

/// The map and as many frames as fit in `room_bytes` of JSON, the notable ones first.
pub fn sample(trace: &Trace, room_bytes: usize) -> Result<Value> {
    let spec = &trace.spec;
    let frame_bytes = spec.topology.user_count() * (100 + 260 * spec.policies.len());
    let mut chosen: Vec<_> = choose(trace)?.into_iter().collect();
    chosen.sort_by_key(|(_, why)| why.is_empty());
    chosen.truncate(room_bytes / frame_bytes);
    chosen.sort();
    let first = Key { replication: trace.first_replication()?, frame: 0 };
    // Without a frame to show there is still the map.
    if chosen.is_empty() && 100 * spec.topology.user_count() < room_bytes {
        chosen.push((first, Vec::new()));
    }
    let cursors = Table::ALL.iter().map(|&table| trace.cursor(table)).collect::<Result<_>>()?;
    let mut sampler = Sampler { trace, cursors, layout: None };
    let mut frames = chosen.iter().map(|(key, why)| sampler.frame(*key, why)).collect::<Result<Vec<_>>>()?;
    if frame_bytes > room_bytes {
        frames.iter_mut().for_each(|frame| frame["runs"] = json!([]));
    }
    Ok(json!({
        "frames": frames,
        "cell_radius_m": spec.topology.cell_radius_m(),
        "placed": spec.channel.recorded.is_none() || matches!(spec.topology, Topology::Explicit { .. }),
        "idle_w": spec.consumption.idle.0,
        "circuit_w": spec.consumption.circuit.0,
        "amplifier_efficiency": spec.consumption.amplifier_efficiency.0,
    }))
}
