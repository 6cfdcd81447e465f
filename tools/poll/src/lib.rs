// SPDX-License-Identifier: GPL-2.0

//! Asking a radio for its rate, by SNMP or through a command.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod state;

pub use state::State;
