// SPDX-License-Identifier: GPL-2.0

//! The `[agent]` table: the history, the metrics, SNMP, the hooks and the plan.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use proto::named;
use serde::{Deserialize, Serialize, Serializer};
use text::load::{Fault, Table};
use text::units::{format_size, format_time, parse_size, HOUR, MILLISECOND, SECOND};
use text::value::{List, Value};

use crate::coordinate::{Coordinate, CoordinateKeys};
use crate::next_hops::{self, NextHopGroup};
use crate::values::{is_absolute, MAX_TEXT_BYTES};

/// Where the metrics are served if the file names no port and no address.
const METRICS: (Ipv4Addr, u16) = (Ipv4Addr::LOCALHOST, 9671);
/// Where snmpd listens for subagents unless it is told otherwise.
const AGENTX_SOCKET: &str = "/var/agentx/master";
/// The longest path of a Unix socket.
const MAX_SOCKET_BYTES: usize = 107;
/// It holds two weeks of a radio whose received level changes every second.
const HISTORY_BYTES: u64 = 256 << 20;
/// In less, the database's own pages would leave little room.
const LEAST_HISTORY_BYTES: u64 = 1 << 20;
const MOST_HISTORY_BYTES: u64 = 64 << 30;
/// Each hook has a thread.
const MAX_HOOKS: usize = 16;
/// It is enough to send a message over a slow network.
const HOOK_TIMEOUT: u64 = 10 * SECOND;

named! {
    /// What a hook can be run for.
    Occasion: u8 {
        /// A radio runs below its nominal rate, and did not before.
        RadioDegraded = 0, "radio-degraded";
        /// A radio's rate has fallen to 0.
        RadioDown = 1, "radio-down";
        /// A radio has stopped reporting.
        RadioSilent = 2, "radio-silent";
        /// A radio is back at its nominal rate.
        RadioRecovered = 3, "radio-recovered";
        /// A radio's rate has changed.
        RadioRate = 4, "radio-rate";
        /// A service has left its radio link, or a group its working path.
        ServiceAway = 5, "service-away";
        /// It has come back.
        ServiceBack = 6, "service-back";
        /// A gated service would not leave.
        ServiceStuck = 7, "service-stuck";
        /// The load does not fit, and nothing more can be shed.
        Overload = 8, "overload";
        /// Polling a radio has begun to fail, or fails in another way.
        PollFailed = 9, "poll-failed";
        /// It works again.
        PollRecovered = 10, "poll-recovered";
        /// The far end has stopped answering measurements.
        FarEndLost = 11, "far-end-lost";
        /// A radio's reports disagree with what was measured.
        ReportsDoubted = 12, "reports-doubted";
        /// Events were lost.
        EventsMissed = 13, "events-missed";
    }
}

/// What the agent does beside polling.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Agent {
    /// Whether it keeps a history.
    pub history: bool,
    /// The history's folder; `None` for the usual one.
    pub history_dir: Option<PathBuf>,
    /// The most that the history takes on disk.
    pub history_bytes: u64,
    /// Where it serves the metrics, if it does.
    pub metrics: Option<SocketAddr>,
    /// The AgentX socket of snmpd, if it serves the MIBs.
    pub snmp: Option<PathBuf>,
    /// The `[agent.coordinate]` table, with which it plans.
    pub coordinate: Option<Coordinate>,
    /// The `[[agent.hook]]` tables.
    pub hooks: Vec<Hook>,
    /// The `[[agent.next_hop_group]]` tables.
    pub next_hop_groups: Vec<NextHopGroup>,
}

/// A command that the agent runs when something has happened.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hook {
    /// When. There is at least one.
    pub on: Vec<Occasion>,
    /// The program's absolute path, and then its arguments.
    pub run: Vec<String>,
    /// The nanoseconds after which it is killed.
    pub timeout: u64,
}

impl Default for Agent {
    fn default() -> Self {
        Self {
            history: true,
            history_dir: None,
            history_bytes: HISTORY_BYTES,
            metrics: None,
            snmp: None,
            coordinate: None,
            hooks: Vec::new(),
            next_hop_groups: Vec::new(),
        }
    }
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct AgentKeys {
    history: Option<bool>,
    history_dir: Option<String>,
    history_size: Option<Value>,
    metrics: Option<Value>,
    snmp: Option<Value>,
    coordinate: Option<Table<CoordinateKeys>>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    hook: List<Table<HookKeys>, MAX_HOOKS>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    next_hop_group: next_hops::Tables,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct HookKeys {
    on: Occasions,
    run: Value,
    timeout: Option<Value>,
}

#[derive(Deserialize)]
#[serde(try_from = "Value")]
struct Occasions(Vec<Occasion>);

impl TryFrom<Value> for Occasions {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let words = match value {
            Value::List(words) if !words.is_empty() => words,
            word => vec![word],
        };
        let read = |word: &Value| Ok(Occasion::ALL[word.choice(Occasion::NAMES)?]);
        words.iter().map(read).collect::<Result<_, _>>().map(Self)
    }
}

impl Serialize for Occasions {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(self.0.iter().map(|occasion| occasion.name()))
    }
}

