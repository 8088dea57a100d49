//! Which HAP each user of a layout belongs to.

use super::sites::Site;
use crate::error::{Error, Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::source::{Source, offer};

/// The number that the users' `cell` column gives to the first HAP.
fn first_cell(
    source: &Source,
    users: &[Site],
    nearest: &[usize],
    haps: usize,
    notes: &mut Notes,
) -> Result<usize> {
    let given = || {
        users
            .iter()
            .zip(nearest)
            .filter_map(|(user, &nearest)| Some((user.label.parse::<usize>().ok()?, nearest)))
    };
    let all_nearest = |first: usize| given().all(|(cell, nearest)| cell == nearest + first);
    let (first, why) = match () {
        () if given().all(|_| false) || given().any(|(cell, _)| cell == 0) => return Ok(0),
        () if given().any(|(cell, _)| cell >= haps) => (1, "the highest is the number of HAPs"),
        () if all_nearest(0) || all_nearest(1) => (
            usize::from(all_nearest(1)),
            "each user is then in its nearest HAP's cell",
        ),
        () => {
            let offers = [0, 1]
                .map(|first| offer(format!("if the first HAP is {first}"), "first_cell", first));
            return Err(source.ask(
                format!("{source}: cells could count from 0 or from 1. Say which:"),
                offers,
            ));
        }
    };
    notes.push(format!("{source}: cells count from {first}, since {why}"));
    Ok(first)
}

/// The files are those of the users and of the HAPs.
pub fn assign(
    [source, hap_source]: [&Source; 2],
    haps: &[Site],
    users: &[Site],
    nearest: &[usize],
    first: Option<u32>,
    notes: &mut Notes,
) -> Result<Vec<usize>> {
    let named = |label: &str| haps.iter().position(|hap| hap.label == label);
    // HAPs' own labels settle the matter, unless they are names and the users give numbers.
    let is_number = |site: &Site| site.label.parse::<usize>().is_ok();
    let by_label = first.is_none() && (haps.iter().any(is_number) || !users.iter().any(is_number));
    let is_twin = |(at, hap): &(usize, &Site)| {
        by_label && !hap.label.is_empty() && named(&hap.label) != Some(*at)
    };
    if let Some((_, twin)) = haps.iter().enumerate().find(is_twin) {
        refuse!(
            "{hap_source}:{}: a duplicate: an earlier HAP is also `{}`",
            twin.line,
            excerpt(&twin.label)
        );
    }
    let first = match first {
        None if !by_label => first_cell(source, users, nearest, haps.len(), notes)?,
        Some(first) if haps.iter().any(is_number) => {
            notes.push(format!("{source}: the option `first_cell` counts the HAPs from {first}, in place of their own numbers"));
            first as usize
        }
        first => first.unwrap_or(0) as usize,
    };
    let cell = |(site, &nearest): (&Site, &usize)| {
        let cell = match site.label.as_str() {
            "" => Some(nearest),
            label if by_label => named(label),
            label => label
                .parse::<usize>()
                .ok()
                .and_then(|cell| cell.checked_sub(first))
                .filter(|&cell| cell < haps.len()),
        };
        cell.ok_or_else(|| {
            Error::Input(format!(
                "{source}:{}: cell `{}` is none of the {} HAPs",
                site.line,
                excerpt(&site.label),
                haps.len()
            ))
        })
    };
    users.iter().zip(nearest).map(cell).collect()
}
