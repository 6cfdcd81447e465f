// SPDX-License-Identifier: GPL-2.0

//! What is stored. A field may be added only with a default, and none may be renamed.

use std::collections::BTreeMap;

use proto::time::{Nanos, SECOND};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::fact::{Fact, Poll};

/// An agent writes something at least this often, so that the moment of its death is known as
/// nearly. A shorter time would wear a flash disk for nothing.
pub const ALIVE_PERIOD: Nanos = 60 * SECOND;

/// A record, and when it was made.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// Since 1970, as the node's clock had it.
    pub time: Nanos,
    /// On the monotonic clock, which no one can set. Every length of time is taken from this.
    pub uptime: Nanos,
    /// What happened.
    pub record: Record,
}

/// What happened. The three kinds of event have the keys that `mwlb events --json` prints.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Record {
    /// An agent has started, and knows nothing yet.
    Start { boot_id: String, version: String },
    /// It was told to stop.
    Stop,
    /// It still runs.
    Alive,
    /// The node's clock was set forward by this much, or back.
    ClockStep { by_ns: i64 },
    /// This many entries could not be written. A checkpoint follows.
    Lost { count: u64 },
    /// All that is known, so that the entries before it are not needed for those after it.
    Checkpoint { boot_id: String, facts: Vec<Fact> },
    /// A look at the node showed what no event had told.
    Found {
        facts: Vec<Fact>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        gone: Vec<Fact>,
    },
    /// Those loads of a balancer that have changed, in kbit/s.
    Loads {
        dev: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        unmanaged: Option<u32>,
        services: BTreeMap<String, u32>,
    },
    /// A polled radio said something new.
    Poll(Poll),
    /// An event of a balancer.
    Balancer(Value),
    /// An event of a protection group.
    Group(Value),
    /// The numbers of the events showed a gap.
    Missed(Value),
    /// A later release wrote it.
    #[serde(other)]
    Unknown,
}

impl Record {
    /// Whether reading can begin here.
    pub(crate) fn is_whole(&self) -> bool {
        matches!(self, Self::Start { .. } | Self::Checkpoint { .. })
    }
}
