//! Changing a tree: setting a value by its path, filling in defaults, and anchoring paths.

use super::tree::{place_of, steps};
use super::{MAX_DEPTH, Node, Origin, Value};
use crate::error::{Result, refuse};

/// Whether a value ends in an extension, as `gains.csv` does and `1.5` does not.
fn names_file(node: &Node) -> bool {
    let ending = node.scalar().and_then(|text| text.rsplit_once('.'));
    ending.is_some_and(|(_, extension)| extension.starts_with(char::is_alphabetic))
}

/// `name(file: …)`.
fn with_file_field(name: &str, file: &Node) -> Value {
    Value::Fields(name.to_owned(), vec![("file".to_owned(), file.clone())])
}

/// `name()`.
fn without_fields(name: &str) -> Value {
    Value::Fields(name.to_owned(), Vec::new())
}

impl Node {
    /// Makes every string that names an existing file an absolute path.
    pub fn anchor_paths(&mut self) {
        match &mut self.value {
            Value::Text(text) => {
                if let Ok(file) = self.origin.folder.join(&*text).canonicalize()
                    && file.is_file()
                {
                    *text = file.to_string_lossy().into_owned();
                }
            }
            Value::Fields(_, fields) => {
                for (key, node) in fields {
                    // `name` and `device` hold names, which a file may happen to share.
                    if key == "file" {
                        node.anchor_files();
                    } else if key != "name" && key != "device" {
                        node.anchor_paths();
                    }
                }
            }
            Value::Tuple(_, items) => {
                for item in items {
                    item.anchor_paths();
                }
            }
            Value::List(items) => {
                for item in items {
                    if matches!(item.value, Value::Fields(..)) {
                        item.anchor_paths();
                    }
                }
            }
            Value::Word(_) => {}
        }
    }

    /// The same for the value of `file`, which may be a pattern or a list.
    fn anchor_files(&mut self) {
        self.anchor_paths();
        match &mut self.value {
            Value::Text(text) => {
                if let Ok(file) = std::path::absolute(self.origin.folder.join(&*text)) {
                    *text = file.to_string_lossy().into_owned();
                }
            }
            Value::List(items) => {
                for item in items {
                    item.anchor_files();
                }
            }
            Value::Fields(..) | Value::Tuple(..) | Value::Word(_) => {}
        }
    }

    /// Removes a field and returns its value.
    pub fn take(&mut self, name: &str) -> Option<Node> {
        let Value::Fields(_, fields) = &mut self.value else {
            return None;
        };
        let index = fields.iter().position(|(key, _)| key == name)?;
        let (_, node) = fields.remove(index);
        Some(node)
    }

    /// The child that `step` names. A field that is not there is made, for a change from `origin`.
    fn child_to_change(&mut self, step: &str, origin: &Origin) -> Result<&mut Node> {
        match &mut self.value {
            Value::Fields(_, fields) => {
                let found = fields.iter().position(|(key, _)| key == step);
                let index = found.unwrap_or(fields.len());
                if found.is_none() {
                    let empty = Node {
                        value: without_fields(""),
                        origin: origin.clone(),
                    };
                    fields.push((step.to_owned(), empty));
                }
                Ok(&mut fields[index].1)
            }
            Value::List(items) | Value::Tuple(_, items) => {
                let count = items.len();
                match place_of(items, step) {
                    Some(index) if index < count => Ok(&mut items[index]),
                    _ => refuse!(
                        "{origin}: `{step}` is not an index below {count}, or the name of an entry"
                    ),
                }
            }
            Value::Text(old) | Value::Word(old) => {
                refuse!("{origin}: the value `{old}` has no field `{step}`; set it as a whole")
            }
        }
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
            node = node.child_to_change(step, &new.origin)?;
        }
        *node = new;
        Ok(())
    }

    /// Spells out the short forms (`None`, `()`, `"gains.csv"`, `Table("curve.csv")`) so that a
    /// field fits in.
    fn open_for_fields(&mut self) {
        self.value = match &self.value {
            Value::Word(word) if word == "None" => without_fields(""),
            Value::Word(_) | Value::Text(_) if names_file(self) => with_file_field("", self),
            Value::Tuple(name, items) => match &items[..] {
                [] => without_fields(name),
                [only] if names_file(only) => with_file_field(name, only),
                _ => return,
            },
            _ => return,
        };
    }

    /// Fills in the fields that `defaults` has and this tree leaves out, wherever both are the same
    /// variant.
    pub fn inherit(&mut self, defaults: &Node) {
        let Value::Fields(default_name, default_fields) = &defaults.value else {
            return;
        };
        match &self.value {
            Value::Word(name) if name == default_name => self.value = without_fields(name),
            Value::Tuple(name, items) if items.is_empty() => self.value = without_fields(name),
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
}
