//! Text to tree. `ron` cuts each level into raw values, whose addresses give their lines.

use std::collections::HashSet;
use std::fmt;

use ron::error::SpannedError;
use ron::value::RawValue;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::unquoted::{in_decimal, is_bare, uses_ron_syntax, with_quotes};
use super::{MAX_DEPTH, Node, Origin, Value};
use crate::error::{Error, FailureKind, Result, excerpt, refuse};

/// What stands between a pair of brackets.
enum Parts<'a> {
    Items(Vec<&'a RawValue>),
    Fields(Vec<(String, &'a RawValue)>),
}

impl<'de> Deserialize<'de> for Parts<'de> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(PartsVisitor)
    }
}

struct PartsVisitor;

impl<'de> Visitor<'de> for PartsVisitor {
    type Value = Parts<'de>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("fields or items in brackets")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(Parts::Items(Vec::new()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = seq.next_element()? {
            items.push(item);
        }
        Ok(Parts::Items(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Vec::new();
        while let Some(field) = map.next_entry()? {
            fields.push(field);
        }
        Ok(Parts::Fields(fields))
    }
}

struct Document<'a> {
    text: &'a str,
    line_starts: Vec<usize>,
    origin: &'a Origin,
    /// Whether the text is a file, in which a line number means something.
    is_file: bool,
}

impl<'a> Document<'a> {
    fn parse(text: &'a str, origin: &'a Origin, is_file: bool) -> Result<Node> {
        let line_starts = std::iter::once(0)
            .chain(text.match_indices('\n').map(|(at, _)| at + 1))
            .collect();
        let document = Self {
            text,
            line_starts,
            origin,
            is_file,
        };
        document.node(document.read(text)?, 0)
    }

    fn line_of(&self, part: &str) -> usize {
        let offset = (part.as_ptr() as usize).saturating_sub(self.text.as_ptr() as usize);
        self.line_starts.partition_point(|&start| start <= offset)
    }

    fn origin_at(&self, line: usize) -> Origin {
        let mut origin = self.origin.clone();
        if self.is_file {
            origin.line = Some(line);
        }
        origin
    }

    /// The error for what `ron` found wrong in `part`.
    fn fault(&self, part: &str, error: SpannedError) -> Error {
        let line = self.line_of(part) + error.span.end.line - 1;
        let cause = describe(&error.code);
        let near = excerpt(self.text.lines().nth(line - 1).unwrap_or_default().trim());
        let origin = self.origin_at(line);
        let message = format!("{origin}: {cause}, near `{near}`");
        Error::new(FailureKind::Syntax, origin.location(), message)
    }

    fn read<T: Deserialize<'a>>(&self, part: &'a str) -> Result<T> {
        // `ron` spends two levels of its limit on each bracket.
        let options = ron::Options::default().with_recursion_limit(2 * MAX_DEPTH + 8);
        let read = options.from_str(part);
        read.map_err(|error| self.fault(part, error))
    }

    fn nodes(&self, items: Vec<&'a RawValue>, depth: usize) -> Result<Vec<Node>> {
        let nodes = items.into_iter().map(|item| self.node(item, depth));
        nodes.collect()
    }

    fn node(&self, raw: &'a RawValue, depth: usize) -> Result<Node> {
        let text = raw.trim().get_ron();
        let origin = self.origin_at(self.line_of(text));
        if depth > MAX_DEPTH {
            refuse!("{origin}: {}", too_deep());
        }
        let value = if text.ends_with(['"', '#']) {
            Value::Text(self.read(text)?)
        } else if text.starts_with('[') {
            Value::List(self.nodes(self.read(text)?, depth + 1)?)
        } else if text.starts_with('{') {
            refuse!(
                "{origin}: write fields in round brackets, as in (initial: \"1 uJ\"), not in \
                 braces"
            );
        } else if text.ends_with(')') {
            let name_end = text.find(|c: char| !c.is_alphanumeric() && c != '_');
            let (name, body) = text.split_at(name_end.unwrap_or(0));
            match self.read(body)? {
                Parts::Items(items) if name == "Some" && items.len() == 1 => {
                    return self.node(items[0], depth + 1);
                }
                Parts::Items(items) => Value::Tuple(name.to_owned(), self.nodes(items, depth + 1)?),
                Parts::Fields(fields) => {
                    Value::Fields(name.to_owned(), self.fields(fields, depth + 1)?)
                }
            }
        } else {
            let word = text.trim_start_matches("r#");
            Value::Word(in_decimal(text).unwrap_or_else(|| word.to_owned()))
        };
        Ok(Node { value, origin })
    }

    fn fields(
        &self,
        fields: Vec<(String, &'a RawValue)>,
        depth: usize,
    ) -> Result<Vec<(String, Node)>> {
        let mut seen = HashSet::new();
        let mut nodes = Vec::new();
        for (key, raw) in fields {
            let node = self.node(raw, depth)?;
            if !seen.insert(key.clone()) {
                refuse!("{}: the field `{key}` is given twice", node.origin);
            }
            nodes.push((key, node));
        }
        Ok(nodes)
    }
}

/// The usual slips in plain words, and the rest in `ron`'s.
fn describe(error: &ron::Error) -> String {
    match error {
        ron::Error::ExceededRecursionLimit => too_deep(),
        ron::Error::ExpectedComma => {
            "expected a comma (a number with a unit needs quotes)".to_owned()
        }
        ron::Error::Eof => {
            "the text ends early: it is empty, or a bracket is not closed".to_owned()
        }
        ron::Error::ExpectedAttribute => "a comment starts with //, not with #".to_owned(),
        other => other.to_string(),
    }
}

fn too_deep() -> String {
    format!("brackets are nested deeper than the limit of {MAX_DEPTH}")
}

/// Parses a RON file.
pub fn parse_document(text: &str, origin: &Origin) -> Result<Node> {
    let mut plain = String::new();
    for line in text.lines() {
        // Extension headers only switch on leniencies that the tree has anyway.
        if !line.trim_start().starts_with("#![") {
            plain.push_str(line);
        }
        plain.push('\n');
    }
    // A Unicode minus is fine in a string, so it is replaced only if it stands where RON refuses
    // it.
    Document::parse(&plain, origin, true)
        .or_else(|_| Document::parse(&plain.replace('\u{2212}', "-"), origin, true))
}

/// Parses a value as a person types it: RON in which words, quantities and paths need no quotes.
pub fn parse_typed(text: &str, origin: &Origin) -> Result<Node> {
    let text = text.trim();
    if uses_ron_syntax(text) {
        return Document::parse(&with_quotes(text), origin, false);
    }
    let value = if is_bare(text) {
        Value::Word(text.to_owned())
    } else {
        Value::Text(text.to_owned())
    };
    Ok(Node {
        value,
        origin: origin.clone(),
    })
}
