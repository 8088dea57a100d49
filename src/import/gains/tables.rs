//! Recorded gains from a table or a log.

use super::complete::NumberedFrames;
use super::options::Request;
use super::profile::{CellValue, Profile, value};
use super::reading::{Clock, Reading};
use super::recording::Recording;
use super::resample::Log;
use super::roles;
use super::scale::{Conversion, Evidence, Implausible, KINDS, Unscaled};
use crate::error::{Result, refuse};
use crate::import::format::rows::FileRow;
use crate::import::notes::Notes;
use crate::import::table::FileTable;
use crate::units::{Unit, counted};

/// How the cells of the uplink or of the downlink become gains.
#[derive(Clone, Copy)]
struct Side {
    conversion: Conversion,
    unit: Option<Unit>,
    /// Whether its cells are coefficients, of which some may be written as real numbers.
    squares: bool,
}

/// A column's unit: in its title, after its numbers, or in a column of its own, as in `-41 dBm` split at the space.
fn stated_unit(table: &FileTable, profiles: &[Profile], column: usize) -> Result<Option<Unit>> {
    let beside = profiles
        .get(column + 1)
        .and_then(Profile::constant)
        .and_then(Unit::find);
    let is_stated = table
        .columns
        .get(column)
        .is_some_and(|title| title.symbol.is_some());
    let titled = if is_stated {
        table.unit(column, &KINDS)?
    } else {
        None
    };
    Ok(titled.or(profiles[column]
        .unit
        .or(beside)
        .filter(|unit| KINDS.contains(&unit.dimension))))
}

fn side(
    table: &FileTable,
    profiles: &[Profile],
    columns: &[usize],
    request: &Request,
    notes: &mut Notes,
) -> Result<Side> {
    let unit = stated_unit(table, profiles, columns[0])?;
    for &column in columns
        .iter()
        .filter(|&&column| profiles[column].evidence.count > 0)
    {
        if stated_unit(table, profiles, column)? != unit {
            refuse!(
                "{table}: {} and {} have different units",
                table.title(columns[0]),
                table.title(column)
            );
        }
    }
    let evidence = columns
        .iter()
        .map(|&column| profiles[column].evidence)
        .fold(Evidence::default(), Evidence::and);
    let title = table.columns.get(columns[0]);
    let is_squared = |name: &String| {
        title.is_none_or(|title| {
            title
                .title
                .starts_with(name.rsplit('/').next().unwrap_or(name))
        })
    };
    let values = Unscaled {
        what: if title.is_some() && (columns.len() == 1 || unit.is_some()) {
            format!("{table}: {}", table.title(columns[0]))
        } else {
            table.to_string()
        },
        evidence: Evidence {
            is_complex: evidence.is_complex || table.squared.iter().any(is_squared),
            ..evidence
        },
        title,
        unit,
        place: &|line| format!("line {line}"),
    };
    Ok(Side {
        conversion: Conversion::decide(&values, &table.source, &request.options, notes)?,
        unit,
        squares: evidence.is_complex,
    })
}

fn note_of_shape(table: &FileTable, reading: &Reading) -> String {
    let (users, haps) = reading.shape();
    let rows = match (reading.clock, &reading.users) {
        (Clock::Columns, _) => "one row per link",
        (Clock::Time(..), _) => "a log with times",
        (Clock::Rows, Some(_)) => "a log in which each node's lines are its frames",
        (Clock::Frame(_), Some(_)) => "one row per user and frame",
        (_, None) => "one row per frame",
    };
    let ways = if reading.downlink.is_some() {
        ""
    } else {
        "; there is no downlink column, so the gains serve both ways"
    };
    format!(
        "{table}: read as {rows}, with {} and {}{ways}",
        counted(users, "user"),
        counted(haps, "HAP")
    )
}

pub fn import(mut table: FileTable, request: &Request, notes: &mut Notes) -> Result<Recording> {
    let (reading, profiles) = roles::assign(&mut table, request, notes)?;
    let table = &table;
    let options = &request.options;
    notes.push(note_of_shape(table, &reading));
    let uplink = side(table, &profiles, &reading.uplink, request, notes)?;
    let downlink = reading
        .downlink
        .as_ref()
        .map(|columns| side(table, &profiles, columns, request, notes))
        .transpose()?;
    let sides = [uplink, downlink.unwrap_or(uplink)];
    let mut implausible = Implausible::default();
    let mut gain = |row: &FileRow, column: usize, side: usize| {
        let Side {
            conversion,
            unit,
            squares,
        } = sides[side];
        let number = match value(table, row, column, options.missing) {
            CellValue::Missing => return Ok(None),
            CellValue::Real(_, Some(own)) if Some(own) != unit => {
                return Err(table.cell_fault(row, column, "has another unit than its column"));
            }
            CellValue::Real(number, _) if squares => number * number,
            CellValue::Real(number, _) | CellValue::Complex(number) => number,
            CellValue::Other => table.number(row, column)?,
        };
        let gain = conversion
            .gain(number)
            .map_err(|problem| table.cell_fault(row, column, problem))?;
        implausible.observe(gain, || {
            format!("line {}, {}", row.line, table.title(column))
        });
        Ok(Some(gain))
    };
    let is_labelled = reading.users.is_some() || reading.haps.is_some();
    let numbering = match reading.clock {
        _ if options.gaps.is_some() => None,
        Clock::Rows if !is_labelled => Some((0, reading.rows)),
        Clock::Frame(column) => {
            let first = profiles[column].course.least as u64;
            let last = profiles[column].course.most as u64;
            notes.extend((first > 0).then(|| {
                format!("{table}: frame {first} is the lowest, so it is taken as frame 0")
            }));
            Some((first, (last - first).saturating_add(1)))
        }
        _ => None,
    };
    let mut recording = match numbering {
        Some((first, frames)) => NumberedFrames {
            table,
            reading: &reading,
            first,
            frames,
        }
        .record(gain)?,
        None => {
            let mut log = Log::new(&table.source, reading.shape(), downlink.is_some())?;
            reading.for_each_sample(table, |row, sample| {
                (0..=usize::from(downlink.is_some())).try_for_each(|side| {
                    log.add(
                        side,
                        sample.link,
                        sample.at,
                        gain(row, sample.columns[side], side)?,
                        row.line,
                    )
                })
            })?;
            log.record(
                matches!(reading.clock, Clock::Time(..)),
                request,
                |link| reading.describe(table, link),
                notes,
            )?
        }
    };
    implausible.warn(table, notes);
    recording.user_names = reading.user_names(table);
    Ok(recording)
}
