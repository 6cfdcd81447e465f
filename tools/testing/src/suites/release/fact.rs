// SPDX-License-Identifier: GPL-2.0

//! One thing that a command showed, and whether a newer one still shows it.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::{Deserializer, Value};

/// Stands between a fact's subject and its fields.
const DIVIDER: &str = " | ";
/// Fractions may differ by this share of their size, since a sum depends on its order.
const ROUNDING: f64 = 1e-5;

/// A subject, such as a place in a JSON document, and the values that were found there. As text it
/// is `SUBJECT | KEY=VALUE KEY=VALUE`, with each value in JSON.
#[derive(Clone, Debug, PartialEq)]
pub struct Fact {
    pub subject: String,
    pub fields: BTreeMap<String, Value>,
}

impl Fact {
    pub fn new(subject: impl Into<String>) -> Self {
        Self {
            subject: subject.into(),
            fields: BTreeMap::new(),
        }
    }

    /// Reads what `Display` wrote.
    pub fn parse(line: &str) -> Option<Self> {
        let (subject, mut rest) = line.split_once(DIVIDER).unwrap_or((line, ""));
        let mut fact = Self::new(subject);
        while !rest.is_empty() {
            let (key, tail) = rest.split_once('=')?;
            let mut values = Deserializer::from_str(tail).into_iter();
            fact.fields.insert(key.into(), values.next()?.ok()?);
            rest = tail[values.byte_offset()..].trim_start();
        }
        Some(fact)
    }

    /// Whether one of `endings` ends the subject, or ends `SUBJECT.KEY`.
    fn is_named(subject: &str, key: &str, endings: &[String]) -> bool {
        let path = format!("{subject}.{key}");
        let names = |ending: &String| subject.ends_with(ending) || path.ends_with(ending);
        endings.iter().any(names)
    }

    /// Keeps the fields that `endings` name, and the fact if it has any. No endings keep all.
    pub fn narrowed(mut self, endings: &[String]) -> Option<Self> {
        if endings.is_empty() {
            return Some(self);
        }
        let Self { subject, fields } = &mut self;
        fields.retain(|key, _| Self::is_named(subject, key, endings));
        Some(self).filter(|fact| !fact.fields.is_empty())
    }

    /// Replaces each value that `endings` name by the name of its type.
    pub fn masked(mut self, endings: &[String]) -> Self {
        for (key, value) in &mut self.fields {
            if Self::is_named(&self.subject, key, endings) {
                *value = match value {
                    Value::Null => continue,
                    Value::Bool(_) => "<boolean>".into(),
                    Value::Number(_) => "<number>".into(),
                    Value::String(_) => "<text>".into(),
                    Value::Array(_) | Value::Object(_) => "<list>".into(),
                };
            }
        }
        self
    }

    /// How the nearest of `found` falls short of this fact, or nothing if one has all of it.
    pub fn shortfall(&self, found: &[Self]) -> Option<String> {
        let differences = |other: &Self| -> Vec<String> {
            let difference = |(key, was): (&String, &Value)| match other.fields.get(key) {
                Some(now) if is_same(was, now) => None,
                Some(now) => Some(format!("{key} was {was} and is {now}")),
                None => Some(format!("{key} is gone")),
            };
            self.fields.iter().filter_map(difference).collect()
        };
        let candidates = found.iter().filter(|other| other.subject == self.subject);
        match candidates.map(differences).min_by_key(Vec::len) {
            None => Some(format!("gone: {self}")),
            Some(nearest) if nearest.is_empty() => None,
            Some(nearest) => Some(format!("changed: {}: {}", self.subject, nearest.join("; "))),
        }
    }
}

fn is_same(was: &Value, now: &Value) -> bool {
    match (was, now, was.as_f64().zip(now.as_f64())) {
        (Value::Array(was), Value::Array(now), _) => {
            was.len() == now.len() && was.iter().zip(now).all(|(was, now)| is_same(was, now))
        }
        (_, _, Some((old, new))) if was.is_f64() => (old - new).abs() <= ROUNDING * old.abs(),
        _ => was == now,
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.subject)?;
        for (index, (key, value)) in self.fields.iter().enumerate() {
            let gap = if index == 0 { DIVIDER } else { " " };
            write!(out, "{gap}{key}={value}")?;
        }
        Ok(())
    }
}
