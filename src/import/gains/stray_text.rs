//! Text that varies from row to row and has no role. It may tell links apart, so it is refused.

use super::clock::{Clock, time_columns};
use super::profile::Profile;
use super::samples::ColumnRoles;
use crate::error::{Error, Result, excerpt};
use crate::import::offer::{offer, quoted};
use crate::import::table::{FileTable, natural_order};

/// Whether the other columns already show that no two rows are of the same link and frame.
fn are_rows_distinct(table: &FileTable, profiles: &[Profile], roles: &ColumnRoles) -> bool {
    if roles.users.is_some() {
        return matches!(roles.clock, Clock::Frame(_) | Clock::Columns);
    }
    let differs_in_each_row =
        |&column: &usize| profiles[column].values.always_rises() || profiles[column].holds_times();
    let times = time_columns(table, profiles, &[]);
    let is_timed = matches!(roles.clock, Clock::Frame(_)) || times.iter().any(differs_in_each_row);
    is_timed && roles.gains.uplink.len() > 1 && table.has_header()
}

fn ask_about(table: &FileTable, column: usize, profile: &Profile, roles: &ColumnRoles) -> Error {
    const MOST_EXAMPLES: usize = 6;
    let mut texts: Vec<_> = profile.labels().map(String::as_str).collect();
    texts.sort_by(|a, b| natural_order(a, b));
    texts.truncate(MOST_EXAMPLES);
    let mut offers = Vec::new();
    if roles.users.is_none() {
        if !profile.repeats && roles.gains.uplink.len() > 1 {
            let transposed = offer("if each row is one link", "axes", "[User, Frame]");
            offers.push(transposed.and("node", quoted(&table.reference(column))));
        }
        offers.push(table.offer_when("if it names the node", "node", column));
    }
    if roles.haps.is_none() {
        offers.push(table.offer_when("if it names the HAP", "hap", column));
    }
    offers.push(table.offer_rows(column, texts[0]));
    offers.push(table.offer_to_ignore("if it does not matter", column));
    let problem = format!(
        "the text in {} differs from row to row ({}), so the rows may be of different links. Say \
         what it is:",
        table.title(column),
        excerpt(&texts.join(", "))
    );
    table.ask(&problem, offers)
}

/// The columns that are `taken` have a role.
pub fn check(
    table: &FileTable,
    profiles: &[Profile],
    roles: &ColumnRoles,
    taken: &[usize],
) -> Result<()> {
    if are_rows_distinct(table, profiles, roles) {
        return Ok(());
    }
    for (column, profile) in profiles.iter().enumerate() {
        if table.is_free(column, taken) && profile.holds_names() {
            return Err(ask_about(table, column, profile, roles));
        }
    }
    Ok(())
}
