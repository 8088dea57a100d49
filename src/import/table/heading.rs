//! Where a table's data starts, and which of the rows above it are its header.

use super::header::{FileColumn, is_common_unit, unit_of};
use super::time::looks_like_time;
use crate::import::format::cell::looks_numeric;
use crate::import::format::rows::FileRow;

/// A table's header, and where its data starts.
pub struct TableHeading {
    /// Empty if there is no header.
    pub columns: Vec<FileColumn>,
    /// The place of the first row of data, among the rows that are not blank.
    pub first_data_row: usize,
    /// The lines of its titles, the main one last.
    pub title_lines: Vec<u64>,
    pub unit_line: Option<u64>,
}

impl TableHeading {
    fn none(first_data_row: usize) -> Self {
        Self {
            columns: Vec::new(),
            first_data_row,
            title_lines: Vec::new(),
            unit_line: None,
        }
    }

    /// A row of units is joined into the titles.
    fn of(titles: &FileRow, units: Option<&FileRow>, first_data_row: usize) -> Self {
        let mut columns = columns_of(titles);
        for (place, column) in columns.iter_mut().enumerate() {
            let symbol = units.map_or("", |units| symbol_in(units.cell(place)));
            if !symbol.is_empty() {
                column.symbol = Some(symbol.to_owned());
            }
        }
        Self {
            columns,
            first_data_row,
            title_lines: vec![titles.line],
            unit_line: units.map(|units| units.line),
        }
    }
}

/// Rows with the most usual number of numbers show what data looks like.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RowShape {
    numbers: usize,
    width: usize,
    /// With the empty ones at the end.
    cells: usize,
}

impl RowShape {
    fn of(row: &FileRow) -> Self {
        Self {
            numbers: row.number_count(),
            width: row.width(),
            cells: row.cells.len(),
        }
    }
}

/// Where the data starts. A title may hold a number or two, but is narrower or holds fewer than
/// data.
fn first_data_row(rows: &[FileRow]) -> Option<usize> {
    let mut shapes: Vec<_> = rows.iter().map(RowShape::of).collect();
    shapes.retain(|shape| shape.numbers > 0);
    shapes.sort_unstable();
    let usual = *shapes.get(shapes.len() / 2)?;
    let first = rows
        .iter()
        .position(|row| row.number_count() >= usual.numbers.min(2) && !row.is_comment())?;
    // Rows with a bad cell, or with lost samples, are data too.
    let is_data = |row: &&FileRow| {
        let shape = RowShape::of(row);
        let is_labelled = looks_numeric(row.cell(0)) || looks_like_time(row.cell(0));
        (shape.numbers > 0 && shape.width == usual.width)
            || (is_labelled && shape.cells == usual.cells)
    };
    let data_above = rows[..first].iter().rev().take_while(is_data).count();
    Some(first - data_above)
}

/// Whether a row is a header although it holds numbers, as `time,101,102` does.
fn has_numbers_as_titles(row: &FileRow, next: &FileRow) -> bool {
    let first = FileColumn::new(row.cell(0));
    (first.is_time() || first.is_named(&["frame", "node", "user", "link"]))
        && next.cell(0) != row.cell(0)
        && row.all().skip(1).all(|cell| cell.parse::<u64>().is_ok())
        && row.width() > 1
}

/// Whether a row could hold the titles of data that is `width` wide.
fn is_title_row(row: &FileRow, width: usize) -> bool {
    let filled = row.all().filter(|cell| !cell.is_empty()).count();
    row.number_count() == 0 && 2 * filled > width.min(3)
}

/// A cell of a row of units, without its brackets.
fn symbol_in(cell: &str) -> &str {
    cell.trim_matches(['(', ')', '[', ']', '-', ' '])
}

/// Whether a cell is written as only a unit would be: in brackets, empty, or as a common symbol.
fn is_clearly_unit(cell: &str) -> bool {
    let symbol = symbol_in(cell);
    symbol.is_empty() || symbol != cell || is_common_unit(cell)
}

