//! The rows of a layout.

use super::columns::{self, LayoutColumns, LayoutFile, VALUES};
use super::degrees::resemble_degrees;
use crate::error::Result;
use crate::import::format::rows::FileRow;
use crate::import::notes::Notes;
use crate::import::source::{Source, offer, quoted};
use crate::import::table::FileTable;
use crate::model::topology::{MAX_CELLS, MAX_USERS, Role};
use crate::units::Dimension;

pub struct Site {
    /// `None` for a user.
    pub role: Option<Role>,
    /// x, y and z; or longitude, latitude and z.
    pub place: [f64; 3],
    pub device: Option<String>,
    /// A user's cell or a HAP's name, in lower case; it may be empty.
    pub label: String,
    pub values: [Option<(f64, Dimension)>; 3],
    pub line: u64,
}

pub struct Sites {
    pub sites: Vec<Site>,
    pub is_in_degrees: bool,
    pub has_heights: bool,
}

fn role(table: &FileTable, row: &FileRow, column: usize) -> Result<Option<Role>> {
    match row.cell(column).to_lowercase().as_str() {
        "hap" | "ap" | "gateway" | "sink" => Ok(Some(Role::Hap)),
        "beacon" => Ok(Some(Role::Beacon)),
        "receiver" => Ok(Some(Role::Receiver)),
        "user" | "sensor" | "node" | "device" => Ok(None),
        _ => {
            let problem = table.cell_fault(
                row,
                column,
                "should be hap or user, or else beacon or receiver",
            );
            Err(table.source.ask(
                problem,
                [table.offer_to_ignore("if the column means something else", column)],
            ))
        }
    }
}

fn site(
    table: &FileTable,
    row: &FileRow,
    columns: &LayoutColumns,
    role: Option<Role>,
) -> Result<Site> {
    let filled = |column: &usize| !row.cell(*column).is_empty();
    let label = match columns
        .cell
        .filter(filled)
        .or(columns.id.filter(|_| role.is_some()))
    {
        Some(column) => table
            .index(row, column)
            .map_or_else(|_| row.cell(column).to_lowercase(), |n| n.to_string()),
        None => String::new(),
    };
    let mut values = [None; 3];
    for ((value, found), kind) in values.iter_mut().zip(columns.values).zip(&VALUES) {
        let Some((column, unit)) = found.filter(|(column, _)| filled(column) && role.is_none())
        else {
            continue;
        };
        match *value.insert(table.quantity_of(row, column, unit, kind.kinds)?) {
            (..0.0, _) => return Err(table.cell_fault(row, column, "is negative")),
            (share, Dimension::Ratio) if share > 1.0 => {
                return Err(table.cell_fault(row, column, "is over 100% of the capacity"));
            }
            _ => {}
        }
    }
    if let [_, Some((initial, kind)), Some((capacity, same))] = values
        && kind == same
        && initial > capacity
    {
        return Err(table.fault(row, "the battery's charge is past its capacity".to_owned()));
    }
    let mut place = [0.0; 3];
    for (axis, (column, unit)) in columns
        .ground
        .into_iter()
        .chain(columns.z.filter(|(column, _)| filled(column)))
        .enumerate()
    {
        place[axis] = match [("longitude", 360.0), ("latitude", 90.0)]
            .get(axis)
            .filter(|_| columns.is_in_degrees)
        {
            Some((name, most)) => table
                .number(row, column)
                .ok()
                .filter(|degrees| degrees.abs() <= *most)
                .ok_or_else(|| {
                    table.cell_fault(row, column, &format!("is not a {name} in decimal degrees"))
                })?,
            None => table.quantity(row, column, unit)?,
        };
    }
    let device = columns
        .device
        .filter(filled)
        .map(|column| row.cell(column).to_owned());
    Ok(Site {
        role,
        place,
        device,
        label,
        values,
        line: row.line,
    })
}

/// `all_haps` says what the rows are if the table has no `kind` column.
pub fn read(
    source: &Source,
    options: &LayoutFile,
    outer: Option<&LayoutFile>,
    all_haps: Option<bool>,
    notes: &mut Notes,
) -> Result<Sites> {
    let table = FileTable::open(source)?;
    let columns = columns::find(&table, options, outer, notes)?;
    if columns.kind.is_none() && all_haps.is_none() {
        let problem = format!(
            "{table} needs a column `kind` (hap or user), or a second file in `haps`; {}",
            table.titles()
        );
        return Err(source.ask(
            problem,
            [offer(
                "with a file of the HAPs' positions",
                "haps",
                quoted("haps.csv"),
            )],
        ));
    }
    let mut sites = Vec::new();
    table.for_each_row(|row| {
        // Arrays of unequal length leave such rows.
        if table.is_from_arrays
            && columns
                .ground
                .iter()
                .all(|(column, _)| row.cell(*column).is_empty())
        {
            return Ok(());
        }
        let role = columns.kind.map_or(
            Ok((all_haps == Some(true)).then_some(Role::Hap)),
            |column| role(&table, row, column),
        )?;
        sites.push(site(&table, row, &columns, role)?);
        (sites.len() <= MAX_USERS + MAX_CELLS)
            .then_some(())
            .ok_or_else(|| table.fault(row, format!("over the limit of {MAX_USERS} users")))
    })?;
    let places: Vec<_> = sites.iter().map(|site| site.place).collect();
    if !columns.is_in_degrees
        && options.x.is_none()
        && !places.is_empty()
        && resemble_degrees(&places)
    {
        let [one, other] = columns
            .ground
            .map(|(column, _)| quoted(&table.reference(column)));
        let named = |when: &str, first, second| {
            (
                when.to_owned(),
                vec![(first, one.clone()), (second, other.clone())],
            )
        };
        let offers = [
            named("for latitude, longitude", "latitude", "longitude"),
            named("for longitude, latitude", "longitude", "latitude"),
            named("for metres", "x", "y"),
        ];
        let doubt = source.ask(
            format!("{table}: as x and y, all sites are within 0.2 m of the first, so they may be degrees"),
            offers,
        );
        if columns.is_assumed {
            return Err(doubt);
        } else {
            notes.warn(doubt.to_string())
        }
    }
    Ok(Sites {
        has_heights: columns.z.is_some(),
        is_in_degrees: columns.is_in_degrees,
        sites,
    })
}
