//! A tree as a source for serde.
//!
//! The trait methods are compiled again for every type that is read. So they only hand values to
//! the visitor, and the work is in methods of [`Node`] that are not generic.

use std::borrow::Cow;
use std::iter::Enumerate;
use std::slice;

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor};

use super::mistake::Mistake;
use super::{Node, Value};
use crate::units::split_number;

type Field = (String, Node);

impl Node {
    fn expected(&self, what: &str) -> Mistake {
        Mistake::expected(self, &what)
    }

    fn to_bool(&self) -> Result<bool, Mistake> {
        match self.scalar().map(str::to_lowercase).as_deref() {
            Some("true") => Ok(true),
            Some("false") => Ok(false),
            _ => Err(self.expected("true or false")),
        }
    }

    fn to_number(&self) -> Result<f64, Mistake> {
        match self.scalar().and_then(split_number) {
            Some((number, unit)) if unit.is_empty() => Ok(number),
            _ => Err(self.expected("a finite number without a unit")),
        }
    }

    /// Also takes `1e3`, which is how people write large counts.
    fn whole_number(&self) -> Option<u64> {
        /// Up to about 2^53, a double holds every whole number.
        const EXACT_BELOW: f64 = 9e15;
        if let Ok(number) = self.scalar()?.trim().replace('_', "").parse() {
            return Some(number);
        }
        let number = self.to_number().ok()?;
        let is_whole = number.fract() == 0.0 && (0.0..EXACT_BELOW).contains(&number);
        is_whole.then_some(number as u64)
    }

    fn to_whole_number(&self, largest: u64) -> Result<u64, Mistake> {
        match self.whole_number() {
            Some(number) if number <= largest => Ok(number),
            _ => Err(self.expected(&format!("a whole number from 0 to {largest}"))),
        }
    }

    fn is_none(&self) -> bool {
        matches!(&self.value, Value::Word(word) if word == "None")
    }

    fn to_list(&self) -> Result<Items<'_>, Mistake> {
        match &self.value {
            Value::List(items) => Ok(Items::new(items)),
            _ => Err(self.expected("a list in square brackets")),
        }
    }

    fn to_tuple(&self, count: usize) -> Result<Items<'_>, Mistake> {
        match &self.value {
            Value::List(items) | Value::Tuple(_, items) if items.len() == count => {
                Ok(Items::new(items))
            }
            _ => Err(self.expected(&format!("{count} values in brackets"))),
        }
    }

    /// Fields go by name or by position, and a lone value stands for a leading `file` field.
    fn to_fields(&self, names: &[&str]) -> Result<Cow<'_, [Field]>, Mistake> {
        let items = match &self.value {
            Value::Fields(_, fields) => return Ok(Cow::Borrowed(fields)),
            Value::Tuple(_, items) if items.len() <= names.len() => items.as_slice(),
            Value::Text(_) | Value::Word(_) if names.first() == Some(&"file") => {
                slice::from_ref(self)
            }
            _ => {
                let fields = names.join(": …, ");
                return Err(self.expected(&format!("fields in round brackets: ({fields}: …)")));
            }
        };
        let names = names.iter().map(|&name| name.to_owned());
        Ok(names.zip(items.iter().cloned()).collect())
    }

    /// The name of a variant may be in any letter case. A bare list is the variant `List`.
    fn to_variant<'a>(&'a self, valid: &[&'a str]) -> Result<Variant<'a>, Mistake> {
        let written = match &self.value {
            Value::Text(name)
            | Value::Word(name)
            | Value::Tuple(name, _)
            | Value::Fields(name, _) => name,
            Value::List(_) if valid.contains(&"List") => "List",
            Value::List(_) => "",
        };
        if written.is_empty() {
            return Err(self.expected(&format!("one of {}", valid.join(", "))));
        }
        let known = valid.iter().find(|name| name.eq_ignore_ascii_case(written));
        Ok(Variant {
            name: known.unwrap_or(&written),
            node: self,
        })
    }
}

