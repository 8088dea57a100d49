//! The field `ambient`, as it is written.

use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer, Serialize};

use crate::import::gains::Gaps;
use crate::import::series::{SeriesOptions, TimeMark};
use crate::import::{Names, TimeOptions, file_options};
use crate::model::per_user::PerUser;
use crate::syntax::is_default;
use crate::units::{Ratio, Seconds, Watts, split_number};

/// A result folder's copy of a recorded series.
pub const AMBIENT_FILE: &str = "recorded_ambient.csv";

/// What turns a series' values into watts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(untagged)]
pub enum AmbientScale {
    Factor(Ratio),
    /// For each unit of the series, such as a lux.
    Power(Watts),
}

impl<'de> Deserialize<'de> for AmbientScale {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        match split_number(&text) {
            Some((_, unit)) if unit.is_empty() || unit == "%" => {
                Ratio::deserialize(text.into_deserializer()).map(Self::Factor)
            }
            _ => Watts::deserialize(text.into_deserializer()).map(Self::Power),
        }
    }
}

file_options! {
    pub struct AmbientFields {
        #[serde(skip_serializing_if = "is_default")]
        pub file: Option<String>,
        #[serde(skip_serializing_if = "is_default")]
        pub power: Option<Watts>,
        /// (time, value) pairs, in place of a file.
        #[serde(skip_serializing_if = "is_default")]
        pub points: Option<Vec<(Seconds, f64)>>,
        #[serde(skip_serializing_if = "is_default")]
        pub scale: Option<AmbientScale>,
        #[serde(skip_serializing_if = "is_default")]
        pub factor: Option<PerUser<Ratio>>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub looping: bool,
        /// The file's columns.
        #[serde(skip_serializing_if = "is_default")]
        pub time: Option<Names>,
        #[serde(skip_serializing_if = "is_default")]
        pub value: Option<Names>,
        /// Of the series. A resolved scenario has it, so that other data under the same name is
        /// refused.
        #[serde(skip_serializing_if = "is_default")]
        pub checksum: Option<u32>,
        #[serde(skip_serializing_if = "is_default")]
        pub time_unit: Option<String>,
        /// The length of the series, from its first sample.
        #[serde(skip_serializing_if = "is_default")]
        pub period: Option<Seconds>,
        /// Where in the series a run starts.
        #[serde(skip_serializing_if = "is_default")]
        pub start: Option<String>,
        #[serde(skip_serializing_if = "is_default")]
        pub time_format: Option<String>,
        #[serde(skip_serializing_if = "is_default")]
        pub time_marks: Option<TimeMark>,
        #[serde(skip_serializing_if = "is_default")]
        pub typical_year: Option<bool>,
        #[serde(skip_serializing_if = "is_default")]
        pub wrap: Option<String>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub sort: bool,
        #[serde(skip_serializing_if = "is_default")]
        pub gaps: Option<Gaps>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub clip_negative: bool,
    }
}

impl AmbientFields {
    pub fn series_options(&self) -> SeriesOptions {
        SeriesOptions {
            time: TimeOptions {
                columns: self.time.clone().unwrap_or_default().0,
                unit: self.time_unit.clone(),
                format: self.time_format.clone(),
                wrap: self.wrap.clone(),
                sort: self.sort,
            },
            values: self.value.clone().unwrap_or_default().0,
            time_marks: self.time_marks,
            typical_year: self.typical_year,
            gaps: self.gaps,
            clip_negative: self.clip_negative,
        }
    }
}
