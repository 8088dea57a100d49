//! Reading a table's rows in order, a block at a time.

use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

use super::schema::Column;
use super::{Header, Table};
use crate::error::{Result, refuse};
use crate::hdf5::{Kind, StoredArray};
use crate::interrupt;
use crate::scenario::Spec;

/// About how many values of the widest column are read at once.
const BLOCK_VALUES: usize = 1 << 12;
/// The first two columns of every table hold its key.
const KEY_COLUMNS: usize = 2;

/// A row's place in the order that every table has. `frame` is 0 in tables without one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub replication: u32,
    pub frame: u32,
}

/// A column, and its values in the block that is loaded.
struct LoadedColumn {
    array: StoredArray,
    /// Values per row.
    width: usize,
    /// The span that a value must lie in.
    valid: RangeInclusive<f64>,
    is_wanted: bool,
    values: Vec<f64>,
}

pub struct Cursor {
    table: Table,
    path: PathBuf,
    columns: Vec<LoadedColumn>,
    /// What the first column is divided by to give the replication.
    runs_per_replication: u32,
    has_frame: bool,
    rows: usize,
    block_rows: usize,
    loaded: Range<usize>,
    next: usize,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    cursor: &'a Cursor,
    /// Its place in the loaded block.
    index: usize,
}

impl<'a> Row<'a> {
    #[inline]
    pub fn table(&self) -> Table {
        self.cursor.table
    }

    /// A column that the trace's format version lacks reads as 0.
    #[inline]
    pub fn values(&self, column: usize) -> &'a [f64] {
        let Some(column) = self.cursor.columns.get(column) else {
            return &[0.0];
        };
        &column.values[self.index * column.width..][..column.width]
    }

    /// The columns that the trace's format version has.
    pub fn column_count(&self) -> usize {
        self.cursor.columns.len()
    }

    /// Values in the whole row.
    pub fn width(&self) -> usize {
        self.cursor.columns.iter().map(|column| column.width).sum()
    }

    #[inline]
    pub fn list(&self, column: &str) -> &'a [f64] {
        self.values(self.table().position(column))
    }

    #[inline]
    pub fn number(&self, column: &str) -> f64 {
        self.list(column)[0]
    }

    /// An integer column. Users, cells, policies and codes are known to be in range.
    #[inline]
    pub fn index(&self, column: &str) -> usize {
        self.number(column) as usize
    }

    /// The name of a coded column's value.
    pub fn code(&self, column: &str) -> &'static str {
        let table = self.table();
        let codes = table.columns()[table.position(column)].codes;
        codes[self.index(column)]
    }

    /// In a table that starts with `run`, that run's policy.
    #[inline]
    pub fn policy(&self) -> usize {
        self.values(0)[0] as usize % self.cursor.runs_per_replication as usize
    }

    #[inline]
    pub fn key(&self) -> Key {
        self.cursor.key(self.values(0)[0], self.values(1)[0])
    }
}

