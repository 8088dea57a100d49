//! Opening a trace, and checking that its tables are what its header says.

use std::path::{Path, PathBuf};

use super::schema::{COMMITTED, Column, FILE};
use super::{Cursor, Header, Status, Table};
use crate::error::{Error, Result, refuse};
use crate::hdf5::{Kind, Reader, StoredArray};
use crate::scenario::{Draft, Spec};
use crate::units::counted;

/// More rows than any disk holds.
const MAX_ROWS: f64 = 1e13;
/// A later release may count more tables in [`COMMITTED`], before the sum.
const MAX_COMMITTED: usize = 1000;

pub struct Trace {
    file: Reader,
    pub header: Header,
    pub status: Status,
    pub draft: Draft,
    pub spec: Spec,
    /// How many replications are in it from start to end.
    pub finished: u32,
    rows: Vec<u64>,
}

/// Rows that cannot be read.
pub struct Damage {
    /// All the rows of earlier replications can be.
    pub replication: u32,
    pub cause: Error,
}

/// The finished replications and then each table's rows, if they agree with their sum.
fn committed_counts(file: &Reader, tables: usize) -> Result<Option<Vec<u64>>> {
    let committed = file.array(COMMITTED)?;
    let values = match committed.shape[..] {
        [length] if (tables + 2..MAX_COMMITTED).contains(&length) => {
            committed.slab(0, 0, length)?
        }
        _ => return Ok(None),
    };
    let Some((sum, counts)) = values.split_last() else {
        return Ok(None);
    };
    let are_possible = counts.iter().all(|count| (0.0..MAX_ROWS).contains(count));
    if !are_possible || counts.iter().sum::<f64>() != *sum {
        return Ok(None);
    }
    Ok(Some(counts.iter().map(|&count| count as u64).collect()))
}

impl Trace {
    /// The trace's file, given that or the result folder that holds it.
    pub fn locate(path: &Path) -> Result<PathBuf> {
        if !path.is_dir() {
            return Ok(path.to_owned());
        }
        let file = path.join(FILE);
        if !file.exists() {
            refuse!(
                "{} has no {FILE}. In a sweep, name a point's folder, such as point-000",
                path.display()
            );
        }
        Ok(file)
    }

    /// Opens a trace, or the one in a result folder.
    pub fn open(path: &Path) -> Result<Self> {
        let path = Self::locate(path)?;
        let file = Reader::open(&path)?;
        let (header, status) = Header::read(&file)?;
        let origin = format!("{} (its scenario)", path.display());
        let draft = Draft::parse(&header.scenario, &origin, path.parent())?;
        let spec = draft.spec()?;
        let tables = Table::stored(header.version).len();
        let counts = match committed_counts(&file, tables)? {
            Some(counts) if header.policies.len() == spec.policies.len() => counts,
            _ => refuse!(
                "{} is damaged: its counts of rows or policies do not add up",
                path.display()
            ),
        };
        let trace = Self {
            file,
            header,
            status,
            draft,
            spec,
            finished: counts[0] as u32,
            rows: counts[1..=tables].to_vec(),
        };
        for &table in Table::ALL {
            trace.arrays(&trace.file, table)?;
        }
        Ok(trace)
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// A table that the trace's format version lacks is empty.
    pub fn rows(&self, table: Table) -> u64 {
        self.rows.get(table as usize).copied().unwrap_or(0)
    }

    /// What to tell the user if the trace is not complete.
    pub fn partial_notice(&self) -> Option<String> {
        let why = match self.status {
            Status::Complete => return None,
            Status::Interrupted => "its run was interrupted",
            Status::Running => "its run was killed, could not write, or is still going",
        };
        Some(format!(
            "{} is partial ({why}), with {}",
            self.path().display(),
            counted(self.finished, "finished replication")
        ))
    }

    /// The first replication in it, which is not 0 in a shard.
    pub fn first_replication(&self) -> Result<u32> {
        let first = self.cursor(Table::Runs)?.peek()?;
        Ok(first.map_or(0, |key| key.replication))
    }

    /// Reads every row, and returns the damage that affects the earliest replication.
    pub fn first_damage(&self) -> Result<Option<Damage>> {
        let mut found = Vec::new();
        for &table in Table::ALL {
            let mut cursor = self.cursor(table)?;
            let mut replication = 0;
            loop {
                match cursor.skip_block() {
                    Err(stop @ Error::Interrupted(_)) => return Err(stop),
                    Ok(Some(last)) => replication = last.replication,
                    Ok(None) => break,
                    Err(cause) => {
                        found.push(Damage { replication, cause });
                        break;
                    }
                }
            }
        }
        Ok(found.into_iter().min_by_key(|damage| damage.replication))
    }

    /// Opens a column, and checks its shape, length and type.
    fn array(&self, file: &Reader, table: Table, column: &Column) -> Result<StoredArray> {
        let path = self.path().display();
        let array = file.array(&format!("{}/{}", table.name(), column.name))?;
        let shape = column.row_shape(&self.spec);
        if array.shape.get(1..) != Some(&shape[..]) {
            refuse!(
                "{path} is damaged: `{}` has the shape {:?}, but its rows should be {shape:?}",
                array.name,
                array.shape
            );
        }
        let rows = self.rows(table);
        let length = array.shape[0] as u64;
        // A killed writer can leave rows past its last checkpoint.
        if length < rows || (length > rows && self.status != Status::Running) {
            refuse!(
                "{path} is damaged: the table `{}` has columns of unequal length: `{}` has \
                 {length} rows, not {rows}",
                table.name(),
                column.name
            );
        }
        if array.is_float != matches!(column.kind, Kind::CompressibleF64 | Kind::RandomF64) {
            refuse!(
                "{path} is damaged: `{}` has the wrong type of number",
                array.name
            );
        }
        Ok(array)
    }

    fn arrays(&self, file: &Reader, table: Table) -> Result<Vec<StoredArray>> {
        table
            .stored_columns(self.header.version)
            .iter()
            .map(|column| self.array(file, table, column))
            .collect()
    }

    /// Each cursor opens the file anew, because the library holds 1 MiB of every column that was
    /// read until the file is closed.
    pub fn cursor(&self, table: Table) -> Result<Cursor> {
        let arrays = self.arrays(&Reader::open(self.path())?, table)?;
        let rows = self.rows(table);
        Ok(Cursor::new(
            self.path(),
            &self.header,
            &self.spec,
            table,
            rows,
            arrays,
        ))
    }
}
