// SPDX-License-Identifier: GPL-2.0

//! The policies `shape-only` and `off`, which shed nothing. They differ only in the shaper.

use super::choose::Candidate;
use super::policy::{Plan, Policy};
use crate::balance::snapshot::Snapshot;

pub(super) struct Passive;

impl Policy for Passive {
    fn sheds(&self) -> bool {
        false
    }

    fn shed<'a>(&self, _: &Snapshot<'_>, _: &'a mut [Candidate]) -> Plan<'a> {
        Plan::default()
    }
}