fn valid_span(header: &Header, spec: &Spec, column: &Column) -> RangeInclusive<f64> {
    // A capacitor that is off may be below its level of 0.
    let is_charge = ["battery_j", "initial_j", "final_j"].contains(&column.name);
    let is_signed = ["m", "rad"].contains(&column.unit)
        || column.name.ends_with("real")
        || column.name.ends_with("imaginary");
    let lowest = if column.kind == Kind::I32 {
        -1.0
    } else if is_signed || (is_charge && header.version > 1) {
        f64::MIN
    } else {
        0.0
    };
    let count = match (column.name, column.codes, column.kind) {
        ("user", ..) => spec.topology.user_count(),
        ("cell" | "hap", ..) => spec.topology.cell_count(),
        ("antenna", ..) => spec.radio.antenna_count(),
        ("policy", ..) => header.policies.len(),
        (_, codes @ [_, ..], _) => codes.len(),
        (.., Kind::U8) => 2,
        (.., Kind::U32) => return 0.0..=u32::MAX.into(),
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
        let mut columns = Vec::new();
        for (array, column) in arrays.into_iter().zip(table.columns()) {
            columns.push(LoadedColumn {
                width: array.shape[1..].iter().product(),
                array,
                valid: valid_span(header, spec, column),
                is_wanted: true,
                values: Vec::new(),
            });
        }
        let widest = columns.iter().map(|column| column.width).max();
        let runs_per_replication = if table.columns()[0].name == "run" {
            header.policies.len() as u32
        } else {
            1
        };
        Self {
            table,
            path: path.to_owned(),
            columns,
            runs_per_replication,
            has_frame: table.columns()[1].name == "frame",
            rows: rows as usize,
            block_rows: (BLOCK_VALUES / widest.unwrap_or(1)).max(1),
            loaded: 0..0,
            next: 0,
        }
    }

    /// Reads only the key and these columns.
    pub fn only(mut self, names: &[&str]) -> Self {
        let all = self.columns.iter_mut().zip(self.table.columns());
        for (loaded, column) in all.skip(KEY_COLUMNS) {
            loaded.is_wanted = names.contains(&column.name);
        }
        self
    }

    #[inline]
    fn key(&self, first: f64, second: f64) -> Key {
        Key {
            replication: first as u32 / self.runs_per_replication,
            frame: if self.has_frame { second as u32 } else { 0 },
        }
    }

    /// A row of the loaded block, by its place in the table.
    #[inline]
    fn row(&self, row: usize) -> Row<'_> {
        Row {
            cursor: self,
            index: row - self.loaded.start,
        }
    }

    /// Loads the block that holds the next row.
    #[cold]
    fn load(&mut self) -> Result<()> {
        interrupt::check()?;
        let start = self.next - self.next % self.block_rows;
        self.loaded = start..self.rows.min(start + self.block_rows);
        for column in self.columns.iter_mut().filter(|column| column.is_wanted) {
            column.values = column.array.slab(0, start, self.loaded.len())?;
            let is_impossible = |value| !column.valid.contains(value);
            if let Some(at) = column.values.iter().position(is_impossible) {
                refuse!(
                    "{} is damaged: `{}` has the impossible value {} in row {}",
                    self.path.display(),
                    column.array.name,
                    column.values[at],
                    start + at / column.width
                );
            }
        }
        Ok(())
    }

    /// The next row's key.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<Key>> {
        if self.next == self.rows {
            return Ok(None);
        }
        if !self.loaded.contains(&self.next) {
            self.load()?;
        }
        Ok(Some(self.row(self.next).key()))
    }

    /// The next row, if there is one and its key passes the test.
    #[inline]
    pub fn next_if(&mut self, test: impl FnOnce(Key) -> bool) -> Result<Option<Row<'_>>> {
        if !self.peek()?.is_some_and(test) {
            return Ok(None);
        }
        self.next += 1;
        Ok(Some(self.row(self.next - 1)))
    }

    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        self.next_if(|_| true)
    }

    /// Reads and checks the next row's block, moves past it, and returns its last key.
    pub(super) fn skip_block(&mut self) -> Result<Option<Key>> {
        if self.peek()?.is_none() {
            return Ok(None);
        }
        self.next = self.loaded.end;
        Ok(self.last_loaded_key())
    }

    fn last_loaded_key(&self) -> Option<Key> {
        let last = self.loaded.clone().next_back()?;
        Some(self.row(last).key())
    }

    fn first_key_of(&self, block: usize) -> Result<Key> {
        let row = block * self.block_rows;
        let first = self.columns[0].array.slab(0, row, 1)?;
        let second = self.columns[1].array.slab(0, row, 1)?;
        Ok(self.key(first[0], second[0]))
    }

    /// Moves forward to the last block that starts before `key`, by bisection.
    fn seek_block(&mut self, key: Key) -> Result<()> {
        let mut low = self.next / self.block_rows;
        let mut high = self.rows.div_ceil(self.block_rows);
        while high - low > 1 {
            let middle = low.midpoint(high);
            if self.first_key_of(middle)? < key {
                low = middle;
            } else {
                high = middle;
            }
        }
        self.next = self.next.max(low * self.block_rows);
        Ok(())
    }

    /// Moves forward to the first row at or after `key`.
    pub fn seek(&mut self, key: Key) -> Result<()> {
        if self.last_loaded_key().is_none_or(|last| last < key) {
            self.seek_block(key)?;
        }
        while self.next_if(|found| found < key)?.is_some() {}
        Ok(())
    }

    /// Seeks `key`, and reads every row that has it and has not been read.
    pub fn read_at<T>(&mut self, mut key: Key, mut read: impl FnMut(Row) -> T) -> Result<Vec<T>> {
        if !self.has_frame {
            key.frame = 0;
        }
        self.seek(key)?;
        let mut rows = Vec::new();
        while let Some(row) = self.next_if(|found| found == key)? {
            rows.push(read(row));
        }
        Ok(rows)
    }
}
