// SPDX-License-Identifier: GPL-2.0

//! The policy `queue-threshold`: shed one LSP each time that the backlog grows too long.

use super::choose::Candidate;
use super::policy::{Plan, Policy};
use super::slate::{shed_last, Slate};
use crate::balance::snapshot::{Service, Snapshot};
use crate::balance::uapi::Reason;

pub(super) struct QueueThreshold;

impl Policy for QueueThreshold {
    /// Turns back the LSPs on their way here that no longer fit. The queue cannot show those
    /// until they have arrived. Lower priorities that are here make way for them when they do.
    fn revise<'a>(&self, link: &Snapshot<'_>, workspace: &'a mut [Candidate]) -> Plan<'a> {
        let Some(cause) = link.cause.filter(|_| link.committed() > link.capacity) else {
            return Plan::default();
        };
        let is_coming = |each: &Service| each.phase.is_coming() && each.competes();
        let highest = link
            .services()
            .filter(is_coming)
            .map(|each| each.settings.priority)
            .max();
        let is_lesser = |each: &Service| Some(each.settings.priority) < highest && each.competes();
        let rivals = link
            .services()
            .filter(|each| is_coming(each) || is_lesser(each));
        let mut slate = Slate::of(rivals, workspace);
        slate.keep_within_capacity(link, link.committed());
        slate.left_out().only(link, is_coming).close(cause.reason())
    }

    fn shed<'a>(&self, link: &Snapshot<'_>, workspace: &'a mut [Candidate]) -> Plan<'a> {
        if !link.queue.over_threshold {
            return Plan::default();
        }
        // An LSP without traffic relieves the queue only of its checks, so it goes last.
        let is_here = |each: &Service| !each.phase.is_coming() && each.competes();
        let all_quiet = link.services().filter(is_here).all(|each| each.is_quiet);
        let here = link
            .services()
            .filter(|each| is_here(each) && each.is_quiet == all_quiet);
        shed_last(here, workspace, Reason::QueueThreshold)
    }
}
