// SPDX-License-Identifier: GPL-2.0

//! The state machines of the protocols that watch and protect a path, one for each protocol.

pub(crate) mod ais;
pub mod availability;
pub mod bfd;
pub mod g8113;
mod jitter;
pub mod lock;
pub mod pace;
pub mod probe;
pub mod protection;
pub mod psc;
pub mod pw_status;
pub mod y1711;
