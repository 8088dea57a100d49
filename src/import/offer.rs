//! The remedies that a message offers, written so that the user can paste them.

use std::fmt::Display;

/// A way to settle a question about a file.
pub struct Offer {
    /// When it is the right one, as in "if each row is one link".
    pub when: String,
    /// The options that say so, each with its value in RON.
    pub options: Vec<(&'static str, String)>,
}

impl Offer {
    /// The same offer with one more option.
    pub fn and(mut self, option: &'static str, value: impl Display) -> Self {
        self.options.push((option, value.to_string()));
        self
    }
}

pub fn offer(when: impl Display, option: &'static str, value: impl Display) -> Offer {
    Offer {
        when: when.to_string(),
        options: vec![(option, value.to_string())],
    }
}

/// The offer to give an option the name of a sheet or an array.
pub fn offer_name(option: &'static str, name: &str) -> Offer {
    let when = format!("for `{}`", crate::error::excerpt(name));
    offer(when, option, quoted(name))
}

/// Text as a RON string.
pub fn quoted(text: &str) -> String {
    format!("{text:?}")
}

/// A column's place from 0 as the RON that names it by its number, which counts from 1.
pub fn quoted_number(column: usize) -> String {
    quoted(&(column + 1).to_string())
}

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

impl Paste {
    /// What to write so that `options` are given too.
    pub fn with(&self, options: &[(&str, String)]) -> String {
        let Self::Field {
            path,
            variant,
            fields,
            is_typed,
        } = self
        else {
            let flags = options.iter().map(|(name, value)| as_flags(name, value));
            return flags.collect::<Vec<_>>().join(" ");
        };
        let mut written = Vec::new();
        for (name, value) in fields {
            if options.iter().all(|(new, _)| new != name) {
                written.push(format!("{name}: {value}"));
            }
        }
        for (name, value) in options {
            written.push(format!("{name}: {value}"));
        }
        let value = format!("{variant}({})", written.join(", "));
        if *is_typed {
            format!("--set {}", shell_word(&format!("{path}={value}")))
        } else {
            let field = path.rsplit('.').next().unwrap_or(path);
            format!("{field}: {value}")
        }
    }
}

fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-+.=/%".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// The strings in a RON string or list of strings. Any other value is one word as it stands.
fn words_of(value: &str) -> Vec<String> {
    if let Ok(word) = ron::from_str(value) {
        return vec![word];
    }
    ron::from_str(value).unwrap_or_else(|_| vec![value.to_owned()])
}

/// A list repeats its flag.
fn as_flags(name: &str, value: &str) -> String {
    let flag = format!("--{}", name.replace('_', "-"));
    if value == "true" {
        return flag;
    }
    let flags: Vec<_> = words_of(value)
        .iter()
        .map(|word| format!("{flag} {}", shell_word(word)))
        .collect();
    flags.join(" ")
}
