// SPDX-License-Identifier: GPL-2.0

//! The MPLS-TP end point: a pseudowire over a working and a protection LSP.
//!
//! A [`group::Group`] is the control plane of one pseudowire. It has a [`monitor::Monitor`] for
//! each path, which runs its continuity checks and decides on signal fail, and a
//! [`Protection`](crate::oam::protection::Protection), which selects a path. Data frames pass a
//! [`sequence::Checker`] or a [`Merge`](crate::reorder::Merge).
//!
//! | Layer | Files |
//! |---|---|
//! | What all share | `io`, `health` |
//! | The parts of a monitor | `bfd_watch`, `continuity`, `notices`, `echo`, `ping`, `meter` |
//! | A monitor | `monitor`, `dispatch` |
//! | A group | `service`, `engine`, `inbound`, `pulse`, `group` |

mod bfd_watch;
pub mod circle;
mod continuity;
mod dispatch;
mod echo;
mod engine;
pub mod group;
pub mod health;
mod inbound;
pub mod io;
mod meter;
pub mod monitor;
mod notices;
pub mod ping;
mod pulse;
pub mod sequence;
mod service;

pub use crate::uapi::endpoint::{config, status};
pub use crate::{agenda, oam::psc, reorder as merge};
