//! Times in cells: dates, times of day, and numbers.

use chrono::{DateTime, Days, NaiveDate, NaiveDateTime};

use crate::units::{Seconds, Unit};

pub const HOUR_S: f64 = 3600.0;
pub const DAY_S: f64 = 24.0 * HOUR_S;

/// An ISO 8601 date, perhaps with a time and a zone, in UTC.
fn parse_iso(text: &str) -> Option<NaiveDateTime> {
    if let Ok(zoned) = DateTime::parse_from_str(text, "%FT%T%.f%#z") {
        return Some(zoned.naive_utc());
    }
    for form in ["%FT%T%.f", "%FT%R"] {
        if let Ok(time) = NaiveDateTime::parse_from_str(text, form) {
            return Some(time);
        }
    }
    if let Ok(zoned) = DateTime::parse_from_str(text, "%FT%R%#z") {
        return Some(zoned.naive_utc());
    }
    if let Some((date, "24:00" | "24:00:00")) = text.split_once('T') {
        return parse_iso(date)?.checked_add_days(Days::new(1));
    }
    let date = NaiveDate::parse_from_str(text, "%F").ok()?;
    date.and_hms_opt(0, 0, 0)
}

/// Seconds since 1970 of a date and time that starts with the year. One without a zone counts as
/// UTC.
pub fn timestamp_s(text: &str) -> Option<f64> {
    let text = text.trim_matches(['[', ']']);
    let starts_with_year = text.find(|c: char| !c.is_ascii_digit()) == Some(4)
        && matches!(text.get(4..5), Some("-" | "/"));
    if !starts_with_year {
        return None;
    }
    let iso = text
        .trim_end_matches(" UTC")
        .replacen(' ', "T", 1)
        .replace('/', "-")
        .replace(',', ".");
    parse_iso(&iso).map(seconds_of)
}

/// Seconds of `14:05` or `14:05:00.5`. The hours may pass 23, as in a duration.
pub fn clock_s(text: &str) -> Option<f64> {
    let mut parts = text.trim_matches(['[', ']']).splitn(3, ':');
    let hours = parts.next()?.parse::<u32>().ok()?;
    let minutes = parts.next()?.parse::<u8>().ok()?;
    let seconds = parts
        .next()
        .unwrap_or("0")
        .replace(',', ".")
        .parse::<f64>()
        .ok()?;
    // A leap second makes a minute last 61 s.
    if minutes >= 60 || !(0.0..61.0).contains(&seconds) {
        return None;
    }
    Some(3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + seconds)
}

/// Seconds since 1970 of a date and a time of day that are written apart.
pub fn date_and_clock_s(date: &str, clock: &str) -> Option<f64> {
    if date.contains(':') {
        return None;
    }
    Some(timestamp_s(date)? + clock_s(clock)?)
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

/// The unit of a time since 1970, which its size gives away: no log is older than 1973 or newer
/// than the year 5000.
pub fn epoch_unit(time: f64) -> Option<(&'static str, Unit)> {
    let units = [
        (1e17, "nanoseconds", "ns"),
        (1e14, "microseconds", "us"),
        (1e11, "milliseconds", "ms"),
    ];
    let &(_, name, symbol) = units.iter().find(|(least, ..)| time >= *least)?;
    Some((name, Unit::find(symbol)?))
}

/// The date and time of so many seconds since 1970, if that is more than three years away. A
/// smaller number is a time of day, or counts from the start of a log.
pub fn as_date(time_s: f64) -> Option<NaiveDateTime> {
    const LEAST_DATE_S: f64 = 1e8;
    let date = DateTime::from_timestamp_micros((time_s * 1e6).round() as i64)?;
    (time_s.abs() >= LEAST_DATE_S).then(|| date.naive_utc())
}

pub fn seconds_of(date: NaiveDateTime) -> f64 {
    date.and_utc().timestamp_micros() as f64 / 1e6
}

pub fn time_text(time_s: f64) -> String {
    as_date(time_s).map_or_else(|| Seconds(time_s).to_string(), |date| date.to_string())
}
