//! A trace's tables as CSV.

use std::io::Write;

use super::csv::RowWriter;
use crate::error::{Result, refuse};
use crate::trace::{Row, Shape, Table, Trace};

/// The user and the HAP come after this many columns, which hold the row's key.
const KEY_COLUMNS: usize = 2;

/// How a table's arrays are spread over rows.
struct RowLayout<'a> {
    trace: &'a Trace,
    /// The numbers of users and of HAPs, if there is a row for each.
    users: Option<usize>,
    haps: Option<usize>,
    names_policy: bool,
}

impl<'a> RowLayout<'a> {
    fn new(trace: &'a Trace, table: Table) -> Self {
        let columns = table.stored_columns(trace.header.version);
        let has = |shape| columns.iter().any(|column| column.shape == shape);
        let topology = &trace.spec.topology;
        Self {
            trace,
            users: (has(Shape::Users) || has(Shape::Links)).then(|| topology.user_count()),
            haps: (has(Shape::Haps) || has(Shape::Links)).then(|| topology.cell_count()),
            names_policy: columns[0].name == "run",
        }
    }

    fn titles(&self, table: Table) -> Vec<&'static str> {
        let columns = table.stored_columns(self.trace.header.version);
        let mut titles: Vec<_> = columns.iter().map(|column| column.name).collect();
        if self.haps.is_some() {
            titles.insert(KEY_COLUMNS, "hap");
        }
        if self.users.is_some() {
            titles.insert(KEY_COLUMNS, "user");
        }
        if self.names_policy {
            titles.push("policy_name");
        }
        titles
    }

    /// Writes the lines of one stored row.
    fn write(&self, row: Row, lines: &mut RowWriter<impl Write>) -> csv::Result<()> {
        let columns = row.table().stored_columns(self.trace.header.version);
        let haps = self.haps.unwrap_or(1);
        for link in 0..self.users.unwrap_or(1) * haps {
            let user = link / haps;
            let hap = link % haps;
            for (index, column) in columns.iter().enumerate() {
                if index == KEY_COLUMNS && self.users.is_some() {
                    lines.number(Some(user as f64))?;
                }
                if index == KEY_COLUMNS && self.haps.is_some() {
                    lines.number(Some(hap as f64))?;
                }
                let place = match column.shape {
                    Shape::One => 0,
                    Shape::Users => user,
                    Shape::Haps => hap,
                    Shape::Links => link,
                };
                let value = row.values(index)[place];
                match column.codes.get(value as usize) {
                    Some(code) => lines.text(code)?,
                    None => lines.number(Some(value))?,
                }
            }
            if self.names_policy {
                lines.text(&self.trace.header.policies[row.policy()])?;
            }
            lines.end()?;
        }
        Ok(())
    }
}

/// Streams a table. Arrays are spread over rows, one for each user (and HAP), so that the result is
/// tidy. The outer error is the trace's, and the inner one the output's.
pub fn export(trace: &Trace, table: Table, output: impl Write) -> Result<csv::Result<()>> {
    if !Table::stored(trace.header.version).contains(&table) {
        refuse!(
            "{} has no table `{}`, because its study has no chargers",
            trace.path().display(),
            table.name()
        );
    }
    let layout = RowLayout::new(trace, table);
    let mut cursor = trace.cursor(table)?;
    let mut lines = RowWriter::new(output);
    if let Err(error) = lines.writer.write_record(layout.titles(table)) {
        return Ok(Err(error));
    }
    while let Some(row) = cursor.next_row()? {
        if let Err(error) = layout.write(row, &mut lines) {
            return Ok(Err(error));
        }
    }
    Ok(lines.writer.flush().map_err(csv::Error::from))
}
