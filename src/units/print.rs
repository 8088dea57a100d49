//! Writing a number with its unit.

use super::dimension::{Dimension, PREFIXES};

/// `value` in the fewest digits that give `digits` significant ones.
pub fn number(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// A share as a percentage, which never rounds to 0% or 100% unless it is.
pub fn percent(share: f64) -> String {
    if share == 0.0 {
        "0%".to_owned()
    } else if share == 1.0 {
        "100%".to_owned()
    } else if share > 0.9999 && share < 1.0 {
        ">99.99%".to_owned()
    } else if share > 0.0 && share < 0.0001 {
        "<0.01%".to_owned()
    } else if (0.01..=0.99).contains(&share) {
        format!("{:.1}%", share * 100.0)
    } else {
        format!("{:.2}%", share * 100.0)
    }
}

/// "1 frame", "2 frames".
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// "a", "a or b", "a, b or c".
pub fn listed(items: &[impl AsRef<str>], conjunction: &str) -> String {
    let items: Vec<_> = items.iter().map(AsRef::as_ref).collect();
    match &items[..] {
        [others @ .., last] if !others.is_empty() => {
            format!("{} {conjunction} {last}", others.join(", "))
        }
        few => few.concat(),
    }
}

/// A file's size, roughly.
pub fn bytes(count: f64) -> String {
    let thousands = (count.max(1.0).log10() / 3.0).floor().min(5.0);
    let prefix = ["", "k", "M", "G", "T", "P"][thousands as usize];
    format!("{} {prefix}B", number(count / 1000f64.powf(thousands), 2))
}

/// The powers of ten of the smallest and the largest prefix that is usual for a dimension.
fn usual_decades(dimension: Dimension) -> (i32, i32) {
    use Dimension::*;
    match dimension {
        Power | Energy => (-15, 6),
        Current | Charge | Capacitance => (-12, 0),
        Time => (-9, 0),
        Resistance | Frequency | Data | DataRate => (0, 9),
        _ => (0, 0),
    }
}

pub(super) fn with_prefix(value: f64, dimension: Dimension, digits: usize) -> String {
    // Batteries are sold in mAh, and a pulse of current is given in coulombs.
    if dimension == Dimension::Charge && value >= 0.036 {
        return format!("{} mAh", number(value / 3.6, digits));
    }
    let (lowest, highest) = usual_decades(dimension);
    // Rounding comes first, so that 999.96 us is 1 ms.
    let magnitude: f64 = format!("{:.*e}", digits - 1, value.abs())
        .parse()
        .unwrap_or(0.0);
    let thousands = if magnitude > 0.0 {
        (magnitude.log10() / 3.0).floor() as i32
    } else {
        0
    };
    let decades = thousands.saturating_mul(3).clamp(lowest, highest);
    let prefix = PREFIXES
        .iter()
        .find(|(_, own)| *own == decades)
        .map_or("", |(prefix, _)| prefix);
    let scaled = number(value / 10f64.powi(decades), digits);
    let text = format!("{scaled} {prefix}{}", dimension.symbol());
    text.trim_end().to_owned()
}

/// Three significant digits, for people.
pub fn rounded(value: f64, dimension: Dimension) -> String {
    const HOUR_S: f64 = 3600.0;
    const DAY_S: f64 = 24.0 * HOUR_S;
    let is_time = dimension == Dimension::Time;
    if is_time && value >= 3.0 * DAY_S {
        format!("{} d", number(value / DAY_S, 3))
    } else if is_time && value >= 2.0 * HOUR_S {
        format!("{} h", number(value / HOUR_S, 3))
    } else {
        with_prefix(value, dimension, 3)
    }
}
