// SPDX-License-Identifier: GPL-2.0

//! The policy `rate`: compare the measured loads with the radio's rate, and shed in one step
//! whatever does not fit.
//!
//! [`ByRate::shed`] says when that is done, and [`shed_to_fit`] says what goes.

use super::choose::Candidate;
use super::policy::{Note, Plan, Policy};
use super::slate::Slate;
use super::trial::{self, Trial};
use crate::balance::estimate::Pressure;
use crate::balance::lifecycle::{Cause, Phase, Timers};
use crate::balance::snapshot::{Service, Snapshot};
use crate::balance::tuning::{HALF_USED, RETRY_TOGETHER};
use crate::units::{Duration, Rate};

pub(super) struct ByRate;

impl Policy for ByRate {
    fn shed<'a>(&self, link: &Snapshot<'_>, workspace: &'a mut [Candidate]) -> Plan<'a> {
        let cause = link.cause.or(link.has_retried.then_some(Cause::Retry));
        let over_capacity = link.committed() > link.capacity;
        let over_rate = link.committed() > link.shaped;
        let lasting = matches!(
            link.queue.pressure,
            Pressure::Sustained | Pressure::Unyielding
        );

        // The first rule that applies decides.
        match cause {
            // 1. After any change other than that of a load, the loads must fit the capacity.
            Some(cause) if cause != Cause::LoadChanged && over_capacity => {
                shed_to_fit(link, workspace, cause)
            }
            // 2. Loads that fit even after the queue has corrected them are left alone.
            Some(Cause::Backstop) => Plan::default(),
            // 3. Elastic traffic fills any rate, so neither its load nor its queue is news. But
            //    what has not yet lost a frame may only seem elastic, and goes if that costs little.
            _ if link.queue.pressure == Pressure::Elastic => match link.queue.is_outgrown {
                true => shed_if_cheap(link, workspace),
                false => Plan::default(),
            },
            // 4. A load that steps may use up the headroom, so that noise in its measurement
            //    moves nothing. It may not exceed the rate.
            Some(Cause::LoadChanged) if over_rate => {
                shed_to_fit(link, workspace, Cause::LoadChanged)
            }
            // 5. Nor may a load that creeps up, once it has been over the rate for a while.
            _ if over_rate && lasting && !link.overload_is_known => {
                shed_to_fit(link, workspace, Cause::LoadChanged)
            }
            // 6. If the queue overflows all the same, the measurements are too low. They are
            //    corrected, and this function is asked again with `Cause::Backstop`.
            _ if link.queue.overflowing => Plan::default().noting(Note::LoadsUnderstated),
            _ => Plan::default(),
        }
    }

    /// LSPs that failed together are judged together, or each would go for the others' sake.
    fn retry_window(&self, timers: &Timers) -> Option<Duration> {
        Some(timers.retry * RETRY_TOGETHER)
    }

    /// When stuck LSPs are tried again, chooses afresh as though the LSPs that went in their
    /// place were still here. Those of the retried LSPs that lose are gated, and once they have
    /// gone their stand-ins fit and return.
    fn revise<'a>(&self, link: &Snapshot<'_>, workspace: &'a mut [Candidate]) -> Plan<'a> {
        if !link.has_retried {
            return Plan::default();
        }
        let stands_in = |each: &Service| matches!(each.phase, Phase::Shed(gate) | Phase::Verifying(gate) if gate.is_stand_in);
        let absent: Rate = link
            .services()
            .filter(stands_in)
            .map(|each| each.load)
            .sum();
        if absent == Rate::ZERO {
            return Plan::default();
        }
        let all = link
            .services()
            .filter(|each| each.competes() || stands_in(each));
        let mut slate = Slate::of(all, workspace);
        slate.keep_within_capacity(link, link.committed() + absent);
        let retried = Phase::Carried {
            retried_at: Some(link.now),
        };
        let losers = slate.left_out().only(link, |each| each.phase == retried);
        losers.close(Cause::Retry.reason())
    }
}

/// Gates what does not fit, if that leaves the link well used, and by no lower priority.
fn shed_if_cheap<'a>(link: &Snapshot<'_>, workspace: &'a mut [Candidate]) -> Plan<'a> {
    let mut slate = Slate::of(link.services().filter(Service::competes), workspace);
    let remaining = slate.keep_within_capacity(link, link.committed());
    let priorities = |kept| {
        let entries = slate.entries(link).filter(move |entry| entry.1 == kept);
        entries.map(|(each, _)| each.settings.priority)
    };
    let keeps_a_lower = priorities(false).max() > priorities(true).min().or(Some(u8::MAX));
    match remaining < link.capacity * HALF_USED || keeps_a_lower {
        true => Plan::default(),
        false => slate.left_out().close(Cause::LoadChanged.reason()),
    }
}

/// Keeps the most load that fits the capacity, by priority, and gates the rest.
fn shed_to_fit<'a>(link: &Snapshot<'_>, workspace: &'a mut [Candidate], cause: Cause) -> Plan<'a> {
    let mut slate = Slate::of(link.services().filter(Service::competes), workspace);
    let remaining = slate.keep_within_capacity(link, link.committed());
    let plan = match trial::choose(link, &slate, remaining, cause) {
        None => slate.left_out().close(cause.reason()),
        Some(Trial::Beside(spared)) => {
            let going = slate.left_out().only(link, |each| each.slot != spared.slot);
            going.close(cause.reason()).noting(Note::OnTrial)
        }
        Some(Trial::Alone(spared)) => {
            let going = slate.only(link, |each| each.slot != spared.slot && !each.is_quiet);
            going.close(cause.reason()).noting(Note::OnTrial)
        }
    };
    Plan {
        overload: (remaining > link.capacity).then_some(cause.reason()),
        ..plan
    }
}
