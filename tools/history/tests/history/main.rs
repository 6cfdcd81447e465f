// SPDX-License-Identifier: GPL-2.0

//! The history, from the agent's entries to what the operator is told.

mod replay;
mod rig;
mod store;
mod story;
mod window;
