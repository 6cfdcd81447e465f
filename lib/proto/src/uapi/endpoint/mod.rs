// SPDX-License-Identifier: GPL-2.0

//! What `mpls_tp` publishes.

pub mod config;
mod netlink;
mod protection;
mod refused;
pub mod status;

pub use netlink::{
    Attr, Cmd, PathAttr, EVENTS_GROUP, FAMILY, LINK_KIND, MAX_GROUPS, MAX_LEASE_MS, MAX_PING_TLVS,
    VERSION,
};
pub use refused::Refused;
