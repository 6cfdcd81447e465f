// SPDX-License-Identifier: GPL-2.0

//! The plans that owe nothing to a policy: obeying the operator, and failing open.

use super::choose::Candidate;
use super::policy::Plan;
use super::slate::Slate;
use crate::balance::snapshot::{Constraints, Service, Snapshot};
use crate::balance::uapi::Reason;

/// Closes the gates that the operator wants closed.
pub(in crate::balance) fn enforce<'a>(
    link: &Snapshot<'_>,
    constraints: &Constraints,
    workspace: &'a mut [Candidate],
) -> Plan<'a> {
    if !constraints.draining && !link.totals.any_shed_by_hand {
        return Plan::default();
    }
    let wanted = link.services().filter(|each| {
        constraints.force_out(each)
            && !each.phase.is_gated()
            && !each.gateable.forbids_a_gate()
            && each.may_close
    });
    let reason = if constraints.draining {
        Reason::Drain
    } else {
        Reason::Manual
    };
    Slate::of(wanted, workspace).close(reason)
}

/// Which gates [`release`] opens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) enum Gates {
    All,
    /// All but those that the operator wants closed.
    Unforced,
}

/// Opens gates at once, whether or not their LSPs fit.
pub(in crate::balance) fn release<'a>(
    link: &Snapshot<'_>,
    constraints: &Constraints,
    workspace: &'a mut [Candidate],
    gates: Gates,
    reason: Reason,
) -> Plan<'a> {
    let opens = |each: &Service| {
        each.phase.is_gated() && (gates == Gates::All || !constraints.force_out(each))
    };
    Slate::of(link.services().filter(opens), workspace).open(reason)
}
