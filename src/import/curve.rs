//! A measured harvester: input power against output power or efficiency.

use std::collections::HashMap;

use super::notes::Notes;
use super::source::{Offer, Source, offer, quoted};
use super::table::header::{FileColumn, unit_of};
use super::table::{FileTable, natural_order};
use crate::error::{Error, Result, excerpt, refuse};
use crate::units::{Dimension, Unit, Watts, counted, exact};

const MAX_POINTS: usize = 100_000;
const KINDS: [Dimension; 2] = [Dimension::Power, Dimension::Ratio];

/// Which part of a file holds the curve. What is left out is found, if there is only one choice.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    pub input: Option<String>,
    pub output: Option<String>,
    pub frequency: Option<String>,
    pub input_unit: Option<String>,
    pub output_unit: Option<String>,
    /// The name of a series in a WebPlotDigitizer export.
    pub series: Option<String>,
}

struct Point {
    input_w: f64,
    output_w: f64,
    /// The cells of the columns that have no role.
    others: Vec<String>,
}

fn is_efficiency(column: &FileColumn) -> bool {
    column.starts_with(&["eff", "pce", "eta"]) || column.unit(&KINDS) == Unit::find("%")
}

fn is_input(column: &FileColumn) -> bool {
    column.starts_with(&["in", "pin", "level", "rf", "prf", "powerin"]) || column.name == "x"
}

fn is_output(column: &FileColumn) -> bool {
    !is_input(column)
        && (is_efficiency(column)
            || column.measures(Dimension::Power)
            || column.name.contains("out")
            || column.name == "y")
}

/// The columns of the series that `series` names, or the offers of all series if that is the open question.
fn of_series(table: &FileTable, selection: &Selection) -> Result<Option<(usize, usize)>> {
    let names: Vec<_> = table
        .columns
        .iter()
        .step_by(2)
        .filter_map(|column| column.series.as_deref())
        .collect();
    let is_open = names.len() > 1
        && [&selection.input, &selection.output].iter().any(|text| {
            text.as_ref()
                .is_none_or(|text| text.parse::<usize>().is_err())
        });
    let found = selection.series.as_ref().and_then(|wanted| {
        names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(wanted))
    });
    match (found, &selection.series) {
        (Some(place), _) => Ok(Some((2 * place, 2 * place + 1))),
        (None, Some(_)) if names.is_empty() => {
            refuse!(
                "{table}: `series` is for a WebPlotDigitizer export, but {}",
                table.titles()
            )
        }
        (None, None) if !is_open => Ok(None),
        (None, _) => {
            let by_number = |(place, name): (usize, &&str)| {
                let number = |offset: usize| quoted(&(2 * place + offset).to_string());
                (
                    format!("for `{}`", excerpt(name)),
                    vec![("input", number(1)), ("output", number(2))],
                )
            };
            let problem = format!(
                "{table} has {} series. Choose one by its name in `series`, or by its columns:",
                names.len()
            );
            Err(table
                .source
                .ask(problem, names.iter().enumerate().map(by_number)))
        }
    }
}

fn choose_columns(
    table: &FileTable,
    selection: &Selection,
    notes: &mut Notes,
) -> Result<(usize, usize)> {
    if let Some(columns) = of_series(table, selection)? {
        return Ok(columns);
    }
    if table.columns.is_empty()
        && table.width() == 2
        && selection.input.is_none()
        && selection.output.is_none()
    {
        notes.push(format!(
            "{table}: there is no header, so the columns are read as input and output"
        ));
        return Ok((0, 1));
    }
    let Some(input) = table.choose("input", &selection.input, is_input)? else {
        if table.columns.iter().any(FileColumn::is_time) {
            refuse!(
                "{table}: {}, but a harvester's table is output against RF input; give power against time as `ambient: (file: …)`",
                table.titles()
            );
        }
        return Err(table.lacking("input", &[]));
    };
    let is_other_output = |column: &FileColumn| {
        is_output(column)
            && table
                .columns
                .get(input)
                .is_none_or(|own| own.title != column.title)
    };
    match table.choose("output", &selection.output, is_other_output)? {
        Some(output) if output == input => {
            refuse!("{table}: `input` and `output` are the same column")
        }
        output => Ok((
            input,
            output.ok_or_else(|| table.lacking("output", &[input]))?,
        )),
    }
}

