//! A trace as text: an overview, and one frame's timeline.

use super::terminal::grid;
use crate::engine::EventKind;
use crate::error::{Result, refuse};
use crate::trace::{Key, Row, Status, Table, Trace};
use crate::units::{Joules, Seconds, Watts, number, to_db};

/// What a trace holds of one policy.
#[derive(Clone, Default)]
struct Counts {
    frames: u64,
    served: u64,
    missed: u64,
    deaths: u64,
    total_s: f64,
    longest_s: f64,
}

impl Counts {
    const HEADERS: [&str; 7] = [
        "policy",
        "frames",
        "served",
        "missed",
        "deaths",
        "mean length",
        "longest",
    ];

    fn cells(&self, policy: &str) -> Vec<String> {
        vec![
            policy.to_owned(),
            self.frames.to_string(),
            self.served.to_string(),
            self.missed.to_string(),
            self.deaths.to_string(),
            Seconds(self.total_s / self.frames.max(1) as f64).to_string(),
            Seconds(self.longest_s).to_string(),
        ]
    }
}

fn is_kind(event: Row, kind: EventKind) -> bool {
    event.index("kind") == kind as usize
}

fn count_by_policy(trace: &Trace) -> Result<Vec<Counts>> {
    let mut counts = vec![Counts::default(); trace.header.policies.len()];
    let columns = ["schedule_length_s", "served", "missed"];
    let mut frames = trace.cursor(Table::Frames)?.only(&columns);
    while let Some(row) = frames.next_row()? {
        let counts = &mut counts[row.policy()];
        let length_s = row.number("schedule_length_s");
        counts.frames += 1;
        counts.served += row.index("served") as u64;
        counts.missed += row.index("missed") as u64;
        counts.total_s += length_s;
        counts.longest_s = counts.longest_s.max(length_s);
    }
    let mut events = trace.cursor(Table::Events)?.only(&["kind"]);
    while let Some(row) = events.next_row()? {
        counts[row.policy()].deaths += u64::from(is_kind(row, EventKind::Death));
    }
    Ok(counts)
}

pub fn overview(trace: &Trace) -> Result<String> {
    let counts = count_by_policy(trace)?;
    let spec = &trace.spec;
    let mut text = format!(
        "scenario: {} (seed {}, {} users, {} cells, {} frames)\n",
        spec.name,
        spec.seed,
        spec.topology.user_count(),
        spec.topology.cell_count(),
        spec.frames.count,
    );
    text += &format!("status: {}", trace.status.name());
    if trace.status != Status::Complete {
        text += " (partial)";
    }
    let first = trace.first_replication()?;
    text += &format!(
        "\nreplications: {} finished, from number {first}\n",
        trace.finished
    );
    text += &format!("level: {:?}\n", spec.trace);
    text += &format!("written by: wpcn-sim {}\n\n", trace.header.program_version);
    let policies = trace.header.policies.iter().zip(counts);
    text += &grid(
        &Counts::HEADERS,
        policies.map(|(name, own)| own.cells(name)),
        1,
    );
    text += "\n";
    let size = |&table: &Table| vec![table.name().to_owned(), trace.rows(table).to_string()];
    text += &grid(
        &["table", "rows"],
        Table::stored(trace.header.version).iter().map(size),
        1,
    );
    Ok(text)
}

/// One frame of one run.
struct TracedFrame<'a> {
    trace: &'a Trace,
    key: Key,
    run: u32,
}

impl TracedFrame<'_> {
    /// Its rows of a table, as `show` gives them.
    fn rows<T>(&self, table: Table, show: impl Fn(Row) -> T) -> Result<Vec<T>> {
        let mut shown = Vec::new();
        self.trace.cursor(table)?.read_at(self.key, |row| {
            if row.index("run") == self.run as usize {
                shown.push(show(row));
            }
        })?;
        Ok(shown)
    }

    fn heading(&self, row: Row) -> String {
        format!(
            "run {} ({}, replication {}), frame {}: starts at {}, schedule length {}, {} served, \
             {} missed, {} alive\n",
            self.run,
            self.trace.header.policies[row.policy()],
            self.key.replication,
            self.key.frame,
            Seconds(row.number("start_s")),
            Seconds(row.number("schedule_length_s")),
            row.index("served"),
            row.index("missed"),
            row.index("alive"),
        )
    }
}

/// A line of the timeline.
struct Moment {
    offset_s: f64,
    cells: Vec<String>,
}

impl Moment {
    const HEADERS: [&str; 9] = [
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

    fn new(row: Row, mut cells: Vec<String>) -> Self {
        let offset_s = row.number("offset_s");
        cells.insert(0, format!("{} s", number(offset_s, 7)));
        Self { offset_s, cells }
    }

    /// `None` for an event that a transmission's line tells.
    fn of_event(row: Row) -> Option<Self> {
        if is_kind(row, EventKind::SlotStart) || is_kind(row, EventKind::TransmissionEnd) {
            return None;
        }
        let user = if row.number("user") < 0.0 {
            String::new()
        } else {
            row.index("user").to_string()
        };
        Some(Self::new(
            row,
            vec![row.code("kind").replace('_', " "), user],
        ))
    }

    fn of_transmission(row: Row, batteries_j: &[f64]) -> Self {
        let user = row.index("user");
        let sinr = if row.number("sinr") > 0.0 {
            format!("{} dB", number(to_db(row.number("sinr")), 3))
        } else {
            "none".to_owned()
        };
        let is_delivered = row.index("delivered") == 1;
        let outcome = if is_delivered { "delivered" } else { "lost" };
        let charge = batteries_j
            .get(user)
            .map(|&level| Joules(level).to_string());
        let cells = vec![
            format!("slot {} sends", row.index("slot")),
            user.to_string(),
            Seconds(row.number("duration_s")).to_string(),
            Watts(row.number("power_w")).to_string(),
            sinr,
            number(row.number("bits"), 6),
            outcome.to_owned(),
            charge.unwrap_or_default(),
        ];
        Self::new(row, cells)
    }
}

fn miss_line(row: Row) -> String {
    let cause = row.code("cause").replace('_', " ");
    format!("missed: user {} ({cause})\n", row.index("user"))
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
    let traced = TracedFrame { trace, key, run };
    let headings = traced.rows(Table::Frames, |row| traced.heading(row))?;
    let Some(mut text) = headings.into_iter().next() else {
        let runs = trace.rows(Table::Runs);
        let frames = trace.spec.frames.count;
        refuse!(
            "{} has no frame {frame} of run {run}: it has {runs} runs from number {first_run}, of \
             up to {frames} frames from 0",
            trace.path().display()
        );
    };
    let batteries_j = traced
        .rows(Table::Energy, |row| row.list("battery_j").to_vec())?
        .concat();
    if batteries_j.is_empty() {
        text += "This replication was not traced in full: only deaths and restarts are known.\n";
    }
    let events = traced.rows(Table::Events, Moment::of_event)?;
    let mut moments: Vec<_> = events.into_iter().flatten().collect();
    let sent = |row: Row| Moment::of_transmission(row, &batteries_j);
    moments.extend(traced.rows(Table::Transmissions, sent)?);
    moments.sort_by(|a, b| a.offset_s.total_cmp(&b.offset_s));
    text += "\n";
    text += &grid(&Moment::HEADERS, moments.into_iter().map(|at| at.cells), 2);
    text += &traced.rows(Table::Misses, miss_line)?.concat();
    Ok(text)
}
