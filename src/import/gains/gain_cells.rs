//! The cells of a table as linear power gains.

use super::columns::GainColumns;
use super::options::{LinkDirection, RecordedFile};
use super::profile::{CellValue, Profile};
use super::scale::{Conversion, ImplausibleGains, KINDS, ScaleEvidence, Unscaled};
use crate::error::{Result, refuse};
use crate::import::format::arrays::leaf_of;
use crate::import::format::rows::FileRow;
use crate::import::notes::Notes;
use crate::import::offer::{Offer, offer};
use crate::import::table::FileTable;
use crate::units::Unit;

/// How the cells of the uplink or of the downlink become gains.
#[derive(Clone, Copy)]
struct CellScale {
    conversion: Conversion,
    unit: Option<Unit>,
    /// Whether the cells are coefficients, of which some may be written as real numbers.
    are_coefficients: bool,
}

/// A column's unit: in its title, after its numbers, or in a column of its own, as in `-41 dBm`
/// split at the space.
fn stated_unit(table: &FileTable, profiles: &[Profile], column: usize) -> Result<Option<Unit>> {
    if table.is_titled(column, |title| title.symbol.is_some()) {
        return table.unit(column, &KINDS);
    }
    let beside = profiles.get(column + 1).and_then(Profile::constant);
    let in_cells = profiles[column].unit.or(beside.and_then(Unit::find));
    Ok(in_cells.filter(|unit| KINDS.contains(&unit.dimension)))
}

/// The one unit that all of the columns with numbers state.
fn common_unit(table: &FileTable, profiles: &[Profile], columns: &[usize]) -> Result<Option<Unit>> {
    let unit = stated_unit(table, profiles, columns[0])?;
    for &column in columns {
        if profiles[column].evidence.count > 0 && stated_unit(table, profiles, column)? != unit {
            refuse!(
                "{table}: {} and {} have different units",
                table.title(columns[0]),
                table.title(column)
            );
        }
    }
    Ok(unit)
}

fn is_from_complex_array(table: &FileTable, column: usize) -> bool {
    let title = table.columns.get(column);
    let mut arrays = table.complex_arrays.iter();
    arrays.any(|name| title.is_none_or(|title| title.title.starts_with(leaf_of(name))))
}

impl CellScale {
    fn decide(
        table: &FileTable,
        profiles: &[Profile],
        columns: &[usize],
        options: &RecordedFile,
        notes: &mut Notes,
    ) -> Result<Self> {
        let unit = common_unit(table, profiles, columns)?;
        let mut evidence = ScaleEvidence::default();
        for &column in columns {
            evidence.merge(&profiles[column].evidence);
        }
        let are_coefficients = evidence.is_complex;
        evidence.is_complex |= is_from_complex_array(table, columns[0]);
        let title = table.columns.get(columns[0]);
        let what = if title.is_some() && (columns.len() == 1 || unit.is_some()) {
            format!("{table}: {}", table.title(columns[0]))
        } else {
            table.to_string()
        };
        let values = Unscaled {
            source: &table.source,
            options,
            what,
            evidence,
            title,
            unit,
            describe_place: &|line| format!("line {line}"),
        };
        Ok(Self {
            conversion: values.conversion(notes)?,
            unit,
            are_coefficients,
        })
    }
}

/// The offer to take a number as the mark of a lost sample.
pub fn offer_code(table: &FileTable, options: &RecordedFile, number: f64) -> Offer {
    let codes = table.source.part.missing.and(&number.to_string());
    let found = offer("if it marks a lost sample", "missing", codes);
    if options.gaps.is_some() {
        found
    } else {
        found.and("gaps", "Zero")
    }
}

pub struct GainCells<'a> {
    table: &'a FileTable,
    options: &'a RecordedFile,
    uplink: CellScale,
    downlink: CellScale,
    pub implausible: ImplausibleGains,
}

impl<'a> GainCells<'a> {
    pub fn new(
        table: &'a FileTable,
        profiles: &[Profile],
        columns: &GainColumns,
        options: &'a RecordedFile,
        notes: &mut Notes,
    ) -> Result<Self> {
        let uplink = CellScale::decide(table, profiles, &columns.uplink, options, notes)?;
        let downlink = match &columns.downlink {
            Some(columns) => CellScale::decide(table, profiles, columns, options, notes)?,
            None => uplink,
        };
        Ok(Self {
            table,
            options,
            uplink,
            downlink,
            implausible: ImplausibleGains::default(),
        })
    }

    /// `None` for a lost sample.
    pub fn gain(
        &mut self,
        row: &FileRow,
        column: usize,
        direction: LinkDirection,
    ) -> Result<Option<f64>> {
        let table = self.table;
        let scale = match direction {
            LinkDirection::Uplink => &self.uplink,
            LinkDirection::Downlink => &self.downlink,
        };
        let number = match CellValue::of(table, row, column) {
            CellValue::Missing => return Ok(None),
            CellValue::Real(_, Some(own)) if Some(own) != scale.unit => {
                return Err(table.cell_fault(row, column, "has another unit than its column"));
            }
            CellValue::Real(number, _) if scale.are_coefficients => number * number,
            CellValue::Real(number, _) | CellValue::Complex(number) => number,
            CellValue::Other => table.number(row, column)?,
        };
        let gain = scale.conversion.gain(number);
        let gain = gain.map_err(|problem| {
            let offers = number
                .is_finite()
                .then(|| offer_code(table, self.options, number));
            table
                .source
                .with_offers(table.cell_fault(row, column, problem), offers)
        })?;
        let place = || format!("line {}, {}", row.line, table.title(column));
        self.implausible.observe(gain, place);
        Ok(Some(gain))
    }
}
