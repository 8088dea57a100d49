//! A value against time, from a table or from a scenario's points. It is checked once, and stored.

mod columns;
mod store;

pub use columns::SeriesColumns;
pub use store::{Samples, Series};

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use super::notes::Notes;
use super::source::Source;
use super::table::FileTable;
use crate::error::{FileContext, Result, refuse};
use crate::files;
use crate::model::ambient::{SampleSource, SeriesSample};
use crate::units::Seconds;
use store::SeriesWriter;

impl Series {
    pub fn import(source: &Source, wanted: &SeriesColumns, notes: &mut Notes) -> Result<Self> {
        let table = FileTable::open(source)?;
        let (time_column, value_column) = columns::choose(&table, wanted)?;
        let used = [time_column, value_column];
        columns::check_text(&table, &used)?;
        let power_unit = columns::power_unit(&table, value_column)?;
        let time_unit = table.time_unit(time_column, wanted.time_unit.as_deref(), notes)?;
        table.note_unused(&used, notes);
        let mut writer = SeriesWriter::new()?;
        table.for_each_row(|row| {
            if row.cell(time_column).is_empty() && row.cell(value_column).is_empty() {
                return Ok(());
            }
            let value = match power_unit {
                Some(unit) => table.quantity(row, value_column, unit)?,
                None => table.number(row, value_column)?,
            };
            let time_s = table.time_s(row, time_column, time_unit)?;
            if let Some(problem) = writer.objection(time_s, value) {
                return Err(table.fault(row, &problem));
            }
            writer.add(time_s, value)
        })?;
        writer.finish(power_unit.is_some(), &table)
    }

    /// From (time, value) pairs that a scenario lists.
    pub fn from_points(points: &[(Seconds, f64)]) -> Result<Self> {
        let mut writer = SeriesWriter::new()?;
        for (place, &(Seconds(time_s), value)) in points.iter().enumerate() {
            if let Some(problem) = writer.objection(time_s, value) {
                refuse!("point {place}: {problem}");
            }
            writer.add(time_s, value)?;
        }
        writer.finish(false, &"a series")
    }

    /// Writes a copy that [`Self::import`] reads back exactly.
    pub fn save(self: &Arc<Self>, path: &Path) -> Result<()> {
        let value_title = if self.is_power { "power_w" } else { "value" };
        let mut samples = Samples::new(Arc::clone(self));
        files::write_with(path, |file| {
            writeln!(file, "time_s,{value_title}").writing(path)?;
            while let Some(SeriesSample { from_s, value }) = samples.next_sample()? {
                writeln!(file, "{from_s:e},{value:e}").writing(path)?;
            }
            Ok(())
        })
    }
}
