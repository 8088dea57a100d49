//! What the scenario says about a layout's file, and the quantities that such a file can give.

use crate::import::source::file_options;
use crate::units::{Dimension, Metres};

file_options! {
    /// `topology: File(…)`.
    pub struct LayoutFile {
        pub file: String,
        /// A second file, with options of its own.
        pub haps: Option<Box<LayoutFile>>,
        pub first_cell: Option<u32>,
        pub cell_radius: Option<Metres>,
        /// Of the coordinates.
        pub unit: Option<String>,
        pub x: Option<String>,
        pub y: Option<String>,
        pub z: Option<String>,
        pub latitude: Option<String>,
        pub longitude: Option<String>,
        pub kind: Option<String>,
        pub id: Option<String>,
        pub cell: Option<String>,
        pub device: Option<String>,
        pub demand: Option<String>,
        pub battery: Option<String>,
        pub capacity: Option<String>,
    }
}

/// Picks one of the options that name a column.
pub(super) type Getter = fn(&LayoutFile) -> &Option<String>;

/// A quantity that a layout can give for each user.
pub struct UserValue {
    pub option: &'static str,
    /// The scenario's field for it.
    pub field: &'static str,
    pub(super) titles: &'static [&'static str],
    /// What it may measure. A bare number is of the first kind.
    pub kinds: &'static [Dimension],
    /// The value of its option.
    pub(super) given: Getter,
}

pub const VALUES: [UserValue; 3] = [
    UserValue {
        option: "demand",
        field: "traffic.demand",
        titles: &["demand", "packet", "packetsize"],
        kinds: &[Dimension::Data],
        given: |options| &options.demand,
    },
    UserValue {
        option: "battery",
        field: "battery.initial",
        titles: &[
            "battery",
            "initial",
            "charge",
            "initialbattery",
            "batteryinitial",
            "initialcharge",
        ],
        kinds: &[Dimension::Energy, Dimension::Charge, Dimension::Ratio],
        given: |options| &options.battery,
    },
    UserValue {
        option: "capacity",
        field: "battery.capacity",
        titles: &["capacity", "batterycapacity"],
        kinds: &[Dimension::Energy, Dimension::Charge],
        given: |options| &options.capacity,
    },
];
