//! Compares the rows that a checked replay gives with those of its trace.

use crate::error::{Error, FailureKind, Location, Result};
use crate::trace::{Batch, Cursor, Key, Row, Shape, Table};

/// The same build repeats a run bit for bit. Another maths library may differ in the last digits.
const TOLERANCE: f64 = 1e-9;

pub fn differs(place: String, what: String) -> Error {
    let message = format!("the replay differs from the record at {place}: {what}");
    Error::new(FailureKind::ReplayDiffers, Location::default(), message)
}

/// "run 3, frame 0, user 7", as far as the row tells. `value` gives it by column.
fn locate(table: Table, value: impl Fn(usize) -> f64, user: Option<usize>) -> String {
    let mut parts = Vec::new();
    for (index, column) in table.columns().iter().enumerate() {
        if ["run", "frame", "user"].contains(&column.name) && value(index) >= 0.0 {
            parts.push(format!("{} {}", column.name, value(index)));
        }
    }
    if let Some(user) = user {
        parts.push(format!("user {user}"));
    }
    parts.join(", ")
}

/// The error for a recorded row that the replay did not give.
pub fn surplus(row: &Row) -> Error {
    let place = locate(row.table(), |column| row.values(column)[0], None);
    let name = row.table().name();
    differs(
        place,
        format!("the record has a row of `{name}` that the replay does not"),
    )
}

/// One row of a batch.
struct ReplayedRow<'a> {
    batch: &'a Batch,
    table: Table,
    row: usize,
}

impl ReplayedRow<'_> {
    /// The value at `place` in a column that has `width` of them in each row.
    fn value(&self, column: usize, width: usize, place: usize) -> f64 {
        let bytes = self.batch.column(self.table, column);
        self.table.columns()[column]
            .kind
            .decode(bytes, self.row * width + place)
    }

    fn differs(&self, user: Option<usize>, what: String) -> Error {
        differs(
            locate(self.table, |column| self.value(column, 1, 0), user),
            what,
        )
    }

    fn compare_column(&self, index: usize, recorded: &[f64]) -> Result<()> {
        let column = &self.table.columns()[index];
        let tolerance = if column.kind.bytes() == 8 {
            TOLERANCE
        } else {
            0.0
        };
        let show = |value: f64| match column.codes.get(value as usize) {
            Some(code) => (*code).to_owned(),
            None => format!("{value:?}"),
        };
        for (place, &value) in recorded.iter().enumerate() {
            let again = self.value(index, recorded.len(), place);
            if (again - value).abs() > tolerance * value.abs() || again.is_nan() {
                let what = format!(
                    "{}/{} is {} in the record and {} in the replay",
                    self.table.name(),
                    column.name,
                    show(value),
                    show(again)
                );
                let user = (column.shape == Shape::Users).then_some(place);
                return Err(self.differs(user, what));
            }
        }
        Ok(())
    }
}

/// Compares the batch's rows of a table with the recorded ones that have `key`.
pub fn compare(batch: &Batch, records: &mut Cursor, table: Table, key: Key) -> Result<()> {
    for row in 0..batch.row_count(table) {
        let replayed = ReplayedRow { batch, table, row };
        let Some(recorded) = records.next_if(|found| found == key)? else {
            let name = table.name();
            let what = format!("the replay has a row of `{name}` that the record does not");
            return Err(replayed.differs(None, what));
        };
        for (index, column) in table.columns()[..recorded.column_count()]
            .iter()
            .enumerate()
        {
            // The bound is a statistic, not something that the engine does.
            if column.name != "bound_s" {
                replayed.compare_column(index, recorded.values(index))?;
            }
        }
    }
    match records.next_if(|found| found <= key)? {
        Some(row) => Err(surplus(&row)),
        None => Ok(()),
    }
}
