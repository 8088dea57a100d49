//! Which columns and rows of a table hold a harvester's curve.

use crate::error::{Error, Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::offer::{offer, quoted, quoted_number};
use crate::import::source::Source;
use crate::import::table::header::FileColumn;
use crate::import::table::{FileTable, TitleTest};
use crate::units::{Dimension, Unit, exact};

/// What the output of a curve may measure.
pub const OUTPUT_KINDS: [Dimension; 2] = [Dimension::Power, Dimension::Ratio];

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
    /// `None` for a curve, which has no voltages.
    pub voltage: Option<VoltageSelection>,
}

#[derive(Debug, Clone, Default)]
pub struct VoltageSelection {
    pub column: Option<String>,
    pub unit: Option<String>,
}

#[derive(Clone, Copy)]
pub struct CurveColumns {
    pub input: usize,
    pub output: usize,
}

impl CurveColumns {
    /// The two columns at this place, if a table's columns are taken in pairs.
    fn pair(place: usize) -> Self {
        Self {
            input: 2 * place,
            output: 2 * place + 1,
        }
    }
}

pub fn is_efficiency(column: &FileColumn) -> bool {
    column.starts_with(&["eff", "pce", "eta"]) || column.unit(&OUTPUT_KINDS) == Unit::find("%")
}

fn is_input(column: &FileColumn) -> bool {
    column.starts_with(&["in", "pin", "level", "rf", "prf", "powerin"]) || column.name == "x"
}

pub fn is_output(column: &FileColumn) -> bool {
    !is_input(column)
        && (is_efficiency(column)
            || column.measures(Dimension::Power)
            || column.name.contains("out")
            || column.name == "y")
}

fn is_voltage(column: &FileColumn) -> bool {
    column.measures(Dimension::Voltage)
        || column.name.contains("volt")
        || column.is_named(&["v", "vout", "vcap", "vdc"])
}

/// The column of voltages, among those that are not `taken`.
pub fn choose_voltage(
    table: &FileTable,
    wanted: &VoltageSelection,
    taken: &[usize],
) -> Result<usize> {
    match table.choose("voltage", wanted.column.as_deref(), &[&is_voltage])? {
        Some(column) if taken.contains(&column) => {
            refuse!("{table}: `voltage` is the same column as `input` or `output`")
        }
        Some(column) => Ok(column),
        None => Err(table.lacking("voltage", taken)),
    }
}

fn ask_for_series(table: &FileTable, names: &[&str]) -> Error {
    let problem = format!(
        "{table} has {} series. Choose one by its name in `series`, or by its columns:",
        names.len()
    );
    let offers = names.iter().enumerate().map(|(place, name)| {
        let columns = CurveColumns::pair(place);
        let when = format!("for `{}`", excerpt(name));
        offer(when, "input", quoted_number(columns.input))
            .and("output", quoted_number(columns.output))
    });
    table.source.ask(problem, offers)
}

/// The columns of the series that `series` names. If there are several series, one must be chosen:
/// by that option, or by the numbers of its columns.
fn columns_of_series(table: &FileTable, selection: &Selection) -> Result<Option<CurveColumns>> {
    let inputs = table.columns.iter().step_by(2);
    let names: Vec<_> = inputs.filter_map(|input| input.series.as_deref()).collect();
    let Some(wanted) = &selection.series else {
        let is_number =
            |option: Option<&str>| option.is_some_and(|text| text.parse::<usize>().is_ok());
        let is_chosen =
            is_number(selection.input.as_deref()) && is_number(selection.output.as_deref());
        if names.len() > 1 && !is_chosen {
            return Err(ask_for_series(table, &names));
        }
        return Ok(None);
    };
    if names.is_empty() {
        let titles = table.titles();
        refuse!("{table}: `series` is for a WebPlotDigitizer export, but {titles}");
    }
    let is_wanted = |name: &&str| name.eq_ignore_ascii_case(wanted);
    match names.iter().position(is_wanted) {
        Some(place) => Ok(Some(CurveColumns::pair(place))),
        None => Err(ask_for_series(table, &names)),
    }
}

