// SPDX-License-Identifier: GPL-2.0

//! The third stage: deciding which gates move.
//!
//! Everything here is a pure function of a snapshot and the constraints. The kernel cannot
//! allocate while it decides, so each function is also lent a workspace, where its plan's set of
//! LSPs lies. Nothing is kept there from one call to the next.

mod choose;
pub(super) mod joint;
pub(super) mod operator;
mod passive;
mod policy;
mod precedence;
mod queue_growth;
mod queue_threshold;
mod rate;
pub(super) mod restore;
mod room;
mod select;
mod slate;
mod trial;

pub use choose::Candidate;
pub(super) use policy::{Decision, Move, Note, Plan, Policy, Return};
pub(super) use precedence::Precedence;
pub(super) use room::Room;
pub(super) use select::selected;
