//! Column titles, such as `Uplink (dB)` or `LEVEL_DBM`, as a name and a unit.

use crate::units::{Dimension, Unit};

/// The units that are recognised at the end of any title, in any letter case. Others, such as the `B` of `node_B`,
/// count as a unit only where a quantity of their kind is expected.
const COMMON_UNITS: [&str; 38] = [
    "db", "dbm", "dbw", "w", "mw", "uw", "nw", "pw", "j", "mj", "uj", "nj", "pj", "wh", "mwh",
    "mah", "m", "cm", "mm", "km", "bit", "bits", "kbit", "mbit", "kb", "mb", "byte", "bytes", "hz",
    "khz", "mhz", "ghz", "%", "percent", "pct", "linear", "lin", "fraction",
];

#[derive(Debug, Clone, Default)]
pub struct FileColumn {
    /// As written.
    pub title: String,
    /// Lower-case letters and digits, without `symbol`.
    pub name: String,
    /// What stands in brackets, or a common unit at the end. It may be no unit that we know.
    pub symbol: Option<String>,
    /// The name before the last word, and that word, if there is no `symbol`.
    pub tail: Option<(String, String)>,
    /// The series that the column belongs to, in a WebPlotDigitizer export.
    pub series: Option<String>,
}

fn lower(symbol: &str) -> String {
    symbol.to_lowercase().replace(['\u{b5}', '\u{3bc}'], "u")
}

pub fn is_common_unit(symbol: &str) -> bool {
    COMMON_UNITS.contains(&&*lower(symbol))
}

/// Any unit that a scenario takes. Titles are often in one letter case, so `MW` is a milliwatt and `mhz` a megahertz.
/// Only `B` needs its case, since `kb` may be bits or bytes.
pub fn unit_of(symbol: &str) -> Option<Unit> {
    const SMALL: [&str; 10] = ["W", "J", "Wh", "s", "m", "V", "A", "Ah", "C", "F"];
    const LARGE: [&str; 5] = ["Hz", "bit", "bits", "byte", "bytes"];
    let symbol_in_lower_case = lower(symbol);
    let with_base = |base: &&str| {
        let prefix = symbol_in_lower_case.strip_suffix(&base.to_lowercase())?;
        let is_large = prefix == "g" || (prefix == "m" && LARGE.contains(base));
        Unit::find(&format!(
            "{}{base}",
            if is_large {
                prefix.to_uppercase()
            } else {
                prefix.to_owned()
            }
        ))
    };
    match symbol_in_lower_case.as_str() {
        "percent" | "pct" => Unit::find("%"),
        "linear" | "lin" | "fraction" => Some(Unit::si(Dimension::Ratio)),
        "sec" | "secs" | "second" | "seconds" => Unit::find("s"),
        "millis" | "msec" | "milliseconds" => Unit::find("ms"),
        "mins" | "minute" | "minutes" => Unit::find("min"),
        "hr" | "hrs" | "hour" | "hours" => Unit::find("h"),
        "day" | "days" => Unit::find("d"),
        "metres" | "meters" => Unit::find("m"),
        other => SMALL
            .iter()
            .chain(&LARGE)
            .find_map(with_base)
            .or_else(|| Unit::find(symbol))
            .or_else(|| Unit::find(other)),
    }
}

fn name_of(text: &str) -> String {
    text.to_lowercase()
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect()
}

impl FileColumn {
    pub fn new(title: &str) -> Self {
        // A title that was split into words, as in `Power U W`, must not pass for watts.
        if let [_, .., prefix, base] = title.split([' ', '_']).collect::<Vec<_>>()[..]
            && (prefix.len(), base.len()) == (1, 1)
            && is_common_unit(&format!("{prefix}{base}"))
        {
            let joined = format!("{}{base}", &title[..title.len() - 2]);
            return Self {
                title: title.to_owned(),
                ..Self::new(&joined)
            };
        }
        let bracketed = title
            .strip_suffix([')', ']'])
            .and_then(|inner| inner.rsplit_once(['(', '[']));
        let last_word = title.rsplit_once(['_', ' ', '-', '/', '.']);
        // `uplinkdB` and `leveldBm` must not pass for linear.
        let joined = |end: &&str| {
            title
                .split_at_checked(title.len().checked_sub(end.len())?)
                .filter(|(_, last)| last.eq_ignore_ascii_case(end))
        };
        let split = bracketed
            .or(last_word.filter(|(_, last)| is_common_unit(last)))
            .or_else(|| ["dbm", "dbw", "db", "%"].iter().find_map(joined));
        Self {
            title: title.to_owned(),
            name: name_of(split.map_or(title, |(name, _)| name)),
            symbol: split.map(|(_, symbol)| symbol.trim().to_owned()),
            tail: last_word
                .filter(|_| split.is_none())
                .map(|(stem, word)| (name_of(stem), word.to_owned())),
            series: None,
        }
    }

    /// The unit that the title states, or a last word that is a unit of one of the `expected` kinds.
    pub fn unit(&self, expected: &[Dimension]) -> Option<Unit> {
        match (&self.symbol, &self.tail) {
            (Some(symbol), _) => unit_of(symbol),
            (None, Some((_, word))) => {
                unit_of(word).filter(|unit| expected.contains(&unit.dimension))
            }
            (None, None) => None,
        }
    }

    pub fn measures(&self, dimension: Dimension) -> bool {
        self.unit(&[dimension])
            .is_some_and(|unit| unit.dimension == dimension)
    }

    /// Whether it has one of these names, perhaps followed by a unit of the `expected` kinds.
    pub fn is_called(&self, names: &[&str], expected: &[Dimension]) -> bool {
        let stem = self.tail.as_ref().filter(|_| self.unit(expected).is_some());
        names.contains(&&*self.name) || stem.is_some_and(|(stem, _)| names.contains(&&**stem))
    }

    pub fn starts_with(&self, starts: &[&str]) -> bool {
        starts.iter().any(|start| self.name.starts_with(start))
    }

    pub fn has_word(&self, words: &[&str]) -> bool {
        self.title
            .to_lowercase()
            .split(|c: char| !c.is_alphabetic())
            .any(|word| words.contains(&word))
    }

    /// A title such as `user_3` as its stem and number.
    pub fn numbered(&self) -> Option<(&str, u64)> {
        let stem = self.name.trim_end_matches(|c: char| c.is_ascii_digit());
        Some((stem, self.name[stem.len()..].parse().ok()?))
    }

    pub fn is_time(&self) -> bool {
        self.is_called(&["t", "ts", "utc"], &[Dimension::Time])
            || self.starts_with(&["time", "date", "elapsed", "epoch", "unix"])
    }
}
