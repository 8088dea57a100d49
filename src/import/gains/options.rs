//! What the scenario says about a file of gains.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::import::offer::offer;
use crate::import::source::{Names, Source, file_options};
use crate::import::table::TimeOptions;
use crate::syntax::is_default;
use crate::units::Watts;

file_options! {
    /// The scenario's `channel.recorded`.
    pub struct RecordedFile {
        pub file: String,
        #[serde(default)]
        pub looping: bool,
        #[serde(skip_serializing_if = "is_default")]
        pub unit: Option<Scale>,
        /// The order of the axes: of an array in the program that saved it, or of a table's rows
        /// and columns.
        #[serde(skip_serializing_if = "is_default")]
        pub axes: Option<Vec<Axis>>,
        /// The names of the arrays or columns.
        #[serde(skip_serializing_if = "is_default")]
        pub uplink: Option<String>,
        #[serde(skip_serializing_if = "is_default")]
        pub downlink: Option<String>,
        /// Of the gains themselves. A resolved scenario has it, so that other data under the same
        /// name is refused.
        #[serde(skip_serializing_if = "is_default")]
        pub checksum: Option<u32>,
        /// The columns that hold gains.
        #[serde(default, skip_serializing_if = "is_default")]
        pub columns: Names,
        /// Turns received power into gain.
        #[serde(skip_serializing_if = "is_default")]
        pub transmit_power: Option<Watts>,
        /// The columns that say which link and which moment a row is of.
        #[serde(skip_serializing_if = "is_default")]
        pub node: Option<String>,
        #[serde(skip_serializing_if = "is_default")]
        pub hap: Option<String>,
        #[serde(skip_serializing_if = "is_default")]
        pub frame: Option<String>,
        #[serde(skip_serializing_if = "is_default")]
        pub time: Option<Names>,
        #[serde(skip_serializing_if = "is_default")]
        pub time_unit: Option<String>,
        #[serde(skip_serializing_if = "is_default")]
        pub gaps: Option<Gaps>,
        #[serde(skip_serializing_if = "is_default")]
        pub time_format: Option<String>,
        /// What to add each time that the clock or the counter starts again.
        #[serde(skip_serializing_if = "is_default")]
        pub wrap: Option<String>,
        /// Whether the rows may be put in order of time.
        #[serde(default, skip_serializing_if = "is_default")]
        pub sort: bool,
        /// Cuts the file into blocks of this length, one for each replication.
        #[serde(skip_serializing_if = "is_default")]
        pub frames_per_replication: Option<u32>,
        /// The name of a complex array of the downlink, by frame, user, HAP and antenna.
        #[serde(skip_serializing_if = "is_default")]
        pub antennas: Option<String>,
    }
}

impl RecordedFile {
    pub(super) fn time_options(&self) -> TimeOptions {
        TimeOptions {
            columns: self.time.clone().unwrap_or_default().0,
            unit: self.time_unit.clone(),
            format: self.time_format.clone(),
            wrap: self.wrap.clone(),
            sort: self.sort,
        }
    }

    /// Whether an option speaks of rows or columns.
    pub(super) fn treats_arrays_as_a_table(&self) -> bool {
        let lists = [
            &self.columns,
            &self.array,
            &self.rows,
            &self.ignore,
            &self.skip,
        ];
        let columns = [&self.node, &self.hap, &self.frame];
        lists.iter().any(|names| !names.is_empty())
            || columns.iter().any(|column| column.is_some())
            || self.transpose
            || self.time.is_some()
            || self.header.is_some()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Axis {
    Frame,
    User,
    Hap,
}

#[derive(Clone, Copy)]
pub enum LinkDirection {
    Uplink,
    Downlink,
}

impl LinkDirection {
    /// Those that a file has gains for. The uplink's serve both ways if it has no others.
    pub fn recorded(has_downlink: bool) -> &'static [Self] {
        if has_downlink {
            &[Self::Uplink, Self::Downlink]
        } else {
            &[Self::Uplink]
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scale {
    Linear,
    Db,
    /// A loss: 60 stands for a gain of -60 dB.
    LossDb,
}

/// What a link's gain, or a series' value, is where samples are missing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Gaps {
    Hold,
    Interpolate,
    Zero,
}

impl Gaps {
    /// The refusal of a gap for which no rule was given.
    pub(super) fn ask(source: &Source, problem: impl std::fmt::Display) -> Error {
        let offers = [
            offer("to keep the last gain", "gaps", "Hold"),
            offer(
                "to join the neighbours by a line in dB",
                "gaps",
                "Interpolate",
            ),
            offer("to take the link as down", "gaps", "Zero"),
        ];
        let problem = format!("{problem}. Choose a rule for gaps and lost packets:");
        source.ask(problem, offers)
    }
}

/// The options, and what the rest of the scenario expects of the file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct GainRequest {
    pub options: RecordedFile,
    /// The topology's users and HAPs.
    pub shape: (usize, usize),
    /// Whether the topology is the default one, which gives way to the file.
    pub is_shape_free: bool,
    pub period_s: Option<f64>,
    /// A log is resampled to no more frames than this.
    pub frames: u64,
}
