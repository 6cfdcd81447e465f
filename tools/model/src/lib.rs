// SPDX-License-Identifier: GPL-2.0

//! A fluid model of a scenario. Documentation/planning.md says what it leaves out.
//!
//! The balancers are the kernel module's own code. All around them, traffic is a flow of fractions
//! of frames, and time moves from one event to the next.

#![forbid(unsafe_code)]

mod agents;
mod best;
mod blame;
mod doubt;
mod ends;
mod fibre;
mod fifo;
mod gauge;
mod ledger;
mod mesh;
mod notes;
mod order;
mod port;
mod radio;
mod repair;
mod rule;
mod run;
mod stage;
mod study;
mod switch;
mod tally;
mod upgrade;
mod wire;

pub use study::{compare, run, GreedyLsp};
pub use upgrade::weigh_upgrades;
pub use wire::{check_cost, check_gap};
