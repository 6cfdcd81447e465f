// SPDX-License-Identifier: GPL-2.0

//! How agents find each other and share their state.
//!
//! The crate `chitchat` keeps the membership, and brings each agent's keys and values to all the
//! others. This crate gives it a blocking face, and adds what it lacks:
//!
//! | File | Job |
//! |---|---|
//! | `keys.rs` | The file of shared keys |
//! | `seal.rs` | Encrypts and authenticates one datagram |
//! | `envelope.rs` | Cuts a message into datagrams, and tells an answer from a recording |
//! | `transport.rs` | The socket that `chitchat` sends those on |
//! | `roster.rs` | Which peers can be believed |
//! | `server.rs` | The thread that runs it all, and pushes changes |
//! | `face.rs` | What the agent calls |
//!
//! Nothing here reads the wall clock.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod envelope;
mod face;
mod keys;
mod roster;
mod seal;
mod server;
mod transport;

pub use face::Gossip;
pub use roster::{Peer, Standing, FRESH_FOR, MAX_KEY_BYTES, MAX_VALUE_BYTES};
