// SPDX-License-Identifier: GPL-2.0

//! The subagent's side of AgentX (RFC 2741), for objects that can only be read.
//!
//! The crate `agentx` does not serve for the encoding: its octet strings must be UTF-8, which
//! indexes and BITS are not, and it cannot say notWritable.

mod read;
mod search;
mod session;
mod wire;
mod write;

pub use session::{Failure, Session};
