//! Which column of a layout holds what.

use super::finder::{ColumnFinder, LENGTH, UnitColumn, is_coordinate};
use super::ground::{self, Ground};
use super::options::{UserValue, VALUES};
use crate::error::Result;
use crate::import::format::cell::looks_numeric;
use crate::import::notes::Notes;
use crate::import::table::FileTable;
use crate::import::table::header::FileColumn;
use crate::units::Unit;

const HEIGHTS: [&str; 8] = [
    "z",
    "zpos",
    "posz",
    "height",
    "altitude",
    "alt",
    "elevation",
    "elev",
];

pub struct LayoutColumns {
    pub ground: Ground,
    pub z: Option<UnitColumn>,
    pub kind: Option<usize>,
    pub id: Option<usize>,
    pub cell: Option<usize>,
    pub device: Option<usize>,
    /// In the order of [`VALUES`].
    pub values: [Option<UnitColumn>; 3],
}

impl LayoutColumns {
    pub fn used(&self) -> Vec<usize> {
        let values = self.values.iter().flatten();
        let measured = self.ground.columns.iter().chain(&self.z).chain(values);
        let labels = [self.kind, self.id, self.cell, self.device];
        measured
            .map(|measured| measured.column)
            .chain(labels.into_iter().flatten())
            .collect()
    }
}

fn find_height(finder: &mut ColumnFinder) -> Result<Option<UnitColumn>> {
    let is_z = |column: &FileColumn| column.is_named_with_unit(&["z", "zpos", "posz"], LENGTH);
    let is_height = |column: &FileColumn| {
        column.is_named_with_unit(&HEIGHTS, LENGTH)
            || is_coordinate(column, "z")
            || column.has_word(&["height", "altitude", "elevation"])
    };
    let table = finder.table;
    let is_named = finder.given(|options| &options.z).is_some();
    let found = finder.find("z", |options| &options.z, &[&is_z, &is_height]);
    let found = found.and_then(|found| found.map(|column| finder.length(column)).transpose());
    if is_named {
        return found;
    }
    // Heights are optional, so a column that only has such a title does not stop the import.
    match found {
        Ok(Some(found)) if is_mostly_text(table, found.column) => {
            let title = table.title(found.column);
            finder.notes.push(format!(
                "{table}: {title} holds text, so it is not read as heights"
            ));
            Ok(None)
        }
        Err(doubt) if doubt.is_input() => {
            finder
                .notes
                .warn(format!("no heights are read from {doubt}"));
            Ok(None)
        }
        found => found,
    }
}

fn is_mostly_text(table: &FileTable, column: usize) -> bool {
    let cells = table.sample.iter().map(|row| row.cell(column));
    let filled: Vec<_> = cells.filter(|cell| !cell.is_empty()).collect();
    2 * filled.iter().filter(|cell| !looks_numeric(cell)).count() > filled.len()
}

/// Ids are seldom needed, so several likely columns are no fault unless the user asked for one.
fn find_id(finder: &mut ColumnFinder) -> Result<Option<usize>> {
    match finder.find_named("id", |options| &options.id, &["id", "name"]) {
        Err(_) if finder.options.id.is_none() => Ok(None),
        found => found,
    }
}

fn find_value(finder: &mut ColumnFinder, value: &UserValue) -> Result<Option<UnitColumn>> {
    let is_value = |column: &FileColumn| column.is_named_with_unit(value.titles, value.kinds);
    let Some(column) = finder.find(value.option, value.given, &[&is_value])? else {
        return Ok(None);
    };
    let titled = finder.table.unit(column, value.kinds)?;
    let unit = titled.unwrap_or(Unit::si(value.kinds[0]));
    Ok(Some(UnitColumn { column, unit }))
}

/// Warns of a column of numbers that is titled nearly like a role that no column has, such as
/// `demand_packets`.
fn check_near_miss(
    table: &FileTable,
    option: &'static str,
    titles: &[&str],
    used: &[usize],
    notes: &mut Notes,
) {
    for column in table.matching(&|column| column.has_stem(titles)) {
        if !used.contains(&column) && table.has_numbers(column) {
            let problem = format!(
                "{} is not used. It may be the `{option}` column, but its title ends in no known unit",
                table.title(column)
            );
            let offers = [
                table.offer_when("if it is, in SI units", option, column),
                table.offer_to_ignore("if it does not matter", column),
            ];
            notes.warn(table.ask(&problem, offers).to_string());
        }
    }
}

pub fn find(finder: &mut ColumnFinder) -> Result<LayoutColumns> {
    let table = finder.table;
    let cell_names = ["cell", "cellid", "hap", "hapid", "ap"];
    let device_names = ["device", "devicetype"];
    let mut columns = LayoutColumns {
        ground: ground::find(finder)?,
        z: find_height(finder)?,
        kind: finder.find_named("kind", |options| &options.kind, &["kind", "type", "role"])?,
        cell: finder.find_named("cell", |options| &options.cell, &cell_names)?,
        device: finder.find_named("device", |options| &options.device, &device_names)?,
        id: find_id(finder)?,
        values: [None; 3],
    };
    for (found, value) in columns.values.iter_mut().zip(&VALUES) {
        *found = find_value(finder, value)?;
    }
    let used = columns.used();
    for (found, value) in columns.values.iter().zip(&VALUES) {
        if found.is_none() {
            check_near_miss(table, value.option, value.titles, &used, finder.notes);
        }
    }
    if columns.z.is_none() {
        check_near_miss(table, "z", &HEIGHTS, &used, finder.notes);
    }

    Ok(columns)
}
