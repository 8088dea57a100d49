//! Spreadsheets: .xlsx and .ods.

use std::fmt::Display;
use std::fs::File;
use std::io::BufReader;

use calamine::{Data, Ods, Reader, Xlsx};

use super::archive::{Archive, ODS_CONTENT, XLSX_INDEX};
use super::cell::written;
use super::ods;
use super::rows::FileRow;
use crate::error::{Error, FileContext, Result, excerpt, refuse, unknown, without_panic};
use crate::import::source::{Source, offer, quoted};
use crate::units::number;

const MAX_UNPACKED_MIB: u64 = 1024;
const MAX_CELLS: u64 = 1 << 24;

/// A cell as it would stand in a text table.
fn text(value: &Data, is_percentage: bool) -> String {
    match value {
        Data::Float(share) if is_percentage => format!("{}%", number(100.0 * share, 15)),
        Data::Int(share) if is_percentage => format!("{share}00%"),
        Data::Float(value) => written(*value),
        Data::DateTime(time) if time.is_duration() || !(1.0..3e6).contains(&time.as_f64()) => {
            format!("{} s", number(86_400.0 * time.as_f64(), 12))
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
struct Sheet {
    rows: Vec<FileRow>,
    cells: u64,
    text_bytes: u64,
}

const TOO_LARGE: &str =
    "is over the limit of 16,777,216 cells or 1 GiB of text; save the sheet as CSV";

impl Sheet {
    fn add(&mut self, row: u32, column: u32, text: &str) -> Result<(), String> {
        if text.trim().is_empty() {
            return Ok(());
        }
        let line = u64::from(row) + 1;
        if self.rows.last().is_none_or(|last| last.line < line) {
            self.rows.push(FileRow {
                line,
                ..FileRow::default()
            });
        }
        let last = self
            .rows
            .last_mut()
            .filter(|last| last.line == line && last.cells.len() <= column as usize);
        let cells = &mut last.ok_or("is damaged: its cells are out of order")?.cells;
        let empty = column as usize - cells.len();
        (self.cells, self.text_bytes) = (
            self.cells + empty as u64 + 1,
            self.text_bytes + text.len() as u64,
        );
        if self.cells > MAX_CELLS || self.text_bytes > MAX_UNPACKED_MIB << 20 {
            return Err(TOO_LARGE.to_owned());
        }
        cells.extend(std::iter::repeat_n("", empty).chain([text]));
        Ok(())
    }
}

fn damaged(cause: impl Display) -> String {
    format!(
        "is damaged, or uses a feature that is not read: {}",
        excerpt(&cause.to_string())
    )
}

enum Workbook {
    Xlsx(Box<Xlsx<BufReader<File>>>),
    Ods(Box<Ods<BufReader<File>>>),
}

impl Workbook {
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
    fn rows(&mut self, name: &str, most_rows: usize) -> Result<Vec<FileRow>, String> {
        let mut sheet = Sheet::default();
        match self {
            Self::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
                // A quoted or escaped percent sign is only shown, and does not scale the number.
                let scales = |code: &str| {
                    code.contains('%') && !code.contains("\\%") && !code.contains("%\"")
                };
                let is_percentage = |style: &calamine::Style| {
                    style
                        .number_format
                        .as_ref()
                        .is_some_and(|format| scales(&format.format_code))
                };
                let percentages: Vec<_> = cells.styles().iter().map(is_percentage).collect();
                while sheet.rows.len() < most_rows
                    && let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)?
                {
                    let (row, column) = cell.get_position();
                    sheet.add(
                        row,
                        column,
                        &text(
                            &cell.get_value().clone().into(),
                            percentages.get(style) == Some(&true),
                        ),
                    )?;
                }
            }
            Self::Ods(book) => {
                let range = book.worksheet_range(name).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    sheet.add(top + row as u32, left + column as u32, &text(value, false))?;
                }
            }
        }
        Ok(sheet.rows)
    }
}

/// The rows of the sheet that the user chose, or of the only one that is not empty.
pub fn read(archive: &Archive, source: &Source) -> Result<Vec<FileRow>> {
    let path = &archive.path;
    let file = archive.path.display();
    archive.check_unpacking(MAX_UNPACKED_MIB)?;
    let is_xlsx = archive.has(XLSX_INDEX);
    if !is_xlsx {
        let size = archive.read(ODS_CONTENT, ods::measure)?;
        if size.cells > MAX_CELLS || size.text_bytes > MAX_UNPACKED_MIB << 20 {
            refuse!("{file} {TOO_LARGE}");
        }
    }
    let input = BufReader::new(File::open(path).reading(path)?);
    let fault = |problem| Error::Input(format!("{file} {problem}"));
    let read = || {
        let mut book = if is_xlsx {
            Workbook::Xlsx(Box::new(Xlsx::new(input).map_err(damaged).map_err(fault)?))
        } else {
            Workbook::Ods(Box::new(Ods::new(input).map_err(damaged).map_err(fault)?))
        };
        let names = book.names();
        let name = match &source.part.sheet {
            Some(wanted) => {
                let numbered = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
                let found = names
                    .iter()
                    .find(|name| name.trim().eq_ignore_ascii_case(wanted.trim()))
                    .or_else(numbered);
                let valid: Vec<_> = names.iter().map(String::as_str).collect();
                found.ok_or_else(|| {
                    Error::Input(format!("{file}: {}", unknown("sheet", wanted, &valid)))
                })?
            }
            None => match names
                .iter()
                .filter(|name| !book.rows(name, 1).is_ok_and(|rows| rows.is_empty()))
                .collect::<Vec<_>>()[..]
            {
                [] => return Ok(Vec::new()),
                [only] => only,
                ref several => {
                    let offers = several.iter().map(|name| {
                        offer(format!("for `{}`", excerpt(name)), "sheet", quoted(name))
                    });
                    return Err(source.ask(
                        format!("{file} has several sheets. Choose one with `sheet`:"),
                        offers,
                    ));
                }
            },
        };
        book.rows(name, usize::MAX).map_err(fault)
    };
    without_panic(read).unwrap_or_else(|| Err(fault(damaged("its structure makes no sense"))))
}
