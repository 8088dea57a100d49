//! A trace's tables as CSV.

use std::io::Write;

use super::csv::RowWriter;
use crate::error::Result;
use crate::trace::{Shape, Table, Trace};

/// Streams a table. Arrays are spread over rows, one for each user (and HAP), so that the result is tidy.
/// The outer error is the trace's, and the inner one the output's.
pub fn export(trace: &Trace, table: Table, output: impl Write) -> Result<csv::Result<()>> {
    let columns = table.stored_columns(trace.header.version);
    let topology = &trace.spec.topology;
    let has = |shapes: [Shape; 2]| columns.iter().any(|column| shapes.contains(&column.shape));
    let by_user = has([Shape::Users, Shape::Links]);
    let by_hap = has([Shape::Haps, Shape::Links]);
    let users = if by_user { topology.user_count() } else { 1 };
    let haps = if by_hap { topology.cell_count() } else { 1 };
    let by_run = columns[0].name == "run";
    let mut titles: Vec<_> = columns
        .iter()
        .map(|column| column.name)
        .chain(by_run.then_some("policy_name"))
        .collect();
    titles.splice(
        2..2,
        [by_user.then_some("user"), by_hap.then_some("hap")]
            .into_iter()
            .flatten(),
    );

    let mut rows = RowWriter::new(output);
    let mut cursor = trace.cursor(table)?;
    let mut written = rows.writer.write_record(titles);
    while written.is_ok()
        && let Some(row) = cursor.next_row()?
    {
        written = (0..users * haps).try_for_each(|link| {
            let user = link / haps;
            let hap = link % haps;
            for (index, column) in columns.iter().enumerate() {
                if index == 2 {
                    let spread = [by_user.then_some(user), by_hap.then_some(hap)];
                    spread
                        .into_iter()
                        .flatten()
                        .try_for_each(|number| rows.number(Some(number as f64)))?;
                }
                let value = row.values(index)[match column.shape {
                    Shape::One => 0,
                    Shape::Users => user,
                    Shape::Haps => hap,
                    Shape::Links => link,
                }];
                match column.codes.get(value as usize) {
                    Some(code) => rows.text(code)?,
                    None => rows.number(Some(value))?,
                }
            }
            if by_run {
                rows.text(&trace.header.policies[row.policy()])?;
            }
            rows.end()
        });
    }
    Ok(written.and_then(|()| Ok(rows.writer.flush()?)))
}
