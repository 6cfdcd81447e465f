// SPDX-License-Identifier: GPL-2.0

//! Turns what the taps see into a run's results. Nothing here asks a module.

mod account;
mod close_up;
mod frames;
mod radio;
mod repairs;
mod sink;
pub mod sites;
mod taps;

pub use account::Analysis;
pub use taps::Taps;
