// SPDX-License-Identifier: GPL-2.0

//! Reading what a command prints in place of a radio's SNMP agent.

use text::units::{parse_rate, KBIT};

use crate::sample::Sample;
use crate::state::{Failure, State};
use crate::units::{LevelUnit, Unit};

/// Reads a rate from the first line, and a level in dBm from the second if there is one. A number
/// alone counts in `unit`. The output is never quoted, since a page of errors may hold a password.
pub(crate) fn read(output: &[u8], unit: Option<Unit>) -> Result<Sample, Failure> {
    let text = String::from_utf8_lossy(output);
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = lines.next().unwrap_or_default();
    let rate = parse_rate(first, unit.map(|unit| unit.0)).ok();
    let Some(rate) = rate.and_then(|rate| Unit(1).rate(rate as f64)) else {
        return Err(State::Nonsense.because(match first.parse::<f64>() {
            Ok(_) if unit.is_none() => "the command printed a number alone, and unit is not set",
            _ => "the command's first line is no rate, such as 70Mbit",
        }));
    };
    let level = lines.next().map(|line| line.trim_end_matches("dBm").trim());
    Ok(Sample {
        profile: "command".into(),
        rate_kbit: (rate / KBIT) as u32,
        level_dbm: level.and_then(|level| LevelUnit::default().dbm(level.parse().ok()?)),
        ..Sample::default()
    })
}
