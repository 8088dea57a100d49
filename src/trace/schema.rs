//! The trace's tables and columns. Columns may be added at a table's end; none may change or go.
//!
//! A scenario that the first release understands is written in format version 1, without the
//! columns of later versions. Those read as 0 from such a trace.

use crate::engine::{Cause, EventKind};
use crate::hdf5::Kind::{self, CompressibleF64, I32, RandomF64, U8, U32};
use crate::model::topology::Role;
use crate::scenario::Spec;

/// The trace's name in a result folder.
pub const FILE: &str = "trace.h5";

/// What one row of a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    One,
    Users,
    Haps,
    Links,
}

impl Shape {
    pub fn of(self, users: usize, haps: usize) -> Vec<usize> {
        match self {
            Self::One => vec![],
            Self::Users => vec![users],
            Self::Haps => vec![haps],
            Self::Links => vec![users, haps],
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Column {
    pub name: &'static str,
    pub kind: Kind,
    pub shape: Shape,
    /// "1" for a count, an index or a ratio.
    pub unit: &'static str,
    /// What the values stand for, if they are codes.
    pub codes: &'static [&'static str],
    /// The first format version that has it.
    pub version: u32,
}

impl Column {
    pub(super) fn row_shape(&self, spec: &Spec) -> Vec<usize> {
        let topology = &spec.topology;
        self.shape.of(topology.user_count(), topology.cell_count())
    }
}

const fn many(name: &'static str, kind: Kind, unit: &'static str, shape: Shape) -> Column {
    Column {
        name,
        kind,
        shape,
        unit,
        codes: &[],
        version: 1,
    }
}

const fn one(name: &'static str, kind: Kind, unit: &'static str) -> Column {
    many(name, kind, unit, Shape::One)
}

const fn index(name: &'static str) -> Column {
    one(name, U32, "1")
}

const fn coded(name: &'static str, codes: &'static [&'static str]) -> Column {
    Column {
        codes,
        ..one(name, U8, "1")
    }
}

/// A column that the traces of older format versions lack.
const fn since(version: u32, column: Column) -> Column {
    Column { version, ..column }
}

macro_rules! tables {
    ($($table:ident = $name:literal: [$($column:expr),* $(,)?])*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Table {
            $($table),*
        }

        impl Table {
            pub const ALL: &[Self] = &[$(Self::$table),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$table => $name),*
                }
            }

            pub fn columns(self) -> &'static [Column] {
                match self {
                    $(Self::$table => const { &[$($column),*] }),*
                }
            }
        }
    };
}

/// The dataset that counts the finished replications and each table's rows at the last checkpoint,
/// and ends with the sum of those. It is written only once they are on disk, so what it counts is
/// always whole.
pub(super) const COMMITTED: &str = "committed";

