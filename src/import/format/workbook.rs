//! Spreadsheets: .xlsx and .ods.

use std::collections::HashSet;
use std::fmt::Display;
use std::fs::File;
use std::io::BufReader;
use std::ops::Range;

use calamine::{Data, DataRef, Ods, Reader, Xlsx};

use super::archive::{Archive, ODS_CONTENT, XLSX_INDEX};
use super::cell::{Marks, UNSAVED_FORMULA, with_clear_point, written};
use super::ods;
use super::rows::{FileRow, Rows};
use crate::error::{Error, FileContext, Result, excerpt, refuse, unknown, without_panic};
use crate::import::offer::offer_name;
use crate::import::source::Source;
use crate::units::number;

const MAX_UNPACKED_MIB: u64 = 1024;
const MAX_CELLS: u64 = 1 << 24;
/// A date is a count of days from 1900, up to about the year 10,000. One in its first ten years
/// is a time of day, which may have run on past midnight.
const DATES: Range<f64> = 3653.0..3e6;

/// A cell as it would stand in a text table.
fn text(value: &Data, is_percentage: bool) -> String {
    match value {
        Data::Float(share) if is_percentage => with_clear_point(number(100.0 * share, 15)) + "%",
        Data::Int(share) if is_percentage => format!("{share}00%"),
        Data::Float(value) => with_clear_point(written(*value)),
        Data::DateTime(time) if time.is_duration() || !DATES.contains(&time.as_f64()) => {
            with_clear_point(number(86_400.0 * time.as_f64(), 12)) + " s"
        }
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        // OpenDocument writes a time of day as PT14H05M00S.
        Data::DurationIso(time) => time
            .trim_start_matches("PT")
            .trim_end_matches('S')
            .replace(['H', 'M'], ":"),
        other => other.to_string(),
    }
}

/// Gathers the cells of a sheet, which come row by row.
#[derive(Default)]
pub struct Sheet {
    rows: Vec<FileRow>,
    /// What its cells of text show.
    marks: Marks,
    cells: u64,
    text_bytes: u64,
}

const TOO_LARGE: &str =
    "is over the limit of 16,777,216 cells or 1 GiB of text; save the sheet as CSV";

fn is_too_large(cells: u64, text_bytes: u64) -> bool {
    cells > MAX_CELLS || text_bytes > MAX_UNPACKED_MIB << 20
}

impl Sheet {
    fn add_value(
        &mut self,
        row: u32,
        column: u32,
        value: &Data,
        is_percentage: bool,
    ) -> Result<(), String> {
        if let Data::String(text) = value {
            self.marks.observe(text.trim());
        }
        self.add(row, column, &text(value, is_percentage))
    }

    fn add(&mut self, row: u32, column: u32, text: &str) -> Result<(), String> {
        if text.trim().is_empty() {
            return Ok(());
        }
        let line = u64::from(row) + 1;
        if self.rows.last().is_none_or(|last| last.line < line) {
            self.rows.push(FileRow {
                follows_hash: false,
                line,
                ..FileRow::default()
            });
        }
        let cells = match self.rows.last_mut() {
            Some(last) if last.line == line && last.cells.len() <= column as usize => {
                &mut last.cells
            }
            _ => return Err("is damaged: its cells are out of order".to_owned()),
        };
        let empty = column as usize - cells.len();
        self.cells += empty as u64 + 1;
        self.text_bytes += text.len() as u64;
        if is_too_large(self.cells, self.text_bytes) {
            return Err(TOO_LARGE.to_owned());
        }
        cells.extend(std::iter::repeat_n("", empty));
        cells.push_field(text);
        Ok(())
    }
}

impl Rows for Sheet {
    fn scan(&self, visit: &mut dyn FnMut(&FileRow) -> Result<bool>) -> Result<()> {
        for row in &self.rows {
            if !visit(row)? {
                break;
            }
        }
        Ok(())
    }

    fn marks(&self, _sample: &[FileRow]) -> Marks {
        let mut marks = self.marks;
        marks.doubt_points = true;
        marks
    }
}

fn damaged(cause: impl Display) -> String {
    format!(
        "is damaged, or uses a feature that is not read: {}",
        excerpt(&cause.to_string())
    )
}

/// A quoted or escaped percent sign is only shown, and does not scale the number.
fn is_percentage(style: &calamine::Style) -> bool {
    let Some(format) = &style.number_format else {
        return false;
    };
    let mut characters = format.format_code.chars();
    while let Some(character) = characters.next() {
        match character {
            '%' => return true,
            // The later sections are for negative numbers, zero and text.
            ';' => return false,
            '"' => _ = characters.find(|&next| next == '"'),
            '[' => _ = characters.find(|&next| next == ']'),
            '\\' | '_' | '*' => _ = characters.next(),
            _ => {}
        }
    }
    false
}

/// The places of a sheet's formulas that have no saved result.
fn unsaved_formulas(
    book: &mut Xlsx<BufReader<File>>,
    name: &str,
) -> Result<HashSet<(u32, u32)>, String> {
    let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
    let mut places = HashSet::new();
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            places.insert(cell.pos);
        }
        if is_too_large(places.len() as u64, 0) {
            return Err(TOO_LARGE.to_owned());
        }
    }
    Ok(places)
}

