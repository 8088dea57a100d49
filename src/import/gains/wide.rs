//! Tables with one column per user, or per frame, in which no option names the columns of gains.

use super::profile::ColumnValues;
use super::search::ColumnSearch;
use super::strays::{self, FirstColumn, GainForm, as_ranges};
use super::titles::{is_counter, is_other_reading, is_received_power};
use crate::error::{Error, Result, excerpt};
use crate::import::notes::Notes;
use crate::import::offer::{offer, quoted};
use crate::import::table::header::FileColumn;

/// The refusal for the first of the `strays`, which are among `all`.
fn ask_about(search: &ColumnSearch, all: &[usize], strays: &[usize], doubt: &str) -> Error {
    let table = search.table;
    let mut offers = strays::offers(all, strays, search.values(strays[0]));
    if search.options.axes.is_none() && !table.has_header() && all.len() > table.sample.len() {
        offers.push(offer("if each row is one link", "axes", "[User, Frame]"));
    }
    let title = table.title(strays[0]);
    table.ask(&format!("{title} {doubt}. Say what it is:"), offers)
}

fn numbers_the_rows(search: &ColumnSearch, column: usize) -> bool {
    let values = search.values(column);
    let least_rows = if search.keys.is_transposed { 2 } else { 3 };
    let is_like_an_index = (0.0..=1.0).contains(&values.first) && values.count >= least_rows;
    values.counts_by_one() && (is_like_an_index || search.table.is_titled(column, is_counter))
}

/// Whether a title is like `user_1`.
fn is_numbered_name(title: &FileColumn) -> bool {
    title.numbered().is_some_and(|(stem, _)| !stem.is_empty())
}

/// What the first of two or more columns is.
fn judge_first(search: &ColumnSearch, columns: &[usize]) -> FirstColumn {
    let table = search.table;
    let first = columns[0];
    if search.keys.is_transposed {
        let values = search.values(first);
        let is_like_ids = values.count > 1 && values.always_rises() && !values.has_fractions;
        if is_like_ids && search.values(columns[1]).has_fractions {
            return FirstColumn::Doubtful;
        }
        return FirstColumn::Gain;
    }
    if table.is_titled(first, is_counter) {
        return FirstColumn::Doubtful;
    }
    // Titles such as `user_1` say more than values can.
    let numbered = search.titled(columns, is_numbered_name);
    if numbered.contains(&first) || 2 * numbered.len() > columns.len() {
        return FirstColumn::Gain;
    }
    strays::judge_first(&search.values_of(columns), search.options.unit)
}

/// The candidates after any leading columns of row numbers, times or distances.
fn without_leading_axes<'a>(
    search: &ColumnSearch,
    candidates: &'a [usize],
    notes: &mut Notes,
) -> Result<&'a [usize]> {
    let table = search.table;
    let mut left_out = 0;
    while let rest @ [first, _, ..] = &candidates[left_out..] {
        let title = table.title(*first);
        if numbers_the_rows(search, *first) {
            notes.push(format!(
                "{table}: {title} only numbers the rows, so it is left out"
            ));
        } else {
            match judge_first(search, rest) {
                FirstColumn::Gain => break,
                FirstColumn::Axis => notes.push(format!(
                    "{table}: {title} rises in even steps, like a time or a distance, so it is \
                     left out (`time` resamples by it)"
                )),
                FirstColumn::Doubtful => {
                    let mut strays = vec![*first];
                    strays.extend(&candidates[..left_out]);
                    let doubt =
                        "only rises or only falls, like a time, a distance or a sequence number";
                    return Err(ask_about(search, candidates, &strays, doubt));
                }
            }
        }
        left_out += 1;
    }
    Ok(&candidates[left_out..])
}

/// The refusal for numbered columns that are not one run, as `RSSI_1, RSSI_2, SNR_1` are not.
fn ask_which_run(search: &ColumnSearch, numbered: &[usize]) -> Error {
    let table = search.table;
    let mut stems = Vec::new();
    for &column in numbered {
        let title = &table.columns[column].title;
        let mut parts = title.split(|c: char| c.is_ascii_digit());
        stems.push(parts.next().unwrap_or_default());
    }
    stems.dedup();
    let offers = stems.iter().map(|stem| {
        if stem.is_empty() {
            return offer("for the numbered columns", "columns", as_ranges(numbered));
        }
        let pattern = format!("{stem}*");
        let when = format!("for {}", excerpt(&pattern));
        offer(when, "columns", quoted(&pattern))
    });
    let problem = format!("{}. Say which hold the users' gains:", table.titles());
    table.ask(&problem, offers)
}

