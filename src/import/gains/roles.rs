//! The steps that give each column of a table of gains its role, or ask for it.

use super::clock::{Clock, check_empty_lines, check_pace, time_columns};
use super::keys::{KeyColumns, is_usual_key};
use super::labels::Labels;
use super::options::GainRequest;
use super::orientation::check_proportions;
use super::profile::Profile;
use super::samples::ColumnRoles;
use super::search::ColumnSearch;
use super::{columns, stray_text};
use crate::error::{Result, refuse};
use crate::import::format::rows::FileRow;
use crate::import::notes::Notes;
use crate::import::offer::offer;
use crate::import::table::FileTable;
use crate::import::table::header::FileColumn;
use crate::import::table::sequence::Unwrapper;

/// Whether the header is only a heading with a comma in it: narrower than the data, and with no
/// title that is known.
fn has_false_header(table: &FileTable) -> bool {
    let titles = &table.columns;
    table.sample.iter().all(|row| row.width() > titles.len())
        && !titles.iter().all(|title| title.numbered().is_some())
        && !titles.iter().any(is_usual_key)
}

/// Whether the cells that are not empty count up from 0 or 1, as pandas titles unnamed columns.
fn numbers_the_columns(row: &FileRow) -> bool {
    let counts_from = |first: usize| {
        let filled = row.all().filter(|cell| !cell.is_empty());
        filled
            .zip(first..)
            .all(|(cell, due)| cell.parse() == Ok(due))
    };
    counts_from(0) || counts_from(1)
}

/// Corrects what was taken as the header, in ways that only suit a table of gains.
pub fn settle_header(table: &mut FileTable, notes: &mut Notes) {
    if table.source.part.header.is_some() {
        return;
    }
    if has_false_header(table) {
        table.drop_header();
    }
    if !table.has_header()
        && !table.is_from_arrays
        && table.sample.len() > 1
        && numbers_the_columns(&table.sample[0])
    {
        let remark = format!(
            "line {} only numbers the columns, so it is taken as the header",
            table.sample[0].line
        );
        // A lone 0 may just as well be a gain.
        if table.sample[0].width() == 1 {
            let as_data = offer("if it is a gain", "header", 0);
            notes.warn(table.ask(&remark, [as_data]).to_string());
        } else {
            notes.push(format!("{table}: {remark}"));
        }
        table.promote_first_row();
    }
}

/// Whether nothing in the table or the options says what its rows and columns are.
fn is_bare_matrix(table: &FileTable, keys: &KeyColumns, request: &GainRequest) -> bool {
    let says_nothing =
        |column: &FileColumn| column.title.is_empty() || column.title.parse::<u64>().is_ok();
    keys.user.is_none()
        && keys.hap.is_none()
        && request.options.axes.is_none()
        && table.columns.iter().all(says_nothing)
}

/// The rows of a bare matrix are frames, unless only the other way fits the topology.
fn clock_of_bare_matrix(
    table: &FileTable,
    [rows, columns]: [usize; 2],
    request: &GainRequest,
    notes: &mut Notes,
) -> Result<Clock> {
    if request.shape == (columns, 1) {
        return Ok(Clock::Rows);
    }
    if request.shape == (rows, 1) && !request.is_shape_free {
        notes.push(format!(
            "{table}: read with one row per user, the only way that fits the topology"
        ));
        return Ok(Clock::Columns);
    }
    if request.options.columns.is_empty() {
        check_proportions(&table.to_string(), [rows, columns], &table.source, notes)?;
    }
    Ok(Clock::Rows)
}

/// Finds the role of every column, or asks for it. It also gives each column's profile.
pub fn assign(
    table: &FileTable,
    request: &GainRequest,
    notes: &mut Notes,
) -> Result<(ColumnRoles, Vec<Profile>)> {
    let options = &request.options;
    let (mut keys, survey) = KeyColumns::find(table, options)?;
    let profiles = &survey.profiles;
    let (mut clock, times) = Clock::find(table, profiles, &keys, options, notes)?;
    keys.taken
        .extend(times.iter().flat_map(|times| &times.columns));
    let is_counter = matches!(clock, Clock::Frame(_));
    if options.wrap.is_some() && !is_counter && times.is_none() {
        refuse!("{table}: `wrap` needs a column in `time` or `frame`");
    }

    let search = ColumnSearch {
        table,
        profiles,
        options,
        keys: &keys,
    };
    let gains = columns::find(&search, notes)?;
    let across = gains.uplink.len();
    if keys.user.is_some() && keys.hap.is_some() && across > 1 && !keys.is_transposed {
        refuse!(
            "{table}: other columns name each row's user and HAP, so `columns` must be one \
             column, and not {across}"
        );
    }
    if clock == Clock::Rows && is_bare_matrix(table, &keys, request) {
        clock = clock_of_bare_matrix(table, [survey.rows as usize, across], request, notes)?;
    }
    if keys.is_transposed && keys.hap.is_some() && keys.user.is_none() {
        return Err(table.lacking("node", &keys.taken));
    }

    let mut labels = |column: Option<usize>, what| match column {
        Some(column) => Labels::new(table, column, &profiles[column], what, notes).map(Some),
        None => Ok(None),
    };
    let mut roles = ColumnRoles {
        clock,
        times,
        unwrapper: Unwrapper::new(table, options.wrap.as_deref(), is_counter)?,
        clock_restarts: false,
        used: Vec::new(),
        users: labels(keys.user, "user")?,
        haps: labels(keys.hap, "hap")?,
        gains,
        rows: survey.rows,
    };

    let mut used = keys.taken;
    used.extend(roles.gains.all());
    stray_text::check(table, profiles, &roles, &used)?;
    if clock == Clock::Rows && roles.users.is_none() {
        if !table.is_from_arrays {
            check_empty_lines(table, roles.rows, notes)?;
        }
        if let Some(&time) = time_columns(table, profiles, &roles.gains.uplink).first() {
            check_pace(table, time, request.period_s, notes);
        }
    }
    roles.clock_restarts = options.wrap.is_some() && roles.is_grouped_by_link(table)?;
    roles.used = used;
    Ok((roles, survey.profiles))
}
