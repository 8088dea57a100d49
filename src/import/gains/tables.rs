//! Recorded gains from a table or a log.

use super::clock::Clock;
use super::complete::NumberedFrames;
use super::gain_cells::{GainCells, offer_code};
use super::options::{GainRequest, LinkDirection, RecordedFile};
use super::profile::Profile;
use super::recording::Recording;
use super::resample::{LogTiming, SampleLog};
use super::samples::ColumnRoles;
use super::{order, roles};
use crate::error::Result;
use crate::import::notes::Notes;
use crate::import::table::FileTable;
use crate::units::counted;

fn note_of_shape(table: &FileTable, roles: &ColumnRoles) -> String {
    let (users, haps) = roles.shape();
    let users = counted(users, "user");
    let haps = counted(haps, "HAP");
    let rows = match (roles.clock, &roles.users) {
        (Clock::Columns, _) => "one row per link",
        (Clock::Time, _) => "a log with times",
        (Clock::Rows, Some(_)) => "a log in which each node's lines are its frames",
        (Clock::Frame(_), Some(_)) => "one row per user and frame",
        (_, None) => "one row per frame",
    };
    let mut note = format!("{table}: read as {rows}, with {users} and {haps}");
    if roles.gains.downlink.is_none() {
        note += "; there is no downlink column, so the gains serve both ways";
    }
    note
}

/// The table's frames, if each row says which one it is of without a look at the other rows.
fn numbered_frames<'a>(
    table: &'a FileTable,
    roles: &'a ColumnRoles,
    (first, last): (f64, f64),
    notes: &mut Notes,
) -> Option<NumberedFrames<'a>> {
    let mut numbered = NumberedFrames {
        table,
        roles,
        first: 0,
        frames: roles.rows,
    };
    match roles.clock {
        Clock::Rows if roles.users.is_none() && roles.haps.is_none() => {}
        Clock::Frame(_) => {
            let first = first as u64;
            let last = last as u64;
            if first > 0 {
                notes.push(format!(
                    "{table}: frame {first} is the lowest, so it is taken as frame 0"
                ));
            }
            numbered.first = first;
            numbered.frames = (last - first).saturating_add(1);
        }
        _ => return None,
    }
    Some(numbered)
}

fn record_as_log(
    table: &FileTable,
    roles: &ColumnRoles,
    cells: &mut GainCells,
    request: &GainRequest,
    notes: &mut Notes,
) -> Result<Recording> {
    let directions = LinkDirection::recorded(roles.gains.downlink.is_some());
    let mut log = SampleLog::new(&table.source, roles.shape(), directions)?;
    roles.for_each_sample(table, &mut |row, sample| {
        for &direction in directions {
            let gain = cells.gain(row, sample.column(direction), direction)?;
            log.add(direction, sample.link, sample.at, gain, row.line)?;
        }
        Ok(())
    })?;
    let timing = match roles.clock {
        Clock::Time => LogTiming::Seconds,
        _ => LogTiming::FrameNumbers,
    };
    log.record(timing, request, &|link| roles.describe(table, link), notes)
}

/// Warns if most levels are one and the same lowest, as a logger writes for "not heard".
fn warn_of_floor(
    table: &FileTable,
    roles: &ColumnRoles,
    profiles: &[Profile],
    options: &RecordedFile,
    notes: &mut Notes,
) {
    let columns = || roles.gains.all().map(|column| &profiles[column].values);
    let floor = columns()
        .filter(|values| values.count > 0)
        .map(|values| values.least)
        .fold(0.0, f64::min);
    let at_floor = || columns().filter(|values| values.least == floor);
    let count: u64 = at_floor().map(|values| values.at_least).sum();
    let all: u64 = columns().map(|values| values.count).sum();
    if floor < 0.0 && 2 * count > all && count > 2 && at_floor().any(|values| values.most > floor) {
        let problem = format!("{count} of {all} values are {floor}, which is taken as a gain");
        notes.warn(
            table
                .ask(&problem, [offer_code(table, options, floor)])
                .to_string(),
        );
    }
}

pub fn import(mut table: FileTable, request: &GainRequest, notes: &mut Notes) -> Result<Recording> {
    roles::settle_header(&mut table, notes);
    let table = &table;
    let options = &request.options;
    let (roles, profiles) = roles::assign(table, request, notes)?;
    notes.push(note_of_shape(table, &roles));
    let moments = order::account(table, &roles, options, notes)?;
    warn_of_floor(table, &roles, &profiles, options, notes);
    let mut cells = GainCells::new(table, &profiles, &roles.gains, options, notes)?;
    let mut recording = if options.gaps.is_none()
        && let Some(numbered) = numbered_frames(table, &roles, moments, notes)
    {
        numbered.record(&mut cells)?
    } else {
        record_as_log(table, &roles, &mut cells, request, notes)?
    };
    cells.implausible.warn(table, notes);
    recording.user_names = roles.user_names(table);
    Ok(recording)
}
