// SPDX-License-Identifier: GPL-2.0

//! The second stage: where each LSP's traffic is. `Documentation/policies.md` draws the states.

mod damping;
mod life;
mod phase;
#[cfg(test)]
mod tests;

pub(super) use damping::Timers;
pub(super) use life::{Change, Data, Input, Life, Setting, Signs};
pub(super) use phase::{Cause, Phase};
