// SPDX-License-Identifier: GPL-2.0

//! SNMP for a management system. It has no I/O and no clock: the agent brings both.
//!
//! A [`node::Node`] is what the kernel said at one moment. [`mibs::view`] turns it into a [`View`],
//! from which an [`agentx::Session`] answers the master agent. [`Changes`] finds the notifications
//! in it, which wait in an [`Outbox`] until a session takes them.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod agentx;
mod changes;
pub mod mibs;
pub mod node;
mod outbox;
mod value;
mod view;

pub use changes::Changes;
pub use outbox::{Notification, Outbox, Tally};
pub use value::{Binding, Oid, Value};
pub use view::View;
