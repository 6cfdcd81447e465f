// SPDX-License-Identifier: GPL-2.0

//! What an agent may ask of a balancer: to follow a plan, to promise, and to recall. Each is timed
//! here, so the balancer is soon as it was if the agent falls silent.

use core::ops::DerefMut;

use super::advice::{Advice, Counsel, Ladder};
use super::balancer::{Balancer, Refusal};
use super::lifecycle::{Cause, Timers};
use super::lsp::Lsp;
use super::plan::Candidate;
use super::port::Port;
use super::uapi::{EventKind, Reason};
use crate::time::Nanos;
use crate::units::Instant;

impl<L, C> Balancer<L, C>
where
    L: DerefMut<Target = [Lsp]>,
    C: DerefMut<Target = [Candidate]>,
{
    /// Follows a plan until it `lapses`. An LSP that it does not mention has the default advice.
    pub fn advise(
        &mut self,
        now: Nanos,
        (ladder, lapses): (Ladder, Nanos),
        entries: impl Iterator<Item = (usize, Advice)>,
        port: &mut impl Port,
    ) {
        let mut cycle = self.cycle(now, port);
        let lapses = Instant::from_nanos(lapses);
        if (cycle.link.counsel.replace(Counsel { ladder, lapses })).is_none() {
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

    /// Ends the plan now.
    pub fn withdraw_advice(&mut self, now: Nanos, port: &mut impl Port) {
        let mut cycle = self.cycle(now, port);
        if let Some(counsel) = &mut cycle.link.counsel {
            counsel.lapses = cycle.now;
            cycle.tick();
        }
    }

    /// Whether it follows a plan.
    pub fn is_advised(&self) -> bool {
        self.link.counsel.is_some()
    }

    /// Promises to keep the gate of a working path open for [`PROMISE`](super::PROMISE).
    pub fn promise(&mut self, now: Nanos, slot: usize) -> Result<(), Refusal> {
        let (now, link) = (Instant::from_nanos(now), &mut self.link);
        let lsp = self.lsps.get_mut(slot).filter(|lsp| lsp.used);
        let lsp = lsp.ok_or(Refusal::NoSuchLsp)?;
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

    /// Closes the gate of a protection path for as long as its ends need to leave it. The promises
    /// of its working path must have been asked for at `asked_at`, and all been given.
    pub fn recall(
        &mut self,
        now: Nanos,
        (slot, asked_at): (usize, Nanos),
        port: &mut impl Port,
    ) -> Result<(), Refusal> {
        let mut cycle = self.cycle(now, port);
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
        if !(lsp.interlock).recall(now, Instant::from_nanos(asked_at), span) {
            return Err(Refusal::Late);
        }
        link.watch_interlock(&lsp.interlock);
        cycle.follow_recall(slot);
        Ok(())
    }
}
