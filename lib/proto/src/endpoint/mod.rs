// SPDX-License-Identifier: GPL-2.0

//! The MPLS-TP end point: a pseudowire over a working and a protection LSP.
//!
//! A [`group::Group`] is the control plane of one pseudowire. It has a [`monitor::Monitor`] for
//! each path, which runs a [BFD session](crate::oam::bfd::Session) and decides on signal fail, and
//! a [`Protection`](crate::oam::psc::Protection), which selects a path. Data frames pass a
//! [`sequence::Checker`] or a [`Merge`](crate::reorder::Merge).

pub mod circle;
pub mod group;
pub mod monitor;
pub mod ping;
pub mod sequence;

pub use crate::uapi::endpoint::{config, status};
pub use crate::{agenda, oam::psc, reorder as merge};
