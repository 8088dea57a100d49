//! A value that is the same for all users, or listed for each.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, IntoDeserializer, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum PerUser<T> {
    All(T),
    Each(Vec<T>),
}

impl<T: Copy> PerUser<T> {
    pub fn of(&self, user: usize) -> T {
        *self.get(user)
    }
}

impl<T> PerUser<T> {
    pub fn get(&self, user: usize) -> &T {
        match self {
            Self::All(value) => value,
            Self::Each(values) => &values[user],
        }
    }

    /// How many values are listed, if it is a list.
    pub fn listed(&self) -> Option<usize> {
        match self {
            Self::All(_) => None,
            Self::Each(values) => Some(values.len()),
        }
    }
}

// Not `untagged`, which would replace the quantity's own error with "no variant matched".
impl<'de, T: Deserialize<'de>> Deserialize<'de> for PerUser<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(OneOrList(PhantomData))
    }
}

struct OneOrList<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for OneOrList<T> {
    type Value = PerUser<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("one value, or a list with a value for each user")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        T::deserialize(text.into_deserializer()).map(PerUser::All)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, seq: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(seq)).map(PerUser::Each)
    }
}
