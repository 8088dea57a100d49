//! Measured packet errors: the loss, or the share delivered, against SINR or received power.

use super::curve::{MAX_POINTS, mean_outputs, mixture};
use super::notes::Notes;
use super::offer::{offer, quoted};
use super::source::Source;
use super::table::header::{FileColumn, unit_of};
use super::table::{FileTable, RowUse};
use crate::error::{Result, excerpt, refuse};
use crate::model::packet_errors::Strength;
use crate::units::{Dimension, Ratio, Unit, Watts, counted};

const STRENGTH_KINDS: [Dimension; 2] = [Dimension::Ratio, Dimension::Power];

/// Which columns hold the curve. What is left out is found from the titles.
#[derive(Debug, Clone, Default)]
pub struct ErrorColumns {
    pub input: Option<String>,
    pub input_unit: Option<String>,
    /// At most one of these two.
    pub loss: Option<String>,
    pub delivery: Option<String>,
    pub output_unit: Option<String>,
}

fn is_strength(column: &FileColumn) -> bool {
    column.starts_with(&[
        "snr", "sinr", "rss", "prx", "rxp", "power", "level", "signal",
    ]) || column.measures(Dimension::Power)
}

fn is_loss(column: &FileColumn) -> bool {
    column.has_word(&[
        "per", "plr", "fer", "bler", "loss", "lost", "error", "errors",
    ]) && !column.has_word(&["bit", "ber", "symbol", "chip", "path"])
}

fn is_delivery(column: &FileColumn) -> bool {
    column.has_word(&["pdr", "prr", "psr", "delivery", "delivered", "success"])
}

fn is_count(column: &FileColumn) -> bool {
    let words = ["sent", "received", "packets", "count", "ber"];
    column.has_word(&words) || is_loss(column) || is_delivery(column)
}

/// The column of shares, and whether they are of packets that were delivered.
fn share_column(table: &FileTable, given: &ErrorColumns, input: usize) -> Result<(usize, bool)> {
    match (&given.loss, &given.delivery) {
        (Some(_), Some(_)) => refuse!("{table}: give either `loss` or `delivery`"),
        (None, Some(title)) => return Ok((table.column("delivery", title)?, true)),
        _ => {}
    }
    if let Some(column) = table.choose("loss", given.loss.as_deref(), &[&is_loss])? {
        return Ok((column, false));
    }
    match table.choose("delivery", None, &[&is_delivery])? {
        Some(column) => Ok((column, true)),
        None => Err(table.lacking("loss", &[input])),
    }
}

/// From the option, else the title, else the first cell.
fn stated_unit(
    table: &FileTable,
    column: usize,
    option: Option<&str>,
    kinds: &[Dimension],
) -> Result<Option<Unit>> {
    if let Some(symbol) = option {
        let Some(unit) = unit_of(symbol).filter(|unit| kinds.contains(&unit.dimension)) else {
            refuse!(
                "{table}: `{}` is no unit for {}",
                excerpt(symbol),
                table.title(column)
            );
        };
        let titled = table
            .columns
            .get(column)
            .and_then(|title| title.unit(kinds));
        if titled.is_some_and(|titled| titled != unit) {
            let title = table.title(column);
            refuse!(
                "{table}: the unit of {title} is given as {symbol}, but the header says otherwise"
            );
        }
        return Ok(Some(unit));
    }
    let mut rows = table.sample.iter();
    let first_number = rows.find_map(|row| table.parse(row, column).ok());
    let in_cell = first_number.and_then(|(_, unit)| unit);
    Ok(table
        .unit(column, kinds)?
        .or(in_cell.filter(|unit| kinds.contains(&unit.dimension))))
}

fn strength_unit(table: &FileTable, column: usize, option: Option<&str>) -> Result<Unit> {
    if let Some(unit) = stated_unit(table, column, option, &STRENGTH_KINDS)? {
        return Ok(unit);
    }
    let offers = [
        ("an SINR in dB", "dB"),
        ("a received power in dBm", "dBm"),
        ("a linear SINR", "linear"),
    ]
    .map(|(meaning, symbol)| offer(format!("for {meaning}"), "input_unit", quoted(symbol)));
    let problem = format!("{} has no unit. Give `input_unit`:", table.title(column));
    Err(table.ask(&problem, offers))
}

/// The mean loss at each strength, by rising strength.
pub fn import(
    source: &Source,
    given: &ErrorColumns,
    notes: &mut Notes,
) -> Result<Vec<(Strength, Ratio)>> {
    let table = FileTable::open(source)?;
    let Some(input) = table.choose("input", given.input.as_deref(), &[&is_strength])? else {
        return Err(table.lacking("input", &[]));
    };
    let (output, is_delivered) = share_column(&table, given, input)?;
    let input_unit = strength_unit(&table, input, given.input_unit.as_deref())?;
    let output_unit = stated_unit(
        &table,
        output,
        given.output_unit.as_deref(),
        &[Dimension::Ratio],
    )?;
    let output_unit = output_unit.unwrap_or(Unit::si(Dimension::Ratio));

    let mut settings = mixture::setting_columns(&table, &[input, output]);
    // Counts of packets differ between repeats, and are no setting.
    settings.retain(|setting| !table.is_titled(setting.column, is_count));
    let mut measured = Vec::new();
    table.read_rows(&[input, output], notes, |row, _| {
        if let Some(skipped) = table.lacks_measurement(row, &[input, output]) {
            return Ok(skipped);
        }
        let strength = table.quantity(row, input, input_unit)?;
        let share = table.quantity(row, output, output_unit)?;
        if strength <= 0.0 {
            return Err(table.cell_fault(row, input, "is not above 0; is it in dB?"));
        }
        if !(0.0..=1.0).contains(&share) {
            let remedy = source.with(&[("output_unit", quoted("%"))]);
            let problem = format!("is not a share from 0 to 1. If it is in percent: {remedy}");
            return Err(table.cell_fault(row, output, &problem));
        }
        if measured.len() == MAX_POINTS {
            return Err(table.fault(row, &format!("over the limit of {MAX_POINTS} points")));
        }
        measured.push((strength, if is_delivered { 1.0 - share } else { share }));
        for setting in &mut settings {
            setting.cells.push(table.label(row, setting.column));
        }
        Ok(RowUse::Used)
    })?;
    let places: Vec<_> = measured
        .iter()
        .map(|&(strength, _)| (strength, 0.0))
        .collect();
    mixture::check_one_curve(&table, &places, false, &settings)?;

    measured.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut points = Vec::new();
    for (strength, loss) in mean_outputs(&measured).0 {
        let strength = if input_unit.dimension == Dimension::Power {
            Strength::Received(Watts(strength))
        } else {
            Strength::Sinr(Ratio(strength))
        };
        points.push((strength, Ratio(loss)));
    }
    if points.len() < measured.len() {
        notes.push(format!(
            "{source}: {} are averaged into {}",
            counted(measured.len(), "row"),
            counted(points.len(), "point")
        ));
    }
    Ok(points)
}
