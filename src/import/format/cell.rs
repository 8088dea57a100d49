//! Numbers in cells, whichever of point and comma marks the decimals.

use crate::units::{Unit, split_number};

/// Stands for a spreadsheet's formula that has no saved result.
pub const UNSAVED_FORMULA: &str = "=(not calculated)";

/// What a file's numbers have shown about its decimal mark.
#[derive(Debug, Clone, Copy, Default)]
pub struct Marks {
    point: bool,
    comma: bool,
    /// Files with semicolons mostly come from places where a point groups thousands. So may text in a
    /// spreadsheet, which would otherwise have been read as a number.
    pub doubt_points: bool,
}

/// The sign and exponent aside, the digits and marks that a cell starts with.
fn mantissa(cell: &str) -> &str {
    let unsigned = cell.trim_start_matches(['+', '-', '\u{2212}']);
    let end = unsigned.find(|c: char| !c.is_ascii_digit() && c != '.' && c != ',');
    &unsigned[..end.unwrap_or(unsigned.len())]
}

/// Whether `digits` could be a whole number whose thousands `mark` separates.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.split(mark);
    let leads = groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    leads && groups.all(|group| group.len() == 3)
}

/// The last point or comma in a cell's number.
struct LastMark {
    mark: char,
    /// Whether the cell alone proves that it is the decimal mark.
    is_decimal: bool,
}

fn last_mark(cell: &str) -> Option<LastMark> {
    let digits = mantissa(cell);
    let mark = digits.chars().rfind(|c| !c.is_ascii_digit())?;
    let has_exponent = cell
        .split_once(digits)
        .is_some_and(|(_, rest)| rest.starts_with(['e', 'E']));
    let has_both_marks = digits.contains('.') && digits.contains(',');
    let is_single = digits.matches(mark).count() == 1;
    let is_decimal = is_single && (has_both_marks || has_exponent || !is_grouped(digits, mark));
    Some(LastMark { mark, is_decimal })
}

/// A number as a cell that reads back exactly.
pub fn written(value: f64) -> String {
    if value == 0.0 || (1e-4..1e18).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// A number that was stored as one, written so that its point cannot be taken to group thousands.
#[cfg(feature = "spreadsheets")]
pub fn with_clear_point(number: String) -> String {
    match last_mark(&number) {
        Some(last) if !last.is_decimal => number + "0",
        _ => number,
    }
}

/// Whether a cell is one of the usual ways to say that there is no value.
pub fn is_missing(cell: &str) -> bool {
    [
        "", "-", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nat",
    ]
    .iter()
    .any(|word| cell.eq_ignore_ascii_case(word))
}

pub fn infinity(cell: &str) -> Option<f64> {
    let word = cell.trim_start_matches(['+', '-', '\u{2212}']);
    let sign = if cell.starts_with(['-', '\u{2212}']) {
        -1.0
    } else {
        1.0
    };
    ["inf", "infinity", "\u{221e}"]
        .iter()
        .any(|name| word.eq_ignore_ascii_case(name))
        .then_some(sign * f64::INFINITY)
}

/// |h|² of a complex number as MATLAB, NumPy or a spreadsheet writes it: `3-4i`, `(3+4j)` or `4j`.
pub fn squared_magnitude(cell: &str) -> Option<f64> {
    let parts = cell
        .trim_matches(['(', ')', ' '])
        .strip_suffix(['i', 'j'])?
        .replace(' ', "")
        .replace("+-", "-");
    let splits = |&(at, _): &(usize, &str)| at > 0 && !parts[..at].ends_with(['e', 'E']);
    let (real, imaginary) = match parts.rmatch_indices(['+', '-']).find(splits) {
        Some((at, _)) => parts.split_at(at),
        None => ("0", parts.as_str()),
    };
    let real: f64 = real.parse().ok()?;
    let imaginary: f64 = imaginary.parse().ok()?;
    Some(real.powi(2) + imaginary.powi(2))
}

/// Whether a cell is meant as a number, even if it is not a usable one.
pub fn looks_numeric(cell: &str) -> bool {
    if cell == UNSAVED_FORMULA
        || cell.eq_ignore_ascii_case("nan")
        || infinity(cell).is_some()
        || squared_magnitude(cell).is_some()
    {
        return true;
    }
    let digits = cell.replace(['.', ','], "");
    split_number(&digits).is_some_and(|(_, rest)| rest.is_empty() || Unit::find(&rest).is_some())
}

/// The number and whatever follows it, given which mark is the decimal one.
fn split_with_mark(cell: &str, decimal: char) -> Option<(f64, String)> {
    let thousands = if decimal == '.' { ',' } else { '.' };
    if cell.contains(thousands) {
        let whole = mantissa(cell).split(decimal).next().unwrap_or_default();
        if !whole.contains(thousands) || !is_grouped(whole, thousands) {
            return None;
        }
    } else if decimal == '.' {
        return split_number(cell);
    }
    split_number(&cell.replace(thousands, "").replace(decimal, "."))
}

impl Marks {
    pub fn observe(&mut self, cell: &str) {
        if let Some(last) = last_mark(cell)
            && last.is_decimal
            && looks_numeric(cell)
        {
            self.point |= last.mark == '.';
            self.comma |= last.mark == ',';
        }
    }

    /// The decimal mark of a cell, from the cell itself or else from the other cells.
    fn decimal_mark(&self, cell: &str) -> Option<char> {
        let Some(last) = last_mark(cell) else {
            return Some('.');
        };
        if last.is_decimal {
            return Some(last.mark);
        }
        match last.mark {
            '.' if mantissa(cell).matches('.').count() > 1 => Some(','),
            '.' if !self.comma && (self.point || !self.doubt_points) => Some('.'),
            ',' if self.comma && !self.point => Some(','),
            ',' if self.point && !self.comma => Some('.'),
            _ => None,
        }
    }

    /// The cell's number and whatever follows it.
    pub fn read(&self, cell: &str) -> Result<(f64, String), &'static str> {
        if !self.comma
            && !self.doubt_points
            && let Ok(number) = cell.parse::<f64>()
            && number.is_finite()
        {
            // Adding zero turns -0 into 0.
            return Ok((number + 0.0, String::new()));
        }
        if cell.is_empty() {
            return Err("is empty");
        }
        let decimal = self.decimal_mark(cell).ok_or(
            "could have decimals or thousands; remove the separator, or add a fourth decimal digit",
        )?;
        split_with_mark(cell, decimal).ok_or("is not a finite number")
    }
}
