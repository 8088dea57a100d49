//! Which columns of a table hold the gains of the uplink, and which those of the downlink.

use super::search::ColumnSearch;
use super::strays::as_ranges;
use super::titles::{is_downlink, is_uplink, is_uplink_or_gain, suggests_downlink, suggests_gain};
use super::wide;
use crate::error::{Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::offer::{offer, quoted};
use crate::import::table::{FileTable, TitleTest};

pub struct GainColumns {
    pub uplink: Vec<usize>,
    /// As many, if the downlink has its own.
    pub downlink: Option<Vec<usize>>,
}

impl GainColumns {
    pub fn all(&self) -> impl Iterator<Item = usize> {
        let downlink = self.downlink.iter().flatten();
        self.uplink.iter().chain(downlink).copied()
    }
}

/// The columns that `option` is given, or else the one with a usual title.
fn named_or_usual(
    table: &FileTable,
    option: &'static str,
    given: Option<&String>,
    is_usual: TitleTest,
) -> Result<Option<Vec<usize>>> {
    if let Some(text) = given {
        return table.select(option, std::slice::from_ref(text)).map(Some);
    }
    let found = table.choose(option, None, &[is_usual])?;
    Ok(found.map(|column| vec![column]))
}

/// The one column of gains in a table whose rows name their user.
fn of_labelled_rows(search: &ColumnSearch, candidates: &[usize]) -> Result<usize> {
    let table = search.table;
    let likely = search.titled(candidates, suggests_gain);
    if let [only] = likely[..] {
        return Ok(only);
    }
    if let [only] = *candidates {
        return Ok(only);
    }
    let mut offers = Vec::new();
    let are_alike = likely.is_empty() || likely == candidates;
    if are_alike {
        let all = as_ranges(candidates);
        offers.push(offer(
            "if each column is one frame",
            "axes",
            "[User, Frame]",
        ));
        offers.push(offer("if each column is one HAP", "columns", all));
    }
    for &column in candidates {
        offers.push(table.offer("columns", column));
    }
    let problem = format!("{}. Say which hold the gains:", table.titles());
    Err(table.ask(&problem, offers))
}

fn find_uplink(
    search: &ColumnSearch,
    candidates: &[usize],
    notes: &mut Notes,
) -> Result<Vec<usize>> {
    let table = search.table;
    let options = search.options;
    if !options.columns.is_empty() {
        if options.uplink.is_some() {
            refuse!("{table}: `columns` and `uplink` both name the uplink's columns; give one");
        }
        return table.select("columns", &options.columns.0);
    }
    let is_labelled = search.keys.user.is_some();
    let is_usual: TitleTest = if is_labelled {
        &is_uplink_or_gain
    } else {
        &is_uplink
    };
    if let Some(columns) = named_or_usual(table, "uplink", options.uplink.as_ref(), is_usual)? {
        return Ok(columns);
    }
    if candidates.is_empty() {
        refuse!("{table} has no column of gains; {}", table.titles());
    }
    if is_labelled && !search.keys.is_transposed {
        return Ok(vec![of_labelled_rows(search, candidates)?]);
    }
    wide::gain_columns(search, candidates, notes)
}

/// Refuses a column that is titled like a downlink, unless it is known to be the uplink.
fn check_no_downlink(search: &ColumnSearch, candidates: &[usize], uplink: &[usize]) -> Result<()> {
    let table = search.table;
    let options = search.options;
    let Some(&column) = search.titled(candidates, suggests_downlink).first() else {
        return Ok(());
    };
    let is_uplink_named = !options.columns.is_empty() || options.uplink.is_some();
    if uplink.contains(&column) && (uplink.len() == 1 || is_uplink_named) {
        return Ok(());
    }
    let title = &table.columns[column].title;
    let stem = title.trim_end_matches(|c: char| c.is_ascii_digit());
    let name = if stem.len() < title.len() {
        format!("{stem}*")
    } else {
        table.reference(column)
    };
    let offers = [
        offer("if it does", "downlink", quoted(&name)),
        offer("if it does not matter", "ignore", options.ignore.and(&name)),
    ];
    let name = excerpt(&name);
    let problem = format!("{name} may hold the downlink. Say whether it does:");
    Err(table.ask(&problem, offers))
}

pub fn find(search: &ColumnSearch, notes: &mut Notes) -> Result<GainColumns> {
    let table = search.table;
    let given = search.options.downlink.as_ref();
    let downlink = named_or_usual(table, "downlink", given, &is_downlink)?;
    let mut candidates = search.candidates();
    if let Some(downlink) = &downlink {
        candidates.retain(|column| !downlink.contains(column));
    }
    let uplink = find_uplink(search, &candidates, notes)?;
    let gains = GainColumns { uplink, downlink };
    let taken = &search.keys.taken;
    if let Some(column) = gains.all().find(|column| taken.contains(column)) {
        refuse!(
            "{table}: {} is chosen as a gain, but it says which link or frame a row is of",
            table.title(column)
        );
    }
    match &gains.downlink {
        Some(downlink) if downlink.len() != gains.uplink.len() => refuse!(
            "{table}: the uplink has {} columns, and the downlink {}",
            gains.uplink.len(),
            downlink.len()
        ),
        Some(_) => {}
        None => check_no_downlink(search, &candidates, &gains.uplink)?,
    }
    Ok(gains)
}
