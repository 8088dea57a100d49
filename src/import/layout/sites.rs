//! Layouts from tables: positions, cells, and per-user demand and battery.

use std::path::Path;

use super::Notes;
use super::table::{Row, Table};
use crate::error::{Result, refuse};
use crate::model::topology::{HapSite, Layout, MAX_CELLS, MAX_LINKS, MAX_USERS, Role, UserSite};
use crate::units::{Coordinate, Dimension, Unit};

/// The per-user columns, in the order of [`Imported::values`].
const VALUES: [(&[&str], Dimension); 3] = [
    (&["demand", "packet", "packetsize"], Dimension::Data),
    (
        &["battery", "initial", "charge", "initialbattery", "batteryinitial", "initialcharge"],
        Dimension::Energy,
    ),
    (&["capacity", "batterycapacity"], Dimension::Energy),
];

pub struct Imported {
    pub haps: Vec<HapSite>,
    pub users: Vec<UserSite>,
    /// Each user's demand, initial charge and capacity, where its cell is not empty.
    pub values: Vec<[Option<f64>; 3]>,
}

struct Site {
    /// `None` for a user.
    role: Option<Role>,
    x: Coordinate,
    y: Coordinate,
    z: Coordinate,
    device: Option<String>,
    /// A user's cell or a HAP's name, in lower case; it may be empty.
    label: String,
    values: [Option<f64>; 3],
    line: u64,
}

fn role(table: &Table, row: &Row, column: usize) -> Result<Option<Role>> {
    match row.cell(column).to_lowercase().as_str() {
        "hap" | "ap" => Ok(Some(Role::Hap)),
        "beacon" => Ok(Some(Role::Beacon)),
        "receiver" => Ok(Some(Role::Receiver)),
        "user" | "sensor" | "node" | "device" => Ok(None),
        _ => Err(table.cell_fault(row, column, "should be hap or user, or else beacon or receiver")),
    }
}

/// `all_haps` says what the rows are if the table has no `kind` column.
fn read_sites(path: &Path, all_haps: Option<bool>, notes: &mut Notes) -> Result<Vec<Site>> {
    let table = Table::open(path)?;
    let measured = |column: usize, dimension| {
        table.unit(column, dimension).map(|unit| (column, unit.unwrap_or(Unit::si(dimension))))
    };
    let x = measured(table.require(&["x", "xpos", "posx"])?, Dimension::Length)?;
    let y = measured(table.require(&["y", "ypos", "posy"])?, Dimension::Length)?;
    let z = table
        .find(&["z", "zpos", "posz", "height"])?
        .map(|column| measured(column, Dimension::Length))
        .transpose()?;
    let device = table.find(&["device", "devicetype"])?;
    let (kind, id) = (table.find(&["kind", "type", "role"])?, table.find(&["id", "name"]).unwrap_or(None));
    let cell = table.find(&["cell", "cellid", "hap", "hapid", "ap"])?;
    if kind.is_none() && all_haps.is_none() {
        refuse!(
            "{} needs a column `kind` (hap or user), or a second file in `haps`; {}",
            path.display(),
            table.titles()
        );
    }
    let mut value_columns = [None; 3];
    for (found, (names, dimension)) in value_columns.iter_mut().zip(VALUES) {
        *found = table.find(names)?.map(|column| measured(column, dimension)).transpose()?;
    }
    let used =
        [Some(x), Some(y), z].into_iter().chain(value_columns).map(|found| found.map(|(column, _)| column));
    notes.extend(table.unused(&used.chain([kind, id, cell, device]).flatten().collect::<Vec<_>>()));

    let mut sites = Vec::new();
    table.for_each_row(|row| {
        let role = kind
            .map_or(Ok((all_haps == Some(true)).then_some(Role::Hap)), |column| role(&table, row, column))?;
        let is_hap = role.is_some();
        let filled = |column: &usize| !row.cell(*column).is_empty();
        let label = match cell.filter(filled).or(id.filter(|_| is_hap)) {
            Some(column) => {
                table.index(row, column).map_or_else(|_| row.cell(column).to_lowercase(), |n| n.to_string())
            }
            None => String::new(),
        };
        let mut values = [None; 3];
        for (value, found) in values.iter_mut().zip(value_columns) {
            let Some((column, unit)) = found.filter(|(column, _)| filled(column) && !is_hap) else {
                continue;
            };
            if *value.insert(table.quantity(row, column, unit)?) < 0.0 {
                return Err(table.cell_fault(row, column, "is negative"));
            }
        }
        if let [_, Some(initial), Some(capacity)] = values
            && initial > capacity
        {
            return Err(table.fault(row, "the battery's charge is past its capacity".to_owned()));
        }
        let (x, y) = (Coordinate(table.quantity(row, x.0, x.1)?), Coordinate(table.quantity(row, y.0, y.1)?));
        let z = z
            .filter(|(column, _)| filled(column))
            .map(|(column, unit)| table.quantity(row, column, unit))
            .transpose()?;
        let (z, device) =
            (Coordinate(z.unwrap_or(0.0)), device.filter(filled).map(|column| row.cell(column).to_owned()));
        sites.push(Site { role, x, y, z, device, label, values, line: row.line });
        (sites.len() <= MAX_USERS + MAX_CELLS)
            .then_some(())
            .ok_or_else(|| table.fault(row, format!("past the limit of {MAX_USERS} users")))
    })?;
    Ok(sites)
}

