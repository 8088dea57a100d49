//! The tree, and how to find, set and inherit its values.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, FailureKind, Location, Result, UnknownName, refuse};

/// The deepest nesting of brackets.
pub const MAX_DEPTH: usize = 16;

/// Where a value was written.
#[derive(Debug, Clone, Default)]
pub struct Origin {
    /// A file's name, or the option that gave the value.
    pub source: Arc<str>,
    pub line: Option<usize>,
    /// The folder that a relative path in the value starts from.
    pub folder: Arc<PathBuf>,
    /// The user typed it for this very run, so it may name a program.
    pub typed: bool,
    /// The user did not write it at all.
    pub is_default: bool,
}

impl Origin {
    /// A value from the command line or from a calling program.
    pub fn typed(option: &str) -> Self {
        Self {
            source: option.into(),
            typed: true,
            ..Self::default()
        }
    }

    /// The same as data.
    pub fn location(&self) -> Location {
        if self.is_default {
            return Location::default();
        }
        match self.line {
            Some(line) => Location::in_file(Path::new(&*self.source), Some(line as u64)),
            None => Location {
                option: Some(self.source.to_string()),
                ..Location::default()
            },
        }
    }

    /// An error about a name that was written here, in `field`. `describe` words it.
    pub fn unknown_name(
        &self,
        field: &str,
        name: UnknownName,
        describe: impl FnOnce(&UnknownName) -> String,
    ) -> Error {
        let message = format!("{self}: {}", describe(&name));
        let location = self.location().with_field(field);
        Error::new(FailureKind::UnknownName(name), location, message)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.source)?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))
    }
}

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

/// Any value, kept as its RON text to be parsed later: a policy with options, or a value of a sweep.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Verbatim(pub String);

fn steps(path: &str) -> impl Iterator<Item = &str> {
    path.split(['.', '[', ']'])
        .map(str::trim)
        .filter(|step| !step.is_empty())
}

/// The item that a step of a path picks: by its index, or by its field `name`.
fn place_of(items: &[Node], step: &str) -> Option<usize> {
    let is_named = |item: &Node| {
        matches!(item.value, Value::Fields(..))
            && item
                .child("name")
                .is_some_and(|name| name.as_typed() == step)
    };
    step.parse()
        .ok()
        .or_else(|| items.iter().position(is_named))
}

