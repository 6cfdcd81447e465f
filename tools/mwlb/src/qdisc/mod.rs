// SPDX-License-Identifier: GPL-2.0

//! The qdisc tree that the balancer steers.
//!
//! ```text
//! htb 1: default 1 ── class 1:1 ── prio 11: ─┬─ 11:1  bfifo 111:  OAM
//!                                            ├─ 11:2  bfifo 112:  network control
//!                                            └─ 11:3  bfifo 113:  data
//! ```

mod change;
mod message;
mod shape;
mod totals;
mod tree;

pub(crate) use change::restore;
pub use change::{build, remove, reshape};
pub use shape::Shape;
pub(crate) use totals::Totals;
pub use tree::{redirects_ingress, Owner, Tree};
