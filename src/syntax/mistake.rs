//! What serde found wrong in a tree, and the path that leads to it.

use std::fmt::{self, Display};

use serde::de;

use super::{Node, Origin};
use crate::error::{UnknownName, excerpt};

/// Boxed, since every function that serde derives returns it.
#[derive(Debug)]
pub struct Mistake(pub Box<MistakeDetails>);

#[derive(Debug, Default)]
pub struct MistakeDetails {
    pub cause: String,
    /// From the node that was read. A field's step starts with a point, the first one too.
    steps: String,
    /// Of the innermost node on that path.
    pub origin: Option<Origin>,
    /// The valid choices, if the mistake is an unknown one.
    pub choices: &'static [&'static str],
    /// The unknown field and the valid ones, if it is that.
    pub fields: Option<(String, &'static [&'static str])>,
    /// The field or the choice, if it is an unknown one.
    pub unknown: Option<UnknownName>,
}

impl MistakeDetails {
    /// As in `radio.hap_power`.
    pub fn path(&self) -> &str {
        self.steps.trim_start_matches('.')
    }
}

impl Mistake {
    fn new(cause: String) -> Self {
        Self(Box::new(MistakeDetails {
            cause,
            ..MistakeDetails::default()
        }))
    }

    pub fn expected(found: &Node, what: &dyn Display) -> Self {
        let found = excerpt(&found.to_string());
        Self::new(format!("found `{found}`; expected {what}"))
    }

    fn unknown(what: &str, found: &str, valid: &[&str]) -> Self {
        let name = UnknownName::new(what, found, valid);
        let mut mistake = Self::new(name.to_string());
        mistake.0.unknown = Some(name);
        mistake
    }

    /// Places the mistake at `node`, unless it has a place further in.
    pub fn at(mut self, node: &Node) -> Self {
        self.0.origin.get_or_insert_with(|| node.origin.clone());
        self
    }

    pub fn in_field(mut self, key: &str, node: &Node) -> Self {
        self.0.steps.insert_str(0, &format!(".{key}"));
        self.at(node)
    }

    pub fn in_item(mut self, index: usize, node: &Node) -> Self {
        self.0.steps.insert_str(0, &format!("[{index}]"));
        self.at(node)
    }
}

impl Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.cause)
    }
}

impl std::error::Error for Mistake {}

impl de::Error for Mistake {
    fn custom<T: Display>(cause: T) -> Self {
        Self::new(cause.to_string())
    }

    fn unknown_field(field: &str, valid: &'static [&'static str]) -> Self {
        let mut mistake = Self::unknown("field", field, valid);
        mistake.0.fields = Some((field.to_owned(), valid));
        mistake
    }

    fn unknown_variant(variant: &str, valid: &'static [&'static str]) -> Self {
        let mut mistake = Self::unknown("choice", variant, valid);
        mistake.0.choices = valid;
        mistake
    }
}
