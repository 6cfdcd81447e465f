// SPDX-License-Identifier: GPL-2.0

//! What one poll found.

use serde::Serialize;

/// A radio's answer.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Sample {
    /// The profile's name; `custom` for an OID and `command` for a command.
    pub profile: String,
    /// The kind of radio that the profile is for.
    pub radio: Option<String>,
    /// The rate at which the radio can send.
    pub rate_kbit: u32,
    /// The strongest level that it receives.
    pub level_dbm: Option<f64>,
    /// How long its SNMP agent has run, in hundredths of a second.
    pub uptime_ticks: Option<u32>,
    /// Every row that has a rate.
    pub carriers: Vec<Carrier>,
    /// What the profile says of that rate.
    pub note: Option<String>,
}

/// A carrier, a stream or a peer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Carrier {
    /// The object that holds its rate.
    pub oid: String,
    /// Its row.
    pub index: String,
    /// Its name, where the profile reads one.
    pub name: Option<String>,
    /// Its rate, if the radio gives one.
    pub rate_kbit: Option<u32>,
    /// Why it is not counted.
    pub left_out: Option<String>,
}
