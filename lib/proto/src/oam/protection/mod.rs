// SPDX-License-Identifier: GPL-2.0

//! Linear protection by whichever protocol a group is configured for.
//!
//! Plain PSC has its own machine in [`psc`](super::psc). Its APS mode (RFC 7271), the APS of
//! RFC 7347 and Y.1720 share the one here, and differ by their `rules`. All four share `settings`,
//! `due`, `sender` and `watch`.

mod defects;
pub(super) mod due;
mod end;
mod facade;
mod format;
mod lease;
mod machine;
mod report;
mod request;
mod rules;
pub(super) mod sender;
pub(super) mod settings;
pub(super) mod watch;

pub use facade::Protection;
