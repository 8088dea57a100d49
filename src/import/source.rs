//! A file that the user named, the part of it to read, and how to offer the user another option for it.

use std::fmt::{self, Display};
use std::path::PathBuf;

use serde::{Deserialize, Deserializer, Serialize};

use crate::error::Error;
use crate::model::per_user::PerUser;

/// One name, or a list of them.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Names(pub Vec<String>);

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Ok(Self(match PerUser::deserialize(input)? {
            PerUser::All(one) => vec![one],
            PerUser::Each(all) => all,
        }))
    }
}

impl Names {
    /// These names and `more`, as RON.
    pub fn and(&self, more: impl IntoIterator<Item = String>) -> String {
        match &self.0.iter().cloned().chain(more).collect::<Vec<_>>()[..] {
            [one] => format!("{one:?}"),
            all => format!("{all:?}"),
        }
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
        }

        impl $name {
            pub fn part(&self) -> $crate::import::Part {
                let Self { sheet, array, transpose, rows, ignore, .. } = self.clone();
                $crate::import::Part { sheet, array, transpose, rows, ignore }
            }
        }
    };
}
pub(crate) use file_options;

/// How the user wrote the file's options.
#[derive(Debug, Clone, Default)]
pub enum Paste {
    /// As the flags of a command.
    #[default]
    Flags,
    /// As the value `variant(fields)` of the scenario's field at `path`, with `--set` or in a file.
    Field {
        path: String,
        variant: String,
        fields: Vec<(String, String)>,
        is_typed: bool,
    },
}

/// Options, each with its value in RON.
pub type PastedOptions = Vec<(&'static str, String)>;

/// A way to settle a question: when it is right, and the options that say so.
pub type Offer = (String, PastedOptions);

pub fn offer(when: impl Display, option: &'static str, value: impl Display) -> Offer {
    (when.to_string(), vec![(option, value.to_string())])
}

/// Text as a RON string.
pub fn quoted(text: &str) -> String {
    format!("{text:?}")
}

fn shell_word(text: &str) -> String {
    let is_plain = !text.is_empty()
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-+.=/%".contains(c));
    if is_plain {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

fn as_flags((name, value): &(&str, String)) -> String {
    let flag = format!("--{}", name.replace('_', "-"));
    let one = ron::from_str(value).map(|text| vec![text]);
    let words: Vec<String> = one
        .or_else(|_| ron::from_str(value))
        .unwrap_or_else(|_| vec![value.clone()]);
    match value.as_str() {
        "true" => flag,
        _ => words
            .iter()
            .map(|word| format!("{flag} {}", shell_word(word)))
            .collect::<Vec<_>>()
            .join(" "),
    }
}

#[derive(Debug, Clone, Default)]
pub struct Source {
    pub path: PathBuf,
    pub part: Part,
    pub paste: Paste,
}

impl Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.path.display().fmt(f)?;
        self.part
            .sheet
            .iter()
            .try_for_each(|sheet| write!(f, "[{sheet}]"))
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
        let Paste::Field {
            path,
            variant,
            fields,
            is_typed,
        } = &self.paste
        else {
            return options.iter().map(as_flags).collect::<Vec<_>>().join(" ");
        };
        let kept = fields
            .iter()
            .filter(|(name, _)| options.iter().all(|(new, _)| new != name));
        let all = kept
            .map(|(name, value)| (name.as_str(), value))
            .chain(options.iter().map(|(a, b)| (*a, b)));
        let all: Vec<_> = all
            .map(|(name, value)| format!("{name}: {value}"))
            .collect();
        let value = format!("{variant}({})", all.join(", "));
        if *is_typed {
            format!("--set {}", shell_word(&format!("{path}={value}")))
        } else {
            format!("{}: {value}", path.rsplit('.').next().unwrap_or(path))
        }
    }

    /// A refusal, with a line to paste for each way to settle it.
    pub fn ask(&self, problem: impl Display, offers: impl IntoIterator<Item = Offer>) -> Error {
        const MOST_OFFERS: usize = 12;
        let line = |(when, options): Offer| format!("\n  - {when}: {}", self.with(&options));
        let mut offers = offers.into_iter();
        let lines: String = offers.by_ref().take(MOST_OFFERS).map(line).collect();
        let more = Some(offers.count())
            .filter(|&count| count > 0)
            .map(|count| format!("\n  - and {count} more"));
        Error::Input(format!("{problem}{lines}{}", more.unwrap_or_default()))
    }
}
