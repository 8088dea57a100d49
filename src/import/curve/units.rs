//! The units of a curve's input and output.

use super::selection::{OUTPUT_KINDS, is_efficiency};
use crate::error::{Error, Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::offer::{offer, quoted};
use crate::import::table::FileTable;
use crate::import::table::header::unit_of;
use crate::units::{Dimension, Unit};

/// The unit from the option, else the title, else the first cell that holds a number.
fn stated_unit(
    table: &FileTable,
    column: usize,
    role: &str,
    option: Option<&str>,
) -> Result<Option<Unit>> {
    let title = table.columns.get(column);
    let kinds: &[Dimension] = if role == "voltage" {
        &[Dimension::Voltage]
    } else {
        &OUTPUT_KINDS
    };
    let titled = title.and_then(|title| title.unit(kinds));
    let titled_symbol = title.and_then(|title| title.symbol.as_deref());
    let Some(symbol) = option.or(titled_symbol) else {
        let mut rows = table.sample.iter();
        let first_number = rows.find_map(|row| table.parse(row, column).ok());
        return Ok(titled.or(first_number.and_then(|(_, unit)| unit)));
    };
    let Some(unit) = unit_of(symbol) else {
        let symbol = excerpt(symbol);
        refuse!("{table}: the {role}'s unit `{symbol}` is not known");
    };
    if titled.is_some_and(|titled| titled != unit) {
        refuse!("{table}: {role}_unit is {symbol}, but the header says otherwise");
    }
    Ok(Some(unit))
}

fn ask_for_unit(table: &FileTable, problem: &str, option: &'static str, symbols: &[&str]) -> Error {
    let offers = symbols
        .iter()
        .map(|symbol| offer(format!("for {symbol}"), option, quoted(symbol)));
    table.ask(&format!("{problem}. Give `{option}`:"), offers)
}

pub fn input_unit(table: &FileTable, column: usize, option: Option<&str>) -> Result<Unit> {
    if let Some(unit) = stated_unit(table, column, "input", option)?
        && unit.dimension == Dimension::Power
    {
        return Ok(unit);
    }
    let problem = "the input column has no unit of power";
    let symbols = ["dBm", "mW", "W"];
    Err(ask_for_unit(table, problem, "input_unit", &symbols))
}

pub fn voltage_unit(table: &FileTable, column: usize, option: Option<&str>) -> Result<Unit> {
    if let Some(unit) = stated_unit(table, column, "voltage", option)?
        && unit.dimension == Dimension::Voltage
    {
        return Ok(unit);
    }
    let problem = "the voltage column has no unit of voltage";
    Err(ask_for_unit(table, problem, "voltage_unit", &["V", "mV"]))
}

/// The largest number in a column, or 0.
pub fn largest(table: &FileTable, column: usize) -> Result<f64> {
    let mut largest = 0.0f64;
    table.for_each_row(|row| {
        if let Ok((value, _)) = table.parse(row, column)
            && !table.has_missing_code(row, column)
        {
            largest = largest.max(value);
        }
        Ok(())
    })?;
    Ok(largest)
}

/// Fraction or percent, for efficiencies that state neither. A best value a little over 1 could be
/// a poor harvester in percent, or a measuring error in a fraction.
fn efficiency_unit(table: &FileTable, best: f64, notes: &mut Notes) -> Result<Unit> {
    let (symbol, reading) = if best <= 1.0 {
        ("fraction", "a fraction, since none is above 1")
    } else if best >= 2.0 {
        ("%", "percent, since values pass 1")
    } else {
        let problem = format!("the best efficiency is {best}");
        let symbols = ["%", "fraction"];
        return Err(ask_for_unit(table, &problem, "output_unit", &symbols));
    };
    notes.push(format!("{table}: efficiency read as {reading}"));
    Ok(unit_of(symbol).unwrap_or(Unit::si(Dimension::Ratio)))
}

pub fn output_unit(
    table: &FileTable,
    column: usize,
    option: Option<&str>,
    notes: &mut Notes,
) -> Result<Unit> {
    let best = largest(table, column)?;
    match stated_unit(table, column, "output", option)? {
        Some(unit) if OUTPUT_KINDS.contains(&unit.dimension) => {
            if Some(unit) == Unit::find("%") && best <= 1.0 {
                notes.warn(format!(
                    "{table}: the best efficiency is {best}%; if the values are fractions, title \
                     the column without %"
                ));
            }
            Ok(unit)
        }
        None if table.is_titled(column, is_efficiency) => efficiency_unit(table, best, notes),
        _ => {
            let problem = "the output is neither a power nor an efficiency";
            let symbols = ["%", "fraction", "mW", "dBm"];
            Err(ask_for_unit(table, problem, "output_unit", &symbols))
        }
    }
}
