// SPDX-License-Identifier: GPL-2.0

//! Reads scenarios for the tests, and checks what is said of wrong ones.

use std::path::Path;

use scenario::Scenario;

pub fn parse(text: &str) -> Result<Scenario, String> {
    scenario::parse(text, Path::new("s.toml")).map_err(|error| error.to_string())
}

/// Each case replaces some of `text`, and gives how the error begins.
#[track_caller]
pub fn refuses_in(text: &str, cases: &[(&str, &str, &str)]) {
    let wrong = cases.iter().filter_map(|&(old, new, expected)| {
        let error = parse(&text.replacen(old, new, 1)).err();
        let error = error.unwrap_or_else(|| "accepted".into());
        (!error.starts_with(expected)).then(|| format!("{expected}\n  but {error}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}
