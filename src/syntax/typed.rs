//! Tree to Rust types, through serde. An error names the place and the path of the value at fault.

use std::fmt::Display;

use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};

use super::{Node, Origin, Value};
use crate::error::{Error, FailureKind, Result, UnknownName, excerpt};
use crate::units::{listed, split_number};

impl Node {
    /// Reads the tree as a `T`.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T> {
        self.read_with_synonyms(&[])
    }

    /// The same. Each synonym is the start of an unknown field, and the field to suggest for it.
    pub fn read_with_synonyms<T: DeserializeOwned>(&self, synonyms: &[(&str, &str)]) -> Result<T> {
        T::deserialize(self).map_err(|mistake| self.explain::<T>(mistake, synonyms))
    }

    fn explain<T: DeserializeOwned>(&self, mistake: Mistake, synonyms: &[(&str, &str)]) -> Error {
        let path = mistake.path.trim_start_matches('.');
        let mut cause = mistake.cause;
        let mut kind = FailureKind::BadValue;
        if let Some(advice) = self.with_missing_choice::<T>(path, mistake.choices) {
            cause = advice;
        } else if let Some(mut name) = mistake.unknown {
            for &(word, field) in synonyms {
                if name.found.starts_with(word) && name.valid.iter().any(|valid| valid == field) {
                    name.suggestion = Some(field.to_owned());
                }
            }
            cause = name.to_string();
            kind = FailureKind::UnknownName(*name);
        }
        let origin = mistake.origin.as_deref().unwrap_or(&self.origin);
        let message = if path.is_empty() {
            format!("{origin}: {cause}")
        } else {
            format!("{origin}: {path}: {cause}")
        };
        Error::new(kind, origin.location().with_field(path), message)
    }

    /// The first of this node's own fields that a `T` does not have, and those that it does.
    pub fn stray_field<T: DeserializeOwned>(&self) -> Option<(String, &'static [&'static str])> {
        T::deserialize(self)
            .err()
            .filter(|mistake| mistake.path.is_empty())?
            .fields
            .map(|fields| *fields)
    }

    /// What to say of a quantity at `path` that would be right inside one of the `choices`, as `100ms` is in `Periodic`.
    fn with_missing_choice<T: DeserializeOwned>(
        &self,
        path: &str,
        choices: &[&str],
    ) -> Option<String> {
        let bare = self.nearest(path);
        let text = bare.scalar().filter(|text| split_number(text).is_some())?;
        let fits = |choice: &&&str| {
            let mut tree = self.clone();
            let value = Value::Tuple(choice.to_string(), vec![bare.clone()]);
            let inside = |mistake: Mistake| mistake.path.trim_start_matches('.').starts_with(path);
            tree.set(
                path,
                Node {
                    value,
                    origin: bare.origin.clone(),
                },
            )
            .is_ok()
                && !T::deserialize(&tree).is_err_and(inside)
        };
        let shown = if bare.origin.typed {
            text.to_owned()
        } else {
            bare.to_string()
        };
        let examples: Vec<_> = choices
            .iter()
            .filter(fits)
            .map(|choice| format!("{choice}({shown})"))
            .collect();
        (!examples.is_empty()).then(|| {
            format!(
                "`{}` needs a choice around it: write {}. Valid here: {}",
                excerpt(text),
                listed(&examples, "or"),
                choices.join(", ")
            )
        })
    }

    fn scalar(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) | Value::Word(text) => Some(text),
            _ => None,
        }
    }

    fn expected(&self, what: impl Display) -> Mistake {
        de::Error::custom(format!(
            "found `{}`; expected {what}",
            excerpt(&self.to_string())
        ))
    }

    fn number(&self) -> Option<f64> {
        split_number(self.scalar()?)
            .filter(|(_, unit)| unit.is_empty())
            .map(|(number, _)| number)
    }

    /// Also takes `1e3`, which is how people write large counts.
    fn whole_number(&self, largest: u64) -> Result<u64, Mistake> {
        let exact = self
            .scalar()
            .and_then(|text| text.trim().replace('_', "").parse().ok());
        let written_as_float = self
            .number()
            .filter(|n| n.fract() == 0.0 && (0.0..9e15).contains(n));
        let number = exact
            .or(written_as_float.map(|n| n as u64))
            .filter(|&n| n <= largest);
        number.ok_or_else(|| self.expected(format!("a whole number from 0 to {largest}")))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Mistake {
    cause: String,
    path: String,
    origin: Option<Box<Origin>>,
    /// The valid choices, if the mistake is an unknown one.
    choices: &'static [&'static str],
    /// The unknown field and the valid ones, if it is that.
    fields: Option<Box<(String, &'static [&'static str])>>,
    /// The field or the choice, if it is an unknown one.
    unknown: Option<Box<UnknownName>>,
}

impl Mistake {
    fn unknown(what: &str, found: &str, valid: &[&str]) -> Self {
        let name = UnknownName::new(what, found, valid);
        let mut mistake: Self = de::Error::custom(&name);
        mistake.unknown = Some(Box::new(name));
        mistake
    }

    fn inside(mut self, step: impl Display, node: &Node) -> Self {
        self.path.insert_str(0, &step.to_string());
        self.origin
            .get_or_insert_with(|| Box::new(node.origin.clone()));
        self
    }
}

