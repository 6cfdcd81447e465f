// SPDX-License-Identifier: GPL-2.0

//! Scenario and trace files, and the results of running them in the lab or in the model.
//!
//! A [`Scenario`] is a [`Network`] of nodes and links, and the LSPs that are routed over it. Times
//! are in nanoseconds and rates in bit/s. Documentation/scenarios.md describes each field under
//! its key.

#![forbid(unsafe_code)]

mod card;
mod clock;
mod ends;
mod kind;
mod lsp;
mod network;
mod parse;
mod repair;
pub mod report;
pub mod results;
mod spec;
mod steps;
pub mod trace;
mod wall_clock;
mod warnings;

pub use card::Card;
pub use clock::{millis, minutes, seconds, Span};
pub use ends::Ends;
pub use kind::Kind;
pub use lsp::{Lane, Lsp, Side, Traffic};
pub use network::{Feed, Hop, Leg, Link, Medium, Network, Node, Noise, Port, Radio};
pub use parse::{parse, read};
pub use repair::{Bypass, Repair};
pub use spec::{Action, Scenario};
pub use steps::{kbit, Steps};
pub use wall_clock::WallClock;
pub use warnings::{gaps_in_repair, least_rate_for_checks, warnings};
