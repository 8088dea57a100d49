//! Numbers in cells, whichever of point and comma marks the decimals.

use crate::units::split_number;

/// What a file's numbers have shown about its decimal mark.
#[derive(Debug, Clone, Copy, Default)]
pub struct Marks {
    point: bool,
    comma: bool,
    /// Files with semicolons mostly come from places where a point groups thousands.
    pub doubt_points: bool,
}

/// The sign and exponent aside, the digits and marks that a cell starts with.
fn mantissa(cell: &str) -> &str {
    let unsigned = cell.trim_start_matches(['+', '-', '\u{2212}']);
    &unsigned
        [..unsigned.find(|c: char| !c.is_ascii_digit() && c != '.' && c != ',').unwrap_or(unsigned.len())]
}

/// Whether `digits` could be a whole number whose thousands `mark` separates.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.split(mark);
    let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    leads && groups.all(|group| group.len() == 3)
}

/// The last mark in a cell, and whether the cell alone proves that it is the decimal one.
fn last_mark(cell: &str) -> Option<(char, bool)> {
    let digits = mantissa(cell);
    let mark = digits.chars().rfind(|c| !c.is_ascii_digit())?;
    let has_exponent = cell.split_once(digits).is_some_and(|(_, rest)| rest.starts_with(['e', 'E']));
    let both = digits.contains('.') && digits.contains(',');
    Some((mark, digits.matches(mark).count() == 1 && (both || has_exponent || !is_grouped(digits, mark))))
}

/// Whether a cell is meant as a number, even if it is not a usable one.
pub fn looks_numeric(cell: &str) -> bool {
    let special = ["nan", "inf", "-inf", "infinity"].iter().any(|word| cell.eq_ignore_ascii_case(word));
    let unit_like = |rest: &str| rest.is_empty() || crate::units::Unit::find(rest).is_some();
    special || split_number(&cell.replace(['.', ','], "")).is_some_and(|(_, rest)| unit_like(&rest))
}

impl Marks {
    pub fn observe(&mut self, cell: &str) {
        match last_mark(cell) {
            Some(('.', true)) if looks_numeric(cell) => self.point = true,
            Some((',', true)) if looks_numeric(cell) => self.comma = true,
            _ => {}
        }
    }

    /// The cell's number and whatever follows it.
    pub fn read(&self, cell: &str) -> Result<(f64, String), &'static str> {
        let decimal = match last_mark(cell) {
            None => '.',
            Some((mark, true)) => mark,
            Some(('.', false)) if mantissa(cell).matches('.').count() > 1 => ',',
            Some(('.', false)) if !self.comma && (self.point || !self.doubt_points) => '.',
            Some((',', false)) if self.comma && !self.point => ',',
            Some((',', false)) if self.point && !self.comma => '.',
            Some(_) => {
                return Err(
                    "could have decimals or thousands; remove the separator, or add a fourth decimal digit",
                );
            }
        };
        let thousands = if decimal == '.' { ',' } else { '.' };
        let whole = mantissa(cell).split(decimal).next().unwrap_or_default();
        let number = match cell.contains(thousands) {
            false if decimal == '.' => split_number(cell),
            true if !whole.contains(thousands) || !is_grouped(whole, thousands) => None,
            _ => split_number(&cell.replace(thousands, "").replace(decimal, ".")),
        };
        number.ok_or(if cell.is_empty() { "is empty" } else { "is not a finite number" })
    }
}
