// SPDX-License-Identifier: GPL-2.0

//! Virtual Ethernet devices, made with `ip link add … type KIND`.

mod driver;
mod kind;
mod ops;
mod private;
mod stacked;

pub use driver::{Link, Own, Stats};
pub use kind::Kind;
