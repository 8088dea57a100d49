//! Text to tree. `ron` cuts each level into raw values, whose addresses give their lines.

use std::collections::HashSet;
use std::fmt;

use ron::value::RawValue;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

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
        std::iter::from_fn(|| seq.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Parts::Items)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Parts::Fields)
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
        Origin {
            line: self.is_file.then_some(line).or(self.origin.line),
            ..self.origin.clone()
        }
    }

    fn read<T: Deserialize<'a>>(&self, part: &'a str) -> Result<T> {
        // `ron` spends two levels of its limit on each bracket.
        let options = ron::Options::default().with_recursion_limit(2 * MAX_DEPTH + 8);
        options.from_str(part).map_err(|error| {
            let line = self.line_of(part) + error.span.end.line - 1;
            let cause = match error.code {
                ron::Error::ExceededRecursionLimit => too_deep(),
                ron::Error::ExpectedComma => {
                    "expected a comma (a number with a unit needs quotes)".to_owned()
                }
                ron::Error::Eof => {
                    "the text ends early: it is empty, or a bracket is not closed".to_owned()
                }
                ron::Error::ExpectedAttribute => "a comment starts with //, not with #".to_owned(),
                code => code.to_string(),
            };
            let near = excerpt(self.text.lines().nth(line - 1).unwrap_or_default().trim());
            let origin = self.origin_at(line);
            let message = format!("{origin}: {cause}, near `{near}`");
            Error::new(FailureKind::Syntax, origin.location(), message)
        })
    }

    fn node(&self, raw: &'a RawValue, depth: usize) -> Result<Node> {
        let text = raw.trim().get_ron();
        let origin = self.origin_at(self.line_of(text));
        if depth > MAX_DEPTH {
            refuse!("{origin}: {}", too_deep());
        }
        let nodes = |items: Vec<&'a RawValue>| -> Result<Vec<Node>> {
            items
                .into_iter()
                .map(|item| self.node(item, depth + 1))
                .collect()
        };
        let value = if text.ends_with(['"', '#']) {
            Value::Text(self.read(text)?)
        } else if text.starts_with('[') {
            Value::List(nodes(self.read(text)?)?)
        } else if text.starts_with('{') {
            refuse!(
                "{origin}: write fields in round brackets, as in (initial: \"1 uJ\"), not in braces"
            );
        } else if text.ends_with(')') {
            let (name, body) = text.split_at(
                text.find(|c: char| !c.is_alphanumeric() && c != '_')
                    .unwrap_or(0),
            );
            match self.read(body)? {
                Parts::Items(items) if name == "Some" && items.len() == 1 => {
                    return self.node(items[0], depth + 1);
                }
                Parts::Items(items) => Value::Tuple(name.to_owned(), nodes(items)?),
                Parts::Fields(fields) => {
                    Value::Fields(name.to_owned(), self.fields(fields, depth + 1)?)
                }
            }
        } else {
            Value::Word(
                in_decimal(text).unwrap_or_else(|| text.trim_start_matches("r#").to_owned()),
            )
        };
        Ok(Node { value, origin })
    }

    fn fields(
        &self,
        fields: Vec<(String, &'a RawValue)>,
        depth: usize,
    ) -> Result<Vec<(String, Node)>> {
        let mut seen = HashSet::new();
        let field = |(key, raw): (String, _)| {
            let node = self.node(raw, depth)?;
            if !seen.insert(key.clone()) {
                refuse!("{}: the field `{key}` is given twice", node.origin);
            }
            Ok((key, node))
        };
        fields.into_iter().map(field).collect()
    }
}

/// A number that RON writes in its own way, such as `0x10` or `3f64`, as a plain decimal one.
fn in_decimal(word: &str) -> Option<String> {
    let has_letters = word.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
        && word.parse::<f64>().is_err();
    let ron::Value::Number(number) = ron::from_str(word).ok().filter(|_| has_letters)? else {
        return None;
    };
    Some(match number {
        ron::Number::U64(whole) => whole.to_string(),
        // `ron` narrows a float that loses nothing by it, and the shortest f32 text would.
        other => other.into_f64().to_string(),
    })
}

fn too_deep() -> String {
    format!("brackets are nested deeper than the limit of {MAX_DEPTH}")
}

/// Parses a RON file.
pub fn parse_document(text: &str, origin: &Origin) -> Result<Node> {
    // Extension headers only switch on leniencies that the tree has anyway.
    let lines = text.lines().map(|line| {
        if line.trim_start().starts_with("#![") {
            ""
        } else {
            line
        }
    });
    let text: String = lines.flat_map(|line| [line, "\n"]).collect();
    // A Unicode minus is fine in a string, so it is replaced only if it stands where RON refuses it.
    Document::parse(&text, origin, true)
        .or_else(|_| Document::parse(&text.replace('\u{2212}', "-"), origin, true))
}

/// Parses a value as a person types it: RON in which words, quantities and paths need no quotes.
pub fn parse_typed(text: &str, origin: &Origin) -> Result<Node> {
    let text = text.trim();
    let named = text
        .split_once('(')
        .is_some_and(|(name, _)| is_name(name.trim()) || name.is_empty());
    let file_name = !text.ends_with(')')
        && text
            .rsplit_once(')')
            .is_some_and(|(_, end)| end.contains('.'));
    if text.starts_with(['"', '[']) || (named && !file_name) || in_decimal(text).is_some() {
        Document::parse(&quote_bare_words(text), origin, false)
    } else {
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
}

fn is_name(word: &str) -> bool {
    word.starts_with(char::is_alphabetic)
        && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Whether RON takes the word without quotes.
fn is_bare(word: &str) -> bool {
    is_name(word) || word.parse::<f64>().is_ok() || in_decimal(word).is_some()
}

fn quote_bare_words(text: &str) -> String {
    let mut quoted = String::new();
    let mut rest = text;
    while !rest.is_empty() {
        let (word, tail) = rest.split_at(
            rest.find(['(', ')', '[', ']', ',', ':', '"'])
                .unwrap_or(rest.len()),
        );
        let word = word.trim();
        if word.is_empty() || is_bare(word) {
            quoted.push_str(word);
        } else {
            quoted.push_str(&format!("{word:?}"));
        }
        let length = if tail.starts_with('"') {
            string_length(tail)
        } else {
            tail.len().min(1)
        };
        quoted.push_str(&tail[..length]);
        rest = &tail[length..];
    }
    quoted
}

/// The length of the string literal that `text` starts with.
fn string_length(text: &str) -> usize {
    let mut escaped = false;
    for (at, c) in text.char_indices().skip(1) {
        if c == '"' && !escaped {
            return at + 1;
        }
        escaped = c == '\\' && !escaped;
    }
    text.len()
}
