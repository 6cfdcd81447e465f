// SPDX-License-Identifier: GPL-2.0

//! One tick of a balancer, which passes what each stage gives to the next.

use super::advice::Advice;
use super::estimate::RateChange;
use super::gates::{act_on, advance, move_gates};
use super::interlock::Interlock;
use super::lifecycle::{Cause, Input, Setting};
use super::link::Link;
use super::lsp::Lsp;
use super::plan::operator::{self, Gates};
use super::plan::{joint, restore, Candidate, Note, Plan, Precedence, Return, Room};
use super::port::Port;
use super::snapshot::{Constraints, Snapshot};
use super::tuning::RING_ALARMS_A_TICK;
use super::uapi::{EventKind, Reason, Wish};
use crate::units::Instant;

/// A balancer, its port and the time, for the length of one call.
pub(super) struct Cycle<'a, P> {
    pub(super) now: Instant,
    pub(super) link: &'a mut Link,
    pub(super) lsps: &'a mut [Lsp],
    pub(super) workspace: &'a mut [Candidate],
    pub(super) port: &'a mut P,
}

impl<P: Port> Cycle<'_, P> {
    pub(super) fn tick(&mut self) {
        if self.now >= self.link.leases_due() {
            self.end_leases();
        }
        // What the traffic did under the old rate is settled before the new rate is heard.
        self.watch_the_ring();
        self.follow_the_traffic();
        self.watch_for_a_spill();
        self.hear_the_radio();
        self.respond();
    }

    /// A tick that goes by the latest reading of the LSPs, if that is fresh. It acts only on news
    /// of the radio.
    pub(super) fn react(&mut self) {
        if !self.link.pace.has_fresh_reading(self.now) || self.now >= self.link.leases_due() {
            return self.tick();
        }
        let was_broken = self.link.ring_is_broken;
        self.watch_the_ring();
        if self.link.ring_is_broken != was_broken {
            return self.tick();
        }
        if self.hear_the_radio() {
            self.link.pace.glanced_at = self.now;
            self.link.pace.forget_reading();
            self.respond();
        }
    }

    /// The least that the timer has to do.
    pub(super) fn glance(&mut self) {
        if !self.link.pace.has_fresh_reading(self.now) || !self.link.is_calm(self.now, self.port) {
            return self.tick();
        }
        self.react();
        self.link.pace.glanced_at = self.now;
    }

    /// Plans for what is now known, and acts.
    fn respond(&mut self) {
        self.decide(operator::enforce);
        let was_going = self.link.totals.going;
        if self.link.counsel.is_some() {
            self.follow_the_plan();
        }
        match self.link.is_shedding() {
            true if self.link.keeps_a_truce(self.now) => {}
            true => self.shed(),
            false => self.link.forget_the_fade(self.now),
        }
        self.link.cause = None;
        // Nothing returns while an LSP is leaving, so the costliest tick leaves that to the next.
        let has_shed = self.link.totals.going > was_going;
        if !has_shed && self.link.totals.highest_gated.is_some() {
            if self.link.policy().returns() == Return::WhenItFits {
                self.restore();
            } else if !self.link.is_shedding() {
                // A plan that ends during a hold-up leaves gates that no rise will come to open.
                self.release(Gates::Unforced, Reason::Nominal);
            }
        }
        let precedence = Precedence::plan(&self.link.snapshot(self.now, self.lsps));
        if self.link.precedence.replace(precedence) != Some(precedence) {
            act_on(self.port, self.now, self.link).share_the_queue(self.lsps, &precedence);
        }
    }

    /// Drops the plan, the promises and the recalls whose time is up.
    #[cold]
    fn end_leases(&mut self) {
        let now = self.now;
        if (self.link.counsel.take_if(|counsel| now >= counsel.lapses)).is_some() {
            (self.lsps.iter_mut()).for_each(|lsp| lsp.advice = Advice::default());
            self.link.raise(Cause::Configured);
            self.tell_of_link(EventKind::Plan, Reason::PlanLapsed);
        }
        self.link.interlock_due = Instant::NEVER;
        for slot in 0..self.lsps.len() {
            let Some(lsp) = self.lsps.get_mut(slot) else {
                break;
            };
            match lsp.interlock.expire(now) {
                Some(Interlock::Recalling(_)) => self.follow_recall(slot),
                // A fade meanwhile has only been shaped.
                Some(_) => self.link.raise(Cause::Retry),
                None => self.link.watch_interlock(&lsp.interlock),
            }
        }
    }

    /// Makes the port follow a recall's beginning or end, and tells of it.
    pub(super) fn follow_recall(&mut self, slot: usize) {
        if let Some(lsp) = self.lsps.get(slot) {
            self.port.set_gate(slot, lsp.interlock.withholds());
            let mut act = act_on(self.port, self.now, self.link);
            act.tell_of_lsp(slot, lsp, Reason::Recall, true, false);
        }
    }

    /// Opens the gate of a protection path before its recall's time is up.
    pub(super) fn end_recall(&mut self, slot: usize) {
        if let Some(lsp) = (self.lsps.get_mut(slot)).filter(|lsp| lsp.interlock.withholds()) {
            lsp.interlock = Interlock::Free;
            self.follow_recall(slot);
        }
    }

    pub(super) fn tell_of_link(&mut self, kind: EventKind, reason: Reason) {
        act_on(self.port, self.now, self.link).tell_of_link(kind, reason);
    }

    /// Does what the plan wishes done at once.
    #[inline(never)]
    fn follow_the_plan(&mut self) {
        let (now, link) = (self.now, &mut *self.link);
        if link.totals.any_stuck {
            let (setting, mut act) = (link.setting(now), act_on(self.port, now, link));
            let lsps = self.lsps.iter_mut().enumerate();
            for lsp in lsps.filter(|(_, lsp)| lsp.advice.wish == Wish::Hurry) {
                advance(link, &mut act, lsp, Input::Retry, &setting, false);
            }
        }
        if link.totals.highest_gated.is_some() {
            self.decide(joint::hurry_back);
        }
        if self.link.is_shedding() {
            self.decide(joint::send_away);
        }
    }

    /// Tells the LSPs whether a ring is broken elsewhere.
    fn watch_the_ring(&mut self) {
        let link = &mut *self.link;
        let alarms = core::iter::from_fn(|| self.port.ring_alarm()).take(RING_ALARMS_A_TICK);
        let is_broken = (link.ring).update(self.now, alarms, link.totals.highest_gated.is_some());
        let was_broken = core::mem::replace(&mut link.ring_is_broken, is_broken);
        if is_broken || was_broken {
            (self.lsps.iter_mut()).for_each(|lsp| lsp.ring_is_broken = is_broken);
        }
        if was_broken && !is_broken {
            link.raise(Cause::Retry);
        }
    }

    /// Names the services whose traffic has only moved to another VLAN of this link.
    fn watch_for_a_spill(&mut self) {
        let Some(closed_at) = self.link.find_spill(self.now) else {
            return;
        };
        let mut act = act_on(self.port, self.now, self.link);
        for (slot, lsp) in self.lsps.iter_mut().enumerate() {
            if lsp.traffic.liveness().is_routed() && lsp.life.take_blame_for_spill(closed_at) {
                act.tell_of_lsp(slot, lsp, Reason::Spilled, false, false);
            }
        }
    }

    /// Estimates each LSP's traffic, and moves the LSP to the phase that this shows.
    fn follow_the_traffic(&mut self) {
        let (now, link) = (self.now, &mut *self.link);
        let mut reading = link.start_reading(now);
        let (usual, mut act) = (link.setting(now), act_on(self.port, now, link));
        for (slot, lsp) in self.lsps.iter_mut().enumerate().filter(|(_, lsp)| lsp.used) {
            let phase = lsp.life.phase();
            let has_data = lsp
                .traffic
                .update(act.port.sample(slot), phase, &mut reading);
            // Most LSPs are carried and busy, and nothing follows from that.
            let is_settled = has_data && phase.is_carried();
            if !is_settled && !reading.spoilt {
                let mut signs = lsp.traffic.signs(now, has_data);
                signs.is_elsewhere = lsp.advice.wish == Wish::Gone || lsp.settings.bypass;
                signs.must_stay |= lsp.lacks_a_way_out().is_some();
                // Not even the operator may keep such a gate closed.
                lsp.shed_by_hand &= !(signs.must_stay && phase.is_gated());
                let insists =
                    usual.insists || link.constraints.force(lsp.settings, lsp.shed_by_hand);
                let setting = Setting { insists, ..usual };
                advance(
                    link,
                    &mut act,
                    (slot, lsp),
                    Input::Seen(signs),
                    &setting,
                    false,
                );
            }
            act.signal(slot, lsp, false);
        }
        link.finish_reading(reading, self.lsps, self.port);
    }

    /// Acts on a change in what is believed of the radio, and says whether there was one.
    fn hear_the_radio(&mut self) -> bool {
        let link = &mut *self.link;
        let change = link.radio.update(self.now, &link.constraints.config);
        while let Some(reason) = link.radio.measurement_news(self.now) {
            act_on(self.port, self.now, link).tell_of_link(EventKind::Measure, reason);
        }
        let Some(change) = change else {
            return false;
        };
        link.queue.start_afresh();
        act_on(self.port, self.now, link).tell_of_link(EventKind::Rate, change.reason());
        match change {
            RateChange::Fell => link.raise(Cause::RateFell),
            RateChange::Rose | RateChange::Nominal
                if link.policy().returns() == Return::WhenItFits => {}
            // A balancer that does not know the rate fails open.
            RateChange::Rose | RateChange::Nominal | RateChange::Silent | RateChange::Unheard => {
                self.release(Gates::Unforced, change.reason());
            }
        }
        true
    }

    /// Lets the policy choose what goes.
    fn shed(&mut self) {
        let (policy, has_retried) = (self.link.policy(), self.retry_the_stuck());
        self.decide(|link, _, workspace| {
            policy.revise(
                &Snapshot {
                    has_retried,
                    ..*link
                },
                workspace,
            )
        });
        let note = self.decide(|link, _, workspace| {
            policy.shed(
                &Snapshot {
                    has_retried,
                    ..*link
                },
                workspace,
            )
        });
        if note == Some(Note::LoadsUnderstated) {
            self.link.raise(Cause::Backstop);
            self.decide(|link, _, workspace| policy.shed(link, workspace));
            self.link.queue.start_afresh();
        }
        if self.link.overload_is_known && self.link.queue.is_empty() {
            let link = self.link.snapshot(self.now, self.lsps);
            self.link.overload_is_known = link.committed() > link.capacity;
        }
    }

    /// Makes stuck LSPs candidates again once one of them is due, and says whether it did.
    fn retry_the_stuck(&mut self) -> bool {
        let (now, link) = (self.now, &mut *self.link);
        if !link.totals.any_stuck {
            return false;
        }
        let snapshot = link.snapshot(now, self.lsps);
        let is_overloaded = snapshot.committed() > snapshot.shaped;
        let is_due =
            |lsp: &Lsp, by| lsp.used && lsp.life.retry_at(is_overloaded).is_some_and(|at| at <= by);
        if !self.lsps.iter().any(|lsp| is_due(lsp, now)) {
            return false;
        }
        let (setting, mut act) = (link.setting(now), act_on(self.port, now, link));
        let Some(window) = link.policy().retry_window(&setting.timers) else {
            return false;
        };
        for (slot, lsp) in self.lsps.iter_mut().enumerate() {
            if is_due(lsp, now + window) {
                advance(link, &mut act, (slot, lsp), Input::Retry, &setting, false);
            }
        }
        true
    }

    /// Times the hold-up of each gated LSP that fits, and lets back those that have waited.
    #[inline(never)] // The room's table would otherwise be on the stack for the whole tick.
    fn restore(&mut self) {
        let (constraints, mut room) = (&self.link.constraints, Room::default());
        room.survey(&self.link.snapshot(self.now, self.lsps), constraints);
        let is_shedding = self.link.is_shedding();
        let is_planned = is_shedding && self.link.counsel.is_some();
        for lsp in self.lsps.iter_mut().filter(|lsp| lsp.is_gated()) {
            let fits = lsp.demand() < room.at(lsp.settings.priority)
                && !(lsp.life.has_spilled() && is_shedding)
                && (!is_planned || lsp.advice.wish == Wish::Return);
            let may_return = !constraints.force(lsp.settings, lsp.shed_by_hand);
            lsp.life.note_room(self.now, fits && may_return);
        }
        self.decide(|link, constraints, workspace| {
            restore::plan(link, constraints, &room, workspace)
        });
    }

    /// Shows a planner a snapshot, carries out its plan, and returns the plan's note.
    fn decide(
        &mut self,
        planner: impl for<'w> FnOnce(&Snapshot<'_>, &Constraints, &'w mut [Candidate]) -> Plan<'w>,
    ) -> Option<Note> {
        let (now, link) = (self.now, &mut *self.link);
        let plan = planner(
            &link.snapshot(now, self.lsps),
            &link.constraints,
            self.workspace,
        );
        if let Some(note) = plan.note {
            link.remember(now, note, self.lsps);
        }
        if let Some(decision) = &plan.decision {
            move_gates(now, link, self.lsps, self.port, decision);
        }
        if let Some(reason) = plan.overload.filter(|_| !link.overload_is_known) {
            link.overload_is_known = true;
            act_on(self.port, now, link).tell_of_link(EventKind::Overload, reason);
        }
        plan.note
    }

    /// Opens a number of gates in one decision.
    pub(super) fn release(&mut self, gates: Gates, reason: Reason) {
        if gates == Gates::All {
            (0..self.lsps.len()).for_each(|slot| self.end_recall(slot));
        }
        self.decide(|link, constraints, workspace| {
            operator::release(link, constraints, workspace, gates, reason)
        });
    }

    /// Opens one gate, outside any decision.
    pub(super) fn open(&mut self, slot: usize, reason: Reason) {
        self.end_recall(slot);
        let (now, link) = (self.now, &mut *self.link);
        let (setting, mut act) = (link.setting(now), act_on(self.port, now, link));
        if let Some(lsp) = self.lsps.get_mut(slot) {
            advance(
                link,
                &mut act,
                (slot, lsp),
                Input::Open(reason),
                &setting,
                false,
            );
        }
    }

    /// Tells of an LSP that has just been added.
    pub(super) fn introduce(&mut self, slot: usize) {
        if let Some(lsp) = self.lsps.get(slot) {
            act_on(self.port, self.now, self.link).tell_of_lsp(
                slot,
                lsp,
                Reason::Configured,
                false,
                false,
            );
        }
    }
}
