// SPDX-License-Identifier: GPL-2.0

//! A file's text, and the places in it.

use std::fmt::Display;
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue, Deserializer};
use toml::Spanned;

use super::wording::{self, MAX_SHOWN};
use crate::{file, Error};

/// A range of bytes in a file's text.
pub type Span = std::ops::Range<usize>;

/// What is wrong with a value. Finding its line and key means reading the file again, so that
/// waits for [`Source::locate`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fault {
    span: Span,
    key: Option<&'static str>,
    message: String,
}

impl Fault {
    /// A fault in the value or table at `span`. The span `0..0` stands for the whole file.
    pub fn new(span: Span, message: impl Display) -> Self {
        let (key, message) = (None, message.to_string());
        Self { span, key, message }
    }

    /// The fault "expected `what`, found" whatever is at `span`.
    pub fn expected(span: Span, what: impl Display) -> Self {
        Self::new(span, format_args!("expected {what}"))
    }

    /// The table at `span` lacks `key`.
    pub fn missing(span: Span, key: &'static str) -> Self {
        Self::new(span, wording::REQUIRED).at_key(key)
    }

    /// Moves a fault from a table to one of its keys.
    pub fn at_key(self, key: &'static str) -> Self {
        let key = Some(key);
        Self { key, ..self }
    }
}

/// A file's name and text.
#[derive(Clone, Debug, Default)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// Takes text that is already in memory.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let (name, text) = (name.into(), text.into());
        Self { name, text }
    }

    /// Reads at most `limit` bytes with [`file::read`].
    pub fn read(path: &Path, limit: u64) -> Result<Self, Error> {
        Ok(Self::new(path.to_string_lossy(), file::read(path, limit)?))
    }

    /// Reads the text as a `T`.
    pub fn load<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let document = Deserializer::parse(&self.text).map_err(|error| self.bad_syntax(&error))?;
        T::deserialize(document).map_err(|error| {
            let (key, message) = wording::of_serde(error.message());
            self.error(&error.span().unwrap_or_default(), key, message)
        })
    }

    /// Gives a fault its file, line and key.
    pub fn locate(&self, fault: Fault) -> Error {
        self.error(&fault.span, fault.key, fault.message)
    }

    fn error(&self, span: &Span, key: Option<&str>, message: String) -> Error {
        let root = DeTable::parse(&self.text).map(Spanned::into_inner);
        let root = Spanned::new(0..0, DeValue::Table(root.unwrap_or_default()));
        let mut path = Vec::new();
        let found = find(&root, span, &mut path).unwrap_or(&root);
        let value = key.and_then(|key| found.get_ref().get(key));
        let value = value.unwrap_or(found);
        path.extend(key);
        let shorten = |key: &&str| key.chars().take(MAX_SHOWN).collect::<String>();
        let path = path.iter().map(shorten).collect::<Vec<_>>().join(".");

        let written = &self.text[value.span()];
        let message = wording::with_value(message, &path, value.get_ref(), written);
        let mut error = Error::new(&self.name, message).at_key(path);
        error.line = (!written.is_empty()).then(|| self.line_at(value.span().start));
        error
    }

    fn bad_syntax(&self, error: &toml::de::Error) -> Error {
        let message = error.message().trim().replace('\n', "; ");
        let Some(span) = error.span() else {
            return Error::new(&self.name, message);
        };
        let number = self.line_at(span.start);
        let line = self.text.lines().nth(number - 1).unwrap_or("").trim();
        let (key, message) = wording::of_syntax(&message, line);
        Error::new(&self.name, message).at_line(number).at_key(key)
    }

    fn line_at(&self, offset: usize) -> usize {
        let before = self.text.bytes().take(offset);
        1 + before.filter(|&byte| byte == b'\n').count()
    }
}

/// Finds the innermost value that stands at `span`, or whose key does. It adds the keys that lead
/// there to `path`.
fn find<'a>(
    value: &'a Spanned<DeValue<'a>>,
    span: &Span,
    path: &mut Vec<&'a str>,
) -> Option<&'a Spanned<DeValue<'a>>> {
    let inner = match value.get_ref() {
        DeValue::Array(items) => items.iter().find_map(|item| find(item, span, path)),
        DeValue::Table(entries) => entries.iter().find_map(|(key, entry)| {
            path.push(key.get_ref());
            let found = find(entry, span, path).or((key.span() == *span).then_some(entry));
            if found.is_none() {
                path.pop();
            }
            found
        }),
        _ => None,
    };
    inner.or((value.span() == *span).then_some(value))
}
