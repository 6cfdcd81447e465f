// SPDX-License-Identifier: GPL-2.0

//! What the name of a column says about it.

use text::units::{parse_rate, GBIT, HOUR, KBIT, MBIT, MILLISECOND, MINUTE, SECOND};

use super::request::Subject;

/// A column's part in a trace. A time has the nanoseconds that a bare number in it counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Time(u64),
    Date,
    Rate,
}

const TIMES: [&str; 5] = ["timestamp", "datetime", "time", "elapsed", "seconds"];
const RATES: [&str; 3] = ["rate", "capacity", "bandwidth"];
const OTHER_TIMES: [&str; 4] = ["clock", "epoch", "period", "interval"];
const OTHER_RATES: [&str; 2] = ["speed", "bitrate"];
/// The beginnings of words that show a column to hold something else than the radio's rate.
const NOT_RATES: [&str; 8] = [
    "err", "loss", "drop", "utili", "used", "usage", "percent", "traffic",
];
const LOADS: [&str; 3] = ["load", "traffic", "throughput"];
const OTHER_LOADS: [&str; 2] = ["rate", "bitrate"];
/// The same for a service's load.
const NOT_LOADS: [&str; 8] = [
    "err", "loss", "drop", "discard", "percent", "capacity", "speed", "cpu",
];
/// Words in brackets that are a unit or a part of one, and yet give no rate.
const OTHER_UNITS: [&str; 12] = [
    "k", "m", "g", "khz", "mhz", "ghz", "kbd", "mbd", "baud", "mbaud", "db", "dbm",
];
/// The words of a column that tells which radio a row is about.
const SOURCES: [&str; 24] = [
    "host",
    "hostname",
    "device",
    "node",
    "ne",
    "site",
    "link",
    "hop",
    "radio",
    "port",
    "name",
    "interface",
    "ifname",
    "ifindex",
    "item",
    "itemid",
    "id",
    "instance",
    "object",
    "series",
    "metric",
    "sensor",
    "direction",
    "carrier",
];

/// Those that tell which service it is about, beside them.
const SERVICES: [&str; 5] = ["service", "lsp", "vlan", "customer", "circuit"];

fn words(name: &str) -> Vec<String> {
    let words = name.split(|c: char| !c.is_alphanumeric());
    let words = words.filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// What follows one of `stems` in a name, without its spaces and marks.
fn after(name: &str, stems: &[&str]) -> Option<String> {
    let name = words(name).concat();
    let rest = stems.iter().find_map(|stem| name.strip_prefix(stem));
    rest.map(String::from)
}

/// The role of a name that is a known word, with or without a unit.
pub(super) fn plain_role(name: &str, subject: Subject) -> Option<Role> {
    if let Some(unit) = after(name, &TIMES).and_then(|rest| time_unit(&rest)) {
        return Some(Role::Time(unit));
    }
    let stems = if subject.is_load() { &LOADS } else { &RATES };
    let is_rate =
        after(name, stems).is_some_and(|rest| rest.is_empty()) || plain_unit(name, stems).is_some();
    let is_date = words(name).concat() == "date";
    (is_rate.then_some(Role::Rate)).or(is_date.then_some(Role::Date))
}

/// The role of a name that has a known word among others, such as `Tx capacity`.
pub(super) fn likely_role(name: &str, subject: Subject) -> Option<Role> {
    let words = words(name);
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let (plain, likely, others) = match subject.is_load() {
        true => (LOADS, OTHER_LOADS, NOT_LOADS),
        false => (RATES, OTHER_RATES, NOT_RATES),
    };
    let is_other = |word: &String| others.iter().any(|start| word.starts_with(start));
    if has(&plain) || has(&likely) || rate_unit(name).is_some() {
        (!name.contains('%') && !words.iter().any(is_other)).then_some(Role::Rate)
    } else if has(&TIMES) || has(&OTHER_TIMES) {
        Some(Role::Time(likely_time_unit(name)))
    } else {
        has(&["date"]).then_some(Role::Date)
    }
}

/// Whether a column holds the beginnings of ranges of time.
pub(super) fn is_start(name: &str) -> bool {
    let is_start = |word: &String| ["start", "begin", "from"].contains(&word.as_str());
    words(name).iter().any(is_start)
}

/// Whether a column tells which radio or service a row is about.
pub(super) fn is_source(name: &str, subject: Subject) -> bool {
    let words = words(name);
    let is_known = |word: &String| {
        SOURCES.contains(&word.as_str()) || (subject.is_load() && SERVICES.contains(&word.as_str()))
    };
    // A bare `id` numbers the rows.
    !words.is_empty() && words != ["id"] && words.iter().all(is_known)
}

fn time_unit(word: &str) -> Option<u64> {
    match word {
        "" | "s" | "sec" | "secs" | "seconds" | "utc" => Some(SECOND),
        "ms" => Some(MILLISECOND),
        "min" | "minutes" => Some(MINUTE),
        "h" | "hours" => Some(HOUR),
        _ => None,
    }
}

/// The unit of time that a name ends with, or else seconds.
pub(super) fn likely_time_unit(name: &str) -> u64 {
    let unit = words(name)
        .last()
        .and_then(|word| text::units::time_unit(word));
    unit.unwrap_or(SECOND)
}

fn plain_unit(name: &str, stems: &[&str]) -> Option<u64> {
    match after(name, stems)?.as_str() {
        _ if name.contains("B/s") || name.contains("Bps") => None,
        "mbit" | "mbits" | "mbps" | "mbs" => Some(MBIT),
        "kbit" | "kbits" | "kbps" => Some(KBIT),
        "gbit" | "gbits" | "gbps" => Some(GBIT),
        "bit" | "bits" | "bps" => Some(1),
        _ => None,
    }
}

/// A unit of rate that a file names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RateUnit {
    /// This many bit/s.
    Bits(u64),
    /// This many bytes a second. People write `MB/s` for both, so it is never guessed.
    Bytes(u64),
}

