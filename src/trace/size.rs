//! How large a trace will be, before it is written.

use std::ops::Range;

use super::schema::Table;
use crate::hdf5::Kind;
use crate::model::mobility::Mobility;
use crate::scenario::{Spec, TraceLevel};

/// The attributes, and the headers of the datasets.
const FIXED_BYTES: f64 = 1e5;
/// What deflate leaves of a column whose values repeat.
const COMPRESSED_SHARE: f64 = 0.05;
/// A frame starts and ends. A sender has the end of its transmission, often a slot of its own, and
/// often a battery that fills again.
const EVENTS_PER_FRAME: f64 = 2.0;
const EVENTS_PER_SENDER: f64 = 2.5;

fn row_bytes(spec: &Spec, table: Table) -> f64 {
    let mut total = 0.0;
    for column in table.columns() {
        let values: usize = column.row_shape(spec).iter().product();
        let share = match column.kind {
            Kind::RandomF64 => 1.0,
            _ => COMPRESSED_SHARE,
        };
        total += (values * column.kind.bytes()) as f64 * share;
    }
    total
}

/// About how large the trace of `replications` will be.
pub fn likely_bytes(spec: &Spec, replications: Range<u32>) -> f64 {
    if spec.trace == TraceLevel::Off {
        return 0.0;
    }
    let users = spec.topology.user_count() as f64;
    let haps = spec.topology.cell_count() as f64;
    let antennas = spec.radio.antenna_count() as f64;
    let policies = spec.policies.len() as f64;
    let all = replications.len() as f64;
    let detailed_end = replications.end.min(spec.trace.detailed_replications());
    let detailed = (replications.start..detailed_end).len() as f64;
    let frames = f64::from(spec.frames.count.div_ceil(spec.trace.step()));
    let detailed_frames = detailed * policies * frames;
    let senders = users * spec.traffic.arrivals.mean().min(1.0);
    let events_per_frame = EVENTS_PER_FRAME + EVENTS_PER_SENDER * senders;
    // Every level has the deaths, and a thinned trace has their frames' rows too. There is at most
    // one for each user, unless users restart. How often they do cannot be told in advance.
    let deaths = all * policies * users;
    let frames_with_deaths = (frames + users).min(spec.frames.count.into());
    let rows = |table| match table {
        Table::Runs => all * policies,
        Table::Users => all * users,
        Table::Haps => all * haps,
        Table::Frames => all * policies * frames_with_deaths,
        Table::Positions if spec.mobility == Mobility::Static => 0.0,
        Table::Channels | Table::Positions => detailed * frames,
        Table::Energy => detailed_frames,
        // With one antenna, `charging` is too small to count.
        Table::Arrays | Table::Charging if antennas == 1.0 => 0.0,
        Table::Arrays => detailed * frames * antennas,
        Table::Charging => detailed_frames * antennas,
        Table::Transmissions => detailed_frames * senders,
        Table::Events => detailed_frames * events_per_frame + deaths,
        // A miss takes the place of a transmission, and is much smaller.
        Table::Misses => 0.0,
        Table::Ledger => detailed * policies * users,
    };
    let table_bytes = |&table: &Table| rows(table) * row_bytes(spec, table);
    FIXED_BYTES + Table::ALL.iter().map(table_bytes).sum::<f64>()
}
