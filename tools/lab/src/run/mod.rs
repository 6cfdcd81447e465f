// SPDX-License-Identifier: GPL-2.0

//! Runs a scenario in a guest, and writes its results.

mod agents;
mod analysis;
mod exchange;
mod labels;
mod launch;
mod node_file;
mod pacer;
mod peers;
mod play;
mod polling;
mod repair;
mod schedule;
mod script;
mod services;
mod size;
mod source;
mod tcp;
mod topology;

pub use launch::run;
pub use peers::{equip, open_vswitch_daemons};
pub use play::play_if_asked;
