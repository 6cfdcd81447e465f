// SPDX-License-Identifier: GPL-2.0

//! Rewords the errors of serde and of the TOML parser for the person who wrote the file.

use toml::de::DeValue;

use crate::{near_miss, quoted, units};

pub(super) const REQUIRED: &str = "this key is required";
/// A longer key or number would swamp a message.
pub(super) const MAX_SHOWN: usize = 60;

/// Rewords one of serde's errors, and gives the key that it names, if that key is not in the file.
pub(super) fn of_serde(message: &str) -> (Option<&str>, String) {
    if let Some(key) = message.strip_prefix("missing field `") {
        return (Some(key.trim_end_matches('`')), REQUIRED.into());
    }
    let unknown = message.strip_prefix("unknown field `");
    let unknown = unknown.and_then(|rest| rest.rsplit_once("`, expected"));
    let mistyped = message.strip_prefix("invalid ");
    let mistyped = mistyped.and_then(|rest| rest.rsplit_once(", expected "));
    let message = match (unknown, mistyped) {
        (Some((key, list)), _) => {
            let known: Vec<_> = list.split('`').skip(1).step_by(2).collect();
            match near_miss(key, known.iter().copied()) {
                Some(meant) => format!("unknown key; did you mean \"{meant}\"?"),
                None => format!("unknown key; expected one of {}", known.join(", ")),
            }
        }
        (_, Some((_, "a boolean"))) => "expected true or false, without quotes".into(),
        (_, Some((_, "a string"))) => "expected text in quotes".into(),
        (_, Some((_, what))) => format!("expected {what}"),
        _ => message.into(),
    };
    (None, message)
}

/// Ends a message that says what was expected at `path` with what is `written` there.
pub(super) fn with_value(message: String, path: &str, value: &DeValue, written: &str) -> String {
    if !message.starts_with("expected ") || message.contains(", found ") {
        return message;
    }
    let found = match value {
        DeValue::Table(_)
            if message.starts_with("expected a list") && !written.starts_with('{') =>
        {
            return format!("expected [[{path}]], with double brackets");
        }
        DeValue::Table(_) if message == "expected a table" && !written.starts_with("[[") => {
            return message
        }
        _ if message == "expected a table" => return format!("expected a table, [{path}]"),
        DeValue::Table(_) => "a table".into(),
        DeValue::Array(_) => "a list".into(),
        DeValue::String(text) => quoted(text),
        _ => written.chars().take(MAX_SHOWN).collect(),
    };
    format!("{message}, found {found}")
}

/// Explains a syntax error in `line`, and gives the key of that line, which may be empty.
pub(super) fn of_syntax<'a>(message: &str, line: &'a str) -> (&'a str, String) {
    let (key, value) = line.split_once('=').unwrap_or(("", ""));
    let value = value.split('#').next().unwrap_or("").trim();
    let is_quantity =
        units::parse_rate(value, None).is_ok() || units::parse_time(value, None).is_ok();
    let message = if message.contains("duplicate") {
        format!("{message}, in {}", quoted(line))
    } else if line.starts_with("```") {
        "this line is Markdown's fence around the file; remove it".into()
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        "expected straight quotes (\"), found a word processor's curly ones".into()
    } else if is_quantity && value.ends_with(char::is_alphabetic) {
        format!("a value with a unit needs quotes: write {}", quoted(value))
    } else if value.contains(',') && value.replacen(',', ".", 1).parse::<f64>().is_ok() {
        let found = quoted(value);
        format!("expected a number with a decimal point and no comma, found {found}")
    } else if value.starts_with('"') && value.contains('\\') {
        format!("{message}; text with a backslash goes in single quotes")
    } else {
        format!("{message}, in {}", quoted(line))
    };
    let key = Some(key.trim()).filter(|key| key.len() <= MAX_SHOWN);
    (key.unwrap_or(""), message)
}
