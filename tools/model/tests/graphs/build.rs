// SPDX-License-Identifier: GPL-2.0

//! Writes small networks, whose nodes have one letter each, and runs them.

use scenario::results::Results;
use scenario::Scenario;
use scenario::Side::{Protection, Working};

pub fn parse(text: &str) -> Scenario {
    scenario::parse(text, "test.toml".as_ref()).unwrap()
}

/// A link between the two nodes whose letters are in `ends`.
pub fn link(ends: &str, keys: &str) -> String {
    format!("[[link]]\nends = {}\n{keys}\n", route(ends))
}

pub fn route(letters: &str) -> String {
    format!("{:?}", letters.chars().collect::<Vec<_>>())
}

/// An LSP that is named after its working route. An empty `protection` leaves it unprotected.
pub fn lsp(working: &str, protection: &str, load: f64) -> String {
    let mut table = format!("[[lsp]]\nname = '{working}'\nload = {load}\n");
    for (side, letters) in [(Working, working), (Protection, protection)] {
        if !letters.is_empty() {
            table += &format!("{side} = {}\n", route(letters));
        }
    }
    table
}

pub fn run(duration_s: u32, tables: &[String]) -> Results {
    let text = format!("duration_s = {duration_s}\n{}", tables.concat());
    model::compare(&parse(&text)).unwrap()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, within: f64) {
    assert!(
        (found - expected).abs() <= within,
        "{found}, not {expected}"
    );
}
