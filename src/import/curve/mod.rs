//! A measured harvester: output power or efficiency against input power, and perhaps against voltage.

pub(super) mod mixture;
mod selection;
mod units;

pub use selection::{Selection, VoltageSelection, lacks_frequency};

use super::format::rows::FileRow;
use super::notes::Notes;
use super::source::Source;
use super::table::{FileTable, RowUse};
use crate::error::{Result, refuse};
use crate::units::{Dimension, Unit, Volts, Watts, counted};
use selection::CurveColumns;

/// A resolved scenario lists every point.
pub(super) const MAX_POINTS: usize = 100_000;

/// One row of a table. The voltage is 0 unless it was asked for.
#[derive(Debug, Clone, Copy)]
pub struct MeasuredOutput {
    pub input: Watts,
    pub voltage: Volts,
    pub output: Watts,
}

/// Whether a number is the most that a counter of 12 to 52 bits holds.
fn is_counter_limit(number: f64) -> bool {
    (12..=52).any(|bits| number == 2f64.powi(bits) - 1.0)
}

struct PointReader<'a> {
    table: &'a FileTable,
    columns: CurveColumns,
    input_unit: Unit,
    output_unit: Unit,
    /// The column of voltages, and its unit.
    voltage: Option<(usize, Unit)>,
}

impl PointReader<'_> {
    fn read(&self, row: &FileRow, notes: &mut Notes) -> Result<MeasuredOutput> {
        let table = self.table;
        let CurveColumns { input, output } = self.columns;
        let input_w = table.quantity(row, input, self.input_unit)?;
        let value = table.quantity(row, output, self.output_unit)?;
        if input_w < 0.0 {
            return Err(table.cell_fault(row, input, "is a negative power; is it in dBm?"));
        }
        if value < 0.0 {
            let fault = table.cell_fault(row, output, "is negative, and is taken as 0");
            notes.push(fault.to_string());
        }
        let output_w = if self.output_unit.dimension == Dimension::Ratio {
            value.max(0.0) * input_w
        } else {
            value.max(0.0)
        };
        let mut voltage_v = 0.0;
        if let Some((column, unit)) = self.voltage {
            voltage_v = table.quantity(row, column, unit)?;
            if voltage_v < 0.0 {
                let fault = table.cell_fault(row, column, "is negative, and is taken as 0");
                notes.push(fault.to_string());
            }
        }
        Ok(MeasuredOutput {
            input: Watts(input_w),
            voltage: Volts(voltage_v.max(0.0)),
            output: Watts(output_w),
        })
    }
}

/// The chosen rows of a file, in its order.
pub fn measurements(
    source: &Source,
    selection: &Selection,
    notes: &mut Notes,
) -> Result<Vec<MeasuredOutput>> {
    let mut table = FileTable::open(source)?;
    let columns = selection::choose(&mut table, selection, notes)?;
    let CurveColumns { input, output } = columns;
    let mut used = vec![input, output];
    let mut voltage = None;
    if let Some(wanted) = &selection.voltage {
        let column = selection::choose_voltage(&table, wanted, &used)?;
        voltage = Some((
            column,
            units::voltage_unit(&table, column, wanted.unit.as_deref())?,
        ));
        used.push(column);
    }
    let reader = PointReader {
        table: &table,
        columns,
        input_unit: units::input_unit(&table, input, selection.input_unit.as_deref())?,
        output_unit: units::output_unit(&table, output, selection.output_unit.as_deref(), notes)?,
        voltage,
    };
    let highest_output = units::largest(&table, output)?;
    let mut settings = mixture::setting_columns(&table, &used);
    let mut points = Vec::new();
    table.read_rows(&used, notes, |row, notes| {
        if let Some(skipped) = table.lacks_measurement(row, &used) {
            return Ok(skipped);
        }
        points.push(reader.read(row, notes)?);
        if points.len() > MAX_POINTS {
            return Err(table.fault(row, &format!("over the limit of {MAX_POINTS} points")));
        }
        if is_counter_limit(highest_output)
            && table.number_and_unit(row, output)?.0 == highest_output
        {
            let problem = "is the most that a counter holds, so the reading is probably clipped";
            notes.warn(table.cell_fault(row, output, problem).to_string());
        }
        for setting in &mut settings {
            setting.cells.push(table.label(row, setting.column));
        }
        Ok(RowUse::Used)
    })?;
    if points.is_empty() {
        refuse!("{table}: no row has a measurement");
    }
    let places: Vec<_> = points
        .iter()
        .map(|point| (point.input.0, point.voltage.0))
        .collect();
    mixture::check_one_curve(&table, &places, voltage.is_some(), &settings)?;
    Ok(points)
}

/// The measured (input, output) points, by rising input. An input may have been measured several
/// times.
pub fn import(
    source: &Source,
    selection: &Selection,
    notes: &mut Notes,
) -> Result<Vec<(Watts, Watts)>> {
    let measured = measurements(source, selection, notes)?;
    let mut points: Vec<_> = measured
        .iter()
        .map(|point| (point.input, point.output))
        .collect();
    if points.iter().all(|(input, _)| *input == points[0].0) {
        refuse!("{source}: a curve needs points at 2 or more input powers");
    }
    points.sort_by(|(one, _), (other, _)| one.0.total_cmp(&other.0));
    Ok(points)
}

/// The mean output at each setting, and how many settings were repeated. Equal settings must be
/// next to each other.
pub(super) fn mean_outputs<Setting: Copy + PartialEq>(
    points: &[(Setting, f64)],
) -> (Vec<(Setting, f64)>, usize) {
    let mut means = Vec::new();
    let mut repeated = 0;
    for same in points.chunk_by(|(one, _), (other, _)| one == other) {
        let (setting, _) = same[0];
        let sum: f64 = same.iter().map(|(_, output)| output).sum();
        means.push((setting, sum / same.len() as f64));
        repeated += usize::from(same.len() > 1);
    }
    (means, repeated)
}

/// The points with the mean output at each input, which is what a table of points needs.
pub fn averaged(
    points: &[(Watts, Watts)],
    source: &Source,
    notes: &mut Notes,
) -> Vec<(Watts, Watts)> {
    let outputs_w: Vec<_> = points
        .iter()
        .map(|&(input, output)| (input, output.0))
        .collect();
    let (means, repeated) = mean_outputs(&outputs_w);
    if repeated > 0 {
        notes.push(format!(
            "{source}: the mean of the repeated measurements is taken at {}",
            counted(repeated, "input power")
        ));
    }
    means
        .into_iter()
        .map(|(input, output_w)| (input, Watts(output_w)))
        .collect()
}
