//! The tree, and how to find and print its values.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Origin;

/// The deepest nesting of brackets.
pub const MAX_DEPTH: usize = 16;

#[derive(Debug, Clone)]
pub enum Value {
    /// A quoted string.
    Text(String),
    /// A number, a boolean or a bare name.
    Word(String),
    List(Vec<Node>),
    /// `Name(a, b)`; the name may be empty.
    Tuple(String, Vec<Node>),
    /// `Name(key: value)`; the name may be empty.
    Fields(String, Vec<(String, Node)>),
}

#[derive(Debug, Clone)]
pub struct Node {
    pub value: Value,
    pub origin: Origin,
}

/// Any value, kept as its RON text to be parsed later: a policy with options, or a value of a
/// sweep.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Verbatim(pub String);

pub(super) fn steps(path: &str) -> impl Iterator<Item = &str> {
    path.split(['.', '[', ']'])
        .map(str::trim)
        .filter(|step| !step.is_empty())
}

/// The item that a step of a path picks: by its index, or by its field `name`.
pub(super) fn place_of(items: &[Node], step: &str) -> Option<usize> {
    if let Ok(index) = step.parse() {
        return Some(index);
    }
    let is_named = |item: &Node| {
        item.field("name")
            .is_some_and(|name| name.as_typed() == step)
    };
    items.iter().position(is_named)
}

impl Node {
    /// The text of a string or a bare word.
    pub(super) fn scalar(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) | Value::Word(text) => Some(text),
            _ => None,
        }
    }

    fn field(&self, name: &str) -> Option<&Node> {
        let Value::Fields(_, fields) = &self.value else {
            return None;
        };
        let (_, node) = fields.iter().find(|(key, _)| key == name)?;
        Some(node)
    }

    fn child(&self, step: &str) -> Option<&Node> {
        match &self.value {
            Value::List(items) | Value::Tuple(_, items) => items.get(place_of(items, step)?),
            _ => self.field(step),
        }
    }

    /// The node at `path`, or else its deepest ancestor that exists.
    pub fn nearest(&self, path: &str) -> &Node {
        let mut node = self;
        for step in steps(path) {
            let Some(child) = node.child(step) else { break };
            node = child;
        }
        node
    }

    /// The node at exactly `path`.
    pub fn find(&self, path: &str) -> Option<&Node> {
        steps(path).try_fold(self, Node::child)
    }

    /// Each value in here that has no fields of its own, with its path from `path`.
    pub fn leaves(&self, path: &str) -> Vec<(String, &Node)> {
        match &self.value {
            Value::Fields(_, fields) => fields
                .iter()
                .flat_map(|(key, node)| node.leaves(&format!("{path}.{key}")))
                .collect(),
            _ => vec![(path.to_owned(), self)],
        }
    }

    /// The field that has `name` in it, if this node does not itself.
    pub fn parent_of(&self, name: &str) -> Option<&str> {
        let Value::Fields(_, fields) = &self.value else {
            return None;
        };
        if self.field(name).is_some() {
            return None;
        }
        let (key, _) = fields.iter().find(|(_, node)| node.field(name).is_some())?;
        Some(key)
    }

    /// The value as a person would type it: RON, but a lone string has no quotes.
    pub fn as_typed(&self) -> String {
        match &self.value {
            Value::Text(text) => text.clone(),
            _ => self.to_string(),
        }
    }
}

fn joined(items: &[Node]) -> String {
    let items: Vec<_> = items.iter().map(Node::to_string).collect();
    items.join(", ")
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.value {
            Value::Text(text) => write!(f, "{text:?}"),
            Value::Word(word) => f.write_str(word),
            Value::List(items) => write!(f, "[{}]", joined(items)),
            Value::Tuple(name, items) => write!(f, "{name}({})", joined(items)),
            Value::Fields(name, fields) => {
                let fields: Vec<_> = fields
                    .iter()
                    .map(|(key, node)| format!("{key}: {node}"))
                    .collect();
                write!(f, "{name}({})", fields.join(", "))
            }
        }
    }
}
