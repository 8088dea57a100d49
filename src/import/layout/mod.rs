//! Layouts from tables: positions, cells, and each user's demand and battery.

mod cells;
mod columns;
mod degrees;
mod finder;
mod ground;
mod options;
mod sites;

pub use options::{LayoutFile, UserValue, VALUES};

use super::notes::Notes;
use super::source::Source;
use crate::error::{Result, refuse};
use crate::model::topology::{HapSite, Layout, MAX_LINKS, UserSite};
use crate::units::Coordinate;
use cells::CellSearch;
use sites::{RowKind, Site, Sites, UserValues};

pub struct ImportedLayout {
    pub haps: Vec<HapSite>,
    pub users: Vec<UserSite>,
    /// By user.
    pub values: Vec<UserValues>,
}

/// The sites of the users' file, and then those of the HAPs' file if there is one.
fn read_files(
    source: &Source,
    hap_source: Option<&Source>,
    options: &LayoutFile,
    notes: &mut Notes,
) -> Result<Sites> {
    let (Some(hap_source), Some(hap_options)) = (hap_source, &options.haps) else {
        return sites::read(source, options, None, RowKind::Unknown, notes);
    };
    let mut all = sites::read(source, options, None, RowKind::Users, notes)?;
    let haps = sites::read(hap_source, hap_options, Some(options), RowKind::Haps, notes)?;
    if haps.is_in_degrees != all.is_in_degrees {
        refuse!(
            "of {source} and {hap_source}, one has latitudes and longitudes and the other x and \
             y; give both the same kind"
        );
    }
    if haps.has_heights != all.has_heights {
        let (with, without) = if all.has_heights {
            (source, hap_source)
        } else {
            (hap_source, source)
        };
        notes.warn(format!(
            "{with} has heights and {without} has none, so its sites stand at a height of 0 m"
        ));
    }
    all.sites.extend(haps.sites);
    Ok(all)
}

fn hap_site(site: &Site) -> HapSite {
    let [x, y, z] = site.place.map(Coordinate);
    let role = site.role.unwrap_or_default();
    HapSite { x, y, z, role }
}

/// It has no cell yet.
fn user_site(site: &Site) -> UserSite {
    let [x, y, z] = site.place.map(Coordinate);
    UserSite {
        x,
        y,
        z,
        cell: None,
        device: site.device.clone(),
    }
}

/// `hap_source` is the file that `options.haps` names.
pub fn import(
    source: &Source,
    hap_source: Option<&Source>,
    options: &LayoutFile,
    notes: &mut Notes,
) -> Result<ImportedLayout> {
    let all = read_files(source, hap_source, options, notes)?;
    let (mut haps, mut users): (Vec<_>, Vec<_>) =
        all.sites.into_iter().partition(|site| site.role.is_some());
    if haps.is_empty() || users.is_empty() || haps.len() * users.len() > MAX_LINKS {
        refuse!(
            "{source}: {} HAPs and {} users; expected some of each, and at most {MAX_LINKS} pairs",
            haps.len(),
            users.len()
        );
    }
    if all.is_in_degrees {
        let origin = haps[0].place;
        for site in haps.iter_mut().chain(&mut users) {
            site.place = degrees::project(site.place, origin);
        }
        notes.push(format!(
            "{source}: latitudes and longitudes are projected to metres east (x) and north (y) of \
             the first HAP"
        ));
    }
    let mut layout = ImportedLayout {
        haps: haps.iter().map(hap_site).collect(),
        users: users.iter().map(user_site).collect(),
        values: users.iter().map(|site| site.values).collect(),
    };
    let search = CellSearch {
        user_source: source,
        hap_source: hap_source.unwrap_or(source),
        users: &users,
        haps: &haps,
        nearest: &Layout::explicit(&layout.haps, &layout.users).cells,
    };
    let cells = search.assign(options.first_cell, notes)?;
    for (user, cell) in layout.users.iter_mut().zip(cells) {
        user.cell = Some(cell as u32);
    }
    Ok(layout)
}
