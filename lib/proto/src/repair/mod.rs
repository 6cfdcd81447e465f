// SPDX-License-Identifier: GPL-2.0

//! Repairing an LSP at the node beside its failure. `Documentation/repair.md` describes the methods.
//!
//! A [`Section`] watches one link. An [`Lsp`] is one direction of an LSP at one node. Every method
//! uses the same parts, and its settings say which of them a node has:
//!
//! ```text
//! main ───┐
//!         join ─┐
//! bypass ─┘     join ─ fork ───────── outlet ─ to
//! protection ───┘        └─┐
//!                          join ───── outlet ─ bypass, or back
//! back ────────────────────┘
//! ```
//!
//! | Part | Does |
//! |---|---|
//! | `fork` | Decides whether the frames go round, and marks where each stream ends and begins. |
//! | `join` | Holds a new stream until the old one has ended. |
//! | `outlet` | Holds frames while the next node is not ready, and paces those that were held. |
//! | `pressure` | Asks the node upstream to hold frames when this one runs out of room. |
//! | `herald` | Tells the end points and the ingress of a fault, for as long as it lasts. |
//!
//! Only a marker starts a wait, and every wait has a deadline. So a message that is lost can cost
//! order, but it never strands a frame.
//!
//! To find a fault, the [`responder`] answers a trace, and a [`Loopback`] returns an LSP's frames.

mod buffer;
mod fork;
mod herald;
mod join;
mod loopback;
mod lsp;
mod node;
mod outlet;
mod pressure;
pub mod responder;
mod section;
mod tuning;

pub use crate::uapi::repair as uapi;
pub use buffer::{Item, Queue};
pub use loopback::Loopback;
pub use lsp::{Heritage, Lsp};
pub use node::{Arrival, Node, Source, Surroundings};
pub use section::Section;
pub use tuning::{FADE_LEASE, NEWS_LEASE};
