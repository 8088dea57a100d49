//! Arrays as the columns of a table. Each vector is a column with its name as the title.

use wildmatch::WildMatch;

use super::header::FileColumn;
use crate::error::{Result, excerpt, refuse};
use crate::import::format::arrays::{Array, Arrays, Entry, count_of};
use crate::import::format::cell::written;
use crate::import::format::rows::{FileRow, Rows};
use crate::import::source::{Source, offer, quoted};

const MAX_VALUES: usize = 1 << 25;
const MAX_COLUMNS: usize = 100_000;

/// Shorter columns end in empty cells.
pub struct Matrix(Vec<Vec<f64>>);

impl Rows for Matrix {
    fn scan(&self, visit: &mut dyn FnMut(&FileRow) -> Result<bool>) -> Result<()> {
        let mut row = FileRow::default();
        for at in 0..self.0.iter().map(Vec::len).max().unwrap_or(0) {
            row.line = at as u64 + 1;
            row.cells = self
                .0
                .iter()
                .map(|column| {
                    column
                        .get(at)
                        .map_or(String::new(), |&value| written(value))
                })
                .collect();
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

fn columns(array: &Array, transpose: bool) -> Result<Vec<Vec<f64>>> {
    let block = array.block(0, 0, array.shape[0])?;
    if is_vector(&array.shape) && !(transpose && array.shape.len() == 2) {
        return Ok(vec![
            (0..count_of(&array.shape)).map(|at| block.at(at)).collect(),
        ]);
    }
    let down = usize::from(transpose);
    let across = usize::from(!transpose);
    let value = |row: usize, column: usize| {
        block.at(row * block.strides[down] + column * block.strides[across])
    };
    Ok((0..array.shape[across])
        .map(|column| {
            (0..array.shape[down])
                .map(|row| value(row, column))
                .collect()
        })
        .collect())
}

fn chosen<'a>(entries: &'a [Entry], source: &Source) -> Result<Vec<&'a Entry>> {
    let wanted = &source.part.array.0;
    let mut chosen = Vec::new();
    let offers = || {
        entries.iter().map(|entry| {
            offer(
                format!("for `{}`", excerpt(&entry.name)),
                "array",
                quoted(&entry.name),
            )
        })
    };
    for name in wanted {
        let pattern = WildMatch::new(name.trim_start_matches('/'));
        let found: Vec<_> = entries
            .iter()
            .filter(|entry| {
                pattern.matches(&entry.name) || pattern.matches(&entry.name.replace('/', "."))
            })
            .collect();
        if found.is_empty() {
            return Err(source.ask(
                format!(
                    "{source} has no array `{}`. Choose with `array`:",
                    excerpt(name)
                ),
                offers(),
            ));
        }
        chosen.extend(found);
    }
    if wanted.is_empty() {
        let fits = |entry: &&Entry| {
            !entry.is_scalar() && entry.shape.as_ref().is_ok_and(|shape| shape.len() <= 2)
        };
        chosen = if entries.len() == 1 {
            vec![&entries[0]]
        } else {
            entries.iter().filter(fits).collect()
        };
    }
    let values = chosen
        .iter()
        .flat_map(|entry| &entry.shape)
        .fold(0usize, |sum, shape| sum.saturating_add(count_of(shape)));
    match values {
        _ if chosen.is_empty() => Err(source.ask(
            format!("{source} holds no vector or matrix of numbers"),
            offers(),
        )),
        ..=MAX_VALUES => Ok(chosen),
        _ => Err(source.ask(
            format!("{source}: its arrays are over the limit of {MAX_VALUES} values for a table"),
            offers(),
        )),
    }
}

/// A lone matrix has no titles. Beside other arrays its columns are `name_1`, `name_2` and so on. `squared` takes the
/// names of complex arrays, which are read as |h|².
pub fn read(
    arrays: &dyn Arrays,
    source: &Source,
    squared: &mut Vec<String>,
) -> Result<(Matrix, Vec<FileColumn>)> {
    let entries = arrays.entries()?;
    let chosen = chosen(&entries, source)?;
    let mut all = Vec::new();
    let mut titles = Vec::new();
    for entry in &chosen {
        let array = arrays.array(&entry.name)?;
        let name = &array.name;
        let shape = &array.shape;
        if !(1..=2).contains(&shape.len()) || count_of(shape) == 0 {
            refuse!("{source}: `{name}` has the shape {shape:?}; expected a vector or a matrix");
        }
        if !is_vector(shape) && shape[usize::from(!source.part.transpose)] > MAX_COLUMNS {
            let problem = format!(
                "{source}: `{name}` of shape {shape:?} is over the limit of {MAX_COLUMNS} columns"
            );
            return Err(source.ask(
                problem,
                [offer(
                    "to swap rows and columns",
                    "transpose",
                    !source.part.transpose,
                )],
            ));
        }
        squared.extend(array.is_complex.then(|| name.clone()));
        // One row that the user chose by name, such as the position of a HAP, is a row and not a column.
        let is_lone_row =
            chosen.len() == 1 && matches!(shape[..], [1, 2..=3]) && !source.part.transpose;
        let own = if is_lone_row {
            columns(&array, false)?
                .concat()
                .into_iter()
                .map(|value| vec![value])
                .collect()
        } else {
            columns(&array, source.part.transpose)?
        };
        let leaf = name.rsplit('/').next().unwrap_or(name);
        let name = if chosen
            .iter()
            .filter(|other| other.name.rsplit('/').next() == Some(leaf))
            .count()
            > 1
        {
            name
        } else {
            leaf
        };
        match (own.len(), chosen.len()) {
            (1, _) => titles.push(FileColumn::new(name)),
            (_, 1) => {}
            (count, _) => titles.extend((1..=count).map(|number| FileColumn {
                symbol: FileColumn::new(name).symbol,
                ..FileColumn::new(&format!("{name}_{number}"))
            })),
        }
        all.extend(own);
    }
    Ok((Matrix(all), titles))
}
