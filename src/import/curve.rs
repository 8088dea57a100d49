//! A measured harvester: input power against output power or efficiency.

use std::path::Path;

use super::Notes;
use super::header::{Column, unit_of};
use super::table::Table;
use crate::error::{Error, Result, refuse};
use crate::units::{Dimension, Unit, Watts, exact, parse, split_number};

const MAX_POINTS: usize = 100_000;

/// Which part of a file holds the curve. What is left out is found, if there is only one choice.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    pub input: Option<String>,
    pub output: Option<String>,
    pub frequency: Option<String>,
    pub input_unit: Option<String>,
    pub output_unit: Option<String>,
}

fn is_efficiency(column: &Column) -> bool {
    ["eff", "pce", "eta"].iter().any(|start| column.name.starts_with(start))
        || column.unit() == Unit::find("%")
}

fn is_input(column: &Column) -> bool {
    ["in", "pin", "level", "rf", "prf", "powerin"].iter().any(|start| column.name.starts_with(start))
}

fn is_output(column: &Column) -> bool {
    !is_input(column)
        && (is_efficiency(column) || column.measures(Dimension::Power) || column.name.contains("out"))
}

/// The frequency column and the value in it to keep, if there is such a column.
fn pick_frequency(table: &Table, option: &Option<String>) -> Result<Result<Option<(usize, f64)>, String>> {
    let Some(column) = table.columns.iter().position(|column| column.name.starts_with("freq")) else {
        return Ok(option.as_ref().map_or(Ok(None), |_| Err("there is no frequency column".to_owned())));
    };
    let unit = table.unit(column, Dimension::Frequency)?;
    let mut present: Vec<f64> = Vec::new();
    table.for_each_row(|row| {
        let value = table.number(row, column)?;
        present.extend((present.len() < 1000 && !present.contains(&value)).then_some(value));
        Ok(())
    })?;
    present.sort_by(f64::total_cmp);
    let in_hz = |value: f64| unit.map_or(value, |unit| unit.to_si(value));
    // A bare number is in the column's own unit, or in hertz.
    let matches = |text: &str, value: f64| {
        split_number(text) == Some((value, String::new()))
            || parse(text, Dimension::Frequency)
                .is_ok_and(|wanted| (wanted - in_hz(value)).abs() <= 1e-9 * wanted)
    };
    let chosen = match option {
        Some(text) => present.iter().find(|&&value| matches(text, value)),
        None => present.first().filter(|_| present.len() == 1),
    };
    let label = |&value: &f64| {
        if unit.is_some() { exact(in_hz(value), Dimension::Frequency) } else { value.to_string() }
    };
    Ok(chosen.map(|&value| Some((column, value))).ok_or_else(|| {
        let absent = option.as_ref().map_or(String::new(), |text| format!("no row is at {text}; "));
        format!(
            "{absent}choose one with `frequency`: {}",
            present.iter().map(label).collect::<Vec<_>>().join(", ")
        )
    }))
}

/// The unit from the option, else the title, else the first cell.
fn stated_unit(table: &Table, column: usize, role: &str, option: &Option<String>) -> Result<Option<Unit>> {
    let title = table.columns.get(column);
    let unknown =
        |symbol| Error::Input(format!("{}: the {role}'s unit `{symbol}` is not known", table.path.display()));
    match (option.as_ref().or(title.and_then(|title| title.symbol.as_ref())), title.and_then(Column::unit)) {
        (Some(symbol), titled) => match unit_of(symbol).ok_or_else(|| unknown(symbol))? {
            unit if titled.is_some_and(|titled| titled != unit) => {
                refuse!("{}: {role}_unit is {symbol}, but the header says otherwise", table.path.display())
            }
            unit => Ok(Some(unit)),
        },
        (None, _) => Ok(table.number_and_unit(&table.sample[0], column)?.1),
    }
}

fn output_unit(table: &Table, column: usize, option: &Option<String>, notes: &mut Notes) -> Result<Unit> {
    let file = table.path.display();
    match stated_unit(table, column, "output", option)? {
        Some(unit) if matches!(unit.dimension, Dimension::Power | Dimension::Ratio) => Ok(unit),
        None if table.columns.get(column).is_some_and(is_efficiency) => {
            let mut values = Vec::new();
            table.for_each_row(|row| {
                table.number(row, column).map(|value| values.extend((value > 1.0).then_some(value)))
            })?;
            let (symbol, reading) = match values.into_iter().reduce(f64::max) {
                None => ("fraction", "a fraction, since none is above 1"),
                Some(2.0..) => ("%", "percent, since values pass 1"),
                Some(most) => refuse!(
                    "{file}: the best efficiency is {most}. Say what it is with `output_unit`: % or fraction"
                ),
            };
            notes.push(format!("{file}: efficiency read as {reading}"));
            Ok(unit_of(symbol).unwrap_or(Unit::si(Dimension::Ratio)))
        }
        _ => refuse!(
            "{file}: the output is neither a power nor an efficiency. Give `output_unit`, such as mW, dBm or %"
        ),
    }
}

/// The curve's (input, output) points, by rising input.
pub fn import(path: &Path, selection: &Selection, notes: &mut Notes) -> Result<Vec<(Watts, Watts)>> {
    let (table, file) = (Table::open(path)?, path.display());
    let input = table.pick("input", &selection.input, is_input);
    let output = table.pick("output", &selection.output, is_output);
    let (input, output, frequency) = match (input, output, pick_frequency(&table, &selection.frequency)?) {
        (Ok(input), Ok(output), Ok(frequency)) => (input, output, frequency),
        (input, output, frequency) => {
            let timed = table.columns.iter().any(|column| column.name.starts_with("time")).then(|| {
                "a harvester's table is output against RF input; give power against time as `ambient: (file: …)`".to_owned()
            });
            let open: Vec<_> =
                [input.err(), output.err(), frequency.err(), timed].into_iter().flatten().collect();
            refuse!("{file}: {}\n  - {}", table.titles(), open.join("\n  - "))
        }
    };
    let stated = stated_unit(&table, input, "input", &selection.input_unit)?;
    let Some(input_unit) = stated.filter(|unit| unit.dimension == Dimension::Power) else {
        refuse!("{file}: the input column has no unit of power. Give `input_unit`, such as dBm or mW")
    };
    let output_unit = output_unit(&table, output, &selection.output_unit, notes)?;

    let mut points = Vec::new();
    table.for_each_row(|row| {
        if let Some((column, wanted)) = frequency
            && table.number(row, column)? != wanted
        {
            return Ok(());
        }
        let (input_w, value) =
            (table.quantity(row, input, input_unit)?, table.quantity(row, output, output_unit)?);
        if input_w < 0.0 {
            return Err(table.cell_fault(row, input, "is a negative power; is it in dBm?"));
        }
        if value < 0.0 {
            notes.push(table.cell_fault(row, output, "is negative, and is taken as 0").to_string());
        }
        let output_w = value.max(0.0) * if output_unit.dimension == Dimension::Ratio { input_w } else { 1.0 };
        points.push((input_w, output_w, row.line));
        (points.len() <= MAX_POINTS)
            .then_some(())
            .ok_or_else(|| table.fault(row, format!("past the limit of {MAX_POINTS} points")))
    })?;
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(pair) = points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        refuse!("{file}:{}: a duplicate: line {} has the same input power", pair[1].2, pair[0].2);
    }
    if points.len() < 2 {
        refuse!("{file}: a curve needs at least 2 points");
    }
    Ok(points.into_iter().map(|(input_w, output_w, _)| (Watts(input_w), Watts(output_w))).collect())
}
