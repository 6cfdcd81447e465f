// SPDX-License-Identifier: GPL-2.0

//! A fault in a user's file.

use std::fmt;

/// A fault in a file. It prints as `file:line: key: message`, less the parts that are unknown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// The file, as the user named it.
    pub file: String,
    /// The line, counted from 1.
    pub line: Option<usize>,
    /// The dotted key, or the column's name.
    pub key: Option<String>,
    /// What is wrong, and what was expected.
    pub message: String,
}

impl Error {
    /// A fault in `file` as a whole.
    pub fn new(file: impl fmt::Display, message: impl fmt::Display) -> Self {
        Self {
            file: file.to_string(),
            line: None,
            key: None,
            message: message.to_string(),
        }
    }

    /// Names the line.
    pub fn at_line(mut self, line: usize) -> Self {
        self.line = Some(line);
        self
    }

    /// Names the key or column.
    pub fn at_key(mut self, key: impl Into<String>) -> Self {
        self.key = Some(key.into()).filter(|key| !key.is_empty());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", printable(&self.file))?;
        if let Some(line) = self.line {
            write!(out, ":{line}")?;
        }
        if let Some(key) = &self.key {
            write!(out, ": {}", printable(key))?;
        }
        write!(out, ": {}", printable(&self.message))
    }
}

impl std::error::Error for Error {}

/// Whether `c` is a control character, or one that changes the order of the text around it.
pub fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with every character that would steer a terminal written as an escape.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if steers_terminal(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// `text` in quotes, cut short if it would swamp a message.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("\"{}...\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

/// The one of `known` that `word` most likely misspells or abbreviates, if any is close.
pub fn near_miss<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let fold = |text: &str| text.trim().to_lowercase().replace(['-', ' '], "_");
    let word = fold(word);
    if word.len() > 100 {
        return None;
    }
    let has_part = |whole: &str, part: &str| {
        part.len() >= 3 && (whole.starts_with(part) || whole.split('_').any(|one| one == part))
    };
    known
        .into_iter()
        .filter_map(|candidate| {
            let folded = fold(candidate);
            let distance = strsim::osa_distance(&word, &folded);
            let close = distance <= word.len().max(folded.len()).div_ceil(4)
                || has_part(&folded, &word)
                || has_part(&word, &folded);
            close.then_some((distance, candidate))
        })
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_are_matched_and_strangers_are_not() {
        let known = ["priority", "pinned", "nominal_rate", "wtr", "labels"];
        for (word, meant) in [
            ("priorty", Some("priority")),
            ("Nominal-Rate", Some("nominal_rate")),
            ("rate", Some("nominal_rate")),
            ("wtr_s", Some("wtr")),
            ("label", Some("labels")),
            ("colour", None),
            ("", None),
        ] {
            assert_eq!(near_miss(word, known), meant, "{word}");
        }
    }

    #[test]
    fn a_message_cannot_steer_the_terminal() {
        let error = Error::new("f", "no \x1b[2J\n").at_line(3).at_key("a.b");
        assert_eq!(error.to_string(), "f:3: a.b: no \\u{1b}[2J\\n");
    }
}