/// The unit that a column's name or a title gives. One that follows a number, as in
/// `1 Gbit/s hop`, belongs to that number.
pub(super) fn rate_unit(name: &str) -> Option<RateUnit> {
    let text = part_unit(name)
        .replace(" per second", "/s")
        .replace(" Per Second", "/s");
    let tokens = text.split(|c: char| !c.is_alphanumeric() && c != '/');
    let tokens: Vec<_> = tokens.filter(|token| !token.is_empty()).collect();
    let unit = |at: usize| {
        let token = tokens[at].to_lowercase();
        let is_bracketed = ["(", "[", "_"].map(|mark| format!("{mark}{}", tokens[at]));
        let is_bracketed = is_bracketed.iter().any(|marked| text.contains(marked));
        let has_number = at > 0 && is_factor(tokens[at - 1]);
        let is_per_second = ["/s", "/sec", "bps"].iter().any(|end| token.ends_with(end));
        // In `Gigabit link` or `bit rate`, a word for bits is no unit.
        let stands_apart = is_bracketed || tokens.len() == 1;
        let is_unit =
            is_per_second || (stands_apart && (token.contains("bit") || token.contains("byte")));
        if !is_unit || (has_number && !is_bracketed) || !token.starts_with(char::is_alphabetic) {
            return None;
        }
        let in_bits = token.replace("byte", "bit").replace("octet", "bit");
        let bits = |unit: &str| parse_rate(&format!("1{unit}"), None).ok();
        (bits(tokens[at]).map(RateUnit::Bits)).or_else(|| bits(&in_bits).map(RateUnit::Bytes))
    };
    (plain_unit(name, &RATES).map(RateUnit::Bits))
        .or_else(|| (0..tokens.len()).rev().find_map(unit))
}

/// The unit that the name of the chosen column gives.
pub(super) fn column_unit(name: &str, subject: Subject) -> Option<RateUnit> {
    let plain = plain_unit(name, &LOADS).filter(|_| subject.is_load());
    plain.map(RateUnit::Bits).or_else(|| rate_unit(name))
}

/// Sets the unit apart in a name such as `txRateKbps`.
fn part_unit(name: &str) -> String {
    let begins_unit =
        |three: &[u8]| matches!(three, [b'a'..=b'z', b'K' | b'M' | b'G', b'b' | b'B']);
    match name.as_bytes().windows(3).rposition(begins_unit) {
        Some(at) => format!("{}_{}", &name[..=at], &name[at + 1..]),
        None => name.into(),
    }
}

/// Whether a word is a number that a unit is multiplied by, such as `100` or `x1000`.
fn is_factor(word: &str) -> bool {
    let digits = word.trim_start_matches(['x', 'X']);
    !digits.is_empty() && digits.bytes().all(|c| c.is_ascii_digit())
}

/// What stands in the last brackets of a name.
fn bracketed(name: &str) -> Option<&str> {
    let (_, rest) = name.rsplit_once(['(', '['])?;
    rest.split([')', ']']).next().map(str::trim)
}

/// The part of a name that is written as a unit is, whether or not it is a known one.
pub(super) fn measure(name: &str) -> Option<&str> {
    let is_per_second = |word: &&str| {
        let word = word.to_lowercase();
        ["/s", "/sec", "bps", "pps"]
            .iter()
            .any(|end| word.ends_with(end))
    };
    let is_measure = |text: &&str| {
        let is_unit = |word: &String| is_factor(word) || OTHER_UNITS.contains(&word.as_str());
        let words = words(text);
        let is_path = text.contains(|c: char| c.is_ascii_digit());
        (text.contains(['%', '/']) && !is_path) || words.first().is_some_and(is_unit)
    };
    let mut parts = name.split([' ', '(', ')', '[', ']']);
    (bracketed(name).filter(is_measure)).or_else(|| parts.rfind(is_per_second))
}

/// What stands in the brackets of a column of times, if that is no unit of time.
pub(super) fn unknown_time_unit(name: &str) -> Option<&str> {
    bracketed(name).filter(|unit| {
        plain_role(name, Subject::Rate).is_none() && text::units::time_unit(unit).is_none()
    })
}

/// Whether a column gives the unit of each row.
pub(super) fn is_unit_column(name: &str) -> bool {
    matches!(&*words(name).concat(), "unit" | "units" | "uom")
}
