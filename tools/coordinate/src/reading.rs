// SPDX-License-Identifier: GPL-2.0

//! A balancer as it is at one moment, be it in a kernel or in the model.

use proto::balance::knobs::Config;
use proto::balance::uapi::{Gateable, Protocol, Radio, Reason, State, Switching};
use proto::balance::Settings;
use proto::time::Nanos;

use crate::report::Direction;

/// A balancer. The fields are those of its netlink attributes.
#[allow(missing_docs)]
#[derive(Clone, Debug)]
pub struct PortReading {
    /// As `node:dev`.
    pub id: String,
    pub config: Config,
    pub radio: Radio,
    pub rate_kbit: Option<u32>,
    pub unmanaged_kbit: u32,
    pub backlog_bytes: u32,
    pub draining: bool,
    pub paths: Vec<PathReading>,
}

/// One of its managed LSPs, likewise.
#[allow(missing_docs)]
#[derive(Clone, Debug)]
pub struct PathReading {
    pub name: String,
    pub settings: Settings,
    /// These two are from the node file.
    pub direction: Option<Direction>,
    pub recall_after: Vec<String>,
    pub state: (State, Reason, Nanos),
    pub gated: bool,
    pub manual: bool,
    pub gateable: Gateable,
    pub protocol: Option<Protocol>,
    pub load_kbit: Option<u32>,
    pub checks_kbit: Option<u32>,
    pub session_up: bool,
    pub switching: Switching,
    pub promised: bool,
}
