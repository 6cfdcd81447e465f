// SPDX-License-Identifier: GPL-2.0

//! What the polled radios last said, as the agent leaves it in /run for the other commands.

use std::fs;
use std::path::PathBuf;

use proto::time::{Nanos, SECOND};
use serde::{Deserialize, Serialize};

use crate::netlink::Socket;
use crate::{clock, namespace, Result};

/// What the status calls the agent's polling of one radio, when that is missing.
pub(crate) const POLLER: &str = "poller";
/// How often the agent writes the file.
pub(crate) const PERIOD: Nanos = SECOND;
/// An older file was left by an agent that has been killed, or has hung.
const STALE: Nanos = 3 * PERIOD;
/// Room for 256 readings, each with a long explanation.
const MAX_FILE_BYTES: u64 = 4 << 20;

/// The outcome of a poll. Its times are on the monotonic clock, as those of events are.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Reading {
    /// The balancer's device.
    pub dev: String,
    /// How polling stands.
    pub state: poll::State,
    /// Why, in words for the operator; empty if all is well.
    pub detail: String,
    /// The profile that the radio is read by.
    pub profile: Option<String>,
    /// The rate, if this poll gave one.
    pub rate_kbit: Option<u32>,
    /// The received level, if this poll gave one.
    pub level_dbm: Option<f64>,
    /// When the poll ended.
    pub at_ns: Nanos,
    /// When the state began.
    pub since_ns: Nanos,
}

/// The file of one network namespace.
pub(crate) struct Notice(PathBuf);

impl Notice {
    pub(crate) fn of(route: &Socket) -> Result<Self> {
        namespace::agent_path(route, "json").map(Self)
    }

    /// The readings of an agent that is running.
    pub(crate) fn read(&self) -> Vec<Reading> {
        let text = text::file::read(&self.0, MAX_FILE_BYTES).unwrap_or_default();
        let (written, readings): (Nanos, _) = serde_json::from_str(&text).unwrap_or_default();
        match clock::now().saturating_sub(written) < STALE {
            true => readings,
            false => Vec::new(),
        }
    }

    /// Replaces the file in one step.
    pub(crate) fn write(&self, readings: &[Reading]) -> Result<()> {
        namespace::publish(&self.0, &(clock::now(), readings))
    }

    /// Says that nothing is polled any more. A file that stays goes stale by itself.
    pub(crate) fn remove(&self) {
        let _ = fs::remove_file(&self.0);
    }
}
