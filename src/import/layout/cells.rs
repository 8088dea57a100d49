//! Which HAP each user of a layout belongs to.

use super::sites::Site;
use crate::error::{Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::offer::offer;
use crate::import::source::Source;

/// How the users' `cell` column names a HAP.
#[derive(Clone, Copy)]
enum Naming {
    /// By the HAP's own label.
    Label,
    /// By its place among the HAPs, counted from `first`.
    Place { first: usize },
}

/// The sites whose cells are to be found, and the files that they came from.
pub struct CellSearch<'a> {
    pub user_source: &'a Source,
    pub hap_source: &'a Source,
    pub users: &'a [Site],
    pub haps: &'a [Site],
    /// Each user's nearest HAP.
    pub nearest: &'a [usize],
}

fn number_of(site: &Site) -> Option<usize> {
    site.label.parse().ok()
}

fn any_is_numbered(sites: &[Site]) -> bool {
    sites.iter().any(|site| number_of(site).is_some())
}

impl CellSearch<'_> {
    fn hap_labelled(&self, label: &str) -> Option<usize> {
        self.haps.iter().position(|hap| hap.label == label)
    }

    /// Whether every user with a number is in its nearest HAP's cell, if cells count from `first`.
    fn are_all_nearest(&self, first: usize) -> bool {
        let mut users = self.users.iter().zip(self.nearest);
        users.all(|(user, nearest)| number_of(user).is_none_or(|cell| cell == nearest + first))
    }

    /// The number that the users' `cell` column gives to the first HAP.
    fn first_cell(&self, notes: &mut Notes) -> Result<usize> {
        let source = self.user_source;
        let numbers: Vec<_> = self.users.iter().filter_map(number_of).collect();
        if numbers.is_empty() || numbers.contains(&0) {
            return Ok(0);
        }
        let by_distance = "each user is then in its nearest HAP's cell";
        let (first, why) = if numbers.iter().any(|&cell| cell >= self.haps.len()) {
            (1, "the highest is the number of HAPs")
        } else if self.are_all_nearest(1) {
            (1, by_distance)
        } else if self.are_all_nearest(0) {
            (0, by_distance)
        } else {
            let problem = format!("{source}: cells could count from 0 or from 1. Say which:");
            let offers = [
                offer("if the first HAP is 0", "first_cell", 0),
                offer("if the first HAP is 1", "first_cell", 1),
            ];
            return Err(source.ask(problem, offers));
        };
        notes.push(format!("{source}: cells count from {first}, since {why}"));
        Ok(first)
    }

    fn check_labels_differ(&self) -> Result<()> {
        for (place, hap) in self.haps.iter().enumerate() {
            if !hap.label.is_empty() && self.hap_labelled(&hap.label) != Some(place) {
                refuse!(
                    "{}:{}: a duplicate: an earlier HAP is also `{}`",
                    self.hap_source,
                    hap.line,
                    excerpt(&hap.label)
                );
            }
        }
        Ok(())
    }

    fn naming(&self, first_cell: Option<u32>, notes: &mut Notes) -> Result<Naming> {
        let haps_have_numbers = any_is_numbered(self.haps);
        if let Some(first) = first_cell {
            if haps_have_numbers {
                notes.push(format!(
                    "{}: the option `first_cell` counts the HAPs from {first}, in place of their \
                     own numbers",
                    self.user_source
                ));
            }
            let first = first as usize;
            return Ok(Naming::Place { first });
        }
        // HAPs' own labels settle the matter, unless they are names and the users give numbers.
        if haps_have_numbers || !any_is_numbered(self.users) {
            self.check_labels_differ()?;
            return Ok(Naming::Label);
        }
        let first = self.first_cell(notes)?;
        Ok(Naming::Place { first })
    }

    fn named_cell(&self, user: &Site, naming: Naming) -> Option<usize> {
        match naming {
            Naming::Label => self.hap_labelled(&user.label),
            Naming::Place { first } => {
                let cell = number_of(user)?.checked_sub(first)?;
                (cell < self.haps.len()).then_some(cell)
            }
        }
    }

    /// Each user's cell. `first_cell` is the option of that name.
    pub fn assign(&self, first_cell: Option<u32>, notes: &mut Notes) -> Result<Vec<usize>> {
        let naming = self.naming(first_cell, notes)?;
        let mut cells = Vec::new();
        for (user, &nearest) in self.users.iter().zip(self.nearest) {
            if user.label.is_empty() {
                cells.push(nearest);
            } else if let Some(cell) = self.named_cell(user, naming) {
                cells.push(cell);
            } else {
                refuse!(
                    "{}:{}: cell `{}` is none of the {} HAPs",
                    self.user_source,
                    user.line,
                    excerpt(&user.label),
                    self.haps.len()
                );
            }
        }
        Ok(cells)
    }
}
