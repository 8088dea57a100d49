//! Opening a trace, and checking that its tables are what its header says.

use std::path::Path;

use super::schema::COMMITTED;
use super::{Cursor, Header, Status, Table};
use crate::error::{Result, refuse};
use crate::hdf5::{Kind, Reader, StoredArray};
use crate::scenario::{Draft, Spec};
use crate::units::counted;

/// More rows than any disk holds.
const MAX_ROWS: f64 = 1e13;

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

impl Trace {
    /// Opens a trace, or the one in a result folder.
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_dir() && !path.join(super::FILE).exists() {
            refuse!(
                "{} has no {}. In a sweep, name a point's folder, such as point-000",
                path.display(),
                super::FILE
            );
        }
        let path = &if path.is_dir() {
            path.join(super::FILE)
        } else {
            path.to_owned()
        };
        let file = Reader::open(path)?;
        let (header, status) = Header::read(&file)?;
        let draft = Draft::parse(
            &header.scenario,
            &format!("{} (its scenario)", path.display()),
            path.parent(),
        )?;
        let spec = draft.spec()?;
        let committed = file.array(COMMITTED)?;
        // A later release may count more tables, before the sum.
        let counts = match committed.shape[..] {
            [length] if (Table::ALL.len() + 2..1000).contains(&length) => {
                committed.slab(0, 0, length)?
            }
            _ => Vec::new(),
        };
        let sound = |(sum, counts): (&f64, &[f64])| {
            counts.iter().all(|n| (0.0..MAX_ROWS).contains(n)) && counts.iter().sum::<f64>() == *sum
        };
        if !counts.split_last().is_some_and(sound) || header.policies.len() != spec.policies.len() {
            refuse!(
                "{} is damaged: its counts of rows or policies do not add up",
                path.display()
            );
        }
        let rows = counts[1..].iter().map(|&count| count as u64).collect();
        let trace = Self {
            file,
            header,
            status,
            draft,
            spec,
            finished: counts[0] as u32,
            rows,
        };
        Table::ALL
            .iter()
            .try_for_each(|&table| trace.arrays(&trace.file, table).map(drop))?;
        Ok(trace)
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    pub fn rows(&self, table: Table) -> u64 {
        self.rows[table as usize]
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
        Ok(self
            .cursor(Table::Runs)?
            .peek()?
            .map_or(0, |key| key.replication))
    }

    fn arrays(&self, file: &Reader, table: Table) -> Result<Vec<StoredArray>> {
        let path = self.path().display();
        let rows = self.rows(table);
        let open = |column: &super::schema::Column| {
            let array = file.array(&format!("{}/{}", table.name(), column.name))?;
            let shape = column.shape.of(
                self.spec.topology.user_count(),
                self.spec.topology.cell_count(),
            );
            let length = array.shape.first().map_or(0, |&length| length as u64);
            if array.shape.get(1..) != Some(&shape[..]) {
                refuse!(
                    "{path} is damaged: `{}` has the shape {:?}, but its rows should be {shape:?}",
                    array.name,
                    array.shape
                );
            }
            // A killed writer can leave rows past its last checkpoint.
            if length < rows || (length > rows && self.status != Status::Running) {
                refuse!(
                    "{path} is damaged: the table `{}` has columns of unequal length: `{}` has {length} rows, not {rows}",
                    table.name(),
                    column.name
                );
            }
            if array.is_float != matches!(column.kind, Kind::Tidy | Kind::Noisy) {
                refuse!(
                    "{path} is damaged: `{}` has the wrong type of number",
                    array.name
                );
            }
            Ok(array)
        };
        table
            .stored_columns(self.header.version)
            .iter()
            .map(open)
            .collect()
    }

    /// Each cursor opens the file anew, because the library keeps 1 MiB of every column read until the file is closed.
    pub fn cursor(&self, table: Table) -> Result<Cursor> {
        Ok(Cursor::new(
            self.path(),
            &self.header,
            &self.spec,
            table,
            self.rows(table),
            self.arrays(&Reader::open(self.path())?, table)?,
        ))
    }
}