/// The number that the users' `cell` column gives to the first HAP.
fn first_cell(
    path: &Path,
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
        () if all_nearest(0) || all_nearest(1) => {
            (usize::from(all_nearest(1)), "each user is then in its nearest HAP's cell")
        }
        () => refuse!(
            "{}: cells could count from 0 or from 1. Say which with first_cell: 0 or first_cell: 1",
            path.display()
        ),
    };
    notes.push(format!("{}: cells count from {first}, since {why}", path.display()));
    Ok(first)
}

pub fn import(
    path: &Path,
    hap_file: Option<&Path>,
    first: Option<u32>,
    notes: &mut Notes,
) -> Result<Imported> {
    let mut sites = read_sites(path, hap_file.map(|_| false), notes)?;
    sites.extend(hap_file.map(|file| read_sites(file, Some(true), notes)).transpose()?.into_iter().flatten());
    let (haps, users): (Vec<_>, Vec<_>) = sites.into_iter().partition(|site| site.role.is_some());
    if haps.is_empty() || users.is_empty() || haps.len() * users.len() > MAX_LINKS {
        refuse!(
            "{}: {} HAPs and {} users; expected some of each, and at most {MAX_LINKS} pairs",
            path.display(),
            haps.len(),
            users.len()
        );
    }
    let mut imported = Imported {
        haps: haps
            .iter()
            .map(|site| HapSite { x: site.x, y: site.y, z: site.z, role: site.role.unwrap_or_default() })
            .collect(),
        users: users
            .iter()
            .map(|site| UserSite { x: site.x, y: site.y, cell: None, z: site.z, device: site.device.clone() })
            .collect(),
        values: users.iter().map(|site| site.values).collect(),
    };
    let nearest = Layout::explicit(&imported.haps, &imported.users).cells;
    let named = |label: &str| haps.iter().position(|hap| hap.label == label);
    // HAPs' own labels settle the matter, unless they are names and the users give numbers.
    let is_number = |site: &Site| site.label.parse::<usize>().is_ok();
    let by_label = first.is_none() && (haps.iter().any(is_number) || !users.iter().any(is_number));
    if let Some((_, twin)) = haps
        .iter()
        .enumerate()
        .find(|(at, hap)| by_label && !hap.label.is_empty() && named(&hap.label) != Some(*at))
    {
        refuse!(
            "{}:{}: a duplicate: an earlier HAP is also `{}`",
            hap_file.unwrap_or(path).display(),
            twin.line,
            twin.label
        );
    }
    let first = match first {
        None if !by_label => first_cell(path, &users, &nearest, haps.len(), notes)?,
        first => first.unwrap_or(0) as usize,
    };
    for ((site, user), nearest) in users.iter().zip(&mut imported.users).zip(nearest) {
        let cell = match site.label.as_str() {
            "" => Some(nearest),
            label if by_label => named(label),
            label => label
                .parse::<usize>()
                .ok()
                .and_then(|cell| cell.checked_sub(first))
                .filter(|&cell| cell < haps.len()),
        };
        let Some(cell) = cell else {
            refuse!(
                "{}:{}: cell `{}` is none of the {} HAPs",
                path.display(),
                site.line,
                site.label,
                haps.len()
            )
        };
        user.cell = Some(cell as u32);
    }
    Ok(imported)
}
