// SPDX-License-Identifier: GPL-2.0

//! What a balancer remembers of its link from one tick to the next, apart from the LSPs.

use super::act::Actor;
use super::advice::Counsel;
use super::estimate::{
    QueueWatch, RadioWatch, Reading, RingWatch, SimulatedQueue, SpillWatch, Stalls, Unmanaged,
};
use super::interlock::Interlock;
use super::knobs::{Config, Knob};
use super::lifecycle::{Cause, Setting, Timers};
use super::lsp::Lsp;
use super::pace::Pace;
use super::plan::{self, Note, Policy, Precedence};
use super::port::{Figures, Port, Queue};
use super::shaper::Budget;
use super::snapshot::{Constraints, Snapshot, Totals};
use super::tuning::REVIEW_GAP;
use crate::units::{Duration, Instant, Rate};

#[derive(Debug)]
pub(super) struct Link {
    pub(super) constraints: Constraints,
    /// The network's plan, while the balancer follows one.
    pub(super) counsel: Option<Counsel>,
    /// No promise or recall ends before this.
    pub(super) interlock_due: Instant,
    /// When the last promise of an LSP that has been removed ends.
    pub(super) orphaned_promise: Instant,
    /// When the LSPs were last read.
    pub(super) ticked_at: Instant,
    pub(super) pace: Pace,

    pub(super) radio: RadioWatch,
    pub(super) queue: QueueWatch,
    pub(super) stalls: Stalls,
    pub(super) ring: RingWatch,
    pub(super) ring_is_broken: bool,
    pub(super) spill: Option<SpillWatch>,
    simulated_queue: SimulatedQueue,
    unmanaged: Unmanaged,
    /// As of the latest tick or decision.
    pub(super) totals: Totals,

    /// Why the loads must be compared with the rate at the next tick, if they must.
    pub(super) cause: Option<Cause>,
    /// Until when nothing more is shed, because a service has been let back at `away_limit_s`.
    pub(super) truce_until: Option<Instant>,
    pub(super) overload_is_known: bool,
    pub(super) next_review: Instant,
    /// The precedence that the port has been given, unless an LSP has changed since.
    pub(super) precedence: Option<Precedence>,
}

impl Link {
    pub(super) fn new(now: Instant, config: Config) -> Self {
        Self {
            constraints: Constraints {
                config,
                draining: false,
            },
            counsel: None,
            interlock_due: Instant::NEVER,
            orphaned_promise: now,
            ticked_at: now,
            pace: Pace::default(),
            radio: RadioWatch::new(now, &config),
            queue: QueueWatch::default(),
            stalls: Stalls::default(),
            ring: RingWatch::default(),
            ring_is_broken: false,
            spill: None,
            simulated_queue: SimulatedQueue::default(),
            unmanaged: Unmanaged::default(),
            totals: Totals::default(),
            cause: None,
            truce_until: None,
            overload_is_known: false,
            next_review: Instant::default(),
            precedence: None,
        }
    }

    pub(super) fn config(&self) -> &Config {
        &self.constraints.config
    }

