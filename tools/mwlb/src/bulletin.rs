// SPDX-License-Identifier: GPL-2.0

//! What a running agent tells other processes of its history, its totals and its hooks.

use std::fs;
use std::path::PathBuf;

use history::Sums;
use proto::time::{Nanos, SECOND};
use serde::{Deserialize, Serialize};

use crate::netlink::Socket;
use crate::{namespace, Result};

/// An agent writes its bulletin at least this often.
pub(crate) const PERIOD: Nanos = 10 * SECOND;
/// One that is this old is that of a dead agent.
const STALE: Nanos = 3 * PERIOD;

/// A file in /run, for each network namespace.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Bulletin {
    /// When it was written, on the monotonic clock.
    pub time_ns: Nanos,
    /// Whether the agent was told to stop.
    pub stopped: bool,
    /// The history's folder, if the agent keeps one.
    pub history_dir: Option<PathBuf>,
    /// Whether the last entries could not be written.
    pub history_failing: bool,
    /// Since the agent started.
    pub sums: Sums,
    /// In the order of the file.
    pub hooks: Vec<HookCounts>,
}

/// What became of a hook's occasions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct HookCounts {
    /// The command ended with status 0.
    pub done: u64,
    /// It ended otherwise, or was killed.
    pub failed: u64,
    /// It was not run, because too many were waiting.
    pub dropped: u64,
}

impl Bulletin {
    /// Where that of this thread's network namespace is.
    fn path() -> Result<PathBuf> {
        namespace::agent_path(&Socket::route()?, "bulletin")
    }

    /// The last one, if an agent has run here since the node booted.
    pub fn read() -> Option<Self> {
        serde_json::from_slice(&fs::read(Self::path().ok()?).ok()?).ok()
    }

    pub(crate) fn write(&self) -> Result<()> {
        namespace::publish(&Self::path()?, self)
    }

    /// Whether its agent is still at work at the time `now`.
    pub fn is_fresh(&self, now: Nanos) -> bool {
        !self.stopped && now.saturating_sub(self.time_ns) < STALE
    }
}

/// The folder of the history that `agent` describes, in this thread's network namespace.
pub(crate) fn history_dir(agent: &config::Agent) -> Result<PathBuf> {
    match &agent.history_dir {
        Some(folder) => Ok(folder.clone()),
        None => Ok(namespace::state_folder(&Socket::route()?)?.join("history")),
    }
}
