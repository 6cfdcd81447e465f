// SPDX-License-Identifier: GPL-2.0

//! The policy `queue-growth`: shed one LSP each time that the queue has kept growing.
//!
//! It goes by the queue alone. It knows no loads, does not wait for an LSP to leave before it
//! sheds the next, and cannot tell when one would fit again.

use super::choose::Candidate;
use super::policy::{Plan, Policy, Return};
use super::slate::shed_last;
use crate::balance::lifecycle::Timers;
use crate::balance::snapshot::Snapshot;
use crate::balance::uapi::{Gateable, Reason};
use crate::units::Duration;

pub(super) struct QueueGrowth;

impl Policy for QueueGrowth {
    fn returns(&self) -> Return {
        Return::AtAnyRise
    }

    fn retry_window(&self, _: &Timers) -> Option<Duration> {
        None
    }

    fn shed<'a>(&self, link: &Snapshot<'_>, workspace: &'a mut [Candidate]) -> Plan<'a> {
        if !link.queue.keeps_growing {
            return Plan::default();
        }
        let open = link.services().filter(|each| {
            !each.phase.is_gated()
                && !each.settings.pinned
                && each.gateable != Gateable::Protection
                && each.may_close
        });
        shed_last(open, workspace, Reason::QueueGrowth)
    }
}
