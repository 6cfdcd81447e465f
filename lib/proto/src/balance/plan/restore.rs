// SPDX-License-Identifier: GPL-2.0

//! Letting shed LSPs return when they fit, for the policies that go by loads.
//!
//! An LSP also fits in room that lower priorities hold. Those are not moved now, since it may
//! never come back. They go when it arrives, or at any news before then, as after any other rise
//! in the load.

use core::cmp::Reverse;

use super::choose::Candidate;
use super::policy::{Note, Plan};
use super::room::Room;
use super::slate::Slate;
use crate::balance::knobs::Knob;
use crate::balance::lifecycle::Phase;
use crate::balance::snapshot::{Constraints, Service, Snapshot};
use crate::balance::tuning::PROBE_ROOM;
use crate::balance::uapi::Reason;
use crate::units::{Duration, Rate};

/// Chooses the gates that open now.
pub(in crate::balance) fn plan<'a>(
    link: &Snapshot<'_>,
    constraints: &Constraints,
    room: &Room,
    workspace: &'a mut [Candidate],
) -> Plan<'a> {
    // The room is not certain while an LSP may yet refuse to leave.
    if link.now < link.next_review || link.shedding && link.totals.any_leaving {
        return Plan::default();
    }
    let has_waited = |each: &Service| each.held_up_until.is_some_and(|until| link.now >= until);
    let fitting = || link.services().filter(|each| each.held_up_until.is_some());
    match fitting().filter_map(|each| each.held_up_until).min() {
        None => return probe(link, constraints, room.at(0), workspace),
        Some(first) if link.now < first => return Plan::default(),
        Some(_) => {}
    }
    // Those still held up take part in the choice, or a lesser LSP would take their room.
    let mut slate = Slate::of(fitting(), workspace);
    slate.keep_within(link, |priority| room.at(priority));
    let reason = if link.shedding {
        Reason::Fits
    } else {
        Reason::Nominal
    };
    let returning = slate.kept().only(link, has_waited);
    returning.open(reason).noting(Note::Reviewed)
}

/// Lets back the LSP that has been away longest, if its load is too old to go by. Should it
/// still not fit, the queue holds the excess until it is shed again.
fn probe<'a>(
    link: &Snapshot<'_>,
    constraints: &Constraints,
    room: Rate,
    workspace: &'a mut [Candidate],
) -> Plan<'a> {
    let too_old = Duration::from_nanos(constraints.config.span(Knob::ProbeS));

    // An observer goes on measuring the LSPs that it would have shed, and a plan has them
    // measured on their other paths.
    let probes =
        too_old > Duration::ZERO && link.shedding && link.gates_work && link.rung.is_none();
    if !probes || room <= link.capacity * PROBE_ROOM {
        return Plan::default();
    }
    let stale = link.services().filter(|each| {
        matches!(each.phase, Phase::Shed(_))
            && each.settings.committed_kbit == 0
            && link.now - each.since >= too_old
            && !constraints.force_out(each)
    });
    let Some(oldest) = stale.min_by_key(|each| (each.since, Reverse(each.settings.priority)))
    else {
        return Plan::default();
    };
    let (slot, load) = (oldest.slot, room);
    let slate = Slate::of([Service { load, ..oldest }].into_iter(), workspace);
    slate
        .open(Reason::Probe)
        .noting(Note::Probing { slot, load })
}
