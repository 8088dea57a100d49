//! Quoting what a user wrote, and suggesting the name that they probably meant.

use std::fmt;

/// The Jaro-Winkler similarity above which a name is worth suggesting.
const SIMILAR: f64 = 0.75;
/// The most characters of a user's text that a message quotes.
const LONGEST_EXCERPT: usize = 120;

/// A name that is not valid where it was used.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnknownName {
    /// What it should have named, such as `field`, `choice` or `policy`.
    pub what: String,
    /// The name as it was written.
    pub found: String,
    /// The names that are valid there.
    pub valid: Vec<String>,
    /// The one of them that was probably meant.
    pub suggestion: Option<String>,
}

impl UnknownName {
    pub(crate) fn new(what: &str, found: &str, valid: &[&str]) -> Self {
        Self {
            what: what.to_owned(),
            found: found.to_owned(),
            valid: valid.iter().map(|&name| name.to_owned()).collect(),
            suggestion: most_similar(&excerpt(found), valid).map(str::to_owned),
        }
    }
}

fn most_similar<'a>(found: &str, valid: &[&'a str]) -> Option<&'a str> {
    let lowercase = found.to_lowercase();
    let similarity = |name: &str| strsim::jaro_winkler(&lowercase, &name.to_lowercase());
    let mut names = valid.iter().copied();
    let nearest = names
        .clone()
        .max_by(|a, b| similarity(a).total_cmp(&similarity(b)))?;
    if similarity(nearest) > SIMILAR {
        return Some(nearest);
    }
    // One slip in a short name leaves little of it to be similar.
    names.find(|name| strsim::damerau_levenshtein(found, name) == 1)
}

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "unknown {} `{}`", self.what, excerpt(&self.found))?;
        match &self.suggestion {
            Some(name) => write!(f, "; did you mean `{name}`?")?,
            None => f.write_str(".")?,
        }
        if self.valid.is_empty() {
            f.write_str(" Valid here: none")
        } else {
            write!(f, " Valid here: {}", self.valid.join(", "))
        }
    }
}

/// The start of a user's text, short and printable enough to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    let mut short: String = text
        .chars()
        .take(LONGEST_EXCERPT)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    if text.chars().nth(LONGEST_EXCERPT).is_some() {
        short.push('…');
    }
    short
}