/// Reads the optional value of a key of `table`.
fn given<T, V, R>(
    table: &Table<T>,
    (key, value): (&'static str, &Option<V>),
    read: fn(&V) -> Result<R, String>,
) -> Result<Option<R>, Fault> {
    let read = value.as_ref().map(read).transpose();
    read.map_err(|why| table.fault(key, why))
}

fn size(value: &Value) -> Result<u64, String> {
    let text = match value {
        Value::Whole(number) => &number.to_string(),
        _ => value.text(),
    };
    match parse_size(text)? {
        bytes @ LEAST_HISTORY_BYTES..=MOST_HISTORY_BYTES => Ok(bytes),
        _ => Err(format!(
            "expected a size from {} to {}",
            format_size(LEAST_HISTORY_BYTES),
            format_size(MOST_HISTORY_BYTES)
        )),
    }
}

fn listener(value: &Value) -> Result<Option<SocketAddr>, String> {
    let on_loopback = |port: &str| Some((METRICS.0, port.parse().ok()?).into());
    let text = value.text();
    let address: Option<SocketAddr> = match value {
        Value::Truth(serves) => return Ok(serves.then_some(METRICS.into())),
        Value::Whole(port) => on_loopback(&port.to_string()),
        _ => (text.parse().ok())
            .or_else(|| Some(SocketAddr::new(text.parse().ok()?, METRICS.1)))
            .or_else(|| on_loopback(text.strip_prefix("localhost:").unwrap_or(text))),
    };
    let refusal = "expected true, a port from 1 to 65535, or an address such as \"192.0.2.1:9671\"";
    let address = address.filter(|address| address.port() != 0);
    address.map(Some).ok_or_else(|| refusal.into())
}

fn agentx_socket(value: &Value) -> Result<Option<PathBuf>, String> {
    match value {
        Value::Truth(serves) => Ok(serves.then(|| AGENTX_SOCKET.into())),
        Value::Text(path) if is_absolute(path) && path.len() <= MAX_SOCKET_BYTES => {
            Ok(Some(path.into()))
        }
        _ => Err(format!(
            "expected true, or the whole path of snmpd's AgentX socket in at most \
             {MAX_SOCKET_BYTES} bytes, such as \"{AGENTX_SOCKET}\""
        )),
    }
}

fn command(value: &Value) -> Result<Vec<String>, &'static str> {
    let word = |word: &Value| match word {
        Value::Text(text) if !text.contains('\0') => Some(text.clone()),
        _ => None,
    };
    let words: Option<Vec<_>> = match value {
        Value::List(words) => words.iter().map(word).collect(),
        // One with a space is more likely meant for a shell than the name of a program.
        _ if value.text().contains(char::is_whitespace) => None,
        _ => word(value).map(|program| vec![program]),
    };
    let words = words.ok_or(
        "expected the program and each of its arguments in quotes of their own, as in \
         [\"/usr/bin/logger\", \"-t\", \"mwlb\"]; no shell is run",
    )?;
    match words.first() {
        _ if words.concat().len() > MAX_TEXT_BYTES => Err("expected at most 4 KiB; run a script"),
        Some(program) if is_absolute(program) => Ok(words),
        _ => Err("expected the program's whole path, which begins with \"/\""),
    }
}

fn timeout(value: &Value) -> Result<u64, String> {
    match value.time(None)? {
        time @ MILLISECOND..=HOUR => Ok(time),
        _ => Err("expected a time from 1ms to 1h".into()),
    }
}

impl Agent {
    pub(crate) fn read(table: &Table<AgentKeys>) -> Result<Self, Fault> {
        if table
            .history_dir
            .as_ref()
            .is_some_and(|dir| !is_absolute(dir))
        {
            let why = "expected a folder's whole path, which begins with \"/\"";
            return Err(table.fault("history_dir", why));
        }
        let hook = |table: &Table<HookKeys>| {
            Ok(Hook {
                on: table.on.0.clone(),
                run: command(&table.run).map_err(|why| table.fault("run", why))?,
                timeout: given(table, ("timeout", &table.timeout), timeout)?
                    .unwrap_or(HOOK_TIMEOUT),
            })
        };
        Ok(Self {
            history: table.history.unwrap_or(true),
            history_dir: table.history_dir.as_ref().map(PathBuf::from),
            history_bytes: given(table, ("history_size", &table.history_size), size)?
                .unwrap_or(HISTORY_BYTES),
            metrics: given(table, ("metrics", &table.metrics), listener)?.flatten(),
            snmp: given(table, ("snmp", &table.snmp), agentx_socket)?.flatten(),
            coordinate: (table.coordinate.as_ref().map(Coordinate::read)).transpose()?,
            hooks: table.hook.iter().map(hook).collect::<Result<_, _>>()?,
            next_hop_groups: next_hops::read(&table.next_hop_group)?,
        })
    }

    /// Its table, unless every key has its default.
    pub(crate) fn table(&self) -> Option<Table<AgentKeys>> {
        let hook = |hook: &Hook| {
            let keys = HookKeys {
                on: Occasions(hook.on.clone()),
                run: Value::List(hook.run.iter().cloned().map(Value::Text).collect()),
                timeout: (hook.timeout != HOOK_TIMEOUT)
                    .then(|| Value::Text(format_time(hook.timeout))),
            };
            Table::new(keys, Vec::new())
        };
        let keys = AgentKeys {
            history: (!self.history).then_some(false),
            history_dir: (self.history_dir.as_ref()).map(|dir| dir.to_string_lossy().into()),
            history_size: (self.history_bytes != HISTORY_BYTES)
                .then(|| Value::Text(format_size(self.history_bytes))),
            metrics: self.metrics.map(|address| Value::Text(address.to_string())),
            snmp: (self.snmp.as_ref()).map(|path| Value::Text(path.to_string_lossy().into())),
            coordinate: self.coordinate.as_ref().map(Coordinate::table),
            hook: List(self.hooks.iter().map(hook).collect()),
            next_hop_group: next_hops::tables(&self.next_hop_groups),
        };
        (*self != Self::default()).then(|| Table::new(keys, Vec::new()))
    }
}
