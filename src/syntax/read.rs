//! Reading a tree as a Rust type. An error names the place and the path of the value at fault.

use serde::de::DeserializeOwned;

use super::mistake::{Mistake, MistakeDetails};
use super::{Node, Value};
use crate::error::{Error, FailureKind, Result, excerpt};
use crate::units::{listed, split_number};

/// Tries a tree as some type. The code that explains a mistake takes this, and not the type, so
/// that it is compiled once.
type Trial = fn(&Node) -> Option<Mistake>;

fn mistake_as<T: DeserializeOwned>(node: &Node) -> Option<Mistake> {
    T::deserialize(node).err()
}

impl Node {
    /// Reads the tree as a `T`.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T> {
        self.read_with_synonyms(&[])
    }

    /// The same. Each synonym is the start of an unknown field, and the field to suggest for it.
    pub fn read_with_synonyms<T: DeserializeOwned>(&self, synonyms: &[(&str, &str)]) -> Result<T> {
        match T::deserialize(self) {
            Ok(value) => Ok(value),
            Err(mistake) => Err(self.explain(mistake, synonyms, mistake_as::<T>)),
        }
    }

    /// The first of this node's own fields that a `T` does not have, and those that it does.
    pub fn stray_field<T: DeserializeOwned>(&self) -> Option<(String, &'static [&'static str])> {
        let Mistake(mistake) = mistake_as::<T>(self)?;
        if !mistake.path().is_empty() {
            return None;
        }
        mistake.fields
    }

    fn explain(&self, Mistake(mistake): Mistake, synonyms: &[(&str, &str)], trial: Trial) -> Error {
        let mut cause = mistake.cause.clone();
        let mut kind = FailureKind::BadValue;
        if let Some(advice) = self.advice_on_missing_choice(&mistake, trial) {
            cause = advice;
        } else if let Some(mut name) = mistake.unknown.clone() {
            for &(word, field) in synonyms {
                if name.found.starts_with(word) && name.valid.iter().any(|valid| valid == field) {
                    name.suggestion = Some(field.to_owned());
                }
            }
            cause = name.to_string();
            kind = FailureKind::UnknownName(name);
        }
        let origin = mistake.origin.as_ref().unwrap_or(&self.origin);
        let path = mistake.path();
        let message = if path.is_empty() {
            format!("{origin}: {cause}")
        } else {
            format!("{origin}: {path}: {cause}")
        };
        Error::new(kind, origin.location().with_field(path), message)
    }

    /// Whether the value at `path` would be right with `choice` around it.
    fn is_right_inside(&self, path: &str, choice: &str, trial: Trial) -> bool {
        let bare = self.nearest(path);
        let wrapped = Node {
            value: Value::Tuple(choice.to_owned(), vec![bare.clone()]),
            origin: bare.origin.clone(),
        };
        let mut tree = self.clone();
        if tree.set(path, wrapped).is_err() {
            return false;
        }
        trial(&tree).is_none_or(|Mistake(other)| !other.path().starts_with(path))
    }

    /// What to say of a quantity that would be right inside one of the valid choices, as `100ms` is
    /// in `Periodic`.
    fn advice_on_missing_choice(&self, mistake: &MistakeDetails, trial: Trial) -> Option<String> {
        let path = mistake.path();
        let bare = self.nearest(path);
        let text = bare.scalar().filter(|text| split_number(text).is_some())?;
        let shown = if bare.origin.typed {
            text.to_owned()
        } else {
            bare.to_string()
        };
        let mut examples = Vec::new();
        for choice in mistake.choices {
            if self.is_right_inside(path, choice, trial) {
                examples.push(format!("{choice}({shown})"));
            }
        }
        if examples.is_empty() {
            return None;
        }
        Some(format!(
            "`{}` needs a choice around it: write {}. Valid here: {}",
            excerpt(text),
            listed(&examples, "or"),
            mistake.choices.join(", ")
        ))
    }
}
