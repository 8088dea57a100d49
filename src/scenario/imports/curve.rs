//! A harvester from a file of measurements.

use crate::error::Result;
use crate::import::curve::{self, Selection};
use crate::import::{Notes, file_options};
use crate::model::harvester::{Harvester, Outside, default_above, default_below};
use crate::scenario::draft::Draft;

file_options! {
    /// `harvester: Table(file: …)`.
    pub struct CurveFile {
        file: String,
        input: Option<String>,
        output: Option<String>,
        frequency: Option<String>,
        input_unit: Option<String>,
        output_unit: Option<String>,
        below: Option<Outside>,
        above: Option<Outside>,
        series: Option<String>,
    }
}

/// The fields that may be given by position, in order.
const LEADING_FIELDS: [&str; 8] = [
    "file",
    "input",
    "output",
    "frequency",
    "input_unit",
    "output_unit",
    "below",
    "above",
];

impl CurveFile {
    /// `path` is the field that names the file.
    pub fn import(self, draft: &Draft, path: &str, notes: &mut Notes) -> Result<Harvester> {
        let source = draft.source(path, &self.file, self.part(), &LEADING_FIELDS);
        let selection = Selection {
            input: self.input,
            output: self.output,
            frequency: self.frequency,
            input_unit: self.input_unit,
            output_unit: self.output_unit,
            series: self.series,
            voltage: None,
        };
        let measured = curve::import(&source, &selection, notes)
            .map_err(|error| draft.locate(&[path], error))?;
        Ok(Harvester::Table {
            points: curve::averaged(&measured, &source, notes),
            below: self.below.unwrap_or_else(default_below),
            above: self.above.unwrap_or_else(default_above),
        })
    }
}
