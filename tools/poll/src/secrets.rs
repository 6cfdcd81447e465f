// SPDX-License-Identifier: GPL-2.0

//! The file of communities and passwords.
//!
//! Any word in it may be a secret, even one in the place of a key. So it is read here and not by
//! the common loader, whose errors quote what they found.

use std::collections::BTreeMap;
use std::path::Path;

use text::{quoted, Error};
use toml::{Spanned, Table, Value};

use crate::snmp::{Cipher, Credentials, Hash, User, Version};

const MAX_FILE_BYTES: u64 = 1 << 20;
/// RFC 3414, section 11.2.
const MIN_PASSWORD_BYTES: usize = 8;
/// A longer value would not be taken by a radio, and might not fit in a request.
const MAX_VALUE_BYTES: usize = 255;

const COMMUNITY_KEYS: [&str; 2] = ["community", "version"];
const USER_KEYS: [&str; 6] = [
    "user",
    "auth",
    "auth_password",
    "privacy",
    "privacy_password",
    "context",
];

/// The entries of a file. One that is wrong does not spoil the others.
pub(crate) struct Secrets {
    file: String,
    entries: BTreeMap<String, Result<Credentials, Error>>,
}

impl Secrets {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let file = path.display().to_string();
        let text = text::file::read_secret(path, MAX_FILE_BYTES)?;
        let fault = |offset: usize, message: &str| {
            let line = 1 + text
                .bytes()
                .take(offset)
                .filter(|&byte| byte == b'\n')
                .count();
            Error::new(&file, message).at_line(line)
        };
        let tables: BTreeMap<String, Spanned<Table>> = toml::from_str(&text).map_err(|error| {
            let form = "expected [NAME] once for each entry, and below it KEY = \"VALUE\" in straight quotes";
            fault(error.span().unwrap_or_default().start, form)
        })?;
        let entry = |(name, table): (String, Spanned<Table>)| {
            let read = credentials(table.get_ref());
            (name, read.map_err(|why| fault(table.span().start, &why)))
        };
        let entries = tables.into_iter().map(entry).collect();
        Ok(Self { file, entries })
    }

    pub(crate) fn get(&self, name: &str) -> Result<Credentials, Error> {
        let absent = || Error::new(&self.file, format!("no entry is called {}", quoted(name)));
        self.entries.get(name).ok_or_else(absent)?.clone()
    }
}

fn credentials(table: &Table) -> Result<Credentials, String> {
    let has_only = |keys: &[&str]| table.keys().all(|key| keys.contains(&&**key));
    match (value(table, "community")?, value(table, "user")?) {
        (Some(community), None) if has_only(&COMMUNITY_KEYS) => Ok(Credentials::Community {
            community: community.into(),
            version: choice(table, "version", &Version::WORDS)?,
        }),
        (None, Some(name)) if has_only(&USER_KEYS) => {
            let auth = protected(table, ["auth", "auth_password"], &Hash::WORDS)?;
            let privacy = protected(table, ["privacy", "privacy_password"], &Cipher::WORDS)?;
            if privacy.is_some() && auth.is_none() {
                return Err("privacy needs auth too".into());
            }
            let context = value(table, "context")?.unwrap_or_default();
            Ok(Credentials::User(User::new(name, context, auth, privacy)))
        }
        _ => Err(format!(
            "expected community and perhaps version, or else user and any of {}",
            USER_KEYS[1..].join(", ")
        )),
    }
}

fn value<'a>(table: &'a Table, key: &str) -> Result<Option<&'a str>, String> {
    match table.get(key) {
        None => Ok(None),
        Some(Value::String(text)) if text.len() <= MAX_VALUE_BYTES => Ok(Some(text)),
        Some(_) => Err(format!(
            "{key} must be text in quotes, of at most {MAX_VALUE_BYTES} bytes"
        )),
    }
}

fn choice<T: Copy>(table: &Table, key: &str, words: &[(&str, T)]) -> Result<Option<T>, String> {
    let meaning = |given: &str| {
        // Radios' own menus say SHA-256, or v2c.
        let given = given.to_lowercase().replace('-', "");
        let found = words
            .iter()
            .find(|(word, _)| *word == given.trim_start_matches('v'));
        found.map(|&(_, meaning)| meaning).ok_or_else(|| {
            let words: Vec<_> = words.iter().map(|(word, _)| quoted(word)).collect();
            format!("{key} must be one of {}", words.join(", "))
        })
    };
    value(table, key)?.map(meaning).transpose()
}

/// An algorithm and its password, which come together or not at all.
fn protected<'a, T: Copy>(
    table: &'a Table,
    [algorithm, password]: [&str; 2],
    words: &[(&str, T)],
) -> Result<Option<(T, &'a str)>, String> {
    match (choice(table, algorithm, words)?, value(table, password)?) {
        (None, None) => Ok(None),
        (Some(chosen), Some(text)) if text.len() >= MIN_PASSWORD_BYTES => Ok(Some((chosen, text))),
        (Some(_), Some(_)) => Err(format!(
            "{password} must have {MIN_PASSWORD_BYTES} bytes at least"
        )),
        _ => Err(format!("{algorithm} and {password} must be given together")),
    }
}
