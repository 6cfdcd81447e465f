// SPDX-License-Identifier: GPL-2.0

//! How one radio is polled: the keys of a node file's `[balancer.poll]`.

use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use text::load::{Fault, Table};
use text::units::{format_time, HOUR, MILLISECOND};
use text::value::{List, Value, Whole};

use crate::address::Address;
use crate::oid::Oid;
use crate::units::{LevelUnit, Unit};

/// Where the communities and passwords are, unless `secrets` says otherwise.
pub const SECRETS_PATH: &str = "/etc/mwlb/secrets.toml";
/// Where the operator's own profiles are, unless `profiles` says otherwise. It need not exist.
pub const PROFILES_PATH: &str = "/etc/mwlb/profiles.toml";
/// The most rows that a column may have. The largest nodes have 16 carriers, each listed twice.
pub(crate) const MAX_ROWS: usize = 64;
const MAX_COMMAND_WORDS: usize = 64;

const INTERVAL: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_secs(2);
/// By default a rate outlasts this many polls that each take their whole time.
const LEASE_POLLS: u32 = 3;
/// The balancer's default headroom, which takes up an error of this size.
const TOLERANCE_PERCENT: u32 = 2;

/// How one radio is polled. `Documentation/agent.md` says what each key means.
#[allow(missing_docs)]
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub host: Option<Address>,
    pub credentials: Option<String>,
    pub secrets: Option<String>,
    pub profile: Option<String>,
    pub profiles: Option<String>,
    pub oid: Option<Oid>,
    pub unit: Option<Unit>,
    pub level_oid: Option<Oid>,
    pub level_unit: Option<LevelUnit>,
    pub carriers: Option<List<String, MAX_ROWS>>,
    pub command: Option<List<String, MAX_COMMAND_WORDS>>,
    pub interval: Option<Span>,
    pub timeout: Option<Span>,
    pub lease: Option<Span>,
    pub tolerance_percent: Option<Whole<0, 20>>,
}

impl Settings {
    /// Makes the checks between a table's keys.
    pub fn read(table: &Table<Self>) -> Result<Self, Fault> {
        let of_snmp = [
            ("host", table.host.is_some()),
            ("credentials", table.credentials.is_some()),
            ("secrets", table.secrets.is_some()),
            ("profile", table.profile.is_some()),
            ("profiles", table.profiles.is_some()),
            ("oid", table.oid.is_some()),
            ("level_oid", table.level_oid.is_some()),
            ("level_unit", table.level_unit.is_some()),
            ("carriers", table.carriers.is_some()),
        ];
        if let Some(command) = &table.command {
            if let Some((key, _)) = of_snmp.into_iter().find(|&(_, is_given)| is_given) {
                return Err(table.fault(key, "this key is for SNMP, in whose place command stands"));
            }
            if command.first().is_none_or(String::is_empty) {
                let form = "expected a program and its arguments, such as [\"/usr/local/bin/rate\", \"ridge\"]";
                return Err(table.fault("command", form));
            }
        } else {
            let lacking = [
                ("host", table.host.is_none()),
                ("credentials", table.credentials.is_none()),
                ("unit", table.oid.is_some() && table.unit.is_none()),
                ("oid", table.unit.is_some() && table.oid.is_none()),
                (
                    "level_oid",
                    table.level_unit.is_some() && table.level_oid.is_none(),
                ),
            ];
            if let Some((key, _)) = lacking.into_iter().find(|&(_, is_lacking)| is_lacking) {
                return Err(Fault::missing(table.span(), key));
            }
        }
        for (key, path) in [("secrets", &table.secrets), ("profiles", &table.profiles)] {
            if path
                .as_ref()
                .is_some_and(|path| Path::new(path).is_relative())
            {
                return Err(table.fault(key, "expected a path that begins with \"/\""));
            }
        }
        if table.carriers.as_ref().is_some_and(|list| list.is_empty()) {
            return Err(table.fault(
                "carriers",
                "name one carrier at least, or leave this key out",
            ));
        }
        if table.lease() <= table.round() {
            let round = String::from(Span(table.round()));
            let why = format!("expected more than interval and timeout together, which is {round}");
            return Err(table.fault("lease", why));
        }
        Ok(table.keys.clone())
    }

    /// The time from one poll to the next.
    pub fn interval(&self) -> Duration {
        self.interval.map_or(INTERVAL, |span| span.0)
    }

    /// How long an answer may take.
    pub fn timeout(&self) -> Duration {
        self.timeout.map_or(TIMEOUT, |span| span.0)
    }

    /// The longest that the next answer may be away.
    pub fn round(&self) -> Duration {
        self.interval() + self.timeout()
    }

    /// How long the balancer believes a rate.
    pub fn lease(&self) -> Duration {
        self.lease.map_or(LEASE_POLLS * self.round(), |span| span.0)
    }

    /// A change of rate that is smaller than this is no change.
    pub fn tolerance_percent(&self) -> u32 {
        self.tolerance_percent.map_or(TOLERANCE_PERCENT, Whole::get)
    }
}

/// An interval, a time-out or a lease.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "String")]
pub struct Span(pub Duration);

impl Span {
    /// A radio's small processor must not be flooded.
    const LEAST: u64 = 10 * MILLISECOND;
    const MOST: u64 = HOUR;

    /// Checks a time in nanoseconds.
    pub fn new(time: u64) -> Result<Self, String> {
        let (least, most) = (format_time(Self::LEAST), format_time(Self::MOST));
        match time {
            Self::LEAST..=Self::MOST => Ok(Self(Duration::from_nanos(time))),
            _ => Err(format!("expected a time from {least} to {most}")),
        }
    }
}

impl TryFrom<Value> for Span {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        Self::new(value.time(None)?)
    }
}

impl From<Span> for String {
    fn from(span: Span) -> Self {
        format_time(span.0.as_nanos() as u64)
    }
}
