use std::path::PathBuf;

use clap::Args;

use super::output;
use crate::error::Result;
use crate::import::curve::{self, Selection};
use crate::import::fit::logistic_fit;
use crate::import::{Names, Notes, Part, Source};
use crate::scenario::{over_unity, to_ron_line};
use crate::units::{Watts, percent};

/// A point that the fit misses by more than this share of its output is poorly fitted.
const POOR_POINT: f64 = 0.25;
/// So is a curve whose RMS error is more than this share of its greatest output.
const POOR_CURVE: f64 = 0.05;

/// Fit the logistic harvester to measurements, and print a line to paste into a scenario
#[derive(Args)]
#[command(
    after_help = "Example:\n  wpcn-sim fit-harvester sweep.csv --input level_dbm --output efficiency --frequency 915MHz"
)]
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
        let Self {
            table,
            input,
            output,
            frequency,
            input_unit,
            output_unit,
            series,
            sheet,
            transpose,
            ..
        } = self;
        let [array, rows, ignore] = [self.array, self.rows, self.ignore].map(Names);
        let source = Source {
            part: Part {
                sheet,
                array,
                transpose,
                rows,
                ignore,
            },
            ..Source::whole(&table)
        };
        let mut notes = Notes::default();
        let points = curve::import(
            &source,
            &Selection {
                input,
                output,
                frequency,
                input_unit,
                output_unit,
                series,
            },
            &mut notes,
        )?;
        for message in notes.messages().iter() {
            output::tell(message);
        }
        let harvester = logistic_fit(&points).map_err(|error| error.at(table.display()))?;

        let error_w =
            |&(input, output): &(Watts, Watts)| (harvester.output_w(input.0) - output.0).abs();
        let rms_w = (points
            .iter()
            .map(|point| error_w(point).powi(2))
            .sum::<f64>()
            / points.len() as f64)
            .sqrt();
        let relative = rms_w / points.iter().map(|point| point.1.0).fold(0.0, f64::max);
        output::print(&format!(
            "harvester: {},\n// {} points from {} to {}; RMS error {}, which is {} of the greatest output.\n",
            to_ron_line(&harvester),
            points.len(),
            points[0].0,
            points[points.len() - 1].0,
            Watts(rms_w),
            percent(relative)
        ))?;
        let poor: Vec<_> = points
            .iter()
            .filter(|point| error_w(point) > POOR_POINT * point.1.0)
            .collect();
        let advice = "If your users' input lies there, use the measurements themselves: harvester: Table(file: …)";
        let warnings = [
            (relative > POOR_CURVE).then(|| {
                format!("the fit is poor: its RMS error is {} of the greatest output", percent(relative))
            }),
            poor.first().zip(poor.last()).map(|(first, last)| {
                format!(
                    "the fit is poor (off by over 25%) at {} points, with inputs from {} to {}. {advice}",
                    poor.len(),
                    first.0,
                    last.0
                )
            }),
            over_unity(&harvester),
        ];
        for warning in warnings.into_iter().flatten() {
            output::tell(&format!("warning: {warning}"));
        }
        Ok(())
    }
}
