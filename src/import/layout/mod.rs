//! Layouts from tables: positions, cells, and each user's demand and battery.

mod cells;
mod columns;
mod degrees;
mod sites;

pub use columns::{LayoutFile, UserValue, VALUES};

use super::notes::Notes;
use super::source::Source;
use crate::error::{Result, refuse};
use crate::model::topology::{HapSite, MAX_LINKS, UserSite};
use crate::units::{Coordinate, Dimension};

pub struct Imported {
    pub haps: Vec<HapSite>,
    pub users: Vec<UserSite>,
    /// Each user's [`VALUES`] in SI, with what they measure, where its cell is not empty.
    pub values: Vec<[Option<(f64, Dimension)>; 3]>,
}

/// `hap_source` is the file that `options.haps` names.
pub fn import(
    source: &Source,
    hap_source: Option<&Source>,
    options: &LayoutFile,
    notes: &mut Notes,
) -> Result<Imported> {
    let mut file = sites::read(source, options, None, hap_source.map(|_| false), notes)?;
    if let (Some(hap_source), Some(own)) = (hap_source, &options.haps) {
        let other = sites::read(hap_source, own, Some(options), Some(true), notes)?;
        if other.is_in_degrees != file.is_in_degrees {
            refuse!(
                "of {source} and {hap_source}, one has latitudes and longitudes and the other x and y; give both the same kind"
            );
        }
        if other.has_heights != file.has_heights {
            let (with, without) = if file.has_heights {
                (source, hap_source)
            } else {
                (hap_source, source)
            };
            notes.warn(format!(
                "{with} has heights and {without} has none, so its sites stand at a height of 0 m"
            ));
        }
        file.sites.extend(other.sites);
    }
    let (mut haps, mut users): (Vec<_>, Vec<_>) =
        file.sites.into_iter().partition(|site| site.role.is_some());
    if haps.is_empty() || users.is_empty() || haps.len() * users.len() > MAX_LINKS {
        refuse!(
            "{source}: {} HAPs and {} users; expected some of each, and at most {MAX_LINKS} pairs",
            haps.len(),
            users.len()
        );
    }
    if file.is_in_degrees {
        let origin = haps[0].place;
        for site in haps.iter_mut().chain(&mut users) {
            site.place = degrees::project(site.place, origin);
        }
        notes.push(format!("{source}: latitudes and longitudes are projected to metres east (x) and north (y) of the first HAP"));
    }
    let hap = |site: &sites::Site| {
        let [x, y, z] = site.place.map(Coordinate);
        HapSite {
            x,
            y,
            z,
            role: site.role.unwrap_or_default(),
        }
    };
    let user = |site: &sites::Site| {
        let [x, y, z] = site.place.map(Coordinate);
        UserSite {
            x,
            y,
            z,
            cell: None,
            device: site.device.clone(),
        }
    };
    let hap_sites: Vec<_> = haps.iter().map(hap).collect();
    let mut user_sites: Vec<_> = users.iter().map(user).collect();
    let nearest = crate::model::topology::Layout::explicit(&hap_sites, &user_sites).cells;
    let cells = cells::assign(
        [source, hap_source.unwrap_or(source)],
        &haps,
        &users,
        &nearest,
        options.first_cell,
        notes,
    )?;
    for (user, cell) in user_sites.iter_mut().zip(cells) {
        user.cell = Some(cell as u32);
    }
    Ok(Imported {
        haps: hap_sites,
        users: user_sites,
        values: users.iter().map(|site| site.values).collect(),
    })
}
