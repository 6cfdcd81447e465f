// SPDX-License-Identifier: GPL-2.0

//! What the suites are written with: the kinds of test, and helpers for those on the host.
//!
//! A test is a function that panics if it fails. Each runs in a process of its own.

pub mod host;
pub mod scenario;
pub mod tcp;
mod test;

pub use lab::guest::on_debug_kernel;
pub use test::{guest, host, Place, Target, Test};
