//! A trace as text: an overview, and one frame's timeline.

use super::terminal::grid;
use crate::engine::EventKind;
use crate::error::{Result, refuse};
use crate::trace::{Key, Row, Status, Table, Trace};
use crate::units::{Joules, Seconds, Watts, number, to_db};

#[derive(Clone, Default)]
struct Counts {
    frames: u64,
    served: u64,
    missed: u64,
    deaths: u64,
    total_s: f64,
    longest_s: f64,
}

pub fn overview(trace: &Trace) -> Result<String> {
    let mut counts = vec![Counts::default(); trace.header.policies.len()];
    let mut frames = trace
        .cursor(Table::Frames)?
        .only(&["schedule_length_s", "served", "missed"]);
    while let Some(row) = frames.next_row()? {
        let counts = &mut counts[row.policy()];
        let length_s = row.number("schedule_length_s");
        counts.frames += 1;
        counts.served += row.index("served") as u64;
        counts.missed += row.index("missed") as u64;
        (counts.total_s, counts.longest_s) =
            (counts.total_s + length_s, counts.longest_s.max(length_s));
    }
    let mut events = trace.cursor(Table::Events)?.only(&["kind"]);
    while let Some(row) = events.next_row()? {
        counts[row.policy()].deaths += u64::from(row.index("kind") == EventKind::Death as usize);
    }
    let policy = |(name, counts): (&String, Counts)| {
        let whole = [counts.frames, counts.served, counts.missed, counts.deaths]
            .map(|count| count.to_string());
        let times = [
            counts.total_s / counts.frames.max(1) as f64,
            counts.longest_s,
        ]
        .map(|time_s| Seconds(time_s).to_string());
        [name.clone()]
            .into_iter()
            .chain(whole)
            .chain(times)
            .collect()
    };
    let spec = &trace.spec;
    let policies = trace.header.policies.iter().zip(counts).map(policy);
    let tables = Table::ALL
        .iter()
        .map(|&table| vec![table.name().to_owned(), trace.rows(table).to_string()]);
    Ok(format!(
        "scenario: {} (seed {}, {} users, {} cells, {} frames)\nstatus: {}{}\nreplications: {} finished, from number {}\n\
         level: {:?}\nwritten by: wpcn-sim {}\n\n{}\n{}",
        spec.name,
        spec.seed,
        spec.topology.user_count(),
        spec.topology.cell_count(),
        spec.frames.count,
        trace.status.name(),
        if trace.status == Status::Complete {
            ""
        } else {
            " (partial)"
        },
        trace.finished,
        trace.first_replication()?,
        spec.trace,
        trace.header.program_version,
        grid(
            &[
                "policy",
                "frames",
                "served",
                "missed",
                "deaths",
                "mean length",
                "longest"
            ],
            policies,
            1
        ),
        grid(&["table", "rows"], tables, 1),
    ))
}

/// The rows of one run's frame, as `show` gives them.
fn rows_of<T>(
    trace: &Trace,
    table: Table,
    key: Key,
    run: u32,
    show: impl Fn(Row) -> Option<T>,
) -> Result<Vec<T>> {
    let rows = trace.cursor(table)?.read_at(key, |row| {
        (row.index("run") == run as usize).then(|| show(row))?
    })?;
    Ok(rows.into_iter().flatten().collect())
}

/// `run` is the trace's first if it is not given.
pub fn timeline(trace: &Trace, run: Option<u32>, frame: u32) -> Result<String> {
    let policies = trace.header.policies.len() as u32;
    let first_run = trace.first_replication()?.saturating_mul(policies);
    let run = run.unwrap_or(first_run);
    let key = Key {
        replication: run / policies,
        frame,
    };
    let heading = rows_of(trace, Table::Frames, key, run, |row| {
        Some(format!(
            "run {run} ({}, replication {}), frame {frame}: starts at {}, schedule length {}, {} served, {} missed, {} alive\n",
            trace.header.policies[row.policy()],
            key.replication,
            Seconds(row.number("start_s")),
            Seconds(row.number("schedule_length_s")),
            row.index("served"),
            row.index("missed"),
            row.index("alive"),
        ))
    })?;
    if heading.is_empty() {
        let runs = trace.rows(Table::Runs);
        let frames = trace.spec.frames.count;
        refuse!(
            "{} has no frame {frame} of run {run}: it has {runs} runs from number {first_run}, of up to {frames} frames from 0",
            trace.path().display()
        );
    }
    let batteries = rows_of(trace, Table::Energy, key, run, |row| {
        Some(row.list("battery_j").to_vec())
    })?
    .concat();
    let time = |offset_s: f64| format!("{} s", number(offset_s, 7));
    let mut lines = rows_of(trace, Table::Events, key, run, |row| {
        let user = if row.number("user") < 0.0 {
            String::new()
        } else {
            row.index("user").to_string()
        };
        let told_by_transmission = row.index("kind") == EventKind::SlotStart as usize
            || row.index("kind") == EventKind::TransmissionEnd as usize;
        let offset_s = row.number("offset_s");
        (!told_by_transmission).then(|| {
            (
                offset_s,
                vec![time(offset_s), row.code("kind").replace('_', " "), user],
            )
        })
    })?;
    lines.extend(rows_of(trace, Table::Transmissions, key, run, |row| {
        let cells = vec![
            time(row.number("offset_s")),
            format!("slot {} sends", row.index("slot")),
            row.index("user").to_string(),
            Seconds(row.number("duration_s")).to_string(),
            Watts(row.number("power_w")).to_string(),
            if row.number("sinr") > 0.0 {
                format!("{} dB", number(to_db(row.number("sinr")), 3))
            } else {
                "none".to_owned()
            },
            number(row.number("bits"), 6),
            if row.index("delivered") == 1 {
                "delivered"
            } else {
                "lost"
            }
            .to_owned(),
            batteries
                .get(row.index("user"))
                .map_or(String::new(), |&level| Joules(level).to_string()),
        ];
        Some((row.number("offset_s"), cells))
    })?);
    lines.sort_by(|a, b| a.0.total_cmp(&b.0));
    let headers = [
        "offset",
        "event",
        "user",
        "duration",
        "power",
        "SINR",
        "bits",
        "outcome",
        "charge at frame start",
    ];
    let misses = rows_of(trace, Table::Misses, key, run, |row| {
        Some(format!(
            "missed: user {} ({})\n",
            row.index("user"),
            row.code("cause").replace('_', " ")
        ))
    })?;
    let limit = if batteries.is_empty() {
        "This replication was not traced in full: only deaths and restarts are known.\n"
    } else {
        ""
    };
    Ok(format!(
        "{}{limit}\n{}{}",
        heading[0],
        grid(&headers, lines.into_iter().map(|line| line.1), 2),
        misses.concat()
    ))
}
