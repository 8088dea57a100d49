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
    &unsigned[..unsigned
        .find(|c: char| !c.is_ascii_digit() && c != '.' && c != ',')
        .unwrap_or(unsigned.len())]
}

/// Whether `digits` could be a whole number whose thousands `mark` separates.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.split(mark);
    let leads = groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    leads && groups.all(|group| group.len() == 3)
}

/// The last mark in a cell, and whether the cell alone proves that it is the decimal one.
fn last_mark(cell: &str) -> Option<(char, bool)> {
    let digits = mantissa(cell);
    let mark = digits.chars().rfind(|c| !c.is_ascii_digit())?;
    let has_exponent = cell
        .split_once(digits)
        .is_some_and(|(_, rest)| rest.starts_with(['e', 'E']));
    let both = digits.contains('.') && digits.contains(',');
    Some((
        mark,
        digits.matches(mark).count() == 1 && (both || has_exponent || !is_grouped(digits, mark)),
    ))
}

/// A number as a cell that reads back exactly.
pub fn written(value: f64) -> String {
    if value == 0.0 || (1e-4..1e18).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// Whether a cell is one of the usual ways to say that there is no value.
pub fn is_missing(cell: &str) -> bool {
    ["", "-", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"]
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
    let (real, imaginary) = parts
        .rmatch_indices(['+', '-'])
        .find(splits)
        .map_or(("0", &*parts), |(at, _)| parts.split_at(at));
    Some(real.parse::<f64>().ok()?.powi(2) + imaginary.parse::<f64>().ok()?.powi(2))
}

/// Whether a cell is meant as a number, even if it is not a usable one.
pub fn looks_numeric(cell: &str) -> bool {
    let special = cell.eq_ignore_ascii_case("nan")
        || infinity(cell).or_else(|| squared_magnitude(cell)).is_some();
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
        if !self.comma
            && !self.doubt_points
            && let Ok(number) = cell.parse::<f64>()
            && number.is_finite()
        {
            return Ok((number + 0.0, String::new()));
        }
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
        number.ok_or(if cell.is_empty() {
            "is empty"
        } else {
            "is not a finite number"
        })
    }
}