/// Keeps the rows of one frequency, if the table has a column of them.
fn choose_frequency(table: &mut FileTable, wanted: &Option<String>) -> Result<()> {
    let Some(&column) = table
        .matching(|column| column.name.starts_with("freq"))
        .first()
    else {
        return wanted.as_ref().map_or(Ok(()), |_| {
            refuse!("{table}: there is no frequency column; {}", table.titles())
        });
    };
    table.for_each_row(|row| table.number_and_unit(row, column).map(drop))?;
    let unit = table.unit(column, &[Dimension::Frequency])?;
    let values = table.values(column)?;
    // A bare number is in the column's own unit, or in hertz.
    let absent = match wanted {
        None if values.len() == 1 => return Ok(()),
        Some(text)
            if table.keep(table.condition(column, text))?
                || table.keep(table.condition(column, &format!("{text} Hz")))? =>
        {
            return Ok(());
        }
        Some(text) => format!("no row is at {}", excerpt(text)),
        None => "it has several frequencies".to_owned(),
    };
    let label = |text: &String| {
        unit.zip(text.parse().ok())
            .map_or(text.clone(), |(unit, value)| {
                exact(unit.to_si(value), Dimension::Frequency)
            })
    };
    let offers = values.iter().map(label).map(|label| {
        offer(
            format!("for {}", excerpt(&label)),
            "frequency",
            quoted(&label),
        )
    });
    Err(table.source.ask(
        format!("{table}: {absent}. Choose one with `frequency`:"),
        offers,
    ))
}

/// The unit from the option, else the title, else the first cell.
fn stated_unit(
    table: &FileTable,
    column: usize,
    role: &str,
    option: &Option<String>,
) -> Result<Option<Unit>> {
    let title = table.columns.get(column);
    let unknown = |symbol: &str| {
        Error::Input(format!(
            "{table}: the {role}'s unit `{}` is not known",
            excerpt(symbol)
        ))
    };
    match (
        option
            .as_ref()
            .or(title.and_then(|title| title.symbol.as_ref())),
        title.and_then(|title| title.unit(&KINDS)),
    ) {
        (Some(symbol), titled) => match unit_of(symbol).ok_or_else(|| unknown(symbol))? {
            unit if titled.is_some_and(|titled| titled != unit) => {
                refuse!("{table}: {role}_unit is {symbol}, but the header says otherwise")
            }
            unit => Ok(Some(unit)),
        },
        (None, titled) => Ok(titled.or_else(|| {
            table
                .sample
                .iter()
                .find_map(|row| table.parse(row, column).ok())?
                .1
        })),
    }
}

fn unit_offers(option: &'static str, symbols: &[&str]) -> Vec<Offer> {
    symbols
        .iter()
        .map(|symbol| offer(format!("for {symbol}"), option, quoted(symbol)))
        .collect()
}

fn output_unit(
    table: &FileTable,
    column: usize,
    option: &Option<String>,
    notes: &mut Notes,
) -> Result<Unit> {
    let mut most = 0.0f64;
    table.for_each_row(|row| {
        most = table
            .parse(row, column)
            .map_or(most, |(value, _)| most.max(value));
        Ok(())
    })?;
    let ask = |problem: String, symbols| {
        Err(table.source.ask(
            format!("{table}: {problem}. Give `output_unit`:"),
            unit_offers("output_unit", symbols),
        ))
    };
    match stated_unit(table, column, "output", option)? {
        Some(unit) if KINDS.contains(&unit.dimension) => {
            if Some(unit) == Unit::find("%") && most <= 1.0 {
                notes.warn(format!("{table}: the best efficiency is {most}%; if the values are fractions, title the column without %"));
            }
            Ok(unit)
        }
        None if table.columns.get(column).is_some_and(is_efficiency) => {
            let (symbol, reading) = match most {
                ..=1.0 => ("fraction", "a fraction, since none is above 1"),
                2.0.. => ("%", "percent, since values pass 1"),
                _ => {
                    return ask(
                        format!("the best efficiency is {most}"),
                        &["%", "fraction"][..],
                    );
                }
            };
            notes.push(format!("{table}: efficiency read as {reading}"));
            Ok(unit_of(symbol).unwrap_or(Unit::si(Dimension::Ratio)))
        }
        _ => ask(
            "the output is neither a power nor an efficiency".to_owned(),
            &["%", "fraction", "mW", "dBm"],
        ),
    }
}

/// The values of the `other`-th column without a role, if it splits the points into sweeps over the same inputs.
fn separate_curves(points: &[Point], other: usize) -> Option<Vec<&str>> {
    let mut groups: HashMap<&str, Vec<f64>> = HashMap::new();
    for point in points.iter() {
        groups
            .entry(&point.others[other])
            .or_default()
            .push(point.input_w);
    }
    let mut first_with = HashMap::new();
    let shares_an_input = points.iter().any(|point| {
        *first_with
            .entry(point.input_w.to_bits())
            .or_insert(&point.others[other])
            != &point.others[other]
    });
    // Without shared inputs, a measured quantity that happens to repeat is told from a setting by coming in blocks.
    let is_in_blocks = points
        .chunk_by(|a, b| a.others[other] == b.others[other])
        .count()
        == groups.len();
    let is_text = groups
        .keys()
        .all(|value| !value.is_empty() && value.parse::<f64>().is_err());
    let mut spans: Vec<_> = groups
        .values()
        .map(|inputs| {
            inputs
                .iter()
                .fold((f64::INFINITY, 0.0f64), |(a, b), &x| (a.min(x), b.max(x)))
        })
        .collect();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let overlaps = spans.windows(2).any(|pair| pair[1].0 < pair[0].1)
        && groups.values().all(|inputs| inputs.len() >= 3);
    let mut values: Vec<_> = groups.into_keys().collect();
    values.sort_by(|a, b| natural_order(a, b));
    (2 * values.len() <= points.len()
        && (shares_an_input || (overlaps && (is_in_blocks || is_text))))
        .then_some(values)
}