/// Refuses a column without a number whose values are like those of the `users`.
fn check_unnumbered(search: &ColumnSearch, users: &[usize], others: &[usize]) -> Result<()> {
    let table = search.table;
    let form = GainForm::of(&search.values_of(users), search.options.unit);
    for &other in others {
        if form.could_include(search.values(other)) && !table.is_titled(other, is_counter) {
            let with_other = [users, &[other]].concat();
            let offers = [
                offer("to leave it out", "columns", as_ranges(users)),
                offer("if it is a user", "columns", as_ranges(&with_other)),
            ];
            let problem = format!(
                "{} is not numbered like the users' columns, but its values could be gains",
                table.title(other)
            );
            return Err(table.ask(&problem, offers));
        }
    }
    Ok(())
}

/// The columns titled `user_1`, `user_2` and so on, in that order, if most are.
fn numbered_users(search: &ColumnSearch, columns: &[usize]) -> Result<Option<Vec<usize>>> {
    let number = |column: usize| search.table.columns.get(column)?.numbered();
    let (mut users, others): (Vec<_>, Vec<_>) = columns
        .iter()
        .partition(|&&column| number(column).is_some());
    let has_rssi = !search.titled(&users, is_received_power).is_empty();
    if 2 * users.len() <= columns.len() && !has_rssi {
        return Ok(None);
    }
    users.sort_by_key(|&column| number(column));
    let follows = |pair: &[usize]| {
        let due = number(pair[0]).map(|(stem, number)| (stem, number.saturating_add(1)));
        number(pair[1]) == due
    };
    if !users.windows(2).all(follows) {
        return Err(ask_which_run(search, &users));
    }
    check_unnumbered(search, &users, &others)?;
    Ok(Some(users))
}

fn holds_only_0_and_1(values: &ColumnValues) -> bool {
    values.count > 0 && !values.has_fractions && values.least >= 0.0 && values.most <= 1.0
}

/// Refuses what may be a table with one row per link and frame that has lost its titles.
fn check_no_ids(search: &ColumnSearch, columns: &[usize]) -> Result<()> {
    let table = search.table;
    if search.options.unit.is_some() || search.options.missing.is_some() {
        return Ok(());
    }
    for &column in columns {
        let has_unit = table.is_titled(column, |title| title.symbol.is_some());
        if !has_unit && holds_only_0_and_1(search.values(column)) {
            let problem = format!(
                "{} holds only 0 and 1, like ids. A table with one row per link and frame needs \
                 the titles frame, user, hap, uplink and downlink",
                table.title(column)
            );
            let offers = [
                offer("if it is a linear gain", "unit", "Linear"),
                offer("if each row is one link", "axes", "[User, Frame]"),
            ];
            return Err(table.ask(&problem, offers));
        }
    }
    Ok(())
}

/// The columns that differ from the rest: by the titles of received power, by their values, or else
/// by their own titles.
fn find_strays(search: &ColumnSearch, columns: &[usize]) -> Vec<usize> {
    let mut others = columns.to_vec();
    others.retain(|&column| !search.table.is_titled(column, is_received_power));
    if (1..columns.len()).contains(&others.len()) {
        return others;
    }
    let places = strays::implausible(&search.values_of(columns), search.options.unit);
    if !places.is_empty() {
        return places.into_iter().map(|place| columns[place]).collect();
    }
    search.titled(&others, is_other_reading)
}

/// Those of the `candidates` that hold gains.
pub fn gain_columns(
    search: &ColumnSearch,
    candidates: &[usize],
    notes: &mut Notes,
) -> Result<Vec<usize>> {
    let columns = without_leading_axes(search, candidates, notes)?;
    if search.keys.is_transposed {
        return Ok(columns.to_vec());
    }
    if let Some(users) = numbered_users(search, columns)? {
        return Ok(users);
    }
    check_no_ids(search, columns)?;
    let strays = find_strays(search, columns);
    if !strays.is_empty() && strays != columns {
        let doubt = "does not look like the gain of a link";
        return Err(ask_about(search, columns, &strays, doubt));
    }
    Ok(columns.to_vec())
}
