//! Arrays as the columns of a table. Each vector is a column with its name as the title.

use wildmatch::WildMatch;

use super::header::FileColumn;
use crate::error::{Result, excerpt, refuse};
use crate::import::format::arrays::{Array, Arrays, Entry, count_of, leaf_of};
use crate::import::format::cell::written;
use crate::import::format::rows::{FileRow, Rows};
use crate::import::offer::{offer, offer_name};
use crate::import::source::Source;

/// The columns are held in memory: 256 MiB.
const MAX_VALUES: usize = 1 << 25;
const MAX_COLUMNS: usize = 100_000;

/// Shorter columns end in empty cells.
pub struct Matrix(Vec<Vec<f64>>);

/// The arrays that a source chose, side by side.
pub struct ArrayTable {
    pub matrix: Matrix,
    /// Empty for a lone matrix.
    pub columns: Vec<FileColumn>,
    /// The names of the complex arrays, which are read as |h|².
    pub complex_arrays: Vec<String>,
}

impl Rows for Matrix {
    fn scan(&self, visit: &mut dyn FnMut(&FileRow) -> Result<bool>) -> Result<()> {
        let mut row = FileRow::default();
        let length = self.0.iter().map(Vec::len).max().unwrap_or(0);
        for at in 0..length {
            row.line = at as u64 + 1;
            row.cells.clear();
            for column in &self.0 {
                match column.get(at) {
                    Some(&value) => row.cells.push_field(&written(value)),
                    None => row.cells.push_field(""),
                }
            }
            if !visit(&row)? {
                break;
            }
        }
        Ok(())
    }
}

fn is_vector(shape: &[usize]) -> bool {
    shape.iter().filter(|&&size| size != 1).count() <= 1
}

fn values_by_column(array: &Array, transpose: bool) -> Result<Vec<Vec<f64>>> {
    let shape = &array.shape;
    let block = array.block(0, 0, shape[0])?;
    if is_vector(shape) && !(transpose && shape.len() == 2) {
        let values = (0..count_of(shape)).map(|at| block.at(at)).collect();
        return Ok(vec![values]);
    }
    let down = usize::from(transpose);
    let across = usize::from(!transpose);
    let mut columns = Vec::new();
    for column in 0..shape[across] {
        let first = column * block.strides[across];
        let values = (0..shape[down]).map(|row| block.at(first + row * block.strides[down]));
        columns.push(values.collect());
    }
    Ok(columns)
}

/// The entries that a name or a pattern means. Nested names may be joined by `/` or by `.`.
fn matching<'a>(entries: &'a [Entry], name: &str) -> Vec<&'a Entry> {
    let pattern = WildMatch::new(name.trim_start_matches('/'));
    let is_match = |entry: &&Entry| {
        pattern.matches(&entry.name) || pattern.matches(&entry.name.replace('/', "."))
    };
    entries.iter().filter(is_match).collect()
}

/// The arrays that `array` names, or else every vector and matrix.
fn choose<'a>(entries: &'a [Entry], source: &Source) -> Result<Vec<&'a Entry>> {
    let ask = |problem: String| {
        let offers = entries.iter().map(|entry| offer_name("array", &entry.name));
        Err(source.ask(problem, offers))
    };
    let mut chosen = Vec::new();
    for name in &source.part.array.0 {
        let found = matching(entries, name);
        if found.is_empty() {
            let name = excerpt(name);
            return ask(format!(
                "{source} has no array `{name}`. Choose with `array`:"
            ));
        }
        chosen.extend(found);
    }
    if source.part.array.is_empty() {
        let fits = |entry: &Entry| {
            !entry.is_scalar() && entry.shape.as_ref().is_ok_and(|shape| shape.len() <= 2)
        };
        let is_alone = entries.len() == 1;
        chosen.extend(entries.iter().filter(|entry| is_alone || fits(entry)));
    }
    if chosen.is_empty() {
        return ask(format!("{source} holds no vector or matrix of numbers"));
    }
    let shapes = chosen
        .iter()
        .filter_map(|entry| entry.shape.as_deref().ok());
    let values = shapes.map(count_of).fold(0, usize::saturating_add);
    if values > MAX_VALUES {
        return ask(format!(
            "{source}: its arrays are over the limit of {MAX_VALUES} values for a table"
        ));
    }
    Ok(chosen)
}

fn check_shape(array: &Array, source: &Source) -> Result<()> {
    let Array { name, shape, .. } = array;
    let transpose = source.part.transpose;
    if !(1..=2).contains(&shape.len()) || count_of(shape) == 0 {
        refuse!("{source}: `{name}` has the shape {shape:?}; expected a vector or a matrix");
    }
    if !is_vector(shape) && shape[usize::from(!transpose)] > MAX_COLUMNS {
        let problem = format!(
            "{source}: `{name}` of shape {shape:?} is over the limit of {MAX_COLUMNS} columns"
        );
        let swap = offer("to swap rows and columns", "transpose", !transpose);
        return Err(source.ask(problem, [swap]));
    }
    Ok(())
}

/// An array's name without its groups, unless another chosen array has that name too.
fn short_name<'a>(name: &'a str, chosen: &[&Entry]) -> &'a str {
    let leaf = leaf_of(name);
    let namesakes = chosen.iter().filter(|other| leaf_of(&other.name) == leaf);
    if namesakes.count() > 1 { name } else { leaf }
}

/// A lone matrix has no titles. Beside other arrays its columns are `name_1`, `name_2` and so on.
pub fn read(arrays: &dyn Arrays, source: &Source) -> Result<ArrayTable> {
    let entries = arrays.entries()?;
    let chosen = choose(&entries, source)?;
    let transpose = source.part.transpose;
    let mut table = ArrayTable {
        matrix: Matrix(Vec::new()),
        columns: Vec::new(),
        complex_arrays: Vec::new(),
    };
    for entry in &chosen {
        let array = arrays.array(&entry.name)?;
        check_shape(&array, source)?;
        if array.is_complex {
            table.complex_arrays.push(array.name.clone());
        }
        // One row that the user chose by name, such as the position of a HAP, is a row and not a
        // column.
        let is_lone_row = chosen.len() == 1 && matches!(array.shape[..], [1, 2..=3]) && !transpose;
        let mut values = values_by_column(&array, transpose)?;
        if is_lone_row {
            values = values[0].iter().map(|&value| vec![value]).collect();
        }
        let name = short_name(&array.name, &chosen);
        let whole = FileColumn::new(name);
        if values.len() == 1 {
            table.columns.push(whole);
        } else if chosen.len() > 1 {
            for number in 1..=values.len() {
                table.columns.push(FileColumn {
                    symbol: whole.symbol.clone(),
                    ..FileColumn::new(&format!("{name}_{number}"))
                });
            }
        }
        table.matrix.0.extend(values);
    }
    Ok(table)
}
