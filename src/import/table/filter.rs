//! Opening a table with only the rows and columns that the options `rows` and `ignore` leave.

use std::collections::HashSet;

use super::order::natural_order;
use super::reader::{Condition, FileTable};
use crate::error::{Result, excerpt, refuse};
use crate::import::format::{self, Contents};
use crate::import::offer::{Offer, offer};
use crate::import::source::Source;
use crate::units::{Unit, split_number};

impl FileTable {
    /// A table of real numbers. Complex arrays have a meaning only as gains.
    pub fn open(source: &Source) -> Result<Self> {
        let table = Self::of(source, format::open(source)?)?;
        if let Some(name) = table.complex_arrays.first() {
            refuse!(
                "{source}: `{name}` is complex; save its parts as real arrays, or choose others \
                 with `array`"
            );
        }
        Ok(table)
    }

    /// The rows and columns that the source's options leave.
    pub fn of(source: &Source, contents: Contents) -> Result<Self> {
        let mut table = Self::whole(source, contents)?;
        table.ignored = table.select("ignore", &source.part.ignore.0)?;
        for text in &source.part.rows.0 {
            let shown = excerpt(text);
            let Some((column, value)) = text.rsplit_once('=') else {
                refuse!("{source}: `rows` is `{shown}`; expected COLUMN=VALUE, as in load_mv=500")
            };
            let column = table.column("rows", column)?;
            if !table.restrict_to(column, value.trim())? {
                let values = excerpt(&table.values(column)?.join(", "));
                refuse!("{source}: no row has {shown}. The values are {values}");
            }
        }
        Ok(table)
    }

    /// `value` may have another unit than the column, as in `915 MHz` for a column in GHz.
    fn in_unit_of_column(&self, column: usize, value: &str) -> Option<f64> {
        let (number, symbol) = split_number(value)?;
        if symbol.is_empty() {
            return Some(number);
        }
        let given = Unit::find(&symbol)?;
        let title = self.columns.get(column);
        let titled = title.and_then(|title| title.unit(&[given.dimension]));
        let own = titled.unwrap_or(Unit::si(given.dimension));
        if own == given {
            Some(number)
        } else if own.dimension == given.dimension {
            Some(own.number_of(given.to_si(number)))
        } else {
            None
        }
    }

    /// Leaves only the rows that have `value` in a column, if there are any. Returns whether there
    /// are.
    pub fn restrict_to(&mut self, column: usize, value: &str) -> Result<bool> {
        self.restrict(Condition {
            column,
            text: value.to_owned(),
            number: self.in_unit_of_column(column, value),
        })
    }

    /// The different cells of a column, in order.
    pub fn values(&self, column: usize) -> Result<Vec<String>> {
        /// Far more than a message shows, and a bound on memory.
        const MOST_VALUES: usize = 1000;
        let mut found = HashSet::new();
        self.for_each_row(|row| {
            if found.len() < MOST_VALUES {
                found.insert(self.label(row, column));
            }
            Ok(())
        })?;
        let mut found: Vec<_> = found.into_iter().collect();
        found.sort_by(|a, b| natural_order(a, b));
        Ok(found)
    }

    pub fn ignore_all_but(&mut self, used: &[usize]) {
        self.ignored = (0..self.width())
            .filter(|column| !used.contains(column))
            .collect();
    }

    pub fn offer_to_ignore(&self, when: &str, column: usize) -> Offer {
        let ignored = self.source.part.ignore.and(&self.reference(column));
        offer(when, "ignore", ignored)
    }

    /// The offer to read only the rows that have `value` in a column.
    pub fn offer_rows(&self, column: usize, value: &str) -> Offer {
        let when = format!("for the rows with {}", excerpt(value));
        let condition = format!("{}={value}", self.reference(column));
        offer(when, "rows", self.source.part.rows.and(&condition))
    }
}