impl<'de> de::Deserializer<'de> for &Node {
    type Error = Mistake;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match &self.value {
            Value::Text(text) | Value::Word(text) => visitor.visit_str(text),
            Value::List(items) | Value::Tuple(_, items) => visitor.visit_seq(Items::new(items)),
            Value::Fields(_, fields) => visitor.visit_map(Fields(fields)),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match self.scalar() {
            Some(text) => visitor.visit_str(text),
            None => Err(Mistake::expected(self, &(&visitor as &dyn de::Expected))),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_bool(self.to_bool()?)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_u64(self.to_whole_number(u32::MAX.into())?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_u64(self.to_whole_number(u64::MAX)?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_f64(self.to_number()?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        if self.is_none() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        match name {
            "Verbatim" => visitor.visit_newtype_struct(self.as_typed().into_deserializer()),
            "OneOrMoreNames" if matches!(&self.value, Value::Tuple(word, _) if !word.is_empty()) => {
                Err(self.expected("a name in double quotes, since it has brackets"))
            }
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_seq(self.to_list()?)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        count: usize,
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        visitor.visit_seq(self.to_tuple(count)?)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        visitor.visit_map(Fields(&self.to_fields(names)?))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        visitor.visit_enum(self.to_variant(variants)?)
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 f32 char string bytes byte_buf unit unit_struct tuple_struct map
        identifier ignored_any
    }
}

/// The items that are still to be read, each with its index.
struct Items<'a>(Enumerate<slice::Iter<'a, Node>>);

impl<'a> Items<'a> {
    fn new(items: &'a [Node]) -> Self {
        Self(items.iter().enumerate())
    }
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Mistake;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Mistake> {
        let Some((index, node)) = self.0.next() else {
            return Ok(None);
        };
        match seed.deserialize(node) {
            Ok(item) => Ok(Some(item)),
            Err(mistake) => Err(mistake.in_item(index, node)),
        }
    }
}

/// The fields that are still to be read.
struct Fields<'a>(&'a [Field]);

impl<'a> Fields<'a> {
    fn take_first(&mut self) -> &'a Field {
        let first = self.0.split_off_first();
        first.expect("serde asks for a value only after its key")
    }
}

impl<'de> de::MapAccess<'de> for Fields<'_> {
    type Error = Mistake;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Mistake> {
        let Some((key, node)) = self.0.first() else {
            return Ok(None);
        };
        match seed.deserialize(StrDeserializer::<Mistake>::new(key)) {
            Ok(key) => Ok(Some(key)),
            Err(mistake) => Err(mistake.at(node)),
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Mistake> {
        let (key, node) = self.take_first();
        match seed.deserialize(node) {
            Ok(value) => Ok(value),
            Err(mistake) => Err(mistake.in_field(key, node)),
        }
    }
}

struct Variant<'a> {
    name: &'a str,
    node: &'a Node,
}

impl<'a> Variant<'a> {
    /// The one value that the variant holds. Fields are those of that value.
    fn content(&self) -> Result<&'a Node, Mistake> {
        match &self.node.value {
            Value::Tuple(_, items) if items.len() == 1 => Ok(&items[0]),
            Value::Fields(..) | Value::List(_) => Ok(self.node),
            _ => {
                let form = format!("one value in brackets: {}(…)", self.name);
                Err(self.node.expected(&form))
            }
        }
    }

    /// A name alone leaves every field at its default.
    fn fields(&self, names: &[&str]) -> Result<Cow<'a, [Field]>, Mistake> {
        match self.node.scalar() {
            Some(_) => Ok(Cow::Borrowed(&[])),
            None => self.node.to_fields(names),
        }
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Mistake;
    type Variant = Self;

    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Result<(V::Value, Self), Mistake> {
        let variant = seed.deserialize(StrDeserializer::<Mistake>::new(self.name))?;
        Ok((variant, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Mistake;

    fn unit_variant(self) -> Result<(), Mistake> {
        match self.node.scalar() {
            Some(_) => Ok(()),
            None => Err(self.node.expected(&format!("`{}` alone", self.name))),
        }
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Mistake> {
        seed.deserialize(self.content()?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_seq(self.node.to_tuple(count)?)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        visitor.visit_map(Fields(&self.fields(names)?))
    }
}
