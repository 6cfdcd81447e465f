// SPDX-License-Identifier: GPL-2.0

//! The client of `mpls_tp`, and what it reports.

mod client;
mod state;

pub use client::Client;
pub use state::{Event, Group, Path, PingReply};
