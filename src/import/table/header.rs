//! Column titles, such as `Uplink (dB)` or `LEVEL_DBM`, as a name and a unit.

use crate::units::{Dimension, Unit};

/// The units that are recognised at the end of any title, in any letter case. Others, such as the
/// `B` of `node_B`, count as a unit only where a quantity of their kind is expected.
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
    pub last_word: Option<(String, String)>,
    /// The series that the column belongs to, in a WebPlotDigitizer export.
    pub series: Option<String>,
}

fn lower(symbol: &str) -> String {
    symbol.to_lowercase().replace(['\u{b5}', '\u{3bc}'], "u")
}

pub fn is_common_unit(symbol: &str) -> bool {
    COMMON_UNITS.contains(&&*lower(symbol))
}

/// The units whose prefix `m` means milli, and those where it means mega.
const MILLI_UNITS: [&str; 10] = ["W", "J", "Wh", "s", "m", "V", "A", "Ah", "C", "F"];
const MEGA_UNITS: [&str; 5] = ["Hz", "bit", "bits", "byte", "bytes"];

/// The unit that `symbol`, in lower case, is if it is `base` with or without a prefix.
fn with_base(symbol: &str, base: &str) -> Option<Unit> {
    let prefix = match symbol.strip_suffix(&base.to_lowercase())? {
        "g" => "G",
        "m" if MEGA_UNITS.contains(&base) => "M",
        prefix => prefix,
    };
    Unit::find(&format!("{prefix}{base}"))
}

/// Any unit that a scenario takes. Titles are often in one letter case, so `MW` is a milliwatt and
/// `mhz` a megahertz. Only `B` needs its case, since `kb` may be bits or bytes.
pub fn unit_of(symbol: &str) -> Option<Unit> {
    match lower(symbol).as_str() {
        "percent" | "pct" => Unit::find("%"),
        "linear" | "lin" | "fraction" => Some(Unit::si(Dimension::Ratio)),
        "sec" | "secs" | "second" | "seconds" => Unit::find("s"),
        "millis" | "msec" | "milliseconds" => Unit::find("ms"),
        "mins" | "minute" | "minutes" => Unit::find("min"),
        "hr" | "hrs" | "hour" | "hours" => Unit::find("h"),
        "day" | "days" => Unit::find("d"),
        "metres" | "meters" => Unit::find("m"),
        in_lower_case => MILLI_UNITS
            .iter()
            .chain(&MEGA_UNITS)
            .find_map(|base| with_base(in_lower_case, base))
            .or_else(|| Unit::find(symbol))
            .or_else(|| Unit::find(in_lower_case)),
    }
}

/// The same as [`unit_of`], for a unit that must measure `dimension`.
pub fn unit_measuring(symbol: &str, dimension: Dimension) -> Option<Unit> {
    unit_of(symbol).filter(|unit| unit.dimension == dimension)
}

fn name_of(text: &str) -> String {
    text.to_lowercase()
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect()
}

/// `Power U W` as `Power UW`. A unit that was split into letters must not pass for watts.
fn with_unit_rejoined(title: &str) -> Option<String> {
    let words: Vec<_> = title.split([' ', '_']).collect();
    let [_, .., prefix, base] = words[..] else {
        return None;
    };
    let is_split_unit =
        prefix.len() == 1 && base.len() == 1 && is_common_unit(&format!("{prefix}{base}"));
    is_split_unit.then(|| format!("{}{base}", &title[..title.len() - 2]))
}

fn split_last_word(title: &str) -> Option<(&str, &str)> {
    title.rsplit_once(['_', ' ', '-', '/', '.'])
}

fn split_ending<'a>(title: &'a str, ending: &str) -> Option<(&'a str, &'a str)> {
    let (name, end) = title.split_at_checked(title.len().checked_sub(ending.len())?)?;
    end.eq_ignore_ascii_case(ending).then_some((name, end))
}

/// A title as its name and the symbol of its unit, if it has one.
fn split_symbol(title: &str) -> Option<(&str, &str)> {
    if let Some(inner) = title.strip_suffix([')', ']'])
        && let Some(split) = inner.rsplit_once(['(', '['])
    {
        return Some(split);
    }
    if let Some((name, word)) = split_last_word(title)
        && is_common_unit(word)
    {
        return Some((name, word));
    }
    // `uplinkdB` and `leveldBm` must not pass for linear.
    let endings = ["dbm", "dbw", "db", "%"];
    endings.iter().find_map(|end| split_ending(title, end))
}

impl FileColumn {
    pub fn new(title: &str) -> Self {
        if let Some(rejoined) = with_unit_rejoined(title) {
            return Self {
                title: title.to_owned(),
                ..Self::new(&rejoined)
            };
        }
        let mut column = Self {
            title: title.to_owned(),
            ..Self::default()
        };
        if let Some((name, symbol)) = split_symbol(title) {
            column.name = name_of(name);
            column.symbol = Some(symbol.trim().to_owned());
        } else {
            column.name = name_of(title);
            column.last_word =
                split_last_word(title).map(|(stem, word)| (name_of(stem), word.to_owned()));
        }
        column
    }

    /// The unit that the title states, or a last word that is a unit of one of the `expected`
    /// kinds.
    pub fn unit(&self, expected: &[Dimension]) -> Option<Unit> {
        match (&self.symbol, &self.last_word) {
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

    /// Whether it has exactly one of these names.
    pub fn is_named(&self, names: &[&str]) -> bool {
        names.contains(&self.name.as_str())
    }

    /// Whether it has one of these names and then one more word.
    pub fn has_stem(&self, names: &[&str]) -> bool {
        let last_word = self.last_word.as_ref();
        last_word.is_some_and(|(stem, _)| names.contains(&stem.as_str()))
    }

    /// Whether it has one of these names, perhaps followed by a unit of the `expected` kinds.
    pub fn is_named_with_unit(&self, names: &[&str], expected: &[Dimension]) -> bool {
        self.is_named(names) || (self.has_stem(names) && self.unit(expected).is_some())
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
        self.is_named_with_unit(&["t", "ts", "utc"], &[Dimension::Time])
            || self.starts_with(&["time", "date", "elapsed", "epoch", "unix"])
    }
}
