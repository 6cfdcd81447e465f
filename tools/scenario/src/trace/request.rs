// SPDX-License-Identifier: GPL-2.0

//! What a scenario says about a trace.

use std::collections::BTreeMap;
use std::fmt;

use proto::time::Nanos;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde::Deserialize;
use text::units::{parse_rate, SECOND};
use text::value::Value;

use super::stamp::{self, Moment};

/// The value of a scenario's `trace` key: a file's name, or a table that also says how to read it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace(pub(super) Request);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Request {
    pub file: String,
    pub column: Option<String>,
    pub time_column: Option<String>,
    pub unit: Option<Unit>,
    #[serde(default)]
    pub rows: BTreeMap<String, Wanted>,
    pub from: Option<Bound>,
    pub to: Option<Bound>,
    #[serde(skip)]
    pub subject: Subject,
}

/// What a trace is of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Subject {
    /// A radio's rate.
    #[default]
    Rate,
    /// An LSP's load from its source, and back.
    Load,
    ReverseLoad,
}

impl Subject {
    pub fn is_load(self) -> bool {
        self != Self::Rate
    }

    /// The scenario's key for such a trace.
    pub fn key(self) -> &'static str {
        ["trace", "load_trace", "reverse_load_trace"][self as usize]
    }

    /// What a message calls its values.
    pub(super) fn value(self) -> &'static str {
        ["rate", "load"][usize::from(self.is_load())]
    }

    /// What a message calls the things that have them.
    pub(super) fn owners(self) -> &'static str {
        ["radios", "services"][usize::from(self.is_load())]
    }
}

/// The bit/s that a bare number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "Value")]
pub(super) struct Unit(pub u64);

impl TryFrom<Value> for Unit {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let text = value.text();
        let unit = parse_rate(text, None).or_else(|_| parse_rate(&format!("1 {text}"), None));
        let refusal = "expected a unit such as \"kbit/s\", or \"8 bit/s\" for bytes a second";
        unit.ok().filter(|&unit| unit > 0).map(Self).ok_or(refusal)
    }
}

/// The texts, one of which a row must have in some column.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "Value")]
pub(super) struct Wanted(pub Vec<String>);

impl TryFrom<Value> for Wanted {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let text = |value: &Value| match value {
            Value::Text(_) => Ok(value.text().to_owned()),
            Value::Whole(number) => Ok(number.to_string()),
            _ => Err("expected the text of a cell in quotes, or a list of such texts"),
        };
        let values = match value {
            Value::List(values) => values,
            one => vec![one],
        };
        values.iter().map(text).collect::<Result<_, _>>().map(Self)
    }
}

/// One end of the part of a trace that is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "Value")]
pub(super) enum Bound {
    At(Moment),
    AfterFirstRow(Nanos),
}

impl TryFrom<Value> for Bound {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let after = || value.time(Some(SECOND)).ok().map(Self::AfterFirstRow);
        stamp::iso(value.text()).map(Self::At).or_else(after).ok_or(
            "expected \"2025-06-03 14:00\" or a time after the first row such as \"2h\", in quotes",
        )
    }
}

impl<'de> Deserialize<'de> for Trace {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(NameOrTable).map(Self)
    }
}

struct NameOrTable;

impl<'de> Visitor<'de> for NameOrTable {
    type Value = Request;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a file's name in quotes, or { file = \"...\", column = \"...\" }")
    }

    fn visit_str<E: Error>(self, file: &str) -> Result<Request, E> {
        Ok(Request {
            file: file.into(),
            ..Request::default()
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Request, A::Error> {
        Request::deserialize(MapAccessDeserializer::new(entries))
    }
}
