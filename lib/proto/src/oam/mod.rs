// SPDX-License-Identifier: GPL-2.0

//! The state machines of the protocols that watch and protect a path, one for each protocol.

pub(crate) mod ais;
pub mod bfd;
pub mod protection;
pub mod psc;
