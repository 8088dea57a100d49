//! `wpcn-sim fit-harvester`.

use std::path::PathBuf;

use clap::Args;

use super::output;
use crate::error::Result;
use crate::import::curve::{self, Selection};
use crate::import::fit::logistic_fit;
use crate::import::{Names, Notes, Part, Source};
use crate::model::harvester::Harvester;
use crate::scenario::{over_unity, to_ron_line};
use crate::units::{Watts, percent};

/// A point that the fit misses by more than this share of its output is poorly fitted.
const POOR_POINT: f64 = 0.25;
/// So is a curve whose RMS error is more than this share of its greatest output.
const POOR_CURVE: f64 = 0.05;

/// Fit the logistic harvester to measurements, and print a line to paste into a scenario
#[derive(Args)]
#[command(after_help = "Example:
  wpcn-sim fit-harvester sweep.csv --input level_dbm --output efficiency --frequency 915MHz")]
pub struct FitHarvester {
    /// A table of input power against output power or efficiency
    #[arg(value_name = "FILE")]
    table: PathBuf,
    /// The column of input power, by title or by number from 1
    #[arg(long, value_name = "COLUMN")]
    input: Option<String>,
    /// The column of output power or of efficiency
    #[arg(long, value_name = "COLUMN")]
    output: Option<String>,
    /// The rows to use, if the table has several frequencies
    #[arg(long, value_name = "F")]
    frequency: Option<String>,
    /// The input's unit, if its title has none: dBm, mW, …
    #[arg(long, value_name = "UNIT")]
    input_unit: Option<String>,
    /// The output's unit, if its title has none: dBm, mW, %, fraction, …
    #[arg(long, value_name = "UNIT")]
    output_unit: Option<String>,
    /// The series to use, in a WebPlotDigitizer export of several
    #[arg(long, value_name = "NAME")]
    series: Option<String>,
    /// Use only the rows with this value in this column. It may be given several times
    #[arg(long, value_name = "COLUMN=VALUE")]
    rows: Vec<String>,
    /// A column that does not tell curves apart
    #[arg(long, value_name = "COLUMN")]
    ignore: Vec<String>,
    /// The line of the header, or 0 if there is none
    #[arg(long, value_name = "LINE")]
    header: Option<u64>,
    /// Lines that are not data, as in 9 or 20..
    #[arg(long, value_name = "LINES")]
    skip: Vec<String>,
    /// A number or a word that stands for a missing value
    #[arg(long, value_name = "CODE", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// The sheet of a spreadsheet, by name or by number from 1
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The arrays of a MATLAB, NumPy or HDF5 file to use as columns
    #[arg(long, value_name = "NAME")]
    array: Vec<String>,
    /// Use the rows of those arrays as columns
    #[arg(long)]
    transpose: bool,
}

impl FitHarvester {
    pub fn run(self) -> Result<()> {
        let mut notes = Notes::default();
        let points = curve::import(&self.source(), &self.selection(), &mut notes)?;
        output::tell_all(&notes.messages());
        let harvester = logistic_fit(&points).map_err(|error| error.at(self.table.display()))?;
        let fit = FittedCurve { harvester, points };
        output::print(&fit.text())?;
        for warning in fit.warnings(&self.as_table()) {
            output::tell(&format!("warning: {warning}"));
        }
        Ok(())
    }

    fn source(&self) -> Source {
        let part = Part {
            sheet: self.sheet.clone(),
            array: Names(self.array.clone()),
            transpose: self.transpose,
            rows: Names(self.rows.clone()),
            ignore: Names(self.ignore.clone()),
            header: self.header,
            skip: Names(self.skip.clone()),
            missing: Names(self.missing.clone()).into(),
        };
        Source {
            part,
            ..Source::whole(&self.table)
        }
    }

    fn selection(&self) -> Selection {
        Selection {
            input: self.input.clone(),
            output: self.output.clone(),
            frequency: self.frequency.clone(),
            input_unit: self.input_unit.clone(),
            output_unit: self.output_unit.clone(),
            series: self.series.clone(),
            voltage: None,
        }
    }

    /// The field of a scenario that reads the same measurements.
    fn as_table(&self) -> String {
        let mut fields = vec![format!("file: {:?}", self.table.to_string_lossy())];
        for (name, text) in [
            ("input", &self.input),
            ("output", &self.output),
            ("frequency", &self.frequency),
            ("input_unit", &self.input_unit),
            ("output_unit", &self.output_unit),
            ("series", &self.series),
            ("sheet", &self.sheet),
        ] {
            if let Some(text) = text {
                fields.push(format!("{name}: {text:?}"));
            }
        }
        for (name, texts) in [
            ("array", &self.array),
            ("rows", &self.rows),
            ("ignore", &self.ignore),
            ("skip", &self.skip),
            ("missing", &self.missing),
        ] {
            if !texts.is_empty() {
                fields.push(format!("{name}: {texts:?}"));
            }
        }
        if let Some(line) = self.header {
            fields.push(format!("header: {line}"));
        }
        if self.transpose {
            fields.push("transpose: true".to_owned());
        }
        format!("harvester: Table({})", fields.join(", "))
    }
}

/// A harvester, and the inputs and outputs that it was fitted to.
struct FittedCurve {
    harvester: Harvester,
    points: Vec<(Watts, Watts)>,
}

impl FittedCurve {
    fn error_w(&self, (input, output): (Watts, Watts)) -> f64 {
        (self.harvester.output_w(input.0) - output.0).abs()
    }

    fn rms_error_w(&self) -> f64 {
        let squares = self.points.iter().map(|&point| self.error_w(point).powi(2));
        (squares.sum::<f64>() / self.points.len() as f64).sqrt()
    }

    /// The RMS error as a share of the greatest output.
    fn relative_error(&self) -> f64 {
        let outputs_w = self.points.iter().map(|(_, output)| output.0);
        self.rms_error_w() / outputs_w.fold(0.0, f64::max)
    }

    fn text(&self) -> String {
        let count = self.points.len();
        format!(
            "harvester: {},\n// {count} points from {} to {}; RMS error {}, which is {} of the \
             greatest output.\n",
            to_ron_line(&self.harvester),
            self.points[0].0,
            self.points[count - 1].0,
            Watts(self.rms_error_w()),
            percent(self.relative_error())
        )
    }

    /// `table` is the field to use in place of a poor fit.
    fn warnings(&self, table: &str) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.relative_error() > POOR_CURVE {
            let error = percent(self.relative_error());
            warnings.push(format!(
                "the fit is poor: its RMS error is {error} of the greatest output"
            ));
        }
        let mut poor_inputs = Vec::new();
        for &(input, output) in &self.points {
            if self.error_w((input, output)) > POOR_POINT * output.0 {
                poor_inputs.push(input);
            }
        }
        if let Some((first, last)) = poor_inputs.first().zip(poor_inputs.last()) {
            warnings.push(format!(
                "the fit is poor (off by over 25%) at {} points, with inputs from {first} to \
                 {last}. If your users' input lies there, use the measurements themselves: {table}",
                poor_inputs.len()
            ));
        }
        if let Some(warning) = over_unity(&self.harvester) {
            warnings.push(warning);
        }
        warnings
    }
}
