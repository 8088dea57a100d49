//! A file that the user named, and the part of it to read.

use std::fmt::{self, Display};
use std::path::PathBuf;

use serde::{Deserialize, Deserializer, Serialize};

use super::offer::{Offer, Paste};
use crate::error::Error;
use crate::model::per_user::PerUser;

/// One name, or a list of them.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Names(pub Vec<String>);

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        /// The reader of scenarios knows this name, and does not take `Light (lux)` for a list.
        #[derive(Deserialize)]
        struct OneOrMoreNames(PerUser<String>);
        Ok(Self(match OneOrMoreNames::deserialize(input)?.0 {
            PerUser::All(one) => vec![one],
            PerUser::Each(all) => all,
        }))
    }
}

impl Names {
    /// These names and one more, as RON.
    pub fn and(&self, name: &str) -> String {
        if self.0.is_empty() {
            return format!("{name:?}");
        }
        let mut names = self.0.clone();
        names.push(name.to_owned());
        format!("{names:?}")
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// The numbers and words that stand for a missing value.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Names", into = "Names")]
pub struct MissingCodes {
    written: Names,
    numbers: Vec<f64>,
}

impl From<Names> for MissingCodes {
    fn from(written: Names) -> Self {
        let numbers = written.0.iter().filter_map(|code| code.parse().ok());
        Self {
            numbers: numbers.collect(),
            written,
        }
    }
}

impl From<MissingCodes> for Names {
    fn from(codes: MissingCodes) -> Self {
        codes.written
    }
}

impl MissingCodes {
    pub fn is_empty(&self) -> bool {
        self.written.is_empty()
    }

    pub fn has_number(&self, number: f64) -> bool {
        self.numbers.contains(&number)
    }

    pub fn has_word(&self, cell: &str) -> bool {
        self.written
            .0
            .iter()
            .any(|code| code.eq_ignore_ascii_case(cell))
    }

    /// These codes and one more, as RON.
    pub fn and(&self, code: &str) -> String {
        self.written.and(code)
    }
}

/// The options that every kind of file takes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Part {
    /// A spreadsheet's sheet, by name or by number from 1.
    pub sheet: Option<String>,
    /// The arrays that are read as the columns of a table.
    pub array: Names,
    /// Whether the rows of those arrays are the table's columns.
    pub transpose: bool,
    /// Conditions such as `load_mv=500`, which a row must meet.
    pub rows: Names,
    /// Columns that are known not to matter.
    pub ignore: Names,
    /// The header's line, or 0 if there is none. It is found if left out.
    pub header: Option<u64>,
    /// Lines that are not data, such as `9` or `20..`.
    pub skip: Names,
    pub missing: MissingCodes,
}

/// Declares a scenario's options for one kind of file: its own fields, and then those of [`Part`].
macro_rules! file_options {
    ($(#[$about:meta])* $visible:vis struct $name:ident { $($fields:tt)* }) => {
        $(#[$about])*
        #[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        $visible struct $name {
            $($fields)*
            #[serde(default, skip_serializing_if = "crate::syntax::is_default")]
            pub sheet: Option<String>,
            #[serde(default, skip_serializing_if = "crate::syntax::is_default")]
            pub array: $crate::import::Names,
            #[serde(default, skip_serializing_if = "crate::syntax::is_default")]
            pub transpose: bool,
            #[serde(default, skip_serializing_if = "crate::syntax::is_default")]
            pub rows: $crate::import::Names,
            #[serde(default, skip_serializing_if = "crate::syntax::is_default")]
            pub ignore: $crate::import::Names,
            #[serde(default, skip_serializing_if = "crate::syntax::is_default")]
            pub header: Option<u64>,
            #[serde(default, skip_serializing_if = "crate::syntax::is_default")]
            pub skip: $crate::import::Names,
            #[serde(default, skip_serializing_if = "crate::syntax::is_default")]
            pub missing: Option<$crate::import::MissingCodes>,
        }

        impl $name {
            pub fn part(&self) -> $crate::import::Part {
                let Self { sheet, array, transpose, rows, ignore, header, skip, missing, .. } = self.clone();
                let missing = missing.unwrap_or_default();
                $crate::import::Part { sheet, array, transpose, rows, ignore, header, skip, missing }
            }
        }
    };
}
pub(crate) use file_options;

#[derive(Debug, Clone, Default)]
pub struct Source {
    pub path: PathBuf,
    pub part: Part,
    pub paste: Paste,
}

impl Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.path.display().fmt(f)?;
        if let Some(sheet) = &self.part.sheet {
            write!(f, "[{sheet}]")?;
        }
        Ok(())
    }
}

impl Source {
    pub fn whole(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            ..Self::default()
        }
    }

    /// What to write so that `options` are given too.
    pub fn with(&self, options: &[(&str, String)]) -> String {
        self.paste.with(options)
    }

    /// A refusal, with a line to paste for each way to settle it.
    pub fn ask(&self, problem: impl Display, offers: impl IntoIterator<Item = Offer>) -> Error {
        Error::Input(self.question(&problem, &mut offers.into_iter()))
    }

    /// The same error, with these ways to settle it.
    pub fn with_offers(&self, error: Error, offers: impl IntoIterator<Item = Offer>) -> Error {
        error.amended(|message, _| *message = self.question(message, &mut offers.into_iter()))
    }

    fn question(&self, problem: &dyn Display, offers: &mut dyn Iterator<Item = Offer>) -> String {
        /// More would push the problem itself off the screen.
        const MOST_OFFERS: usize = 12;
        let mut message = problem.to_string();
        for offer in offers.take(MOST_OFFERS) {
            let pasted = self.with(&offer.options);
            message += &format!("\n  - {}: {pasted}", offer.when);
        }
        let more = offers.count();
        if more > 0 {
            message += &format!("\n  - and {more} more");
        }
        message
    }
}
