// SPDX-License-Identifier: GPL-2.0

//! The client of `mpls_tp`, and what it reports.

mod client;
mod state;

pub(crate) use client::ping_handle;
pub use client::Client;
pub use state::{Event, Group, Path, PingReply};
