//! Times in cells: dates, times of day, and numbers.

use chrono::{DateTime, NaiveDate, NaiveDateTime};

use crate::units::{Dimension, Unit};

/// Seconds since 1970 of a date and time that starts with the year. One without a zone counts as UTC.
pub fn timestamp_s(text: &str) -> Option<f64> {
    let text = text.trim_matches(['[', ']']);
    text.get(4..5).filter(|mark| ["-", "/"].contains(mark))?;
    let text = text
        .trim_end_matches(" UTC")
        .replacen(' ', "T", 1)
        .replace('/', "-")
        .replace(',', ".");
    let zoned = || {
        DateTime::parse_from_str(&text, "%FT%T%.f%#z")
            .ok()
            .map(|time| time.naive_utc())
    };
    let plain = || {
        ["%FT%T%.f", "%FT%R"]
            .iter()
            .find_map(|form| NaiveDateTime::parse_from_str(&text, form).ok())
    };
    let day = || {
        NaiveDate::parse_from_str(&text, "%F")
            .ok()?
            .and_hms_opt(0, 0, 0)
    };
    Some(
        zoned()
            .or_else(plain)
            .or_else(day)?
            .and_utc()
            .timestamp_micros() as f64
            / 1e6,
    )
}

/// Seconds of `14:05:00.5`. The hours may pass 23, as in a duration.
pub fn clock_s(text: &str) -> Option<f64> {
    let mut parts = text.trim_matches(['[', ']']).splitn(3, ':');
    let hours = parts.next()?.parse::<u32>().ok()?;
    let minutes = parts.next()?.parse::<u8>().ok()?;
    let seconds = parts.next()?.replace(',', ".").parse::<f64>().ok()?;
    (minutes < 60 && (0.0..61.0).contains(&seconds))
        .then(|| 3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + seconds)
}

pub fn is_date(text: &str) -> bool {
    !text.contains(':') && timestamp_s(text).is_some()
}

/// Whether a cell is a date or a time of day, even in an order that is ambiguous and is not read.
pub fn looks_like_time(text: &str) -> bool {
    let date = text
        .trim_start_matches('[')
        .split([' ', 'T'])
        .next()
        .unwrap_or_default();
    let is_number = |part: &str| {
        (1..=4).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit())
    };
    let has_parts = |mark: char, count: usize| {
        date.split(mark).count() == count && date.split(mark).all(is_number)
    };
    has_parts('-', 3)
        || has_parts('/', 3)
        || has_parts('.', 3)
        || has_parts(':', 2)
        || clock_s(text).is_some()
}

/// The unit of a time since 1970, which its size gives away: no log is older than 1973 or newer than the year 5000.
pub fn epoch_unit(time: f64) -> Option<(&'static str, Unit)> {
    let units = [
        (1e17, "nanoseconds", "ns"),
        (1e14, "microseconds", "us"),
        (1e11, "milliseconds", "ms"),
    ];
    let &(_, name, symbol) = units.iter().find(|(least, ..)| time >= *least)?;
    Some((
        name,
        Unit::find(symbol).unwrap_or(Unit::si(Dimension::Time)),
    ))
}
