// SPDX-License-Identifier: GPL-2.0

//! Doing at once what the network's plan wishes. What it has left ready is for the policy `rate`.

use super::choose::Candidate;
use super::policy::Plan;
use super::slate::Slate;
use crate::balance::snapshot::{Constraints, Service, Snapshot};
use crate::balance::uapi::{Reason, Wish};

/// Closes the gates of the LSPs that are to go.
pub(in crate::balance) fn send_away<'a>(
    link: &Snapshot<'_>,
    _: &Constraints,
    workspace: &'a mut [Candidate],
) -> Plan<'a> {
    let goes = |each: &Service| matches!(each.advice.wish, Wish::Go | Wish::Gone) && each.may_go();
    Slate::of(link.services().filter(goes), workspace).close(Reason::Planned)
}

/// Opens the gates of the LSPs that lose frames where they are, with no hold-up time.
pub(in crate::balance) fn hurry_back<'a>(
    link: &Snapshot<'_>,
    constraints: &Constraints,
    workspace: &'a mut [Candidate],
) -> Plan<'a> {
    let hurries = |each: &Service| {
        each.advice.wish == Wish::Hurry && each.phase.is_gated() && !constraints.force_out(each)
    };
    Slate::of(link.services().filter(hurries), workspace).open(Reason::Planned)
}