/// Whether a row below a header is meant as data, however bad its cells are.
fn may_be_data(row: &FileRow) -> bool {
    row.number_count() > 0 || looks_like_time(row.cell(0))
}

fn is_unit_row(row: &FileRow) -> bool {
    let clear = row.all().filter(|cell| is_clearly_unit(cell)).count();
    let could_be_unit = |cell: &str| is_clearly_unit(cell) || unit_of(cell).is_some();
    let is_like_units = 2 * clear > row.width() || (clear > 0 && row.all().all(could_be_unit));
    is_like_units && !may_be_data(row)
}

fn columns_of(titles: &FileRow) -> Vec<FileColumn> {
    titles.all().map(FileColumn::new).collect()
}

/// The header among the rows above data that is `width` wide.
fn find_header(above: &[FileRow], width: usize) -> TableHeading {
    if let [.., titles, units] = above
        && is_title_row(titles, width)
        && is_unit_row(units)
    {
        return TableHeading::of(titles, Some(units), above.len());
    }
    match above.iter().rfind(|row| is_title_row(row, width)) {
        Some(titles) => TableHeading::of(titles, None, above.len()),
        None => TableHeading::none(above.len()),
    }
}

/// WebPlotDigitizer names each pair of X and Y in a row above, and such a name may be a number.
fn digitizer_columns(rows: &[FileRow]) -> Option<Vec<FileColumn>> {
    let [names, axes, _, ..] = rows else {
        return None;
    };
    let is_due = |(place, cell): (usize, &str)| cell == ["X", "Y"][place % 2];
    let is_in_pairs = axes.width().is_multiple_of(2) && axes.all().enumerate().all(is_due);
    if !is_in_pairs || !names.all().skip(1).step_by(2).all(str::is_empty) {
        return None;
    }
    let mut columns = columns_of(axes);
    for (place, column) in columns.iter_mut().enumerate() {
        column.series = Some(names.cell(place - place % 2).to_owned());
    }
    Some(columns)
}

/// The heading of rows that start at the header that the user named, or at the data if there is
/// none.
pub fn as_given(rows: &[FileRow], has_header: bool) -> TableHeading {
    match rows {
        [titles, units, ..] if has_header && is_unit_row(units) => {
            TableHeading::of(titles, Some(units), 2)
        }
        [titles, ..] if has_header => TableHeading::of(titles, None, 1),
        _ => TableHeading::none(0),
    }
}

/// `None` if no row is data.
pub fn find(rows: &[FileRow]) -> Option<TableHeading> {
    if let Some(columns) = digitizer_columns(rows) {
        return Some(TableHeading {
            columns,
            title_lines: vec![rows[0].line, rows[1].line],
            ..TableHeading::none(2)
        });
    }
    let first = first_data_row(rows)?;
    if let [row, next, ..] = &rows[first..]
        && has_numbers_as_titles(row, next)
    {
        return Some(TableHeading::of(row, None, first + 1));
    }
    // Below a header that covers the data, every row that is meant as data is that.
    let width = rows[first].width();
    let spoiled = rows[..first]
        .iter()
        .rev()
        .take_while(|row| may_be_data(row));
    let heading = find_header(&rows[..first - spoiled.count()], width);
    if heading.columns.len() >= width {
        return Some(heading);
    }
    Some(find_header(&rows[..first], width))
}

/// The rows that could be a header, since they are all text and stand on a row with numbers. The
/// last comes first, since what a file says about itself stands above its table.
pub fn possible_headers(rows: &[FileRow]) -> Vec<FileRow> {
    let mut found = Vec::new();
    for [row, next] in rows.array_windows() {
        if row.number_count() == 0
            && row.width() > 1
            && row.width() >= next.width()
            && may_be_data(next)
        {
            found.push(row.clone());
        }
    }
    found.reverse();
    found
}
