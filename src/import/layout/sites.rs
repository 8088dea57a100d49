//! The rows of a layout.

use super::columns::{self, LayoutColumns};
use super::degrees::resemble_degrees;
use super::finder::{ColumnFinder, UnitColumn};
use super::ground::{Coordinates, Ground};
use super::options::{LayoutFile, VALUES};
use crate::error::{Error, Result};
use crate::import::format::rows::FileRow;
use crate::import::notes::Notes;
use crate::import::offer::{offer, quoted};
use crate::import::source::Source;
use crate::import::table::{FileTable, LineList, RowUse};
use crate::model::topology::{MAX_CELLS, MAX_USERS, Role};
use crate::units::Dimension;

/// A user's [`VALUES`] in SI, with what they measure, where its cell is not empty.
pub type UserValues = [Option<(f64, Dimension)>; 3];

pub struct Site {
    /// `None` for a user.
    pub role: Option<Role>,
    /// x, y and z; or longitude, latitude and z.
    pub place: [f64; 3],
    pub device: Option<String>,
    /// A user's cell or a HAP's name, in lower case; it may be empty.
    pub label: String,
    pub values: UserValues,
    pub line: u64,
}

pub struct Sites {
    pub sites: Vec<Site>,
    pub is_in_degrees: bool,
    pub has_heights: bool,
}

/// What a file's rows are if it has no `kind` column.
#[derive(Clone, Copy, PartialEq)]
pub enum RowKind {
    Unknown,
    Users,
    Haps,
}

/// One row, and the columns to read it by.
struct SiteRow<'a> {
    table: &'a FileTable,
    columns: &'a LayoutColumns,
    row: &'a FileRow,
}

impl SiteRow<'_> {
    fn is_filled(&self, column: usize) -> bool {
        !self.row.cell(column).is_empty() && !self.table.has_missing_code(self.row, column)
    }

    fn fault(&self, column: usize, problem: &str) -> Error {
        self.table.cell_fault(self.row, column, problem)
    }

    fn role(&self, usual: RowKind) -> Result<Option<Role>> {
        let Some(column) = self.columns.kind else {
            return Ok((usual == RowKind::Haps).then_some(Role::Hap));
        };
        match self.row.cell(column).to_lowercase().as_str() {
            "hap" | "ap" | "gateway" | "sink" => Ok(Some(Role::Hap)),
            "beacon" => Ok(Some(Role::Beacon)),
            "receiver" => Ok(Some(Role::Receiver)),
            "user" | "sensor" | "node" | "device" => Ok(None),
            _ => {
                let table = self.table;
                let fault = self.fault(column, "should be hap or user, or else beacon or receiver");
                let ignore = table.offer_to_ignore("if the column means something else", column);
                Err(table.source.ask(fault, [ignore]))
            }
        }
    }

    fn label(&self, is_hap: bool) -> String {
        let column = match (self.columns.cell, self.columns.id) {
            (Some(cell), _) if self.is_filled(cell) => cell,
            (_, Some(id)) if is_hap => id,
            _ => return String::new(),
        };
        match self.table.index(self.row, column) {
            Ok(number) => number.to_string(),
            Err(_) => self.row.cell(column).to_lowercase(),
        }
    }

    fn user_value(&self, found: UnitColumn, kinds: &[Dimension]) -> Result<(f64, Dimension)> {
        let UnitColumn { column, unit } = found;
        let (value, kind) = self.table.quantity_of(self.row, column, unit, kinds)?;
        if value < 0.0 {
            return Err(self.fault(column, "is negative"));
        }
        if kind == Dimension::Ratio && value > 1.0 {
            return Err(self.fault(column, "is over 100% of the capacity"));
        }
        Ok((value, kind))
    }

    fn user_values(&self) -> Result<UserValues> {
        let mut values = [None; 3];
        for (place, value) in VALUES.iter().enumerate() {
            if let Some(found) = self.columns.values[place]
                && self.is_filled(found.column)
            {
                values[place] = Some(self.user_value(found, value.kinds)?);
            }
        }
        if let [
            _,
            Some((initial, initial_kind)),
            Some((capacity, capacity_kind)),
        ] = values
            && initial_kind == capacity_kind
            && initial > capacity
        {
            let problem = "the battery's charge is past its capacity";
            return Err(self.table.fault(self.row, problem));
        }
        Ok(values)
    }

    fn degrees(&self, column: usize, name: &str, most: f64) -> Result<f64> {
        match self.table.number(self.row, column) {
            Ok(degrees) if degrees.abs() <= most => Ok(degrees),
            _ => Err(self.fault(column, &format!("is not a {name} in decimal degrees"))),
        }
    }

    fn metres(&self, found: UnitColumn) -> Result<f64> {
        self.table.quantity(self.row, found.column, found.unit)
    }

    fn place(&self) -> Result<[f64; 3]> {
        let [east, north] = self.columns.ground.columns;
        if let Some(lost) = [east, north]
            .iter()
            .find(|found| self.table.has_missing_code(self.row, found.column))
        {
            return Err(self.fault(
                lost.column,
                "marks a missing value, but a site needs its position",
            ));
        }
        let mut place = [0.0; 3];
        if self.columns.ground.coordinates == Coordinates::Degrees {
            place[0] = self.degrees(east.column, "longitude", 360.0)?;
            place[1] = self.degrees(north.column, "latitude", 90.0)?;
        } else {
            place[0] = self.metres(east)?;
            place[1] = self.metres(north)?;
        }
        if let Some(z) = self.columns.z
            && self.is_filled(z.column)
        {
            let ignore = self
                .table
                .offer_to_ignore("if the column is not a height", z.column);
            place[2] = self
                .metres(z)
                .map_err(|error| self.table.source.with_offers(error, [ignore]))?;
        }
        Ok(place)
    }

    fn site(&self, usual: RowKind) -> Result<Site> {
        let role = self.role(usual)?;
        let values = match role {
            None => self.user_values()?,
            Some(_) => [None; 3],
        };
        let device = self.columns.device.filter(|&column| self.is_filled(column));
        Ok(Site {
            role,
            place: self.place()?,
            device: device.map(|column| self.row.cell(column).to_owned()),
            label: self.label(role.is_some()),
            values,
            line: self.row.line,
        })
    }
}