tables! {
    Runs = "runs": [
        index("run"),
        index("replication"),
        index("policy"),
        one("constant_rate", U8, "1"),
        one("reserve_j", CompressibleF64, "J"),
        one("fade_margin", CompressibleF64, "1"),
        since(2, one("half_duplex", U8, "1")),
        since(3, one("contends", U8, "1")),
    ]
    Users = "users": [
        index("replication"),
        index("user"),
        index("cell"),
        one("x_m", RandomF64, "m"),
        one("y_m", RandomF64, "m"),
        one("capacity_j", CompressibleF64, "J"),
        since(2, one("z_m", CompressibleF64, "m")),
    ]
    Haps = "haps": [
        index("replication"),
        index("hap"),
        one("x_m", RandomF64, "m"),
        one("y_m", RandomF64, "m"),
        since(2, one("z_m", CompressibleF64, "m")),
        since(2, coded("role", &Role::NAMES)),
    ]
    Frames = "frames": [
        index("run"),
        index("frame"),
        one("start_s", RandomF64, "s"),
        one("schedule_length_s", RandomF64, "s"),
        index("served"),
        index("missed"),
        index("alive"),
        one("duration_s", CompressibleF64, "s"),
        one("closed_s", RandomF64, "s"),
        one("bound_s", CompressibleF64, "s"),
        since(3, one("radiated_j", CompressibleF64, "J")),
    ]
    Channels = "channels": [
        index("replication"),
        index("frame"),
        many("uplink", RandomF64, "1", Shape::Links),
        many("downlink", RandomF64, "1", Shape::Links),
        many("hap_power_w", CompressibleF64, "W", Shape::Haps),
        many("hap_on", U8, "1", Shape::Haps),
        many("packets", U32, "1", Shape::Users),
        many("packet_bits", CompressibleF64, "bit", Shape::Users),
        since(2, one("ambient_w", CompressibleF64, "W")),
        since(3, many("error_draw", CompressibleF64, "1", Shape::Users)),
    ]
    Positions = "positions": [
        index("replication"),
        index("frame"),
        many("x_m", RandomF64, "m", Shape::Users),
        many("y_m", RandomF64, "m", Shape::Users),
    ]
    Energy = "energy": [
        index("run"),
        index("frame"),
        many("battery_j", RandomF64, "J", Shape::Users),
        many("harvest_w", RandomF64, "W", Shape::Users),
        many("demand_bits", CompressibleF64, "bit", Shape::Users),
        many("alive", U8, "1", Shape::Users),
        since(3, many("rf_input_w", RandomF64, "W", Shape::Users)),
    ]
    Transmissions = "transmissions": [
        index("run"),
        index("frame"),
        index("slot"),
        index("user"),
        one("offset_s", RandomF64, "s"),
        one("duration_s", RandomF64, "s"),
        one("power_w", RandomF64, "W"),
        one("sinr", RandomF64, "1"),
        one("bits", RandomF64, "bit"),
        one("delivered", U8, "1"),
        one("slot_duration_s", RandomF64, "s"),
        since(3, index("mode")),
    ]
    Events = "events": [
        index("run"),
        index("frame"),
        one("offset_s", RandomF64, "s"),
        coded("kind", &EventKind::NAMES),
        one("user", I32, "1"),
    ]
    Misses = "misses": [
        index("run"),
        index("frame"),
        index("user"),
        coded("cause", &Cause::NAMES),
        one("bits", CompressibleF64, "bit"),
    ]
    Ledger = "ledger": [
        index("run"),
        index("user"),
        one("initial_j", CompressibleF64, "J"),
        one("harvested_j", RandomF64, "J"),
        one("spent_j", RandomF64, "J"),
        one("spilled_j", CompressibleF64, "J"),
        one("final_j", RandomF64, "J"),
        one("offered_bits", CompressibleF64, "bit"),
        one("delivered_bits", CompressibleF64, "bit"),
        one("dropped_bits", CompressibleF64, "bit"),
        one("queued_bits", CompressibleF64, "bit"),
        since(2, one("leaked_j", RandomF64, "J")),
        since(3, one("sense_j", CompressibleF64, "J")),
        since(3, one("schedule_j", CompressibleF64, "J")),
        since(3, one("acknowledgement_j", CompressibleF64, "J")),
    ]
    Arrays = "arrays": [
        since(3, index("replication")), since(3, index("frame")), since(3, index("antenna")),
        since(3, many("real", RandomF64, "1", Shape::Links)),
        since(3, many("imaginary", RandomF64, "1", Shape::Links)),
        since(3, many("phase_error", CompressibleF64, "rad", Shape::Haps)),
    ]
    Charging = "charging": [
        since(3, index("run")), since(3, index("frame")), since(3, index("antenna")),
        since(3, many("hap_power_w", CompressibleF64, "W", Shape::Haps)),
        since(3, many("beam_real", CompressibleF64, "1", Shape::Haps)),
        since(3, many("beam_imaginary", CompressibleF64, "1", Shape::Haps)),
    ]
}

impl Table {
    /// The place of a column that the code names. A misspelling is a bug, which any test that
    /// reaches it shows.
    #[inline]
    pub fn position(self, column: &str) -> usize {
        self.columns()
            .iter()
            .position(|found| found.name == column)
            .expect("the schema has this column")
    }

    /// The tables that a trace of this format version stores.
    pub fn stored(version: u32) -> &'static [Self] {
        let count = Self::ALL.partition_point(|table| table.columns()[0].version <= version);
        &Self::ALL[..count]
    }

    /// The columns that a trace of this format version stores.
    pub fn stored_columns(self, version: u32) -> &'static [Column] {
        let columns = self.columns();
        &columns[..columns.partition_point(|column| column.version <= version)]
    }
}
