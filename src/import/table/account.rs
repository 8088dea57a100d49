//! The account of a table's rows: each is used, or is named in a note with the reason, or stops the
//! import.

use super::line_list::LineList;
use super::reader::{FileTable, NotData};
use super::time::looks_like_time;
use crate::error::{Error, Result};
use crate::import::format::cell::{UNSAVED_FORMULA, looks_numeric};
use crate::import::format::rows::FileRow;
use crate::import::notes::{Notes, RowAccount};
use crate::import::offer::{Offer, offer};

/// What labels a row of a spreadsheet that sums up the others.
const SUMMARY_WORDS: [&str; 9] = [
    "average", "averages", "avg", "mean", "median", "std", "sum", "total", "totals",
];

/// What a meaning has done with a row.
pub enum RowUse {
    Used,
    /// For this reason.
    Skipped(&'static str),
}

fn is_number_or_time(cell: &str) -> bool {
    cell.parse::<f64>().is_ok() || looks_numeric(cell) || looks_like_time(cell)
}

/// The rows so far.
#[derive(Default)]
struct RowTally {
    used: u64,
    skipped: Vec<(&'static str, LineList)>,
    ragged: LineList,
    /// The rows that look like a summary of the others.
    odd: LineList,
    /// The first row of a run of those that has not ended, and the column that shows it.
    closing: Option<(FileRow, usize)>,
}

impl RowTally {
    fn skip(&mut self, reason: &'static str, line: u64) {
        let known = self.skipped.iter().position(|&(known, _)| known == reason);
        let place = known.unwrap_or(self.skipped.len());
        if known.is_none() {
            self.skipped.push((reason, LineList::default()));
        }
        self.skipped[place].1.add(line);
    }
}

/// What the first rows show of the usual row, in the columns that have no role.
struct UsualRow {
    cells: usize,
    unused: Vec<usize>,
    /// Whether the first of all columns is unused, and numbers or times the rows.
    is_numbered: bool,
}

impl UsualRow {
    fn of(table: &FileTable, used: &[usize]) -> Self {
        /// Fewer rows show no habit.
        const LEAST_ROWS: usize = 3;
        let mut counts: Vec<_> = table.sample.iter().map(|row| row.cells.len()).collect();
        counts.sort_unstable();
        let mut unused: Vec<_> = (0..table.width())
            .filter(|&column| table.is_free(column, used))
            .collect();
        unused.retain(|&column| table.conditions.iter().all(|rows| rows.column != column));
        let numbered = table
            .sample
            .iter()
            .filter(|row| is_number_or_time(row.cell(0)))
            .count();
        Self {
            cells: counts[counts.len() / 2],
            is_numbered: unused.contains(&0)
                && numbered >= LEAST_ROWS
                && 2 * numbered > table.sample.len(),
            unused,
        }
    }

    /// The column in which a row looks like a summary, if there is one.
    fn odd_column(&self, row: &FileRow) -> Option<usize> {
        if self.is_numbered && !is_number_or_time(row.cell(0)) {
            return Some(0);
        }
        let is_summary = |&column: &usize| {
            let cell = row.cell(column).trim_end_matches(':');
            SUMMARY_WORDS
                .iter()
                .any(|word| cell.eq_ignore_ascii_case(word))
        };
        self.unused.iter().copied().find(is_summary)
    }
}

impl FileTable {
    /// What a note calls a row.
    pub fn row_noun(&self) -> &'static str {
        if self.is_from_arrays { "row" } else { "line" }
    }

    /// `lines` is one line or a range, such as `20..`.
    pub fn offer_to_skip(&self, when: &str, lines: &str) -> Offer {
        offer(when, "skip", self.source.part.skip.and(lines))
    }

    fn offer_to_end_at(&self, line: u64) -> Offer {
        self.offer_to_skip("if the data ends above that line", &format!("{line}.."))
    }

    /// Whether the rows from `line` on may be a footer: only the first has numbers, or none starts
    /// as data does.
    fn is_footer(&self, line: u64) -> bool {
        let is_numbered = is_number_or_time(self.sample[0].cell(0));
        let mut has_more_data = false;
        let scanned = self.rows.scan(&mut |row| {
            let starts_as_data = !is_numbered || is_number_or_time(row.cell(0));
            has_more_data = row.line > line && row.number_count() > 0 && starts_as_data;
            Ok(!has_more_data)
        });
        scanned.is_ok() && !has_more_data && line > self.sample[0].line
    }

    /// The same error, with the offer to leave its row out if that may be a footer.
    pub(super) fn with_footer_offer(&self, error: Error, line: u64) -> Error {
        if error.is_input() && self.is_footer(line) {
            return self.source.with_offers(error, [self.offer_to_end_at(line)]);
        }
        error
    }

