// SPDX-License-Identifier: GPL-2.0

//! A fluid model of a scenario. Documentation/planning.md says what it leaves out.
//!
//! The balancers are the kernel module's own code. All around them, traffic is a flow of fractions
//! of frames, and time moves from one event to the next. An event costs only the stages and the
//! LSPs that it touches.

#![forbid(unsafe_code)]

mod account;
mod agenda;
mod agents;
mod attention;
mod beats;
mod best;
mod blame;
mod clock;
mod counter;
mod doubt;
mod ends;
mod fibre;
mod fifo;
mod gauge;
mod hop;
mod layout;
mod ledger;
mod lull;
mod marks;
mod mesh;
mod notes;
mod order;
mod pacer;
mod port;
mod radio;
mod reach;
mod repair;
mod rule;
mod run;
mod stage;
mod step;
mod study;
mod switch;
mod tally;
mod upgrade;
mod wire;

pub use study::{compare, run, GreedyLsp};
pub use upgrade::weigh_upgrades;
pub use wire::{check_cost, check_gap};
