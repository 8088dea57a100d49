//! Which columns of a table hold a series, and the unit of its values.

use crate::error::{Result, refuse};
use crate::import::table::FileTable;
use crate::import::table::header::{FileColumn, unit_measuring};
use crate::import::table::time::looks_like_time;
use crate::units::{Dimension, Unit};

/// Which columns hold the series. What is left out is found, if there is only one choice.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SeriesColumns {
    pub time: Option<String>,
    pub value: Option<String>,
    pub time_unit: Option<String>,
}

/// A title that is only a unit, such as `hours`, counts too.
fn is_time(column: &FileColumn) -> bool {
    column.is_time()
        || column.measures(Dimension::Time)
        || unit_measuring(&column.title, Dimension::Time).is_some()
}

/// The column that `value` names, or else the only other one with numbers.
fn choose_value(table: &FileTable, given: Option<&str>, time: usize) -> Result<usize> {
    let is_value = |column: &FileColumn| {
        !is_time(column)
            && !column.name.is_empty()
            && !table.is_titled(time, |own| own.title == column.title)
    };
    if given.is_none() {
        let mut numeric = table.matching(&is_value);
        numeric.retain(|&column| table.has_numbers(column));
        if let [only] = numeric[..] {
            return Ok(only);
        }
    }
    let chosen = table.choose("value", given, &[&is_value])?;
    chosen.ok_or_else(|| table.lacking("value", &[time]))
}

/// The column of times, and that of values.
pub fn choose(table: &FileTable, wanted: &SeriesColumns) -> Result<(usize, usize)> {
    let names_none = wanted.time.is_none() && wanted.value.is_none();
    if !table.has_header() && table.width() == 2 && names_none {
        return Ok((0, 1));
    }
    let Some(time) = table.choose("time", wanted.time.as_deref(), &[&is_time])? else {
        return Err(table.lacking("time", &[]));
    };
    let value = choose_value(table, wanted.value.as_deref(), time)?;
    if value == time {
        refuse!("{table}: `time` and `value` are the same column");
    }
    Ok((time, value))
}

fn starts_with_text(table: &FileTable, column: usize) -> bool {
    let first = &table.sample[0];
    let cell = first.cell(column);
    !cell.is_empty() && table.parse(first, column).is_err() && !looks_like_time(cell)
}

/// Refuses text that varies from row to row, since it may tell the samples of several sensors
/// apart.
pub fn check_text(table: &FileTable, used: &[usize]) -> Result<()> {
    for column in 0..table.width() {
        if !table.is_free(column, used) || !starts_with_text(table, column) {
            continue;
        }
        if let [first, second, ..] = &table.values(column)?[..] {
            let problem = format!(
                "the text in {} differs from row to row, so the rows may be of different series. \
                 Say which to read:",
                table.title(column)
            );
            let offers = [
                table.offer_rows(column, first),
                table.offer_rows(column, second),
                table.offer_to_ignore("for all rows", column),
            ];
            return Err(table.ask(&problem, offers));
        }
    }
    Ok(())
}

/// The unit of a column of power, or `None` for another quantity.
pub fn power_unit(table: &FileTable, column: usize) -> Result<Option<Unit>> {
    let title = table.columns.get(column);
    let in_title = title.and_then(|title| title.unit(&[Dimension::Power]));
    let (_, in_first_cell) = table.number_and_unit(&table.sample[0], column)?;
    for unit in [in_title, in_first_cell].into_iter().flatten() {
        if unit.dimension == Dimension::Power {
            return Ok(Some(unit));
        }
    }
    let is_in_watts = table.is_titled(column, |title| {
        title.symbol.is_none() && title.is_named(&["power", "harvest", "ambient", "p"])
    });
    Ok(is_in_watts.then_some(Unit::si(Dimension::Power)))
}