    /// `None` for the header, which is not counted.
    fn reason(&self, why: NotData, line: u64) -> Option<&'static str> {
        match why {
            NotData::Heading if self.title_lines.contains(&line) => None,
            NotData::Heading if self.unit_line == Some(line) => {
                Some("read as units, and not as data")
            }
            NotData::Heading => Some("not used, since the data starts below"),
            NotData::Skipped => Some("left out by `skip`"),
            NotData::Comment => Some("left out as a comment"),
            NotData::OtherCondition => Some("not among the chosen rows"),
        }
    }

    fn report(&self, tally: &RowTally, notes: &mut Notes) -> Result<()> {
        if let Some((row, column)) = &tally.closing {
            let problem = "is unlike the cells above it, so this row may sum up the others";
            let offers = [
                self.offer_to_end_at(row.line),
                self.offer_to_ignore("if it is data", *column),
            ];
            return Err(self
                .source
                .with_offers(self.cell_fault(row, *column, problem), offers));
        }
        let noun = self.row_noun();
        if self.has_row_names {
            notes.push(format!(
                "{self}: the first column has no title, so it is taken as the names of the rows"
            ));
        }
        for (reason, lines) in &tally.skipped {
            notes.push(format!("{self}: {}: {reason}", lines.text(noun)));
        }
        if tally.ragged.count > 0 {
            notes.push(format!(
                "{self}: {}: not as many cells as in most rows, so they are counted from the left",
                tally.ragged.text(noun)
            ));
        }
        if tally.odd.count > 0 {
            notes.warn(format!(
                "{self}: {}: used as data, though labelled unlike the other rows; `skip` leaves lines out",
                tally.odd.text(noun)
            ));
        }
        let skipped = tally.skipped.iter().map(|(_, lines)| lines.count).sum();
        notes.accounts.push(RowAccount {
            file: self.to_string(),
            header_line: self.title_lines.last().copied(),
            read: tally.used + skipped,
            used: tally.used,
            skipped,
            ..RowAccount::default()
        });
        Ok(())
    }

    /// Streams the rows of data, and accounts for every row and column of the file. A meaning calls
    /// it once, with all the columns that it has `used`.
    pub fn read_rows(
        &self,
        used: &[usize],
        notes: &mut Notes,
        mut visit: impl FnMut(&FileRow, &mut Notes) -> Result<RowUse>,
    ) -> Result<()> {
        self.note_unused(used, notes);
        let usual = UsualRow::of(self, used);
        let mut tally = RowTally::default();
        self.rows.scan(&mut |row| {
            let with_offer = |error| self.with_footer_offer(error, row.line);
            if let Some(why) = self.why_not_data(row).map_err(with_offer)? {
                if let Some(reason) = self.reason(why, row.line) {
                    tally.skip(reason, row.line);
                }
                return Ok(true);
            }
            if let Some(&column) = used
                .iter()
                .find(|&&column| row.cell(column) == UNSAVED_FORMULA)
            {
                return Err(self.cell_fault(row, column, "has no value"));
            }
            if let RowUse::Skipped(reason) = visit(row, notes).map_err(with_offer)? {
                tally.skip(reason, row.line);
                return Ok(true);
            }
            tally.used += 1;
            if self.rows.counts_cells()
                && (row.cells.len() < usual.cells || row.width() > usual.cells)
            {
                tally.ragged.add(row.line);
            }
            if let Some(column) = usual.odd_column(row) {
                tally.odd.add(row.line);
                tally.closing.get_or_insert_with(|| (row.clone(), column));
            } else {
                tally.closing = None;
            }
            Ok(true)
        })?;
        // Where most rows are odd, none is.
        if 2 * tally.odd.count > tally.used {
            tally.odd = LineList::default();
            tally.closing = None;
        }
        self.report(&tally, notes)
    }

    /// The lines between rows of data that hold nothing, or only separators.
    pub fn empty_lines(&self) -> Result<LineList> {
        let mut empty = LineList::default();
        let mut last_line = self.sample[0].line;
        self.rows.scan(&mut |row| {
            // A row's line is its last, if a cell has several.
            let first_line = row
                .line
                .saturating_sub(row.cells.as_slice().matches('\n').count() as u64);
            for line in last_line + 1..first_line {
                empty.add(line);
            }
            last_line = last_line.max(row.line);
            Ok(true)
        })?;
        Ok(empty)
    }

    /// Why a row of measurements is to be skipped, if it is: all of these cells are empty, as
    /// columns of unequal length leave them, or one holds a code for a missing value.
    pub fn lacks_measurement(&self, row: &FileRow, used: &[usize]) -> Option<RowUse> {
        if used.iter().all(|&column| row.cell(column).is_empty()) {
            return Some(RowUse::Skipped("empty in the columns that are read"));
        }
        let has_code = used
            .iter()
            .any(|&column| self.has_missing_code(row, column));
        has_code.then_some(RowUse::Skipped("left out for a value that `missing` names"))
    }
}
