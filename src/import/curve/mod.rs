//! A measured harvester: input power against output power or efficiency.

mod mixture;
mod selection;
mod units;

pub use selection::Selection;

use super::format::rows::FileRow;
use super::notes::Notes;
use super::source::Source;
use super::table::FileTable;
use crate::error::{Result, refuse};
use crate::units::{Dimension, Unit, Watts, counted};
use selection::CurveColumns;

/// A resolved scenario lists every point.
const MAX_POINTS: usize = 100_000;

struct PointReader<'a> {
    table: &'a FileTable,
    columns: CurveColumns,
    input_unit: Unit,
    output_unit: Unit,
}

impl PointReader<'_> {
    /// A row's input and output.
    fn read(&self, row: &FileRow, notes: &mut Notes) -> Result<(Watts, Watts)> {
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
        Ok((Watts(input_w), Watts(output_w)))
    }
}

/// The measured (input, output) points, by rising input. An input may have been measured several
/// times.
pub fn import(
    source: &Source,
    selection: &Selection,
    notes: &mut Notes,
) -> Result<Vec<(Watts, Watts)>> {
    let mut table = FileTable::open(source)?;
    let columns = selection::choose(&mut table, selection, notes)?;
    let CurveColumns { input, output } = columns;
    let reader = PointReader {
        table: &table,
        columns,
        input_unit: units::input_unit(&table, input, selection.input_unit.as_deref())?,
        output_unit: units::output_unit(&table, output, selection.output_unit.as_deref(), notes)?,
    };
    let mut settings = mixture::setting_columns(&table, columns);
    let mut points = Vec::new();
    table.for_each_row(|row| {
        // Series of unequal length leave such rows.
        if row.cell(input).is_empty() && row.cell(output).is_empty() {
            return Ok(());
        }
        points.push(reader.read(row, notes)?);
        if points.len() > MAX_POINTS {
            return Err(table.fault(row, &format!("over the limit of {MAX_POINTS} points")));
        }
        for setting in &mut settings {
            setting.cells.push(table.label(row, setting.column));
        }
        Ok(())
    })?;
    let inputs_w: Vec<_> = points.iter().map(|(input, _)| input.0).collect();
    mixture::check_one_curve(&table, &inputs_w, &settings)?;
    if inputs_w.iter().all(|&input_w| input_w == inputs_w[0]) {
        refuse!("{table}: a curve needs points at 2 or more input powers");
    }
    points.sort_by(|(one, _), (other, _)| one.0.total_cmp(&other.0));
    Ok(points)
}

/// The points with the mean output at each input, which is what a table of points needs.
pub fn averaged(
    points: &[(Watts, Watts)],
    source: &Source,
    notes: &mut Notes,
) -> Vec<(Watts, Watts)> {
    let mut means = Vec::new();
    let mut repeated = 0;
    for same_input in points.chunk_by(|(one, _), (other, _)| one == other) {
        let (input, _) = same_input[0];
        let sum_w: f64 = same_input.iter().map(|(_, output)| output.0).sum();
        means.push((input, Watts(sum_w / same_input.len() as f64)));
        repeated += usize::from(same_input.len() > 1);
    }
    if repeated > 0 {
        notes.push(format!(
            "{source}: the mean of the repeated measurements is taken at {}",
            counted(repeated, "input power")
        ));
    }
    means
}
