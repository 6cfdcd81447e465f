// SPDX-License-Identifier: GPL-2.0

//! The client of `lb_monitor`, and what it reports.

mod client;
mod state;

pub use client::Client;
pub use state::{Balancer, Event, Lsp, Seen};
