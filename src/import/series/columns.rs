//! Which columns of a table hold a series, and the unit of its values.

use super::options::SeriesOptions;
use crate::error::{Result, refuse};
use crate::import::format::cell::looks_numeric;
use crate::import::format::rows::FileRow;
use crate::import::table::FileTable;
use crate::import::table::header::{FileColumn, unit_measuring};
use crate::import::table::time::{clock_s, is_date, looks_like_time};
use crate::units::{Dimension, Unit};

/// A title that is only a unit, such as `hours`, counts too.
fn is_time(column: &FileColumn) -> bool {
    column.is_time()
        || column.measures(Dimension::Time)
        || unit_measuring(&column.title, Dimension::Time).is_some()
}

/// The only other column with numbers.
fn find_value(table: &FileTable, times: &[usize]) -> Result<usize> {
    let is_value = |column: &FileColumn| {
        let is_taken = |&time: &usize| table.is_titled(time, |own| own.title == column.title);
        !is_time(column) && !column.name.is_empty() && !times.iter().any(is_taken)
    };
    let mut numeric = table.matching(&is_value);
    numeric.retain(|&column| table.has_numbers(column));
    match numeric[..] {
        [only] => Ok(only),
        [] => Err(table.lacking("value", times)),
        _ => Err(table.ask_which(
            "several columns could be the `value` column. Choose one:",
            "value",
            &numeric,
        )),
    }
}

fn find_time(table: &FileTable) -> Result<Vec<usize>> {
    let found = table.matching(&is_time);
    let split = table.offer_split_time();
    let first = &table.sample[0];
    match found[..] {
        [] => Err(table.lacking("time", &[])),
        [only] if split.is_none() || looks_like_time(first.cell(only)) => Ok(found),
        [date, clock] if is_date(first.cell(date)) && clock_s(first.cell(clock)).is_some() => {
            Ok(found)
        }
        _ => {
            let mut offers: Vec<_> = split
                .into_iter()
                .chain(table.offers_of_formats(&found[..1]))
                .collect();
            if offers.is_empty() {
                offers.extend(found.iter().map(|&column| table.offer("time", column)));
            }
            Err(table.ask(
                "several columns could be the `time` column. Choose:",
                offers,
            ))
        }
    }
}

/// The columns of times, and those of values.
pub fn choose(table: &FileTable, wanted: &SeriesOptions) -> Result<(Vec<usize>, Vec<usize>)> {
    let mut times = table.select("time", &wanted.time.columns)?;
    let mut values = table.select("value", &wanted.values)?;
    if !table.has_header() && table.width() == 2 && times.is_empty() && values.is_empty() {
        return Ok((vec![0], vec![1]));
    }
    if times.is_empty() {
        times = find_time(table)?;
    }
    if values.is_empty() {
        values.push(find_value(table, &times)?);
    }
    if values.iter().any(|column| times.contains(column)) {
        refuse!("{table}: `time` and `value` are the same column");
    }
    Ok((times, values))
}

/// Whether a column starts with text, or has a text with digits, as an id may be among numbers.
fn may_hold_names(table: &FileTable, column: usize) -> bool {
    let is_text = |row: &FileRow| {
        let cell = row.cell(column);
        !cell.is_empty() && table.parse(row, column).is_err() && !looks_like_time(cell)
    };
    let is_id = |row: &FileRow| {
        let cell = row.cell(column);
        is_text(row) && !looks_numeric(cell) && cell.contains(|c: char| c.is_ascii_digit())
    };
    is_text(&table.sample[0]) || table.sample.iter().any(is_id)
}

/// Refuses text that varies from row to row, since it may tell the samples of several sensors
/// apart.
pub fn check_text(table: &FileTable, used: &[usize]) -> Result<()> {
    for column in 0..table.width() {
        if !table.is_free(column, used) || !may_hold_names(table, column) {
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
pub fn power_unit(table: &FileTable, column: usize) -> Option<Unit> {
    let title = table.columns.get(column);
    let in_title = title.and_then(|title| title.unit(&[Dimension::Power]));
    let first_number = table
        .sample
        .iter()
        .find_map(|row| table.parse(row, column).ok());
    let in_first_cell = first_number.and_then(|(_, unit)| unit);
    for unit in [in_title, in_first_cell].into_iter().flatten() {
        if unit.dimension == Dimension::Power {
            return Some(unit);
        }
    }
    let is_in_watts = table.is_titled(column, |title| {
        title.symbol.is_none() && title.is_named(&["power", "harvest", "ambient", "p"])
    });
    is_in_watts.then_some(Unit::si(Dimension::Power))
}
