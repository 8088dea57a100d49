//! Writing a trace, with checkpoints that survive a kill or a full disk.

use std::path::Path;

use super::schema::{COMMITTED, Column};
use super::{Batch, Header, Status, Table, Trace};
use crate::error::Result;
use crate::hdf5::{Appender, Writer};
use crate::interrupt;
use crate::scenario::Spec;

/// Rows that are copied from another trace are appended once they hold this many values.
const COPIED_VALUES: usize = 1 << 16;

pub struct TraceWriter {
    file: Writer,
    tables: Vec<Vec<Appender>>,
    /// The dataset [`COMMITTED`].
    committed: usize,
    finished: u64,
    /// Whether there is an older trace at its path.
    replaces: bool,
}

fn add_column(file: &mut Writer, spec: &Spec, table: Table, column: &Column) -> Appender {
    let names = column.codes.join(",");
    let mut notes = vec![("unit", column.unit)];
    if !names.is_empty() {
        notes.push(("names", &names));
    }
    let path = format!("{}/{}", table.name(), column.name);
    file.add_dataset(&path, column.kind, &column.row_shape(spec), &notes)
}

impl TraceWriter {
    /// An older trace at `path` is left alone until the first checkpoint.
    pub fn create(path: &Path, header: &Header, spec: &Spec) -> Result<Self> {
        let mut file = Writer::create(path)?;
        header.write(&mut file)?;
        let stored = Table::stored(header.version);
        let committed = file.add_counters(COMMITTED, &vec![0; stored.len() + 2]);
        let mut tables = Vec::new();
        for &table in stored {
            file.add_group(table.name());
            let columns = table.stored_columns(header.version).iter();
            let appenders = columns.map(|column| add_column(&mut file, spec, table, column));
            tables.push(appenders.collect());
        }
        Ok(Self {
            file,
            tables,
            committed,
            finished: 0,
            replaces: path.exists(),
        })
    }

    pub fn append(&mut self, batch: &Batch) -> Result<()> {
        for (&table, columns) in Table::ALL.iter().zip(&mut self.tables) {
            for (column, appender) in columns.iter_mut().enumerate() {
                self.file.append(appender, batch.column(table, column))?;
            }
        }
        if self.file.has_started() && !self.replaces {
            self.file.publish()?;
        }
        Ok(())
    }

    /// Counts replications whose rows have all been appended.
    pub fn finish_replications(&mut self, count: u64) {
        self.finished += count;
    }

    /// Appends another trace's rows, up to but not including the replication `until`.
    pub fn copy(&mut self, source: &Trace, until: u32) -> Result<()> {
        for &table in Table::ALL {
            self.copy_table(source, table, u64::MAX, until)?;
        }
        Ok(())
    }

    /// Appends so many rows of each of another trace's tables.
    pub fn copy_rows(&mut self, source: &Trace, counts: &[u64]) -> Result<()> {
        for (&table, &count) in Table::ALL.iter().zip(counts) {
            self.copy_table(source, table, count, u32::MAX)?;
        }
        Ok(())
    }

    /// Appends up to `most` rows, of the replications before `until`.
    fn copy_table(&mut self, source: &Trace, table: Table, most: u64, until: u32) -> Result<()> {
        let mut batch = Batch::default();
        let mut cursor = source.cursor(table)?;
        for _ in 0..most {
            let Some(row) = cursor.next_if(|key| key.replication < until)? else {
                break;
            };
            batch.add_row(&row);
            if batch.row_count(table) * row.width() > COPIED_VALUES {
                interrupt::check()?;
                self.append(&batch)?;
                batch.clear();
            }
        }
        self.append(&batch)
    }

    /// The count of each table's rows.
    pub fn rows(&self) -> Vec<u64> {
        self.tables.iter().map(|table| table[0].rows()).collect()
    }

    /// Stores every row, and only then counts them.
    fn commit(&mut self) -> Result<()> {
        let rows = self.rows();
        if rows.iter().any(|&count| count > 0) {
            for appender in self.tables.iter_mut().flatten() {
                self.file.store_tail(appender)?;
            }
            self.file.flush()?;
        }
        let mut counts = [vec![self.finished], rows].concat();
        counts.push(counts.iter().sum());
        self.file.set_counters(self.committed, &counts)
    }

    /// Makes everything appended so far survive a crash.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.file.start()?;
        self.commit()?;
        self.file.publish()?;
        self.file.compact_if_due();
        Ok(())
    }

    pub fn close(mut self, status: Status) -> Result<()> {
        self.commit()?;
        if self.file.has_started() {
            self.file.publish()?;
        }
        self.file.set_text("status", status.name())?;
        self.file.close()
    }
}
