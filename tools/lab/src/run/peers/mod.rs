// SPDX-License-Identifier: GPL-2.0

//! Other makers' end points, unmodified: FRR, BIRD and Open vSwitch.
//!
//! Each path of each LSP is a VLAN, which the nodes between its ends bridge. An end is one router
//! or switch, with three devices for each LSP. The source and the sink sit behind the third:
//!
//! ```text
//!                      ┌─ work1, VLAN 101 ──┐
//! pw1 ═ lan1 ─ router ─┤                    ├─ router ─ lan1 ═ pw1
//!                      └─ prot1, VLAN 1101 ─┘
//! ```

mod bird;
pub mod datagram;
mod frr;
mod ovs;
pub mod plan;
mod setup;
mod wiring;

pub use ovs::daemons as open_vswitch_daemons;
pub use setup::{equip, files, script, settling, unrouted};
pub use wiring::bridge;
