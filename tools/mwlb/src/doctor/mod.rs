// SPDX-License-Identifier: GPL-2.0

//! Checks of a machine, each with the way to mend what it finds. None changes anything, and none
//! needs privilege.

mod bridge;
mod cable;
mod ethtool;
mod examine;
mod kernel;
mod measure;
mod modules;
mod mtu;
mod next_hops;
mod node;
mod offload;
mod polling;
mod report;
mod services;
mod system;

pub use examine::examine;
pub use report::{Finding, Report, Verdict};
pub use system::Subject;
