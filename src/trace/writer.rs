//! Writing a trace, with checkpoints that survive a kill or a full disk.

use std::path::Path;

use super::schema::COMMITTED;
use super::{Batch, Header, Status, Table, Trace};
use crate::error::Result;
use crate::hdf5::{Appender, Writer};
use crate::scenario::Spec;

pub struct TraceWriter {
    file: Writer,
    tables: Vec<Vec<Appender>>,
    committed: usize,
    finished: u64,
    /// Whether there is an older trace at its path.
    replaces: bool,
}

impl TraceWriter {
    /// An older trace at `path` is left alone until the first checkpoint.
    pub fn create(path: &Path, header: &Header, spec: &Spec) -> Result<Self> {
        let mut file = Writer::create(path)?;
        header.write(&mut file)?;
        let committed = file.add_counters(COMMITTED, &[0; Table::ALL.len() + 2]);
        let mut tables = Vec::new();
        for table in Table::ALL {
            file.add_group(table.name());
            let columns = table.stored_columns(header.version).iter().map(|column| {
                let names = column.codes.join(",");
                let notes = [("unit", column.unit), ("names", &names)];
                let shape = column
                    .shape
                    .of(spec.topology.user_count(), spec.topology.cell_count());
                let path = format!("{}/{}", table.name(), column.name);
                file.add_dataset(
                    &path,
                    column.kind,
                    &shape,
                    &notes[..if names.is_empty() { 1 } else { 2 }],
                )
            });
            tables.push(columns.collect());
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
            self.file.publish()
        } else {
            Ok(())
        }
    }

    /// Counts replications whose rows have all been appended.
    pub fn finish_replications(&mut self, count: u64) {
        self.finished += count;
    }

    /// Appends another trace's rows, up to but not including the replication `until`.
    pub fn copy(&mut self, source: &Trace, until: u32) -> Result<()> {
        self.copy_while(source, |_, _, replication| replication < until)
    }

    /// Appends so many rows of each of another trace's tables.
    pub fn copy_rows(&mut self, source: &Trace, counts: &[u64]) -> Result<()> {
        self.copy_while(source, |table, row, _| row < counts[table as usize])
    }

    fn copy_while(
        &mut self,
        source: &Trace,
        is_kept: impl Fn(Table, u64, u32) -> bool,
    ) -> Result<()> {
        let mut batch = Batch::default();
        for &table in Table::ALL {
            let mut cursor = source.cursor(table)?;
            let mut copied = 0;
            while let Some(row) = cursor.next_if(|key| is_kept(table, copied, key.replication))? {
                copied += 1;
                batch.add_row(&row);
                if batch.row_count(table) * row.width() > 1 << 16 {
                    crate::interrupt::check()?;
                    self.append(&batch)?;
                    batch.clear();
                }
            }
        }
        self.append(&batch)
    }

    /// The count of each table's rows.
    pub fn rows(&self) -> Vec<u64> {
        self.tables.iter().map(|table| table[0].rows()).collect()
    }

    fn store_tails(&mut self) -> Result<()> {
        self.tables
            .iter_mut()
            .flatten()
            .try_for_each(|appender| self.file.store_tail(appender))
    }

    fn commit(&mut self) -> Result<()> {
        let mut counts = [vec![self.finished], self.rows()].concat();
        counts.push(counts.iter().sum());
        self.file.set_counters(self.committed, &counts)
    }

    /// Makes everything appended so far survive a crash.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.file.start()?;
        if self.rows().iter().any(|&rows| rows > 0) {
            self.store_tails().and_then(|()| self.file.flush())?;
        }
        self.commit()?;
        self.file.publish()?;
        self.file.compact_if_due();
        Ok(())
    }

    pub fn close(mut self, status: Status) -> Result<()> {
        if self.file.has_started() {
            self.checkpoint()?
        } else {
            self.store_tails().and_then(|()| self.commit())?
        }
        self.file.set_text("status", status.name())?;
        self.file.close()
    }
}
