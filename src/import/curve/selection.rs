//! Which columns and rows of a table hold a harvester's curve.

use crate::error::{Error, Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::offer::{offer, quoted, quoted_number};
use crate::import::table::FileTable;
use crate::import::table::header::FileColumn;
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
    let Some(output) = table.choose("output", given, &[&is_other_output])? else {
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

/// Leaves only the rows of one frequency, if the table has a column of them.
fn choose_frequency(table: &mut FileTable, wanted: Option<&str>) -> Result<()> {
    let columns = table.matching(&|column| column.name.starts_with("freq"));
    let Some(&column) = columns.first() else {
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
            // A bare number is in the column's own unit, or in hertz.
            let in_hertz = format!("{text} Hz");
            if table.restrict_to(column, text)? || table.restrict_to(column, &in_hertz)? {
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
