//! What the scenario says about the file of a series.

use serde::{Deserialize, Serialize};

use crate::import::gains::Gaps;
use crate::import::table::TimeOptions;

/// Which part of its sample's interval a time marks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum TimeMark {
    Start,
    End,
    /// Any moment in it. The intervals then start on whole multiples of their length, such as hours.
    Within,
}

/// What is left out is found, if there is only one choice.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SeriesOptions {
    pub time: TimeOptions,
    /// Several columns are added up.
    pub values: Vec<String>,
    pub time_marks: Option<TimeMark>,
    /// Whether the months come from different years.
    pub typical_year: Option<bool>,
    pub gaps: Option<Gaps>,
    /// Whether even large negative values are taken as 0.
    pub clip_negative: bool,
}