impl de::Error for Mistake {
    fn custom<T: Display>(cause: T) -> Self {
        Self {
            cause: cause.to_string(),
            path: String::new(),
            origin: None,
            choices: &[],
            fields: None,
            unknown: None,
        }
    }

    fn unknown_field(field: &str, valid: &'static [&'static str]) -> Self {
        Self {
            fields: Some(Box::new((field.to_owned(), valid))),
            ..Self::unknown("field", field, valid)
        }
    }

    fn unknown_variant(variant: &str, valid: &'static [&'static str]) -> Self {
        Self {
            choices: valid,
            ..Self::unknown("choice", variant, valid)
        }
    }
}

impl<'de> de::Deserializer<'de> for &Node {
    type Error = Mistake;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match &self.value {
            Value::Text(text) | Value::Word(text) => visitor.visit_str(text),
            Value::List(items) | Value::Tuple(_, items) => {
                visitor.visit_seq(Items(items.iter().enumerate()))
            }
            Value::Fields(_, fields) => visitor.visit_map(Fields(fields)),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match self.scalar() {
            Some(text) => visitor.visit_str(text),
            None => Err(self.expected(&visitor as &dyn de::Expected)),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        let flag = self
            .scalar()
            .and_then(|text| text.to_lowercase().parse().ok());
        visitor.visit_bool(flag.ok_or_else(|| self.expected("true or false"))?)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_u64(self.whole_number(u32::MAX.into())?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_u64(self.whole_number(u64::MAX)?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_f64(
            self.number()
                .ok_or_else(|| self.expected("a finite number without a unit"))?,
        )
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match &self.value {
            Value::Word(word) if word == "None" => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        match name {
            "Verbatim" => visitor.visit_newtype_struct(self.as_typed().into_deserializer()),
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match &self.value {
            Value::List(_) => self.deserialize_any(visitor),
            _ => Err(self.expected("a list in square brackets")),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        count: usize,
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        match &self.value {
            Value::List(items) | Value::Tuple(_, items) if items.len() == count => {
                self.deserialize_any(visitor)
            }
            _ => Err(self.expected(format!("{count} values in brackets"))),
        }
    }

    /// Fields go by name or by position, and a lone value stands for a leading `file` field.
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        let items = match &self.value {
            Value::Fields(_, fields) => return visitor.visit_map(Fields(fields)),
            Value::Tuple(_, items) if items.len() <= names.len() => items.as_slice(),
            Value::Text(_) | Value::Word(_) if names.first() == Some(&"file") => {
                std::slice::from_ref(self)
            }
            _ => {
                return Err(self.expected(format!(
                    "fields in round brackets: ({}: …)",
                    names.join(": …, ")
                )));
            }
        };
        let fields: Vec<_> = names
            .iter()
            .map(|&name| name.to_owned())
            .zip(items.iter().cloned())
            .collect();
        visitor.visit_map(Fields(&fields))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        let name = match &self.value {
            Value::Text(name)
            | Value::Word(name)
            | Value::Tuple(name, _)
            | Value::Fields(name, _) => name,
            Value::List(_) => "",
        };
        if name.is_empty() {
            return Err(self.expected(format!("one of {}", variants.join(", "))));
        }
        let name = variants
            .iter()
            .copied()
            .find(|variant| variant.eq_ignore_ascii_case(name))
            .unwrap_or(name);
        visitor.visit_enum(Variant { name, node: self })
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 f32 char string bytes byte_buf unit unit_struct tuple_struct map identifier ignored_any
    }
}

struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Node>>);

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Mistake;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Mistake> {
        let Some((index, node)) = self.0.next() else {
            return Ok(None);
        };
        seed.deserialize(node)
            .map(Some)
            .map_err(|mistake| mistake.inside(format!("[{index}]"), node))
    }
}

struct Fields<'a>(&'a [(String, Node)]);

impl<'de> de::MapAccess<'de> for Fields<'_> {
    type Error = Mistake;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Mistake> {
        let Some((key, node)) = self.0.first() else {
            return Ok(None);
        };
        seed.deserialize(key.as_str().into_deserializer())
            .map(Some)
            .map_err(|m: Mistake| m.inside("", node))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Mistake> {
        let ((key, node), rest) = self
            .0
            .split_first()
            .expect("serde asks for a value only after its key");
        self.0 = rest;
        seed.deserialize(node)
            .map_err(|mistake| mistake.inside(format!(".{key}"), node))
    }
}

struct Variant<'a> {
    name: &'a str,
    node: &'a Node,
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Mistake;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Result<(V::Value, Self), Mistake> {
        Ok((
            seed.deserialize(IntoDeserializer::<Mistake>::into_deserializer(self.name))?,
            self,
        ))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Mistake;

    fn unit_variant(self) -> Result<(), Mistake> {
        self.node
            .scalar()
            .map(drop)
            .ok_or_else(|| self.node.expected(format!("`{}` alone", self.name)))
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Mistake> {
        match &self.node.value {
            Value::Tuple(_, items) if items.len() == 1 => seed.deserialize(&items[0]),
            Value::Fields(..) => seed.deserialize(self.node),
            _ => Err(self
                .node
                .expected(format!("one value in brackets: {}(…)", self.name))),
        }
    }

    fn tuple_variant<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Mistake> {
        de::Deserializer::deserialize_tuple(self.node, count, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        match self.node.scalar() {
            Some(_) => visitor.visit_map(Fields(&[])),
            None => de::Deserializer::deserialize_struct(self.node, "", names, visitor),
        }
    }
}
