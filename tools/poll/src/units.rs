// SPDX-License-Identifier: GPL-2.0

//! The units that radios count in, and the numbers that can be a rate or a level.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use text::units::{format_rate, parse_rate, GBIT, KBIT};
use text::value::Value;

/// No radio comes near this.
pub(crate) const MAX_RATE: u64 = 400 * GBIT;
/// The ends of SNMP's ranges, at which a value has stuck or is unknown.
const SATURATED: [f64; 2] = [i32::MAX as f64, u32::MAX as f64];
/// Radios give -99 dBm or less for no signal, and 0 for no reading.
const NO_SIGNAL_DBM: f64 = -99.0;

/// What a radio's 1 stands for, in bit/s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "String")]
pub struct Unit(pub(crate) u64);

impl Unit {
    /// So many of this unit in bit/s, if that can be a rate.
    pub(crate) fn rate(self, number: f64) -> Option<u64> {
        let rate = number * self.0 as f64;
        let is_possible = rate == 0.0 || (KBIT as f64..=MAX_RATE as f64).contains(&rate);
        (is_possible && !SATURATED.contains(&number)).then_some(rate.round() as u64)
    }
}

impl FromStr for Unit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let one = if text.starts_with(char::is_alphabetic) {
            "1"
        } else {
            ""
        };
        let unit = parse_rate(&format!("{one}{text}"), None).ok();
        let refusal = "expected a unit such as \"bit\", \"100bit\", \"kbit\" or \"Mbit\"";
        unit.filter(|&unit| unit > 0).map(Self).ok_or(refusal)
    }
}

impl TryFrom<Value> for Unit {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        value.text().parse()
    }
}

impl From<Unit> for String {
    fn from(unit: Unit) -> Self {
        format_rate(unit.0)
    }
}

/// What a radio's level counts in, as a number of decimal places.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "&str")]
pub struct LevelUnit(usize);

impl LevelUnit {
    const WORDS: [&'static str; 3] = ["dBm", "0.1dBm", "0.01dBm"];

    /// So many of this unit in dBm, if that is the level of a signal.
    pub(crate) fn dbm(self, number: f64) -> Option<f64> {
        let dbm = number / 10f64.powi(self.0 as i32);
        (dbm > NO_SIGNAL_DBM && dbm < 0.0).then_some(dbm)
    }
}

impl TryFrom<Value> for LevelUnit {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        value.choice(&Self::WORDS).map(Self)
    }
}

impl From<LevelUnit> for &str {
    fn from(unit: LevelUnit) -> Self {
        LevelUnit::WORDS[unit.0]
    }
}
