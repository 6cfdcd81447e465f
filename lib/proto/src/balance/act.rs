// SPDX-License-Identifier: GPL-2.0

//! The last stage: moving gates, sending AIS and telling of it. Nothing else writes to the port.

use super::knobs::Config;
use super::lifecycle::Change;
use super::lsp::Lsp;
use super::plan::{Candidate, Decision, Move, Precedence};
use super::port::{Event, Figures, Port, QueueShare, Subject};
use super::shaper::Shaping;
use super::uapi::{EventKind, Policy, Reason, Signal};
use crate::oam::ais::Ais;
use crate::units::{Instant, Rate};

/// Who carries out the plans.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Actor {
    /// Does what was planned, and signals a closed gate in this way.
    Enforcer(Signal),
    /// Only tells what would have been done.
    Observer,
}

impl Actor {
    pub(super) fn new(config: &Config) -> Self {
        match config.observes_only() {
            true => Self::Observer,
            false => Self::Enforcer(config.signal()),
        }
    }

    pub(super) fn enforces(self) -> bool {
        self != Self::Observer
    }

    /// What the qdisc tree should be set to for a radio's rate; `None` for its own settings.
    pub(super) fn shaping(self, config: &Config, rate_kbit: u32) -> Option<Shaping> {
        let shapes = self.enforces() && config.policy() != Policy::Off;
        shapes.then(|| Shaping::new(config, rate_kbit))
    }
}

/// An actor at work on a port, at one moment.
pub(super) struct Act<'a, P> {
    pub(super) actor: Actor,
    pub(super) port: &'a mut P,
    pub(super) now: Instant,
    /// The link as it was before this act, which each of its events shows.
    pub(super) figures: Figures,
}

impl<P: Port> Act<'_, P> {
    #[inline(always)]
    fn tell(&mut self, kind: EventKind, reason: Reason, subject: Subject) {
        self.port.event(&Event {
            at: self.now.as_nanos(),
            kind,
            reason: Some(reason),
            subject,
            figures: self.figures,
        });
    }

    pub(super) fn tell_of_link(&mut self, kind: EventKind, reason: Reason) {
        self.tell(kind, reason, Subject::Link);
    }

    /// Announces a decision. An event for each of its LSPs must follow.
    pub(super) fn tell_of_decision(&mut self, decision: &Decision<'_>) {
        let kind = match decision.gates {
            Move::Close => EventKind::Shed,
            Move::Open => EventKind::Restore,
        };
        let load: Rate = decision.lsps.iter().map(Candidate::load).sum();
        let set = Subject::Set {
            count: decision.lsps.len() as u32,
            load_kbit: load.as_kbit32(),
        };
        self.tell(kind, decision.reason, set);
    }

    /// Tells of an LSP's phase. It is `chosen` if it belongs to the latest decision.
    #[inline(always)]
    pub(super) fn tell_of_lsp(
        &mut self,
        slot: usize,
        lsp: &Lsp,
        reason: Reason,
        gate_moved: bool,
        chosen: bool,
    ) {
        let subject = Subject::Lsp {
            slot,
            state: lsp.life.phase().state(),
            gated: lsp.is_gated() || lsp.interlock.withholds(),
            gate_moved,
            chosen,
            priority: lsp.settings.priority,
            load_kbit: lsp.load_kbit(),
        };
        let kind = match lsp.settings.protects {
            true => EventKind::Protection,
            false => EventKind::Lsp,
        };
        self.tell(kind, reason, subject);
    }

    /// Makes the port follow an LSP's change of phase, and tells of it.
    #[inline(always)]
    pub(super) fn follow(&mut self, slot: usize, lsp: &mut Lsp, change: Change, chosen: bool) {
        if change.withholding_changed {
            if self.actor.enforces() {
                self.port.set_gate(slot, lsp.withholds_checks());
            }
            self.signal(slot, lsp, true);
        }
        self.tell_of_lsp(slot, lsp, change.reason, change.gate_moved, chosen);
    }

    /// Gives each LSP the share of the queue that its priority has.
    pub(super) fn share_the_queue(&mut self, lsps: &[Lsp], precedence: &Precedence) {
        for (slot, lsp) in lsps.iter().enumerate().filter(|(_, lsp)| lsp.used) {
            let share = match self.actor {
                Actor::Enforcer(_) => precedence.share(lsp.settings.priority),
                Actor::Observer => QueueShare::WHOLE,
            };
            self.port.set_queue_share(slot, share);
        }
    }

    /// Sends the AIS that is due for an LSP. An observer raises none, but clears what it inherits.
    /// Nor does a recall, since an end that missed its clearing would keep the path down too long.
    /// An LSP with a bypass has requests to its own node in place of AIS, at the same times.
    #[inline]
    pub(super) fn signal(&mut self, slot: usize, lsp: &mut Lsp, gate_moved: bool) {
        let is_told = match lsp.settings.bypass {
            true => self.actor.enforces(),
            false => self.actor == Actor::Enforcer(Signal::Ais),
        };
        let alarm = is_told && lsp.life.phase().withholds();
        match lsp.ais.poll(self.now, alarm, gate_moved) {
            Some(message) if lsp.settings.bypass => {
                self.port.ask_bypass(slot, message == Ais::Clear)
            }
            Some(message) => self.port.send_ais(slot, message == Ais::Clear),
            None => {}
        }
    }
}
