//! A harvester that depends on the voltage, from files of measurements.

use crate::error::Result;
use crate::import::curve::{Selection, VoltageSelection};
use crate::import::{Names, Notes, file_options, surface};
use crate::model::harvester::{Harvester, Outside, default_above, default_below};
use crate::scenario::draft::Draft;

file_options! {
    /// `harvester: Surface(file: …)`.
    pub struct SurfaceFiles {
        file: Names,
        input: Option<String>,
        voltage: Option<String>,
        output: Option<String>,
        frequency: Option<String>,
        input_unit: Option<String>,
        voltage_unit: Option<String>,
        output_unit: Option<String>,
        below: Option<Outside>,
        above: Option<Outside>,
    }
}

impl SurfaceFiles {
    /// `path` is the field that names the files.
    pub fn import(self, draft: &Draft, path: &str, notes: &mut Notes) -> Result<Harvester> {
        if self.file.is_empty() {
            return Err(draft.fault(&[path], "`file` is an empty list; name at least one file"));
        }
        let mut sources = Vec::new();
        for file in &self.file.0 {
            sources.push(draft.source(path, file, self.part(), &["file"]));
        }
        let selection = Selection {
            input: self.input,
            output: self.output,
            frequency: self.frequency,
            input_unit: self.input_unit,
            output_unit: self.output_unit,
            series: None,
            voltage: Some(VoltageSelection {
                column: self.voltage,
                unit: self.voltage_unit,
            }),
        };
        let points = surface::import(&sources, &selection, notes)
            .map_err(|error| draft.locate(&[path], error))?;
        Ok(Harvester::Surface {
            points: points.into(),
            below: self.below.unwrap_or_else(default_below),
            above: self.above.unwrap_or_else(default_above),
        })
    }
}
