// SPDX-License-Identifier: GPL-2.0

//! The operator's command, and the clients of the kernel that it is made of.
//!
//! Everything acts on the network namespace of the calling thread.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod agent;
pub mod apply;
pub mod balancer;
pub mod bulletin;
pub mod cli;
pub mod clock;
pub mod coordination;
mod discover;
pub mod doctor;
mod drain;
pub mod endpoint;
pub mod epi;
mod error;
pub mod events;
pub mod link;
mod long_frames;
mod measuring;
mod multipath;
mod namespace;
pub mod netlink;
pub mod polls;
mod privilege;
pub mod qdisc;
pub mod repair;
pub mod status;
mod transparency;
mod unmet;
pub mod view;

pub use config;
pub use error::{Error, Exit, Result};
