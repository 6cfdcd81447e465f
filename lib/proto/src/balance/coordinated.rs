// SPDX-License-Identifier: GPL-2.0

//! What an agent may ask of a balancer: to follow a plan, to promise, and to recall. Each is timed
//! here, so the balancer is soon as it was if the agent falls silent.

use super::advice::{Advice, Counsel};
use super::cycle::Cycle;
use super::lifecycle::{Cause, Timers};
use super::link::Link;
use super::lsp::Lsp;
use super::port::Port;
use super::refusal::Refusal;
use super::uapi::{EventKind, Reason};
use crate::units::Instant;

pub(super) fn advise(
    mut cycle: Cycle<'_, impl Port>,
    counsel: Counsel,
    entries: impl Iterator<Item = (usize, Advice)>,
) {
    if cycle.link.counsel.replace(counsel).is_none() {
        cycle.tell_of_link(EventKind::Plan, Reason::Planned);
    }
    // A service that has only now been given room may be what the link has been waiting for.
    if cycle.link.overload_is_known {
        cycle.link.raise(Cause::LoadChanged);
    }
    (cycle.lsps.iter_mut()).for_each(|lsp| lsp.advice = Advice::default());
    for (slot, advice) in entries {
        if let Some(lsp) = cycle.lsps.get_mut(slot).filter(|lsp| lsp.used) {
            lsp.advice = advice;
        }
    }
    cycle.tick();
}

pub(super) fn withdraw_advice(mut cycle: Cycle<'_, impl Port>) {
    if let Some(counsel) = &mut cycle.link.counsel {
        counsel.lapses = cycle.now;
        cycle.tick();
    }
}

pub(super) fn promise(now: Instant, link: &mut Link, lsp: &mut Lsp) -> Result<(), Refusal> {
    if !lsp.settings.recall || lsp.settings.protects {
        return Err(Refusal::NotRecallable);
    }
    let radio_is_down = link.radio.belief().rate_kbit == Some(0);
    if radio_is_down || !lsp.session_is_up(link.ticked_at) {
        return Err(Refusal::SessionDown);
    }
    let is_gated = lsp.is_gated() || link.constraints.force(lsp.settings, lsp.shed_by_hand);
    if !lsp.interlock.promise(now, is_gated) {
        return Err(Refusal::Gated);
    }
    link.watch_interlock(&lsp.interlock);
    Ok(())
}

pub(super) fn recall(
    mut cycle: Cycle<'_, impl Port>,
    slot: usize,
    asked_at: Instant,
) -> Result<(), Refusal> {
    let (now, link) = (cycle.now, &mut *cycle.link);
    let lsp = cycle.lsps.get_mut(slot).filter(|lsp| lsp.used);
    let lsp = lsp.ok_or(Refusal::NoSuchLsp)?;
    if !lsp.settings.recall || !lsp.settings.protects || !link.actor().enforces() {
        return Err(Refusal::NotRecallable);
    }
    if !lsp.is_switched(now.as_nanos()) {
        return Err(Refusal::NoSwitching);
    }
    if !lsp.session_is_up(link.ticked_at) {
        return Err(Refusal::SessionDown);
    }
    let span = lsp.traffic.liveness().detection() + Timers::new(link.config()).to_leave;
    if !lsp.interlock.recall(now, asked_at, span) {
        return Err(Refusal::Late);
    }
    link.watch_interlock(&lsp.interlock);
    cycle.follow_recall(slot);
    Ok(())
}
