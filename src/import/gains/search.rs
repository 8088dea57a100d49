//! What is known while the columns that hold gains are sought.

use super::keys::KeyColumns;
use super::options::RecordedFile;
use super::profile::{ColumnValues, Profile};
use super::titles::is_distance;
use crate::import::table::FileTable;
use crate::import::table::header::FileColumn;

pub struct ColumnSearch<'a> {
    pub table: &'a FileTable,
    pub profiles: &'a [Profile],
    pub options: &'a RecordedFile,
    pub keys: &'a KeyColumns,
}

impl ColumnSearch<'_> {
    pub fn values(&self, column: usize) -> &ColumnValues {
        &self.profiles[column].values
    }

    pub fn values_of(&self, columns: &[usize]) -> Vec<&ColumnValues> {
        columns.iter().map(|&column| self.values(column)).collect()
    }

    /// Those of `columns` whose titles pass the test.
    pub fn titled(&self, columns: &[usize], test: fn(&FileColumn) -> bool) -> Vec<usize> {
        let mut found = columns.to_vec();
        found.retain(|&column| self.table.is_titled(column, test));
        found
    }

    /// The columns of numbers that have no other role, and whose titles do not say that they are
    /// times or distances.
    pub fn candidates(&self) -> Vec<usize> {
        let is_axis = |title: &FileColumn| title.is_time() || is_distance(title);
        (0..self.profiles.len())
            .filter(|&column| self.table.is_free(column, &self.keys.taken))
            .filter(|&column| self.profiles[column].is_numeric())
            .filter(|&column| self.keys.is_transposed || !self.table.is_titled(column, is_axis))
            .collect()
    }
}
