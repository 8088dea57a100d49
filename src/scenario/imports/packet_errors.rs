//! A curve of packet errors from a file of measurements.

use crate::error::Result;
use crate::import::packet_errors::{self, ErrorColumns};
use crate::import::{Notes, file_options};
use crate::model::packet_errors::Errors;
use crate::scenario::draft::Draft;

file_options! {
    /// `radio.errors: Table(file: …)`.
    pub struct ErrorsFile {
        file: String,
        input: Option<String>,
        loss: Option<String>,
        delivery: Option<String>,
        input_unit: Option<String>,
        output_unit: Option<String>,
    }
}

impl ErrorsFile {
    /// `path` is the field that names the file.
    pub fn import(self, draft: &Draft, path: &str, notes: &mut Notes) -> Result<Errors> {
        let source = draft.source(path, &self.file, self.part(), &["file", "input", "loss"]);
        let columns = ErrorColumns {
            input: self.input,
            input_unit: self.input_unit,
            loss: self.loss,
            delivery: self.delivery,
            output_unit: self.output_unit,
        };
        let points = packet_errors::import(&source, &columns, notes)
            .map_err(|error| draft.locate(&[path], error))?;
        Ok(Errors::Table { points })
    }
}
