//! Finding one column of a layout, and its unit: by the user's option, or by its title.

use super::options::{Getter, LayoutFile};
use crate::error::{Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::table::header::{FileColumn, unit_measuring, unit_of};
use crate::import::table::{FileTable, TitleTest};
use crate::units::{Dimension, Unit};

pub const LENGTH: &[Dimension] = &[Dimension::Length];
const IMPERIAL_LENGTHS: [&str; 7] = ["ft", "feet", "foot", "inch", "inches", "yd", "yards"];

/// A column, and the unit of its plain numbers.
#[derive(Clone, Copy)]
pub struct UnitColumn {
    pub column: usize,
    pub unit: Unit,
}

/// Whether a title is like `x_location` or `coordX`.
pub fn is_coordinate(column: &FileColumn, axis: &str) -> bool {
    let words = [
        "position",
        "location",
        "loc",
        "coord",
        "coordinate",
        "axis",
        "node",
        "local",
        "utm",
    ];
    words.iter().any(|word| {
        let axis_first = format!("{axis}{word}");
        let axis_last = format!("{word}{axis}");
        column.is_named_with_unit(&[&axis_first, &axis_last], LENGTH)
    })
}

pub struct ColumnFinder<'a> {
    pub table: &'a FileTable,
    pub options: &'a LayoutFile,
    /// The options of the users' file, whose titles serve in the HAPs' file too.
    pub outer: Option<&'a LayoutFile>,
    pub notes: &'a mut Notes,
}

impl<'a> ColumnFinder<'a> {
    /// This file's own option, or the outer one if that is a title which this file has.
    pub fn given(&self, option: Getter) -> Option<&'a str> {
        if let Some(own) = option(self.options) {
            return Some(own);
        }
        let inherited = option(self.outer?).as_deref()?;
        let is_title = inherited.parse::<usize>().is_err();
        (is_title && self.table.has(inherited)).then_some(inherited)
    }

    /// The column that the option names, or else the one that passes the first of the `tests` that
    /// any passes.
    pub fn find(
        &mut self,
        name: &'static str,
        option: Getter,
        tests: &[TitleTest],
    ) -> Result<Option<usize>> {
        let table = self.table;
        let given = self.given(option);
        let found = table.choose(name, given, tests)?;
        if given.is_some()
            && let Some(found) = found
            && let [usual] = table.matching(tests[0])[..]
            && found != usual
        {
            self.notes.push(format!(
                "{table}: the option `{name}` chooses {}, in place of the column {}",
                table.title(found),
                table.title(usual)
            ));
        }
        Ok(found)
    }

    /// The column that the option names, or else the one that has one of these names.
    pub fn find_named(
        &mut self,
        name: &'static str,
        option: Getter,
        names: &[&str],
    ) -> Result<Option<usize>> {
        self.find(name, option, &[&|column| column.is_named(names)])
    }

    /// A column of lengths. Its unit is the option's, the title's, the outer option's or a metre.
    pub fn length(&mut self, column: usize) -> Result<UnitColumn> {
        let table = self.table;
        let titled = table.unit(column, LENGTH);
        let Some(symbol) = &self.options.unit else {
            if table.is_titled(column, |title| title.has_word(&IMPERIAL_LENGTHS)) {
                let title = table.title(column);
                refuse!("{table}: {title} is not in a metric unit; convert it to metres");
            }
            let inherited = self.outer.and_then(|outer| unit_of(outer.unit.as_ref()?));
            let unit = titled?.or(inherited).unwrap_or(Unit::si(Dimension::Length));
            return Ok(UnitColumn { column, unit });
        };
        let Some(unit) = unit_measuring(symbol, Dimension::Length) else {
            refuse!(
                "{table}: `unit` is `{}`; expected a unit of length, such as cm or km",
                excerpt(symbol)
            )
        };
        if let Ok(Some(titled)) = titled
            && titled != unit
        {
            self.notes.push(format!(
                "{table}: the option `unit` is {symbol}, in place of the unit in the title {}",
                table.title(column)
            ));
        }
        Ok(UnitColumn { column, unit })
    }
}