    pub(super) fn policy(&self) -> &'static dyn Policy {
        plan::selected(self.config(), self.counsel.is_some())
    }

    pub(super) fn actor(&self) -> Actor {
        Actor::new(self.config())
    }

    /// Whether the radio is below its nominal rate, under a policy that sheds.
    pub(super) fn is_shedding(&self) -> bool {
        self.radio.belief().is_degraded() && self.policy().sheds()
    }

    fn budget(&self) -> Budget {
        Budget::new(self.config(), self.radio.belief().rate_kbit.unwrap_or(0))
    }

    /// Asks for a look at the loads. Any other cause says more than a changed load does.
    pub(super) fn raise(&mut self, cause: Cause) {
        if cause != Cause::LoadChanged || self.cause.is_none() {
            self.cause = Some(cause);
        }
    }

    /// Makes sure of a tick when an interlock ends.
    pub(super) fn watch_interlock(&mut self, interlock: &Interlock) {
        let until = interlock.until().unwrap_or(Instant::NEVER);
        self.interlock_due = self.interlock_due.min(until);
    }

    /// When the first thing runs out that an agent has asked for.
    pub(super) fn leases_due(&self) -> Instant {
        let lapses = self.counsel.as_ref().map(|counsel| counsel.lapses);
        self.interlock_due.min(lapses.unwrap_or(Instant::NEVER))
    }

    /// Begins a tick's reading of the port.
    pub(super) fn start_reading(&mut self, now: Instant) -> Reading {
        Reading {
            now,
            follows_a_glance: self.pace.glanced_at > self.ticked_at,
            span: now - core::mem::replace(&mut self.ticked_at, now),
            spoilt: self.stalls.spoil(now),
            starts_episode: self.queue.episode_span() == Duration::ZERO,
            gates_work: self.actor().enforces(),
            ..Reading::default()
        }
    }

    /// Completes the reading with the rest of the traffic and the queue, once the LSPs are read.
    pub(super) fn finish_reading(
        &mut self,
        mut reading: Reading,
        lsps: &[Lsp],
        port: &mut impl Port,
    ) {
        self.unmanaged.update(port.unmanaged_bytes(), &mut reading);
        if reading.stepped {
            self.raise(Cause::LoadChanged);
        }
        let budget = self.budget();
        let (queue, overhead) = match self.actor() {
            Actor::Enforcer(_) => (port.queue(), self.config().get(Knob::OverheadBytes)),
            // Nothing would be shaped before the rate is known.
            Actor::Observer if self.radio.belief().rate_kbit.is_none() => {
                (Some(Queue::default()), 0)
            }
            Actor::Observer => (Some(self.simulated_queue.pass(&reading, &budget)), 0),
        };
        self.queue.update(queue, overhead, &reading, &budget);

        let was_leaving = self.totals.any_leaving;
        self.totals = Totals::of(reading.now, lsps);
        // Only close readings tell stray frames behind a gate from traffic that has come back.
        let needs_watching = self.queue.is_pressed() || reading.has_gated_data;
        (self.pace).note_reading(reading.now, reading.offered_bytes == 0, needs_watching);
        // An observer works out its queue from the LSPs' counts, so it needs them at every tick.
        if port.spares_readings() && self.actor().enforces() {
            (self.pace).keep_reading(reading.now, &self.constraints.config, lsps.len());
        }
        if reading.spoilt || reading.follows_a_glance {
            self.queue.start_afresh();
        } else if was_leaving || self.totals.any_leaving {
            self.queue.excuse_backlog();
        }
    }

    /// Whether the traffic fits, and no LSP is at a point where milliseconds count.
    pub(super) fn is_calm(&self, now: Instant, port: &mut impl Port) -> bool {
        let is_in_doubt = self.pace.is_watchful(now)
            || self.totals.any_leaving
            || self.totals.any_verifying
            || self.spill.is_some()
            || self.cause.is_some();
        let overhead = self.config().get(Knob::OverheadBytes);
        !is_in_doubt && (self.queue).would_be_calm(port.queue(), port.all_bands(), overhead)
    }

    /// Whether nothing passes the port, and its queue is there and empty.
    pub(super) fn is_at_rest(&self) -> bool {
        let has_tree = self.queue.latest().is_some();
        let is_troubled = self.is_shedding() || self.ring_is_broken || self.spill.is_some();
        self.pace.is_silent() && has_tree && self.queue.is_empty() && !is_troubled
    }

    /// Remembers what a plan has asked to be remembered.
    pub(super) fn remember(&mut self, now: Instant, note: Note, lsps: &mut [Lsp]) {
        match note {
            Note::QueueAnswered => self.queue.start_afresh(),
            Note::LoadsUnderstated => self.believe_the_queue(now, lsps),
            Note::OnTrial => self.queue.presume_elastic(now),
            Note::Probing { slot, load } => {
                if let Some(lsp) = lsps.get_mut(slot) {
                    lsp.traffic.assume(load);
                }
            }
            Note::Reviewed => self.next_review = now + REVIEW_GAP,
        }
    }

    /// Raises the loads to what they have been while the queue grew, and counts as unmanaged
    /// whatever still does not explain its growth.
    fn believe_the_queue(&mut self, now: Instant, lsps: &mut [Lsp]) {
        let Some(uncounted) = self.queue.uncounted_load(&self.budget()) else {
            return;
        };
        let span = self.queue.episode_span();
        let staying = |lsp: &&mut Lsp| lsp.used && lsp.life.phase().is_staying();
        for lsp in lsps.iter_mut().filter(staying) {
            lsp.traffic.raise_to_episode(span);
        }
        self.unmanaged.raise_to_episode(span);
        self.unmanaged.set_uncounted(now, uncounted);
        self.totals = Totals::of(now, lsps);
    }

    /// Drops what holds only during a fade.
    pub(super) fn forget_the_fade(&mut self, now: Instant) {
        self.unmanaged.set_uncounted(now, Rate::ZERO);
        self.overload_is_known = false;
        self.truce_until = None;
    }

    /// Whether a truce still holds. A further fall of the rate ends it early.
    pub(super) fn keeps_a_truce(&mut self, now: Instant) -> bool {
        match self.truce_until {
            Some(_) if self.cause == Some(Cause::RateFell) => self.truce_until = None,
            Some(until) if now >= until => {
                self.truce_until = None;
                self.raise(Cause::Retry);
            }
            _ => {}
        }
        self.truce_until.is_some()
    }

    /// The load that is here to stay.
    pub(super) fn staying(&self) -> Rate {
        self.unmanaged.load(self.ticked_at) + self.totals.staying
    }

    /// When those gates closed whose traffic has just turned up on another VLAN, if any has.
    pub(super) fn find_spill(&mut self, now: Instant) -> Option<Instant> {
        let mut watch = self.spill?;
        let capacity = self.budget().capacity;
        let verdict = watch.verdict(now, self.staying(), capacity, self.totals.any_leaving);
        self.spill = verdict.is_none().then_some(watch);
        verdict?.then_some(watch.since)
    }

    /// The circumstances of the life cycle, for an LSP that the operator does not want gated.
    pub(super) fn setting(&self, now: Instant) -> Setting {
        let timers = Timers::new(self.config());
        Setting {
            now,
            timers,
            gates_work: self.actor().enforces(),
            insists: self.policy().retry_window(&timers).is_none(),
            shedding: self.is_shedding(),
            is_routed: false,
        }
    }

    pub(super) fn snapshot<'a>(&self, now: Instant, lsps: &'a [Lsp]) -> Snapshot<'a> {
        let budget = self.budget();
        Snapshot {
            now,
            shedding: self.is_shedding(),
            gates_work: self.actor().enforces(),
            rung: (self.counsel.as_ref()).map(|counsel| counsel.ladder.rung(budget.capacity)),
            shaped: budget.shaped,
            capacity: budget.capacity,
            queue_bytes: budget.queue_bytes,
            unmanaged: self.unmanaged.load(self.ticked_at),
            totals: self.totals,
            queue: self.queue.verdict(now, self.config(), &budget),
            cause: self.cause,
            has_retried: false,
            overload_is_known: self.overload_is_known,
            next_review: self.next_review,
            timers: Timers::new(self.config()),
            lsps,
        }
    }

    pub(super) fn figures(&self) -> Figures {
        let unmanaged = self.unmanaged.load(self.ticked_at);
        let counted = unmanaged + self.totals.staying + self.totals.going;
        Figures {
            belief: self.radio.belief(),
            capacity_kbit: self.budget().capacity.as_kbit32(),
            offered_kbit: (counted + self.totals.under_contract - self.totals.contracted)
                .as_kbit32(),
            unmanaged_kbit: unmanaged.as_kbit32(),
            queue: self.queue.latest(),
            draining: self.constraints.draining,
            observed: !self.actor().enforces(),
        }
    }
}
