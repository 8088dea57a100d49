//! Reading a table's rows in order, a block at a time.

use std::path::{Path, PathBuf};

use super::schema::Column;
use super::{Header, Table};
use crate::error::{Result, refuse};
use crate::hdf5::{Kind, StoredArray};
use crate::scenario::Spec;

const BLOCK_VALUES: usize = 1 << 12;

/// A row's place in the order that every table keeps. `frame` is 0 in tables without one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub replication: u32,
    pub frame: u32,
}

struct Block {
    array: StoredArray,
    /// Values per row.
    width: usize,
    /// The span that a value must lie in.
    valid: std::ops::RangeInclusive<f64>,
    wanted: bool,
    values: Vec<f64>,
}

pub struct Cursor {
    table: Table,
    path: PathBuf,
    columns: Vec<Block>,
    /// What the first column is divided by to give the replication.
    runs_per_replication: u32,
    has_frame: bool,
    rows: usize,
    block_rows: usize,
    loaded: std::ops::Range<usize>,
    next: usize,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    cursor: &'a Cursor,
    index: usize,
}

impl<'a> Row<'a> {
    pub fn table(&self) -> Table {
        self.cursor.table
    }

    pub fn values(&self, column: usize) -> &'a [f64] {
        let Some(block) = self.cursor.columns.get(column) else {
            return &[0.0];
        };
        &block.values[self.index * block.width..][..block.width]
    }

    /// Values in the whole row.
    pub fn width(&self) -> usize {
        self.cursor.columns.iter().map(|block| block.width).sum()
    }

    pub fn list(&self, column: &str) -> &'a [f64] {
        self.values(self.table().position(column))
    }

    pub fn number(&self, column: &str) -> f64 {
        self.list(column)[0]
    }

    /// An integer column. Users, cells, policies and codes are known to be in range.
    pub fn index(&self, column: &str) -> usize {
        self.number(column) as usize
    }

    /// The name of a coded column's value.
    pub fn code(&self, column: &str) -> &'static str {
        self.table().columns()[self.table().position(column)].codes[self.index(column)]
    }

    /// In a table that starts with `run`, that run's policy.
    pub fn policy(&self) -> usize {
        self.values(0)[0] as usize % self.cursor.runs_per_replication as usize
    }

    pub fn key(&self) -> Key {
        self.cursor.key(self.values(0)[0], self.values(1)[0])
    }
}

fn valid_span(header: &Header, spec: &Spec, column: &Column) -> std::ops::RangeInclusive<f64> {
    let lowest = match (column.kind, column.unit) {
        (Kind::I32, _) => -1.0,
        (_, "m") => f64::MIN,
        // A capacitor that is off may be below its level of 0.
        _ if header.version > 1 && ["battery_j", "initial_j", "final_j"].contains(&column.name) => {
            f64::MIN
        }
        _ => 0.0,
    };
    let count = match column.name {
        "user" => spec.topology.user_count(),
        "cell" | "hap" => spec.topology.cell_count(),
        "policy" => header.policies.len(),
        _ if !column.codes.is_empty() => column.codes.len(),
        _ if column.kind == Kind::U8 => 2,
        _ if column.kind == Kind::U32 => return 0.0..=u32::MAX.into(),
        _ => return lowest..=f64::MAX,
    };
    lowest..=count as f64 - 1.0
}

impl Cursor {
    pub(super) fn new(
        path: &Path,
        header: &Header,
        spec: &Spec,
        table: Table,
        rows: u64,
        arrays: Vec<StoredArray>,
    ) -> Self {
        let block = |(array, column): (StoredArray, &Column)| {
            let width = array.shape[1..].iter().product();
            Block {
                array,
                width,
                valid: valid_span(header, spec, column),
                wanted: true,
                values: Vec::new(),
            }
        };
        let columns: Vec<_> = arrays.into_iter().zip(table.columns()).map(block).collect();
        Self {
            table,
            path: path.to_owned(),
            runs_per_replication: if table.columns()[0].name == "run" {
                header.policies.len() as u32
            } else {
                1
            },
            has_frame: table.columns()[1].name == "frame",
            rows: rows as usize,
            block_rows: (BLOCK_VALUES / columns.iter().map(|block| block.width).max().unwrap_or(1))
                .max(1),
            columns,
            loaded: 0..0,
            next: 0,
        }
    }

    /// Reads only the key and these columns.
    pub fn only(mut self, names: &[&str]) -> Self {
        let others = self.columns.iter_mut().zip(self.table.columns()).skip(2);
        for (block, column) in others {
            block.wanted = names.contains(&column.name);
        }
        self
    }

    fn key(&self, first: f64, second: f64) -> Key {
        Key {
            replication: first as u32 / self.runs_per_replication,
            frame: if self.has_frame { second as u32 } else { 0 },
        }
    }

    fn load(&mut self) -> Result<()> {
        let start = self.next - self.next % self.block_rows;
        self.loaded = start..self.rows.min(start + self.block_rows);
        for block in self.columns.iter_mut().filter(|block| block.wanted) {
            block.values = block.array.slab(0, start, self.loaded.len())?;
            if let Some(at) = block
                .values
                .iter()
                .position(|value| !block.valid.contains(value))
            {
                let path = self.path.display();
                let row = start + at / block.width;
                refuse!(
                    "{path} is damaged: `{}` has the impossible value {} in row {row}",
                    block.array.name,
                    block.values[at]
                );
            }
        }
        Ok(())
    }

    /// The next row's key.
    pub fn peek(&mut self) -> Result<Option<Key>> {
        if self.next == self.rows {
            return Ok(None);
        }
        if !self.loaded.contains(&self.next) {
            self.load()?;
        }
        Ok(Some(
            Row {
                cursor: self,
                index: self.next - self.loaded.start,
            }
            .key(),
        ))
    }

    /// The next row, if there is one and its key passes the test.
    pub fn next_if(&mut self, test: impl FnOnce(Key) -> bool) -> Result<Option<Row<'_>>> {
        if !self.peek()?.is_some_and(test) {
            return Ok(None);
        }
        self.next += 1;
        Ok(Some(Row {
            cursor: self,
            index: self.next - 1 - self.loaded.start,
        }))
    }

    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        self.next_if(|_| true)
    }

    /// Moves forward to the first row at or after `key`.
    pub fn seek(&mut self, key: Key) -> Result<()> {
        // Bisects over blocks by their first rows, then walks the one block that is left.
        let mut low = self.next / self.block_rows;
        let mut high = self.rows.div_ceil(self.block_rows);
        let in_reach = !self.loaded.is_empty()
            && Row {
                cursor: self,
                index: self.loaded.len() - 1,
            }
            .key()
                >= key;
        while !in_reach && high - low > 1 {
            let middle = low.midpoint(high);
            let first = |column: usize| {
                Ok::<_, crate::error::Error>(
                    self.columns[column]
                        .array
                        .slab(0, middle * self.block_rows, 1)?[0],
                )
            };
            *(if self.key(first(0)?, first(1)?) < key {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        self.next = self.next.max(low * self.block_rows);
        while self.next_if(|found| found < key)?.is_some() {}
        Ok(())
    }

    /// Seeks `key`, and reads every row that has it and has not been read.
    pub fn read_at<T>(&mut self, key: Key, mut read: impl FnMut(Row) -> T) -> Result<Vec<T>> {
        let key = Key {
            frame: if self.has_frame { key.frame } else { 0 },
            ..key
        };
        self.seek(key)?;
        let mut rows = Vec::new();
        while let Some(row) = self.next_if(|found| found == key)? {
            rows.push(read(row));
        }
        Ok(rows)
    }
}