/// Refuses points of several curves, which must not be mixed.
fn check_one_curve(table: &FileTable, points: &[Point], others: &[usize]) -> Result<()> {
    let separating = others
        .iter()
        .enumerate()
        .filter_map(|(other, &column)| Some((column, separate_curves(points, other)?)));
    let Some((column, values)) = separating.min_by_key(|(_, values)| values.len()) else {
        return Ok(());
    };
    let each = values
        .iter()
        .take(10)
        .map(|value| table.offer_rows(column, value));
    let offers = each
        .chain([table.offer_to_ignore("if they are repeated measurements of one curve", column)]);
    Err(table.source.ask(
        format!(
            "{table}: {} separates {} curves. Choose the rows of one:",
            table.title(column),
            values.len()
        ),
        offers,
    ))
}

/// The measured (input, output) points, by rising input. An input may have been measured several times.
pub fn import(
    source: &Source,
    selection: &Selection,
    notes: &mut Notes,
) -> Result<Vec<(Watts, Watts)>> {
    let mut table = FileTable::open(source)?;
    let (input, output) = match (
        choose_columns(&table, selection, notes),
        choose_frequency(&mut table, &selection.frequency),
    ) {
        (Err(Error::Input(one)), Err(Error::Input(other))) => refuse!("{one}\n{other}"),
        (columns, frequency) => frequency.and(columns)?,
    };
    let Some(input_unit) = stated_unit(&table, input, "input", &selection.input_unit)?
        .filter(|unit| unit.dimension == Dimension::Power)
    else {
        let problem = format!("{table}: the input column has no unit of power. Give `input_unit`:");
        return Err(source.ask(problem, unit_offers("input_unit", &["dBm", "mW", "W"])));
    };
    let output_unit = output_unit(&table, output, &selection.output_unit, notes)?;
    // Another output, another series or the number of a repeat does not tell curves apart.
    let is_setting = |column: &FileColumn| {
        !is_output(column)
            && column.series.is_none()
            && !column.starts_with(&["run", "trial", "rep", "sweep"])
    };
    let is_other = |at: &usize| {
        ![input, output].contains(at)
            && !table.ignored.contains(at)
            && table.columns.get(*at).is_none_or(is_setting)
    };
    let others: Vec<_> = (0..table.width()).filter(is_other).take(64).collect();
    let mut points = Vec::new();
    table.for_each_row(|row| {
        // Series of unequal length leave such rows.
        if row.cell(input).is_empty() && row.cell(output).is_empty() {
            return Ok(());
        }
        let input_w = table.quantity(row, input, input_unit)?;
        let value = table.quantity(row, output, output_unit)?;
        if input_w < 0.0 {
            return Err(table.cell_fault(row, input, "is a negative power; is it in dBm?"));
        }
        if value < 0.0 {
            notes.push(
                table
                    .cell_fault(row, output, "is negative, and is taken as 0")
                    .to_string(),
            );
        }
        let output_w = value.max(0.0)
            * if output_unit.dimension == Dimension::Ratio {
                input_w
            } else {
                1.0
            };
        points.push(Point {
            input_w,
            output_w,
            others: others
                .iter()
                .map(|&column| table.label(row, column))
                .collect(),
        });
        (points.len() <= MAX_POINTS)
            .then_some(())
            .ok_or_else(|| table.fault(row, format!("over the limit of {MAX_POINTS} points")))
    })?;
    check_one_curve(&table, &points, &others)?;
    points.sort_by(|a, b| a.input_w.total_cmp(&b.input_w));
    if points.first().map(|point| point.input_w) == points.last().map(|point| point.input_w) {
        refuse!("{table}: a curve needs points at 2 or more input powers");
    }
    Ok(points
        .into_iter()
        .map(|point| (Watts(point.input_w), Watts(point.output_w)))
        .collect())
}

/// The points with the mean output at each input, which is what a table of points needs.
pub fn averaged(
    points: &[(Watts, Watts)],
    source: &Source,
    notes: &mut Notes,
) -> Vec<(Watts, Watts)> {
    let mean = |same: &[(Watts, Watts)]| {
        (
            same[0].0,
            Watts(same.iter().map(|point| point.1.0).sum::<f64>() / same.len() as f64),
        )
    };
    let repeats = || points.chunk_by(|a, b| a.0 == b.0);
    let count = repeats().filter(|same| same.len() > 1).count();
    notes.extend((count > 0).then(|| {
        format!(
            "{source}: the mean of the repeated measurements is taken at {}",
            counted(count, "input power")
        )
    }));
    repeats().map(mean).collect()
}