fn read_rows(
    table: &FileTable,
    columns: &LayoutColumns,
    usual: RowKind,
    notes: &mut Notes,
) -> Result<Vec<Site>> {
    let [east, north] = columns.ground.columns;
    let values = columns
        .values
        .iter()
        .flatten()
        .chain(&columns.z)
        .map(|found| found.column);
    let optional = values.chain(columns.cell).chain(columns.device);
    let mut empties: Vec<_> = optional
        .map(|column| (column, LineList::default()))
        .collect();
    let mut sites = Vec::new();
    table.read_rows(&columns.used(), notes, |row, _| {
        let cells = SiteRow {
            table,
            columns,
            row,
        };
        // Arrays of unequal length leave such rows.
        if table.is_from_arrays && !cells.is_filled(east.column) && !cells.is_filled(north.column) {
            return Ok(RowUse::Skipped("without a position"));
        }
        let site = cells.site(usual)?;
        for (column, lines) in &mut empties {
            let applies = site.role.is_none() || columns.z.is_some_and(|z| z.column == *column);
            if applies && !cells.is_filled(*column) {
                lines.add(row.line);
            }
        }
        sites.push(site);
        if sites.len() > MAX_USERS + MAX_CELLS {
            return Err(table.fault(row, &format!("over the limit of {MAX_USERS} users")));
        }
        Ok(RowUse::Used)
    })?;
    for (column, lines) in empties.iter().filter(|(_, lines)| lines.count > 0) {
        let lines = lines.text(table.row_noun());
        notes.push(format!(
            "{table}: {lines}: {} is empty, so the default holds",
            table.title(*column)
        ));
    }
    Ok(sites)
}

/// Speaks up if x and y look like degrees: by a refusal if no title says that they are lengths.
fn check_not_degrees(
    table: &FileTable,
    ground: &Ground,
    sites: &[Site],
    notes: &mut Notes,
) -> Result<()> {
    let places: Vec<_> = sites.iter().map(|site| site.place).collect();
    if !resemble_degrees(&places) {
        return Ok(());
    }
    let [first, second] = ground.columns;
    let offer_pair = |when, first_option, second_option| {
        table
            .offer_when(when, first_option, first.column)
            .and(second_option, quoted(&table.reference(second.column)))
    };
    let offers = [
        offer_pair("for latitude, longitude", "latitude", "longitude"),
        offer_pair("for longitude, latitude", "longitude", "latitude"),
        offer_pair("for metres", "x", "y"),
    ];
    let problem = "as x and y, all sites are within 0.2 m of the first, so they may be degrees";
    let doubt = table.ask(problem, offers);
    if ground.coordinates == Coordinates::AssumedLengths {
        return Err(doubt);
    }
    notes.warn(doubt.to_string());
    Ok(())
}

/// `outer` is the options of the users' file, if this is the HAPs'.
pub fn read(
    source: &Source,
    options: &LayoutFile,
    outer: Option<&LayoutFile>,
    usual: RowKind,
    notes: &mut Notes,
) -> Result<Sites> {
    let table = FileTable::open(source)?;
    let columns = columns::find(&mut ColumnFinder {
        table: &table,
        options,
        outer,
        notes,
    })?;
    if columns.kind.is_none() && usual == RowKind::Unknown {
        let problem = format!(
            "{table} needs a column `kind` (hap or user), or a second file in `haps`; {}",
            table.titles()
        );
        let when = "with a file of the HAPs' positions";
        return Err(source.ask(problem, [offer(when, "haps", quoted("haps.csv"))]));
    }
    let sites = read_rows(&table, &columns, usual, notes)?;
    let is_in_degrees = columns.ground.coordinates == Coordinates::Degrees;
    if !is_in_degrees && options.x.is_none() {
        check_not_degrees(&table, &columns.ground, &sites, notes)?;
    }
    Ok(Sites {
        sites,
        is_in_degrees,
        has_heights: columns.z.is_some(),
    })
}
