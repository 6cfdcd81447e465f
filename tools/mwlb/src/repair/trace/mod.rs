// SPDX-License-Identifier: GPL-2.0

//! Following an LSP from its end point, by pings with a rising time to live.

mod hop;
mod prober;
mod walk;

pub use hop::{Answer, Finding, Hop};
pub use prober::Prober;
pub use walk::{Limits, Outcome, Walk};
