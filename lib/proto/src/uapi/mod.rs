// SPDX-License-Identifier: GPL-2.0

//! What the modules publish: their settings, their netlink families and the words for their state.
//!
//! Each thing is defined here once. The module parameters, the sysfs files, the netlink policies,
//! the keys of node files and scenarios, and `Documentation/reference.md` follow from these tables.
//!
//! A released number or name never changes its meaning. New ones may be added, so a client skips
//! the attributes and tolerates the values that it does not know.

pub mod balancer;
pub mod endpoint;
pub mod plan;
pub mod radio;
pub mod repair;
