//! Column titles, such as `Uplink (dB)` or `LEVEL_DBM`, as a name and a unit.

use crate::units::{Dimension, Unit};

/// Titles are matched in any letter case, so of `mW` and `MW` only the one that sensors use is here.
const SYMBOLS: [&str; 30] = [
    "dB", "dBm", "dBW", "W", "mW", "uW", "nW", "pW", "J", "mJ", "uJ", "nJ", "pJ", "Wh", "mWh", "m", "cm",
    "mm", "km", "bit", "bits", "kbit", "Mbit", "byte", "bytes", "Hz", "kHz", "MHz", "GHz", "%",
];

/// Units that need their case or a voltage. They are known so that they are refused, and not taken for part of a name.
const UNUSABLE: [&str; 3] = ["kb", "mb", "mah"];

#[derive(Debug, Clone)]
pub struct Column {
    /// As written.
    pub title: String,
    /// Lower-case letters and digits, without the unit.
    pub name: String,
    /// Lower case. It may be no unit that we know.
    pub symbol: Option<String>,
}

pub fn unit_of(symbol: &str) -> Option<Unit> {
    match symbol.to_lowercase().replace(['\u{b5}', '\u{3bc}'], "u").as_str() {
        "percent" | "pct" => Unit::find("%"),
        "linear" | "lin" | "fraction" => Some(Unit::si(Dimension::Ratio)),
        symbol => Unit::find(SYMBOLS.iter().find(|known| known.eq_ignore_ascii_case(symbol))?),
    }
}

impl Column {
    pub fn new(title: &str) -> Self {
        let lower = title.to_lowercase();
        let bracketed = lower.strip_suffix([')', ']']).and_then(|inner| inner.rsplit_once(['(', '[']));
        let suffixed = || {
            lower
                .rsplit_once(['_', ' ', '-', '/', '.'])
                .filter(|(_, last)| unit_of(last).is_some() || UNUSABLE.contains(last))
        };
        // `uplinkdB` and `leveldBm` must not pass for linear.
        let joined =
            || ["dbm", "dbw", "db", "%"].iter().find_map(|&end| Some((lower.strip_suffix(end)?, end)));
        let (name, symbol) =
            bracketed.or_else(suffixed).or_else(joined).map_or((&*lower, None), |(a, b)| (a, Some(b)));
        Self {
            title: title.to_owned(),
            name: name.chars().filter(|c| c.is_alphanumeric()).collect(),
            symbol: symbol.map(|symbol| symbol.trim().to_owned()),
        }
    }

    pub fn unit(&self) -> Option<Unit> {
        self.symbol.as_deref().and_then(unit_of)
    }

    pub fn measures(&self, dimension: Dimension) -> bool {
        self.unit().is_some_and(|unit| unit.dimension == dimension)
    }
}
