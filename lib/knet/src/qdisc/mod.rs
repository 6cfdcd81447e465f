// SPDX-License-Identifier: GPL-2.0

//! A device's qdiscs: reading their queues and maps, and changing an HTB class or a FIFO's limit.
//!
//! User space may replace any of them at any time, so nothing here keeps a pointer to one.
//! Handles are as `tc` writes them, in hexadecimal: `11:3` is `0x0011_0003`.

mod htb;
mod prio;
mod scratch;
mod tree;

pub use htb::{HtbClass, HtbRate};
pub use prio::priority_map;
pub use tree::{set_fifo_limit, Qdisc, Queue};
