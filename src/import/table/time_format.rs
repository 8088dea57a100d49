//! Times that are written in a stated format, with the codes of `strftime`.

use chrono::format::{Item, Numeric, Parsed, StrftimeItems, parse_and_remainder};

use super::time::{DAY_S, HOUR_S, seconds_of};

/// The year of a date that has none.
const USUAL_YEAR: i64 = 2001;

/// The formats that have only digits, and so would pass for numbers. PVGIS writes the last.
pub const COMPACT_FORMATS: [&str; 6] = [
    "%Y%m%d",
    "%Y%m%d%H",
    "%Y%m%d%H%M",
    "%Y%m%d%H%M%S",
    "%Y%m%dT%H%M%S",
    "%Y%m%d:%H%M",
];

#[derive(Debug, Clone)]
pub struct TimeFormat {
    pub text: String,
    items: Vec<Item<'static>>,
}

impl TimeFormat {
    /// `None` if it has a code that is not known.
    pub fn new(text: &str) -> Option<Self> {
        // Python writes the decimals of a second as `.%f`, which would count nanoseconds here.
        let items = StrftimeItems::new(&text.replace(".%f", "%.f"))
            .parse_to_owned()
            .ok()?;
        Some(Self {
            text: text.to_owned(),
            items,
        })
    }

    /// Seconds since 1970, or since midnight if the format has no date. The hour may be 24, and the
    /// minute 60.
    pub fn seconds(&self, text: &str) -> Option<f64> {
        let mut fields = Parsed::new();
        let mut rest = text;
        let mut carried_s = 0.0;
        for item in &self.items {
            let whole = match item {
                Item::Numeric(Numeric::Hour, _) => Some(("24", DAY_S)),
                Item::Numeric(Numeric::Minute, _) => Some(("60", HOUR_S)),
                _ => None,
            };
            if let Some((digits, length_s)) = whole
                && let Some(after) = rest.trim_start().strip_prefix(digits)
            {
                carried_s += length_s;
                rest = after;
            } else {
                rest = parse_and_remainder(&mut fields, rest, std::iter::once(item)).ok()?;
            }
        }
        if !rest.trim().is_empty() {
            return None;
        }
        Some(seconds_in(fields)? + carried_s)
    }
}

/// The fields that are not given are the earliest that they can be.
fn seconds_in(mut fields: Parsed) -> Option<f64> {
    let offset_s = fields.offset().unwrap_or(0);
    if fields.timestamp().is_none() {
        if fields.hour_mod_12().is_none() {
            fields.set_hour(0).ok()?;
        }
        if fields.minute().is_none() {
            fields.set_minute(0).ok()?;
        }
        if fields.year().is_none() && fields.year_mod_100().is_none() {
            let has_date = fields.day().is_some() || fields.ordinal().is_some();
            fields
                .set_year(if has_date { USUAL_YEAR } else { 1970 })
                .ok()?;
            if !has_date {
                fields.set_ordinal(1).ok()?;
            }
        }
    }
    let local = fields.to_naive_datetime_with_offset(offset_s).ok()?;
    Some(seconds_of(local) - f64::from(offset_s))
}

/// The formats to try on times that cannot be read without one.
pub fn usual_formats() -> impl Iterator<Item = TimeFormat> {
    const DATES: [&str; 17] = [
        "%d.%m.%y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%y", "%d.%m.%Y",
        "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d %b %Y", "%b %d %Y",
        "%Y.%m.%d", "%Y-%m-%d", "%Y%m%d",
    ];
    const CLOCKS: [&str; 7] = [
        "",
        " %H:%M",
        " %H:%M:%S%.f",
        " %I:%M %p",
        " %I:%M:%S %p",
        " %H%M",
        " %H",
    ];
    let texts = DATES
        .iter()
        .flat_map(|date| CLOCKS.iter().map(move |clock| format!("{date}{clock}")));
    let texts = texts.chain(["%I:%M %p".to_owned(), "%I:%M:%S %p".to_owned()]);
    texts.filter_map(|text| TimeFormat::new(&text))
}
