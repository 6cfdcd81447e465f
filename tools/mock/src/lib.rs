// SPDX-License-Identifier: GPL-2.0

//! A mock of a radio's SNMP agent, for the lab and the tests.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod radio;
mod server;

pub use radio::{Manner, Radio, COMMUNITY, LEVEL_OID, RATE_OID};
pub use server::Server;
