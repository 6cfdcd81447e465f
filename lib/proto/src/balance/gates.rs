// SPDX-License-Identifier: GPL-2.0

//! Taking LSPs through a change of phase, with all that follows from it for the link and the port.

use super::act::Act;
use super::estimate::SpillWatch;
use super::lifecycle::{Cause, Input, Setting};
use super::link::Link;
use super::lsp::Lsp;
use super::plan::{Candidate, Decision, Move};
use super::port::Port;
use super::snapshot::Totals;
use super::tuning::REPRIEVE;
use super::uapi::{Protocol, Reason};
use crate::units::{Instant, Rate};

pub(super) fn act_on<'a, P>(port: &'a mut P, now: Instant, link: &Link) -> Act<'a, P> {
    Act {
        actor: link.actor(),
        port,
        now,
        figures: link.figures(),
    }
}

/// Carries out a decision.
pub(super) fn move_gates(
    now: Instant,
    link: &mut Link,
    lsps: &mut [Lsp],
    port: &mut impl Port,
    decision: &Decision<'_>,
) {
    let (setting, mut act) = (link.setting(now), act_on(port, now, link));
    act.tell_of_decision(decision);
    let (reason, mut rerouted) = (decision.reason, Rerouted::default());
    // Only then need the totals not be summed afresh.
    let mut all_depart = true;
    for slot in decision.lsps.iter().map(Candidate::slot) {
        match (decision.gates, lsps.get_mut(slot)) {
            (Move::Open, Some(lsp)) => {
                advance(
                    link,
                    &mut act,
                    (slot, lsp),
                    Input::Open(reason),
                    &setting,
                    true,
                );
                all_depart = false;
            }
            // No planner chooses any other LSP. This is the one place where a gate closes.
            (Move::Close, Some(lsp)) if lsp.interlock.may_close() => {
                if lsp.traffic.liveness().is_routed() {
                    rerouted.add(link, lsp, &setting);
                }
                all_depart &= lsp.life.phase().is_carried() && setting.gates_work;
                close(link, &mut act, (slot, lsp), reason, &setting);
                link.totals.note_departure(lsp);
            }
            _ => {}
        }
    }
    if !all_depart {
        link.totals = Totals::of(now, lsps);
    }
    if let Some(noticed_at) = rerouted
        .noticed_at
        .filter(|_| rerouted.load > Rate::ZERO && setting.gates_work)
    {
        link.spill = Some(SpillWatch::new(
            now,
            noticed_at,
            link.staying(),
            rerouted.load,
        ));
    }
}

#[inline(never)]
fn close(
    link: &mut Link,
    act: &mut Act<'_, impl Port>,
    (slot, lsp): (usize, &mut Lsp),
    reason: Reason,
    setting: &Setting,
) {
    let detection = lsp.traffic.liveness().detection();
    advance(
        link,
        act,
        (slot, lsp),
        Input::Close { reason, detection },
        setting,
        true,
    );
}

/// The services of one decision that routers or switches will move.
#[derive(Default)]
struct Rerouted {
    load: Rate,
    /// When the first of their gates can have been noticed.
    noticed_at: Option<Instant>,
}

impl Rerouted {
    #[inline(never)]
    fn add(&mut self, link: &mut Link, lsp: &Lsp, setting: &Setting) {
        let (now, detection) = (setting.now, lsp.traffic.liveness().detection());
        self.load += lsp.demand();
        // The last check may have passed most of an interval ago.
        let noticed_at = now + detection / 2;
        self.noticed_at = Some(self.noticed_at.map_or(noticed_at, |at| at.min(noticed_at)));
        if lsp.protocol() == Some(Protocol::Cfm) && setting.gates_work {
            (link.ring).expect_alarms(now, detection + setting.timers.to_leave);
        }
    }
}

/// Gives an LSP's life cycle an input, and carries out all that follows from a change of phase.
/// The LSP is `chosen` if the input is part of a decision.
#[inline(always)] // Each caller has one kind of input, and so needs little of the table.
pub(super) fn advance(
    link: &mut Link,
    act: &mut Act<'_, impl Port>,
    (slot, lsp): (usize, &mut Lsp),
    input: Input,
    setting: &Setting,
    chosen: bool,
) {
    let routed = (lsp.traffic.liveness().is_routed()).then(|| setting.for_routers());
    let Some(change) = lsp.life.advance(input, routed.as_ref().unwrap_or(setting)) else {
        return;
    };
    if change.begins_reprieve {
        link.truce_until = Some(setting.now + REPRIEVE);
    }
    // A load that would not leave raises the link's total just as a spill does.
    if change.cause == Some(Cause::Refusal) {
        link.spill = None;
    }
    if change.departs {
        lsp.traffic.freeze();
    }
    if let Some(cause) = change.cause {
        link.raise(cause);
    }
    act.follow(slot, lsp, change, chosen);
}
