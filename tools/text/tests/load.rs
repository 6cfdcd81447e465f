// SPDX-License-Identifier: GPL-2.0

//! What a user reads after each kind of slip in a TOML file.

use proto::balance::knobs::Knob;
use serde::Deserialize;
use text::load::{Fault, Source, Spanned, Table};
use text::settings::Knobs;
use text::units::{MBIT, SECOND};
use text::value::{List, Mbit, OneOrList, Pair, Time, Whole, Word, Words, MAX_TIME};
use text::Error;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    lsp: List<Table<Lsp>, 2>,
    #[serde(default)]
    balancer: Knobs,
}

type Moment = Spanned<Time<SECOND, 0, MAX_TIME>>;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Lsp {
    name: String,
    load: Option<OneOrList<Mbit, Pair<Moment, Mbit>, 3>>,
    priority: Option<Whole<0, 7>>,
    mode: Option<Word<Mode>>,
}

#[derive(Clone, Debug, PartialEq)]
enum Mode {
    Gate,
    Ais,
}

impl Words for Mode {
    const WORDS: &'static [(&'static str, Self)] = &[("gate", Self::Gate), ("ais", Self::Ais)];
}

fn load(text: &str) -> Result<File, Error> {
    Source::new("f.toml", text).load()
}

#[test]
fn values_arrive_in_their_own_units() {
    let file = load(
        "balancer = { tick_us = '1ms', wtr_s = 9, observe_only = 1, middle_tc = 5 }\n\
         lsp = [{ name = 'a', load = 1.5, priority = 7, mode = ' AIS' }]",
    );
    let File { lsp, balancer } = file.unwrap();
    assert_eq!(lsp[0].name, "a");
    assert_eq!(lsp[0].load, Some(OneOrList::One(Mbit(3 * MBIT / 2))));
    assert_eq!(lsp[0].priority, Some(Whole(7)));
    assert_eq!(lsp[0].mode, Some(Word(Mode::Ais)));
    let knobs = [
        (Knob::ObserveOnly, 1),
        (Knob::TickUs, 1000),
        (Knob::WtrS, 9),
        (Knob::MiddleTc, 1 << 5),
    ];
    assert_eq!(balancer.0, knobs);
}

#[test]
fn a_later_check_finds_its_place() {
    let source = Source::new("f.toml", "[[lsp]]\nname = 'a'\nload = [[0, 1],\n[0x5, 2]]");
    let file: File = source.load().unwrap();
    let Some(OneOrList::List(points)) = &file.lsp[0].load else {
        panic!("{file:?}");
    };
    for (fault, expected) in [
        (
            Fault::expected(points[1].0.span(), "less"),
            "f.toml:4: lsp.load: expected less, found 0x5",
        ),
        (file.lsp[0].fault("name", "no"), "f.toml:2: lsp.name: no"),
        (
            Fault::missing(file.lsp[0].span(), "mode"),
            "f.toml:1: lsp.mode: this key is required",
        ),
        (Fault::new(0..0, "no"), "f.toml: no"),
    ] {
        assert_eq!(source.locate(fault).to_string(), expected);
    }
}

#[test]
fn errors_give_file_line_key_and_what_was_expected() {
    for (line, expected) in [
        ("", "f.toml:3: lsp.name: this key is required"),
        ("priorty = 1", "f.toml:4: lsp.priorty: unknown key; did you mean \"priority\"?"),
        ("x = 1", "f.toml:4: lsp.x: unknown key; expected one of name, load, priority, mode"),
        ("priority = 300", "f.toml:4: lsp.priority: expected a whole number from 0 to 7, found 300"),
        ("mode = 'gat'", "f.toml:4: lsp.mode: expected one of \"gate\", \"ais\", found \"gat\"; did you mean \"gate\"?"),
        ("load = 40Mbit", "f.toml:4: load: a value with a unit needs quotes: write \"40Mbit\""),
        ("load = -1", "f.toml:4: lsp.load: expected a rate of 0 or more, found -1"),
        ("load = 1,5", "f.toml:4: load: expected a number with a decimal point and no comma, found \"1,5\""),
        ("name = “a”", "f.toml:4: name: expected straight quotes (\"), found a word processor's curly ones"),
        ("name = 7", "f.toml:4: lsp.name: expected text in quotes, found 7"),
        ("name = 2025-06-03", "f.toml:4: lsp.name: expected text in quotes, found 2025-06-03"),
        ("load = [0, 5]", "f.toml:4: lsp.load: expected a pair of values in brackets of its own, found 0"),
        ("load = [[0, 5, 1]]", "f.toml:4: lsp.load: expected a pair of values, found 3"),
        ("name = 'b'\n[balancer]\ntick = 1", "f.toml:6: balancer.tick: unknown key; did you mean \"tick_us\"?"),
        ("name = 'b'\n[balancer]\ntick_us = 1", "f.toml:6: balancer.tick_us: expected a time from 500us to 1s, found 1"),
        ("name = 'b'\n[[balancer]]", "f.toml:5: balancer: expected a table, [balancer]"),
        ("[[lsp]]", "f.toml:1: lsp: 3 entries; the limit is 2"),
    ] {
        let error = load(&format!("[[lsp]]\nname = 'a'\n[[lsp]]\n{line}\n")).unwrap_err();
        assert_eq!(error.to_string(), expected);
    }
}

#[test]
fn single_brackets_are_explained() {
    let error = load("[lsp]\nname = 'a'").unwrap_err().to_string();
    assert_eq!(
        error,
        "f.toml:1: lsp: expected [[lsp]], with double brackets"
    );
}

#[test]
fn deep_nesting_is_an_error_and_no_crash() {
    assert!(load(&format!("lsp = {}", "[".repeat(100_000))).is_err());
}
