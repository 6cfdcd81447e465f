// SPDX-License-Identifier: GPL-2.0

//! A table whose keys are the fields of a struct, and perhaps also the settings of a module.
//!
//! serde's `flatten` would do the same, but it loses the spans and allows unknown keys.

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::ops::Deref;

use serde::de::value::{self, MapAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};
use toml::Spanned;

use super::source::{Fault, Span};
use crate::key::{Key, Keys};
use crate::value::Value;

/// A table of a file. The struct `T` holds its own keys, and `K` lists the settings beside them.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(bound = "T: Serialize")]
pub struct Table<T, K = ()> {
    /// The table's own keys.
    #[serde(flatten)]
    pub keys: T,
    /// The settings that it gives, each checked and in the module's own unit.
    #[serde(flatten, serialize_with = "write_settings")]
    pub settings: Vec<(Key, u64)>,
    #[serde(skip)]
    span: Span,
    #[serde(skip)]
    kind: PhantomData<K>,
}

fn write_settings<S: Serializer>(settings: &[(Key, u64)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(settings.iter().map(|(key, n)| (key.name, key.write(*n))))
}

impl<T, K> Table<T, K> {
    /// Makes a table that is to be written.
    pub fn new(keys: T, settings: Vec<(Key, u64)>) -> Self {
        Self {
            keys,
            settings,
            span: 0..0,
            kind: PhantomData,
        }
    }

    /// Where its header is.
    pub fn span(&self) -> Span {
        self.span.clone()
    }

    /// A fault in one of its keys.
    pub fn fault(&self, key: &'static str, message: impl Display) -> Fault {
        Fault::new(self.span(), message).at_key(key)
    }

    /// The value of the setting called `name`, if the table gives it.
    pub fn setting(&self, name: &str) -> Option<u64> {
        let given = self.settings.iter().find(|(key, _)| key.name == name);
        given.map(|&(_, number)| number)
    }
}

impl<T, K> Deref for Table<T, K> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.keys
    }
}

impl<'de, T: Deserialize<'de>, K: Keys> Deserialize<'de> for Table<T, K> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let table = Spanned::<Unplaced<T, K>>::deserialize(input)?;
        Ok(Self {
            span: table.span(),
            ..table.into_inner().0
        })
    }
}

struct Unplaced<T, K>(Table<T, K>);

impl<'de, T: Deserialize<'de>, K: Keys> Deserialize<'de> for Unplaced<T, K> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(TableVisitor(PhantomData)).map(Self)
    }
}

struct TableVisitor<T, K>(PhantomData<(T, K)>);

impl<'de, T: Deserialize<'de>, K: Keys> Visitor<'de> for TableVisitor<T, K> {
    type Value = Table<T, K>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a table")
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Self::Value, A::Error> {
        let mut sieve = Sieve {
            entries,
            known: K::keys(),
            settings: Vec::new(),
        };
        let keys = T::deserialize(MapAccessDeserializer::new(&mut sieve))?;
        Ok(Table::new(keys, sieve.settings))
    }
}

/// Keeps the entries that are `known` settings, and lets the others through to the struct.
struct Sieve<A> {
    entries: A,
    known: Vec<Key>,
    settings: Vec<(Key, u64)>,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Sieve<A> {
    type Error = A::Error;

    fn next_key_seed<S>(&mut self, mut field: S) -> Result<Option<S::Value>, A::Error>
    where
        S: DeserializeSeed<'de>,
    {
        loop {
            match self.entries.next_key_seed(Sorter(&self.known, field))? {
                None => return Ok(None),
                Some(Sorted::Field(field)) => return Ok(Some(field)),
                Some(Sorted::Setting(key, unused)) => {
                    self.settings
                        .push((key, self.entries.next_value_seed(key)?));
                    field = unused;
                }
            }
        }
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.entries.next_value_seed(seed)
    }
}

struct Sorter<'a, S>(&'a [Key], S);

enum Sorted<F, S> {
    Field(F),
    Setting(Key, S),
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Sorter<'_, S> {
    type Value = Sorted<S::Value, S>;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Self::Value, D::Error> {
        let (Self(known, field), name) = (self, String::deserialize(input)?);
        if let Some(&key) = known.iter().find(|key| key.name == name) {
            return Ok(Sorted::Setting(key, field));
        }
        let field = field.deserialize(StrDeserializer::<value::Error>::new(&name));
        // The struct has refused the key and listed its fields. The settings join that list.
        field.map(Sorted::Field).map_err(|refusal| {
            let refusal = refusal
                .to_string()
                .replace("there are no fields", "expected");
            let add = |list, key: &Key| format!("{list}, `{}`", key.name);
            D::Error::custom(known.iter().fold(refusal, add))
        })
    }
}

impl<'de> DeserializeSeed<'de> for Key {
    type Value = u64;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<u64, D::Error> {
        self.read(&Value::deserialize(input)?)
            .map_err(Error::custom)
    }
}
