// SPDX-License-Identifier: GPL-2.0

//! What `mpls_repair` publishes.

mod config;
mod netlink;
mod status;

pub use config::{Input, LspConfig, LspSetting, Method, PortConfig, PortSetting, Way};
pub use netlink::{Attr, Cmd, EVENTS_GROUP, FAMILY, VERSION};
pub use status::{Cause, Event, Health, LspCounter, PortCounter, State};

/// The most ports in one network namespace.
pub const MAX_PORTS: usize = 256;
/// The most LSPs in one network namespace.
pub const MAX_LSPS: usize = 8192;
/// The frames that a node holds at most, for all its LSPs together, until it is told otherwise.
pub const BUFFER_FRAMES: u32 = 8192;
/// The most that it can be told. Full frames then take about half a gigabyte.
pub const MAX_BUFFER_FRAMES: u32 = 262_144;
/// The longest loopback, which is a day. One that is forgotten does not stop an LSP for good.
pub const MAX_LOOPBACK_MS: u32 = 86_400_000;
