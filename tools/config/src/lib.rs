// SPDX-License-Identifier: GPL-2.0

//! A node's configuration, and the file that holds it.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod agent;
mod changes;
mod coordinate;
mod next_hops;
mod node;
mod read;
mod repair;
mod rows;
mod services;
mod tables;
mod values;
mod write;

pub use agent::{Agent, Hook, Occasion};
pub use changes::Changes;
pub use coordinate::{Coordinate, Network};
pub use next_hops::NextHopGroup;
pub use node::{Balancer, Device, Epi, Group, Lsp, Node};
pub use read::{File, DEFAULT_PATH};
pub use repair::{Repair, RepairLsp, RepairPort};
pub use values::Direction;
