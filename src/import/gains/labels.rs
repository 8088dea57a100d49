//! The names of users or of HAPs in one column. They are numbered in their natural order.

use std::collections::HashMap;

use super::profile::Profile;
use crate::error::{Result, excerpt, refuse};
use crate::import::format::rows::FileRow;
use crate::import::notes::Notes;
use crate::import::table::{FileTable, natural_order};
use crate::model::topology::MAX_USERS;
use crate::units::counted;

pub struct Labels {
    column: usize,
    pub names: Vec<String>,
    places: HashMap<String, usize>,
}

/// A negative number or a fraction is a measurement, and not a name.
fn is_measurement(name: &str) -> bool {
    name.parse::<f64>()
        .is_ok_and(|number| number < 0.0 || number.fract() > 0.0)
}

fn count_from(first: usize, names: &[String]) -> bool {
    let mut numbered = names.iter().zip(first..);
    numbered.all(|(name, due)| name.parse() == Ok(due))
}

/// Warns of names that stand in just one row, where others stand in many.
fn warn_of_lone_names(table: &FileTable, profile: &Profile, what: &str, notes: &mut Notes) {
    const MANY_ROWS: u64 = 3;
    let sightings = || profile.sightings.iter();
    let lone = || sightings().filter(|(_, seen)| seen.rows == 1);
    if let Some((name, seen)) = lone().min_by_key(|(_, seen)| seen.line)
        && sightings().any(|(_, seen)| seen.rows >= MANY_ROWS)
    {
        let problem = format!(
            "{table}:{}: the {what} `{}` is only in this row ({} in all)",
            seen.line,
            excerpt(name),
            counted(lone().count(), "such name")
        );
        let skip = table.offer_to_skip("if the row is spoiled", &seen.line.to_string());
        notes.warn(table.source.ask(problem, [skip]).to_string());
    }
}

impl Labels {
    /// `what` is "user" or "hap". A note says how the names are numbered, unless that is as
    /// written.
    pub fn new(
        table: &FileTable,
        column: usize,
        profile: &Profile,
        what: &str,
        notes: &mut Notes,
    ) -> Result<Self> {
        let title = table.title(column);
        if profile.labels().len() > MAX_USERS {
            refuse!("{table}: {title} has more different names than the limit of {MAX_USERS}");
        }
        let mut names: Vec<_> = profile.labels().cloned().collect();
        names.sort_by(|a, b| natural_order(a, b));
        if let Some(name) = names.iter().find(|name| is_measurement(name)) {
            let problem = format!(
                "{title} holds `{name}`, which is neither a name nor a whole number from 0"
            );
            let ignore = table.offer_to_ignore("if the column does not name nodes", column);
            return Err(table.ask(&problem, [ignore]));
        }
        if !names.is_empty() && count_from(1, &names) {
            notes.push(format!(
                "{table}: {what} 1 is the lowest, so it is taken as {what} 0"
            ));
        } else if !count_from(0, &names) {
            notes.push(format!(
                "{table}: the {what}s are numbered from 0 in this order: {}",
                excerpt(&names.join(", "))
            ));
        }
        if let Some((line, one, other)) = &profile.respelling {
            notes.warn(format!(
                "{table}:{line}: `{}` is taken as the same {what} as `{}`",
                excerpt(other),
                excerpt(one)
            ));
        }
        warn_of_lone_names(table, profile, what, notes);
        Ok(Self {
            column,
            places: names.iter().cloned().zip(0..).collect(),
            names,
        })
    }

    /// The number of the user or HAP that a row names.
    pub fn place(&self, table: &FileTable, row: &FileRow) -> Result<usize> {
        // Most cells are written as their label is, which saves making it.
        let as_written = self.places.get(row.cell(self.column));
        match as_written.or_else(|| self.places.get(&table.label(row, self.column))) {
            Some(&place) => Ok(place),
            None => Err(table.cell_fault(row, self.column, "should name a node or a HAP")),
        }
    }
}
