//! Where a table's data starts, and which of the rows above it are its header.

use super::header::{FileColumn, is_common_unit, unit_of};
use super::time::looks_like_time;
use crate::import::format::cell::looks_numeric;
use crate::import::format::rows::FileRow;

/// Whether a row is a header although it holds numbers, as `time,101,102` does.
fn titles_numbers(row: &FileRow, next: &FileRow) -> bool {
    let first = FileColumn::new(row.cell(0));
    (first.is_time() || ["frame", "node", "user", "link"].contains(&&*first.name))
        && next.cell(0) != row.cell(0)
        && row.all().skip(1).all(|cell| cell.parse::<u64>().is_ok())
        && row.width() > 1
}

fn is_pairs_of_x_and_y(row: &FileRow) -> bool {
    row.width().is_multiple_of(2)
        && row
            .all()
            .zip(["X", "Y"].iter().cycle())
            .all(|(cell, axis)| cell == *axis)
}

/// Where the data starts. A title may hold a number or two, but is narrower or holds fewer than data.
fn first_data_row(rows: &[FileRow]) -> Option<usize> {
    let mut numeric: Vec<_> = rows
        .iter()
        .filter(|row| row.numbers() > 0)
        .map(|row| (row.numbers(), row.width(), row.cells.len()))
        .collect();
    numeric.sort_unstable();
    let &(usual_numbers, usual_width, usual_cells) = numeric.get(numeric.len() / 2)?;
    let first = rows
        .iter()
        .position(|row| row.numbers() >= usual_numbers.min(2) && !row.is_comment())?;
    // Rows with a bad cell, or with lost samples, are data too.
    let is_data = |row: &&FileRow| {
        let is_labelled = looks_numeric(row.cell(0)) || looks_like_time(row.cell(0));
        (row.numbers() > 0 && row.width() == usual_width)
            || (is_labelled && row.cells.len() == usual_cells)
    };
    Some(first - rows[..first].iter().rev().take_while(is_data).count())
}

/// The titles, from the rows above data that is `width` wide. A row of units beneath them is joined in.
fn find_header(above: &[FileRow], width: usize) -> Vec<FileColumn> {
    fn symbol(cell: &str) -> &str {
        cell.trim_matches(['(', ')', '[', ']', '-', ' '])
    }
    let is_title_row = |row: &FileRow| {
        row.numbers() == 0 && 2 * row.all().filter(|cell| !cell.is_empty()).count() > width.min(3)
    };
    let is_marked =
        |cell: &str| symbol(cell).is_empty() || symbol(cell) != cell || is_common_unit(cell);
    let is_unit_row = |row: &FileRow| {
        let is_marked_or_unit = |cell: &str| is_marked(cell) || unit_of(cell).is_some();
        2 * row.all().filter(|cell| is_marked(cell)).count() > row.width()
            || (row.all().any(is_marked) && row.all().all(is_marked_or_unit))
    };
    match above {
        [.., titles, units] if is_title_row(titles) && is_unit_row(units) => {
            let joined = |(column, title)| match symbol(units.cell(column)) {
                "" => FileColumn::new(title),
                symbol => FileColumn {
                    symbol: Some(symbol.to_owned()),
                    ..FileColumn::new(title)
                },
            };
            titles.all().enumerate().map(joined).collect()
        }
        _ => above
            .iter()
            .rfind(|row| is_title_row(row))
            .map_or_else(Vec::new, |row| row.all().map(FileColumn::new).collect()),
    }
}

/// The columns, which are none if there is no header, and the place of the first row of data.
pub fn split(rows: &[FileRow]) -> Option<(Vec<FileColumn>, usize)> {
    // WebPlotDigitizer names each pair of columns in a row above, and such a name may be a number.
    if let [names, axes, _, ..] = rows
        && is_pairs_of_x_and_y(axes)
        && names.all().skip(1).step_by(2).all(str::is_empty)
    {
        let column = |(at, title)| FileColumn {
            series: Some(names.cell(at - at % 2).to_owned()),
            ..FileColumn::new(title)
        };
        return Some((axes.all().enumerate().map(column).collect(), 2));
    }
    let first = first_data_row(rows)?;
    match &rows[first..] {
        [row, next, ..] if titles_numbers(row, next) => {
            Some((row.all().map(FileColumn::new).collect(), first + 1))
        }
        _ => Some((find_header(&rows[..first], rows[first].width()), first)),
    }
}