impl Node {
    fn child(&self, step: &str) -> Option<&Node> {
        match &self.value {
            Value::Fields(_, fields) => fields
                .iter()
                .find(|(key, _)| key == step)
                .map(|(_, node)| node),
            Value::List(items) | Value::Tuple(_, items) => items.get(place_of(items, step)?),
            _ => None,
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
        let (Value::Fields(_, fields), None) = (&self.value, self.child(name)) else {
            return None;
        };
        let has_it =
            |node: &Node| matches!(node.value, Value::Fields(..)) && node.child(name).is_some();
        fields
            .iter()
            .find(|(_, node)| has_it(node))
            .map(|(key, _)| key.as_str())
    }

    /// Makes every string that names an existing file an absolute path.
    pub fn anchor_paths(&mut self) {
        match &mut self.value {
            Value::Text(text) => {
                let file = self
                    .origin
                    .folder
                    .join(&*text)
                    .canonicalize()
                    .ok()
                    .filter(|file| file.is_file());
                *text = file.map_or(std::mem::take(text), |file| {
                    file.to_string_lossy().into_owned()
                });
            }
            Value::Fields(_, fields) => {
                let named_things = ["name", "device"];
                for (_, node) in fields
                    .iter_mut()
                    .filter(|(key, _)| !named_things.contains(&&**key))
                {
                    node.anchor_paths();
                }
            }
            Value::Tuple(_, items) => items.iter_mut().for_each(Node::anchor_paths),
            Value::List(items) => items
                .iter_mut()
                .filter(|item| matches!(item.value, Value::Fields(..)))
                .for_each(Node::anchor_paths),
            Value::Word(_) => {}
        }
    }

    /// Removes a field and returns its value.
    pub fn take(&mut self, name: &str) -> Option<Node> {
        let Value::Fields(_, fields) = &mut self.value else {
            return None;
        };
        let index = fields.iter().position(|(key, _)| key == name)?;
        Some(fields.remove(index).1)
    }

    /// Puts `new` at a dotted `path`, making the fields on the way.
    pub fn set(&mut self, path: &str, new: Node) -> Result<()> {
        if !(1..=MAX_DEPTH).contains(&steps(path).count()) {
            refuse!(
                "{}: expected a path of 1 to {MAX_DEPTH} fields, such as radio.hap_power",
                new.origin
            );
        }
        let mut node = self;
        for step in steps(path) {
            node.open_for_fields();
            // What a file has had a hand in is no longer what the user typed.
            node.origin.typed &= new.origin.typed;
            node = match &mut node.value {
                Value::Fields(_, fields) => {
                    let index = fields
                        .iter()
                        .position(|(key, _)| key == step)
                        .unwrap_or_else(|| {
                            let empty = Value::Fields(String::new(), Vec::new());
                            fields.push((
                                step.to_owned(),
                                Node {
                                    value: empty,
                                    origin: new.origin.clone(),
                                },
                            ));
                            fields.len() - 1
                        });
                    &mut fields[index].1
                }
                Value::List(items) | Value::Tuple(_, items) => {
                    let count = items.len();
                    let item = place_of(items, step).and_then(|index| items.get_mut(index));
                    item.ok_or_else(|| {
                        Error::Input(format!(
                            "{}: `{step}` is not an index below {count}, or the name of an entry",
                            new.origin
                        ))
                    })?
                }
                Value::Text(old) | Value::Word(old) => {
                    refuse!(
                        "{}: the value `{old}` has no field `{step}`; set it as a whole",
                        new.origin
                    )
                }
            };
        }
        *node = new;
        Ok(())
    }

    /// Spells out the short forms (`None`, `()`, `"gains.csv"`, `Table("curve.csv")`) so that a field fits in.
    fn open_for_fields(&mut self) {
        let names_file = |node: &Node| {
            matches!(&node.value, Value::Text(text) | Value::Word(text)
                if text.rsplit_once('.').is_some_and(|(_, end)| end.starts_with(char::is_alphabetic)))
        };
        self.value = match &self.value {
            Value::Word(word) if word == "None" => Value::Fields(String::new(), Vec::new()),
            Value::Tuple(name, items) if items.is_empty() => {
                Value::Fields(name.clone(), Vec::new())
            }
            Value::Tuple(name, items) if items.len() == 1 && names_file(&items[0]) => {
                Value::Fields(name.clone(), vec![("file".to_owned(), items[0].clone())])
            }
            _ if names_file(self) => {
                Value::Fields(String::new(), vec![("file".to_owned(), self.clone())])
            }
            _ => return,
        };
    }

    /// Fills in the fields that `defaults` has and this tree leaves out, wherever both are the same variant.
    pub fn inherit(&mut self, defaults: &Node) {
        let Value::Fields(default_name, default_fields) = &defaults.value else {
            return;
        };
        match &self.value {
            Value::Word(name) if name == default_name => {
                self.value = Value::Fields(name.clone(), Vec::new())
            }
            Value::Tuple(_, items) if items.is_empty() => self.open_for_fields(),
            _ => {}
        }
        let Value::Fields(name, fields) = &mut self.value else {
            return;
        };
        if !name.is_empty() && !name.eq_ignore_ascii_case(default_name) {
            return;
        }
        name.clone_from(default_name);
        for (key, default) in default_fields {
            match fields.iter_mut().find(|(name, _)| name == key) {
                Some((_, node)) => node.inherit(default),
                None => fields.push((key.clone(), default.clone())),
            }
        }
    }

    /// The value as a person would type it: RON, but a lone string has no quotes.
    pub fn as_typed(&self) -> String {
        match &self.value {
            Value::Text(text) => text.clone(),
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let joined = |items: &[Node]| {
            items
                .iter()
                .map(Node::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        };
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