enum Workbook {
    Xlsx(Box<Xlsx<BufReader<File>>>),
    Ods(Box<Ods<BufReader<File>>>),
}

impl Workbook {
    fn open(input: BufReader<File>, is_xlsx: bool) -> Result<Self, String> {
        if is_xlsx {
            Ok(Self::Xlsx(Box::new(Xlsx::new(input).map_err(damaged)?)))
        } else {
            Ok(Self::Ods(Box::new(Ods::new(input).map_err(damaged)?)))
        }
    }

    /// The sheets that hold cells, and not a chart.
    fn names(&self) -> Vec<String> {
        let sheets = match self {
            Self::Xlsx(book) => book.sheets_metadata(),
            Self::Ods(book) => book.sheets_metadata(),
        };
        sheets
            .iter()
            .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet)
            .map(|sheet| sheet.name.clone())
            .collect()
    }

    /// Stops once there are `most_rows`.
    fn rows(&mut self, name: &str, most_rows: usize) -> Result<Sheet, String> {
        let mut sheet = Sheet::default();
        match self {
            Self::Xlsx(book) => {
                let unsaved = unsaved_formulas(book, name)?;
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                let percentages: Vec<_> = cells.styles().iter().map(is_percentage).collect();
                while sheet.rows.len() < most_rows
                    && let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)?
                {
                    let (row, column) = cell.get_position();
                    let value = cell.get_value().clone().into();
                    let is_percentage = percentages.get(style) == Some(&true);
                    if unsaved.contains(&(row, column)) {
                        sheet.add(row, column, UNSAVED_FORMULA)?;
                    } else {
                        sheet.add_value(row, column, &value, is_percentage)?;
                    }
                }
            }
            Self::Ods(book) => {
                let range = book.worksheet_range(name).map_err(damaged)?;
                let formulas = book.worksheet_formula(name).map_err(damaged)?;
                let mut cells = Vec::new();
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    cells.push(((top + row as u32, left + column as u32), Some(value)));
                }
                let (top, left) = formulas.start().unwrap_or_default();
                for (row, column, _) in formulas.used_cells() {
                    let place = (top + row as u32, left + column as u32);
                    if range
                        .get_value(place)
                        .is_none_or(|value| *value == Data::Empty)
                    {
                        cells.push((place, None));
                    }
                }
                cells.sort_by_key(|&(place, _)| place);
                for ((row, column), value) in cells {
                    match value {
                        Some(value) => sheet.add_value(row, column, value, false)?,
                        None => sheet.add(row, column, UNSAVED_FORMULA)?,
                    }
                }
            }
        }
        Ok(sheet)
    }
}

/// The sheet with this name, or else with this number from 1.
fn find_sheet<'a>(names: &'a [String], wanted: &str) -> Option<&'a String> {
    let is_wanted = |name: &&String| name.trim().eq_ignore_ascii_case(wanted.trim());
    if let Some(name) = names.iter().find(is_wanted) {
        return Some(name);
    }
    let number: usize = wanted.parse().ok()?;
    names.get(number.checked_sub(1)?)
}

/// The sheet that the user chose, or the only one that is not empty. `None` if all are empty.
fn choose_sheet(book: &mut Workbook, source: &Source) -> Result<Option<String>> {
    let file = source.path.display();
    let mut names = book.names();
    if let Some(wanted) = &source.part.sheet {
        let Some(name) = find_sheet(&names, wanted) else {
            let valid: Vec<_> = names.iter().map(String::as_str).collect();
            refuse!("{file}: {}", unknown("sheet", wanted, &valid));
        };
        return Ok(Some(name.clone()));
    }
    names.retain(|name| !book.rows(name, 1).is_ok_and(|sheet| sheet.rows.is_empty()));
    if names.len() > 1 {
        let problem = format!("{file} has several sheets. Choose one with `sheet`:");
        let offers = names.iter().map(|name| offer_name("sheet", name));
        return Err(source.ask(problem, offers));
    }
    Ok(names.pop())
}

/// The rows of one sheet.
pub fn read(archive: &Archive, source: &Source) -> Result<Sheet> {
    let path = &archive.path;
    let file = path.display();
    archive.check_unpacking(MAX_UNPACKED_MIB)?;
    let is_xlsx = archive.has(XLSX_INDEX);
    if !is_xlsx {
        let size = archive.read(ODS_CONTENT, ods::measure)?;
        if is_too_large(size.cells, size.text_bytes) {
            refuse!("{file} {TOO_LARGE}");
        }
    }
    let input = BufReader::new(File::open(path).reading(path)?);
    let fault = |problem| Error::Input(format!("{file} {problem}"));
    let rows = without_panic(|| {
        let mut book = Workbook::open(input, is_xlsx).map_err(fault)?;
        match choose_sheet(&mut book, source)? {
            Some(name) => book.rows(&name, usize::MAX).map_err(fault),
            None => Ok(Sheet::default()),
        }
    });
    rows.unwrap_or_else(|| Err(fault(damaged("its structure makes no sense"))))
}
