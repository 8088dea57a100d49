//! Which two columns of a layout give the position on the ground.

use super::finder::{ColumnFinder, LENGTH, UnitColumn, is_coordinate};
use crate::error::{Error, Result, refuse};
use crate::import::notes::Notes;
use crate::import::offer::{Offer, quoted_number};
use crate::import::table::FileTable;
use crate::import::table::header::FileColumn;
use crate::units::{Dimension, Unit};

#[derive(Clone, Copy, PartialEq)]
pub enum Coordinates {
    /// x and y.
    Lengths,
    /// x and y, though nothing but the order of the columns says so.
    AssumedLengths,
    /// Longitude and latitude.
    Degrees,
}

pub struct Ground {
    pub coordinates: Coordinates,
    /// Eastward, and northward.
    pub columns: [UnitColumn; 2],
}

/// Whether a column counts the rows from 0 or 1, in too many rows for that to be chance.
fn numbers_the_rows(table: &FileTable, column: usize) -> bool {
    const LEAST_ROWS: usize = 8;
    let counts_from = |first: u64| {
        let mut numbered = table.sample.iter().zip(first..);
        numbered.all(|(row, due)| table.index(row, column) == Ok(due))
    };
    table.sample.len() >= LEAST_ROWS && (counts_from(0) || counts_from(1))
}

fn varies(table: &FileTable, column: usize) -> bool {
    let first = table.sample[0].cell(column);
    table.sample.iter().any(|row| row.cell(column) != first)
}

/// The offer to take columns as x, y and perhaps z.
fn offer_coordinates(when: &str, columns: &[usize]) -> Offer {
    let numbers = columns.iter().map(|&column| quoted_number(column));
    Offer {
        when: when.to_owned(),
        options: ["x", "y", "z"].into_iter().zip(numbers).collect(),
    }
}

/// There are three or more `numeric` columns.
fn ask_for_coordinates(table: &FileTable, numeric: &[usize]) -> Error {
    let after_an_id = if numeric.len() > 3 {
        "for an id, x, y, z"
    } else {
        "for an id, x, y"
    };
    let offers = [
        offer_coordinates("for x, y, z", &numeric[..3]),
        offer_coordinates(after_an_id, &numeric[1..]),
        offer_coordinates("for x, y and something else", &numeric[..2]),
    ];
    let problem = format!("{}. Say which are the coordinates:", table.titles());
    let offers = offers.into_iter().chain(table.offer_to_transpose());
    table.ask(&problem, offers)
}

/// x and y in a table without a header, if it leaves no doubt.
fn by_position(table: &FileTable, notes: &mut Notes) -> Result<[usize; 2]> {
    let numeric: Vec<_> = (0..table.width())
        .filter(|&column| !table.is_ignored(column) && table.has_numbers(column))
        .collect();
    let ([x, y], remark) = match numeric[..] {
        [x, y] => ([x, y], ""),
        [id, x, y] if numbers_the_rows(table, id) && varies(table, x) && varies(table, y) => {
            ([x, y], ", after one that numbers the rows")
        }
        [_, _, _, ..] => return Err(ask_for_coordinates(table, &numeric)),
        _ => refuse!(
            "{table} needs two columns of coordinates, but {}",
            table.titles()
        ),
    };
    notes.push(format!(
        "{table}: there is no header, so columns {} and {} are read as x, y{remark}",
        x + 1,
        y + 1
    ));
    Ok([x, y])
}

/// The name in full may stand anywhere in a title, and a short form only as a word.
fn is_angle(column: &FileColumn, name: &str, short_forms: &[&str]) -> bool {
    column.name.contains(name) || column.has_word(short_forms)
}

/// Longitude and latitude, if the table has either.
fn find_degrees(finder: &mut ColumnFinder) -> Result<Option<[usize; 2]>> {
    let longitude = finder.find(
        "longitude",
        |options| &options.longitude,
        &[&|column| is_angle(column, "longitude", &["longitude", "lon", "lng", "long"])],
    )?;
    let latitude = finder.find(
        "latitude",
        |options| &options.latitude,
        &[&|column| is_angle(column, "latitude", &["latitude", "lat"])],
    )?;
    match (longitude, latitude) {
        (Some(longitude), Some(latitude)) => Ok(Some([longitude, latitude])),
        (Some(found), None) => Err(finder.table.lacking("latitude", &[found])),
        (None, Some(found)) => Err(finder.table.lacking("longitude", &[found])),
        (None, None) => Ok(None),
    }
}

fn find_columns(finder: &mut ColumnFinder) -> Result<(Coordinates, [usize; 2])> {
    let table = finder.table;
    let x = finder.find(
        "x",
        |options| &options.x,
        &[
            &|column| column.is_named_with_unit(&["x", "xpos", "posx"], LENGTH),
            &|column| is_coordinate(column, "x"),
            &|column| column.is_named_with_unit(&["east", "easting"], LENGTH),
        ],
    )?;
    let y = finder.find(
        "y",
        |options| &options.y,
        &[
            &|column| column.is_named_with_unit(&["y", "ypos", "posy"], LENGTH),
            &|column| is_coordinate(column, "y"),
            &|column| column.is_named_with_unit(&["north", "northing"], LENGTH),
        ],
    )?;
    if let (Some(x), Some(y)) = (x, y) {
        let wants_degrees = finder.given(|options| &options.latitude).is_some()
            || finder.given(|options| &options.longitude).is_some();
        if !wants_degrees {
            return Ok((Coordinates::Lengths, [x, y]));
        }
        finder.notes.push(format!(
            "{table}: the options `latitude` and `longitude` are used in place of {} and its \
             partner",
            table.title(x)
        ));
    }
    if let Some(columns) = find_degrees(finder)? {
        return Ok((Coordinates::Degrees, columns));
    }
    if let Some(x) = x {
        return Err(table.lacking("y", &[x]));
    }
    if y.is_some() || table.has_header() {
        return Err(table.lacking("x", y.as_slice()));
    }
    let columns = by_position(table, finder.notes)?;
    Ok((Coordinates::AssumedLengths, columns))
}

pub fn find(finder: &mut ColumnFinder) -> Result<Ground> {
    let table = finder.table;
    let (coordinates, [east, north]) = find_columns(finder)?;
    if east == north {
        let title = table.title(east);
        refuse!("{table}: both coordinates are taken from {title}");
    }
    let columns = if coordinates == Coordinates::Degrees {
        let unit = Unit::si(Dimension::Ratio);
        [east, north].map(|column| UnitColumn { column, unit })
    } else {
        [finder.length(east)?, finder.length(north)?]
    };
    Ok(Ground {
        coordinates,
        columns,
    })
}
