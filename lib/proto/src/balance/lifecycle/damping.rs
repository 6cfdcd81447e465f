// SPDX-License-Identifier: GPL-2.0

//! The waits that keep an LSP from flapping, which grow when it misbehaves.

use crate::balance::knobs::{Config, Knob};
use crate::balance::tuning::{
    CALM, MOST_REFUSALS, REFUSALS_FOR_AN_OUTAGE, RELAPSE_WITHIN, RETRY_DOUBLINGS, ROUTER_PATIENCE,
    SESSION_PATIENCE, SESSION_RECOVERY, SWITCHING, URGENT_DOUBLINGS,
};
use crate::units::{Duration, Instant};

/// The life cycle's times, as the knobs set them.
#[derive(Clone, Copy, Debug)]
pub(in crate::balance) struct Timers {
    /// What a gated LSP is given to leave, once its far end has noticed the gate.
    pub(in crate::balance) to_leave: Duration,
    /// How long traffic may take to return once its gate is open.
    pub(super) to_return: Duration,
    hold_up: Duration,
    longest_hold_up: Duration,
    pub(in crate::balance) retry: Duration,
    /// The time between two verifications of a shed LSP, or zero for none.
    pub(super) verify: Duration,
    /// How long traffic that had only stopped takes to resume once its session is up.
    pub(super) to_resume: Duration,
    wait_to_restore: Duration,
    /// How long a session may take to come up once its gate is open.
    pub(super) to_come_up: Duration,
    /// What routers take to leave, beyond what an LSP's ends take.
    converge: Duration,
    /// How long a routed service may be gated at a stretch, or zero for no limit.
    pub(super) away_limit: Duration,
}

impl Timers {
    pub(in crate::balance) fn new(config: &Config) -> Self {
        let span = |knob| Duration::from_nanos(config.span(knob));
        Self {
            to_leave: span(Knob::HoldOffMs) + SWITCHING,
            to_return: span(Knob::WtrS) + SESSION_RECOVERY,
            hold_up: span(Knob::HoldUpMs),
            longest_hold_up: span(Knob::HoldUpMaxMs),
            retry: span(Knob::RetryMs),
            verify: span(Knob::VerifyS),
            to_resume: span(Knob::ResumeMs),
            wait_to_restore: span(Knob::WtrS),
            to_come_up: SESSION_PATIENCE,
            converge: span(Knob::ConvergeMs),
            away_limit: span(Knob::AwayLimitS),
        }
    }

    /// The times for a service between routers or switches.
    pub(super) fn for_routers(self) -> Self {
        Self {
            to_leave: self.to_leave + self.converge,
            to_come_up: ROUTER_PATIENCE,
            ..self
        }
    }

    /// Whether an LSP whose far end takes `detection` to notice a gate can be verified. Its session
    /// must rise and fall again before wait-to-restore brings back traffic that has really moved.
    pub(super) fn can_verify(&self, detection: Duration) -> bool {
        self.verify > Duration::ZERO
            && self.wait_to_restore > self.to_resume + detection + self.to_leave + SESSION_RECOVERY
    }
}

/// How one LSP has behaved.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Damping {
    /// When the policy last opened its gate. An opening by anyone else cannot lead to a relapse.
    pub(super) restored_at: Option<Instant>,
    /// How often its gate has closed again soon after that.
    relapses: u8,
    /// How often in a row it would not leave.
    refusals: u8,
    /// Until when it is left alone for that.
    pub(super) spared_until: Instant,
    /// Until when it is left alone even on an overloaded link.
    pub(super) surely_spared_until: Instant,
    /// Whether a gate has moved it, which shows that it has a protection path.
    has_moved: bool,
}

impl Damping {
    /// How long the LSP must have fitted before its gate opens.
    pub(super) fn hold_up(&self, timers: &Timers) -> Duration {
        let doubled = timers.hold_up.doubled(self.relapses);
        doubled.min(timers.longest_hold_up).max(timers.hold_up)
    }

    /// Counts a relapse if the gate closes soon after it opened, or else forgives some.
    pub(super) fn gate_closes(&mut self, now: Instant, timers: &Timers) {
        let Some(open_for) = self.restored_at.take().map(|at| now - at) else {
            return;
        };
        let is_relapse = open_for < RELAPSE_WITHIN.doubled(self.relapses);
        let may_grow = timers.hold_up.doubled(self.relapses) < timers.longest_hold_up;
        self.relapses = match open_for.count_of(CALM) {
            0 if is_relapse && may_grow => self.relapses.saturating_add(1),
            calm => (self.relapses).saturating_sub(calm.try_into().unwrap_or(u8::MAX)),
        };
    }

    /// Counts a refusal to leave, and says until when to leave the LSP alone.
    pub(super) fn refuses(&mut self, now: Instant, timers: &Timers) -> Instant {
        self.spared_until = now + timers.retry.doubled(RETRY_DOUBLINGS * self.refusals);
        self.surely_spared_until = match self.has_moved {
            true => now + timers.retry.doubled(self.refusals.min(URGENT_DOUBLINGS)),
            false => self.spared_until,
        };
        self.refusals = (self.refusals + 1).min(MOST_REFUSALS);
        self.spared_until
    }

    /// The same for an LSP whose traffic its gate has stopped.
    pub(super) fn suffers_an_outage(&mut self, now: Instant, timers: &Timers) -> Instant {
        (self.refusals, self.has_moved) = (REFUSALS_FOR_AN_OUTAGE, false);
        self.refuses(now, timers)
    }

    pub(super) fn leaves(&mut self) {
        (self.refusals, self.has_moved) = (0, true);
    }
}
