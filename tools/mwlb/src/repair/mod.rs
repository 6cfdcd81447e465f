// SPDX-License-Identifier: GPL-2.0

//! The client of `mpls_repair`, what it reports, and the kernel's label routes that it stands on;
//! and tracing an LSP through the nodes that run it.

mod client;
pub(crate) mod routes;
mod state;
pub mod trace;

pub use client::Client;
pub use state::{Event, Lsp, Port, Repair};