fn choose_columns(
    table: &FileTable,
    selection: &Selection,
    notes: &mut Notes,
) -> Result<CurveColumns> {
    if let Some(columns) = columns_of_series(table, selection)? {
        return Ok(columns);
    }
    let names_none = selection.input.is_none() && selection.output.is_none();
    if !table.has_header() && table.width() == 2 && names_none {
        notes.push(format!(
            "{table}: there is no header, so the columns are read as input and output"
        ));
        return Ok(CurveColumns::pair(0));
    }
    let Some(input) = table.choose("input", selection.input.as_deref(), &[&is_input])? else {
        if table.columns.iter().any(FileColumn::is_time) {
            refuse!(
                "{table}: {}, but a harvester's table is output against RF input; give power \
                 against time as `ambient: (file: …)`",
                table.titles()
            );
        }
        return Err(table.lacking("input", &[]));
    };
    let is_other_output = |column: &FileColumn| {
        is_output(column) && !table.is_titled(input, |own| own.title == column.title)
    };
    let given = selection.output.as_deref();
    // `Vout` is no output of a surface, and a measured power has more digits than its efficiency.
    let is_surface_output = |column: &FileColumn| is_other_output(column) && !is_voltage(column);
    let is_surface_power =
        |column: &FileColumn| is_surface_output(column) && !is_efficiency(column);
    let tests: &[TitleTest] = match selection.voltage {
        Some(_) => &[&is_surface_power, &is_surface_output],
        None => &[&is_other_output],
    };
    let Some(output) = table.choose("output", given, tests)? else {
        return Err(table.lacking("output", &[input]));
    };
    if output == input {
        refuse!("{table}: `input` and `output` are the same column");
    }
    Ok(CurveColumns { input, output })
}

/// A cell of the frequency column, with that column's unit if it has one.
fn frequency_label(cell: &str, unit: Option<Unit>) -> String {
    match (unit, cell.parse()) {
        (Some(unit), Ok(number)) => exact(unit.to_si(number), Dimension::Frequency),
        _ => cell.to_owned(),
    }
}

fn frequency_column(table: &FileTable) -> Option<usize> {
    table
        .matching(&|column| column.name.starts_with("freq"))
        .first()
        .copied()
}

/// A bare number is in the column's own unit, or in hertz. False if no row is at it.
fn restrict_to_frequency(table: &mut FileTable, column: usize, text: &str) -> Result<bool> {
    Ok(table.restrict_to(column, text)? || table.restrict_to(column, &format!("{text} Hz"))?)
}

/// Whether a file has a column of frequencies, and no row at the one that is wanted.
pub fn lacks_frequency(source: &Source, selection: &Selection) -> Result<bool> {
    let mut table = FileTable::open(source)?;
    match (frequency_column(&table), &selection.frequency) {
        (Some(column), Some(wanted)) => Ok(!restrict_to_frequency(&mut table, column, wanted)?),
        _ => Ok(false),
    }
}

/// Leaves only the rows of one frequency, if the table has a column of them.
fn choose_frequency(table: &mut FileTable, wanted: Option<&str>) -> Result<()> {
    let Some(column) = frequency_column(table) else {
        if wanted.is_some() {
            refuse!("{table}: there is no frequency column; {}", table.titles());
        }
        return Ok(());
    };
    // A bad cell would otherwise only fail to match, and its row would be lost in silence.
    table.for_each_row(|row| {
        table.number_and_unit(row, column)?;
        Ok(())
    })?;
    let unit = table.unit(column, &[Dimension::Frequency])?;
    let values = table.values(column)?;
    let problem = match wanted {
        None if values.len() == 1 => return Ok(()),
        None => "it has several frequencies".to_owned(),
        Some(text) => {
            if restrict_to_frequency(table, column, text)? {
                return Ok(());
            }
            format!("no row is at {}", excerpt(text))
        }
    };
    let offers = values.iter().map(|value| {
        let label = frequency_label(value, unit);
        let when = format!("for {}", excerpt(&label));
        offer(when, "frequency", quoted(&label))
    });
    Err(table.ask(&format!("{problem}. Choose one with `frequency`:"), offers))
}

/// Chooses the columns and the frequency. If both are open, one refusal asks for both.
pub fn choose(
    table: &mut FileTable,
    selection: &Selection,
    notes: &mut Notes,
) -> Result<CurveColumns> {
    let columns = choose_columns(table, selection, notes);
    let frequency = choose_frequency(table, selection.frequency.as_deref());
    if let (Err(one), Err(other)) = (&columns, &frequency)
        && one.is_input()
        && other.is_input()
    {
        refuse!("{one}\n{other}");
    }
    frequency?;
    columns
}
