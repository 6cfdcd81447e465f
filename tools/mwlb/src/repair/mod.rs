// SPDX-License-Identifier: GPL-2.0

//! The client of `mpls_repair`, what it reports, and the kernel's label routes that it stands on.

mod client;
pub(crate) mod routes;
mod state;

pub use client::Client;
pub use state::{Event, Lsp, Port, Repair};
