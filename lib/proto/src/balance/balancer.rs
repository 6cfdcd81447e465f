// SPDX-License-Identifier: GPL-2.0

//! The balancer of one port, as its callers see it: its commands, its table and its timer.

use core::ops::DerefMut;

use super::advice::{Advice, Counsel, Ladder};
use super::coordinated;
use super::cycle::Cycle;
use super::estimate::{QueueWatch, RadioWatch};
use super::interlock::Interlock;
use super::knobs::{Config, Knob};
use super::lifecycle::{Cause, Timers};
use super::link::Link;
use super::lsp::{Lsp, Settings};
use super::outlook;
use super::pace;
use super::plan::operator::Gates;
use super::plan::Candidate;
use super::port::{Figures, Port};
use super::refusal::Refusal;
use super::report::{Measurement, Report};
use super::shaper::Shaping;
use super::tuning::{LONGEST_REST, SLOW_CHECKS};
use super::uapi::{Gateable, Measuring, Reason};
use crate::gauge::{News, Outlook};
use crate::time::Nanos;
use crate::units::{Instant, Rate};

/// The knobs that say which radio is ours.
const REPORT_FILTERS: [Knob; 5] = [
    Knob::Feed,
    Knob::Peer,
    Knob::BnLevel,
    Knob::BnPortId,
    Knob::BnVlan,
];

fn lease((kbit, lapses): (u32, Nanos)) -> (Rate, Instant) {
    (Rate::from_kbit(kbit.into()), Instant::from_nanos(lapses))
}

/// Decides which LSPs a port sheds. Time must not run backwards.
///
/// Call [`tick`](Self::tick) at [`next_tick`](Self::next_tick), and after any call apply
/// [`shaping`](Self::shaping) if it has changed. A model may tick less often, as long as it ticks
/// at [`next_deadline`](Self::next_deadline), and at the full pace for a while after the traffic
/// changes: a step in a load takes 40 ms and three ticks to be believed.
#[derive(Debug)]
pub struct Balancer<L, C> {
    link: Link,
    lsps: L,
    workspace: C,
    /// No slot from this one on is in use.
    end: usize,
}

impl<L, C> Balancer<L, C>
where
    L: DerefMut<Target = [Lsp]>,
    C: DerefMut<Target = [Candidate]>,
{
    /// A balancer with no LSPs. `lsps` and `workspace` hold default values, one for each slot.
    pub fn new(now: Nanos, config: Config, lsps: L, workspace: C) -> Self {
        Self {
            link: Link::new(Instant::from_nanos(now), config),
            lsps,
            workspace,
            end: 0,
        }
    }

    /// A cycle for a call that may change the LSPs, and so outdates the latest reading of them.
    fn cycle<'a, P: Port>(&'a mut self, now: Nanos, port: &'a mut P) -> Cycle<'a, P> {
        self.link.pace.forget_reading();
        self.onlooker(now, port)
    }

    /// A cycle for a call that does not.
    fn onlooker<'a, P: Port>(&'a mut self, now: Nanos, port: &'a mut P) -> Cycle<'a, P> {
        Cycle {
            now: Instant::from_nanos(now),
            link: &mut self.link,
            lsps: self.lsps.get_mut(..self.end).unwrap_or_default(),
            workspace: &mut self.workspace,
            port,
        }
    }

    /// Measures and decides.
    pub fn tick(&mut self, now: Nanos, port: &mut impl Port) {
        self.cycle(now, port).tick();
    }

    /// Does as [`tick`](Self::tick), but leaves many LSPs unread for a while if the traffic fits.
    pub fn glance(&mut self, now: Nanos, port: &mut impl Port) {
        self.onlooker(now, port).glance();
    }

    /// Says, before a tick, that the machine has stalled. What piled up meanwhile sheds nothing.
    pub fn stalled(&mut self, now: Nanos) {
        self.link
            .stalls
            .note(Instant::from_nanos(now), self.link.ticked_at);
    }

    /// Takes a report, and decides at once if it is news. Says whether its rate was clamped.
    pub fn report(&mut self, now: Nanos, report: Report, port: &mut impl Port) -> bool {
        let link = &mut self.link;
        if link
            .radio
            .take(Instant::from_nanos(now), &link.constraints.config, report)
        {
            self.onlooker(now, port).react();
        }
        RadioWatch::clamps(self.config(), &report)
    }

    /// Takes a rate in place of the reports until a time, or with `None` goes back to them.
    pub fn set_rate(&mut self, now: Nanos, rate: Option<(u32, Nanos)>, port: &mut impl Port) {
        self.link.radio.set_by_hand(rate.map(lease));
        self.onlooker(now, port).react();
    }

    /// Takes a polled rate, which counts as a report until a time, or with `None` withdraws it.
    pub fn polled(&mut self, now: Nanos, rate: Option<(u32, Nanos)>, port: &mut impl Port) {
        (self.link.radio).set_polled(Instant::from_nanos(now), rate.map(lease));
        self.onlooker(now, port).react();
    }

    /// Says whether measurement works. What was measured counts only while it does.
    pub fn set_measuring(&mut self, now: Nanos, state: Measuring, port: &mut impl Port) {
        if state != self.measurement().state {
            self.link.radio.set_measuring(state);
            self.tick(now, port);
        }
    }

    /// Takes the rate that the radio was seen to carry, or with `None` forgets it.
    pub fn measured(&mut self, now: Nanos, kbit: Option<u32>, port: &mut impl Port) {
        let (link, rate) = (
            &mut self.link,
            kbit.map(|kbit| Rate::from_kbit(kbit.into())),
        );
        link.radio.set_measured(&link.constraints.config, rate);
        self.onlooker(now, port).react();
    }

    /// Takes all that a gauge has to tell.
    pub fn hear_gauge(&mut self, now: Nanos, news: News, port: &mut impl Port) {
        self.set_measuring(now, news.state, port);
        if let Some(kbit) = news.finding {
            self.measured(now, kbit, port);
        }
    }

    /// What a gauge needs to know, on a port whose qdisc tree `is_in_place` or not.
    pub fn outlook(&self, is_in_place: bool) -> Outlook {
        let lsps = self.lsps.get(..self.end).unwrap_or_default();
        outlook::of(&self.link, lsps, is_in_place)
    }

    /// Gives a rate that the link is known to reach, for want of a nominal rate.
    pub fn suggest_nominal(&mut self, kbit: u32) {
        self.link.radio.set_own(Rate::from_kbit(kbit.into()));
    }

    /// Changes the knobs. A new policy starts with open gates.
    pub fn configure(&mut self, now: Nanos, config: Config, port: &mut impl Port) {
        let old = *self.config();
        let changed = |knob| old.get(knob) != config.get(knob);
        if changed(Knob::Policy) || changed(Knob::ObserveOnly) {
            // A new actor has to close even the operator's gates itself.
            let gates = match changed(Knob::ObserveOnly) {
                true => Gates::All,
                false => Gates::Unforced,
            };
            self.cycle(now, port).release(gates, Reason::Configured);
            self.link.queue = QueueWatch::default();
            self.link.precedence = None;
        }
        if changed(Knob::ObserveOnly) {
            self.lsps
                .iter_mut()
                .for_each(|lsp| lsp.life.forget_closings());
        }
        if REPORT_FILTERS.into_iter().any(changed) {
            self.link.radio.forget_reports();
        }
        if config != old {
            self.link.constraints.config = config;
            self.link.raise(Cause::Configured);
            self.tick(now, port);
        }
    }

    /// The slot that the next LSP will get, unless the table is full.
    pub fn free_slot(&self) -> Option<usize> {
        self.lsps
            .iter()
            .take(self.workspace.len())
            .position(|lsp| !lsp.used)
    }

    /// Manages an LSP, and returns its slot, unless the table is full.
    pub fn add(&mut self, now: Nanos, settings: Settings, port: &mut impl Port) -> Option<usize> {
        let slot = self.free_slot()?;
        let lsp = self.lsps.get_mut(slot)?;
        *lsp = Lsp::new(Instant::from_nanos(now), settings, port.sample(slot));
        // It may be the same path under another name or with other settings.
        let until = self.link.orphaned_promise;
        if !settings.protects && lsp.interlock.may_close() && now < until.as_nanos() {
            lsp.interlock = Interlock::Promised(until);
        }
        self.link.watch_interlock(&lsp.interlock);
        self.end = self.end.max(slot + 1);
        self.link.precedence = None;
        self.cycle(now, port).introduce(slot);
        Some(slot)
    }

    /// Changes an LSP's settings. Pinning it opens its gate. It stays the path that it was.
    pub fn update(&mut self, now: Nanos, slot: usize, settings: Settings, port: &mut impl Port) {
        let Some(lsp) = self.lsps.get_mut(slot).filter(|lsp| lsp.used) else {
            return;
        };
        if settings.committed_kbit != lsp.settings.committed_kbit {
            self.link.raise(Cause::Configured);
        }
        lsp.settings = Settings {
            protects: lsp.settings.protects,
            bypass: lsp.settings.bypass,
            ..settings
        };
        self.link.precedence = None;
        self.link.pace.forget_reading();
        if settings.pinned {
            lsp.shed_by_hand = false;
            self.cycle(now, port).open(slot, Reason::Configured);
            self.link.raise(Cause::Configured);
        }
    }

    /// Opens an LSP's gate and frees its slot.
    pub fn remove(&mut self, now: Nanos, slot: usize, port: &mut impl Port) {
        self.cycle(now, port).open(slot, Reason::Configured);
        if let Some(lsp) = self.lsps.get_mut(slot) {
            let promised = core::mem::take(lsp).interlock.until().unwrap_or_default();
            self.link.orphaned_promise = self.link.orphaned_promise.max(promised);
        }
        self.end = self.lsps().last().map_or(0, |(last, _)| last + 1);
    }

    /// Gates an LSP until [`restore`](Self::restore), whatever the policy.
    pub fn shed(&mut self, now: Nanos, slot: usize, port: &mut impl Port) -> Result<(), Refusal> {
        let lsp = self.lsps.get_mut(slot).filter(|lsp| lsp.used);
        let lsp = lsp.ok_or(Refusal::NoSuchLsp)?;
        if lsp.settings.pinned {
            return Err(Refusal::Pinned);
        }
        let is_new = Instant::from_nanos(now) - lsp.added_at < SLOW_CHECKS;
        match lsp.gateable(now) {
            Gateable::Protection => return Err(Refusal::Protection),
            Gateable::NoOtherRoute => return Err(Refusal::NoOtherRoute),
            Gateable::RingFailure => return Err(Refusal::RingFailure),
            Gateable::NoCc | Gateable::OtherOam | Gateable::LabelPopped if !is_new => {
                return Err(Refusal::NoChecks)
            }
            // The gate is then ready for an LSP whose checks have yet to appear.
            _ => {}
        }
        lsp.shed_by_hand = true;
        self.tick(now, port);
        Ok(())
    }

    /// Opens an LSP's gate now, and hands it back to the policy.
    pub fn restore(
        &mut self,
        now: Nanos,
        slot: usize,
        port: &mut impl Port,
    ) -> Result<(), Refusal> {
        let lsp = self.lsps.get_mut(slot).filter(|lsp| lsp.used);
        let lsp = lsp.ok_or(Refusal::NoSuchLsp)?;
        if self.link.constraints.draining {
            return Err(Refusal::Draining);
        }
        lsp.shed_by_hand = false;
        self.cycle(now, port).open(slot, Reason::Manual);
        Ok(())
    }

    /// Gates every LSP that is not pinned, or ends that.
    pub fn drain(&mut self, now: Nanos, draining: bool, port: &mut impl Port) {
        if core::mem::replace(&mut self.link.constraints.draining, draining) && !draining {
            self.cycle(now, port)
                .release(Gates::Unforced, Reason::Drain);
            self.link.raise(Cause::Configured);
        }
        self.tick(now, port);
    }

    /// Follows a plan until it `lapses`. An LSP that it does not mention has the default advice.
    pub fn advise(
        &mut self,
        now: Nanos,
        (ladder, lapses): (Ladder, Nanos),
        entries: impl Iterator<Item = (usize, Advice)>,
        port: &mut impl Port,
    ) {
        let lapses = Instant::from_nanos(lapses);
        coordinated::advise(self.cycle(now, port), Counsel { ladder, lapses }, entries);
    }

    /// Ends the plan now.
    pub fn withdraw_advice(&mut self, now: Nanos, port: &mut impl Port) {
        coordinated::withdraw_advice(self.cycle(now, port));
    }

    /// Whether it follows a plan.
    pub fn is_advised(&self) -> bool {
        self.link.counsel.is_some()
    }

    /// Promises to keep the gate of a working path open for [`PROMISE`](super::PROMISE).
    pub fn promise(&mut self, now: Nanos, slot: usize) -> Result<(), Refusal> {
        let lsp = self.lsps.get_mut(slot).filter(|lsp| lsp.used);
        let lsp = lsp.ok_or(Refusal::NoSuchLsp)?;
        coordinated::promise(Instant::from_nanos(now), &mut self.link, lsp)
    }

    /// Closes the gate of a protection path for as long as its ends need to leave it. The promises
    /// of its working path must have been asked for at `asked_at`, and all been given.
    pub fn recall(
        &mut self,
        now: Nanos,
        (slot, asked_at): (usize, Nanos),
        port: &mut impl Port,
    ) -> Result<(), Refusal> {
        coordinated::recall(self.cycle(now, port), slot, Instant::from_nanos(asked_at))
    }

    /// Opens every gate, for good.
    pub fn detach(&mut self, now: Nanos, port: &mut impl Port) {
        self.cycle(now, port).release(Gates::All, Reason::Detached);
    }

    /// The knobs.
    pub fn config(&self) -> &Config {
        self.link.config()
    }

    /// The LSP in a slot.
    pub fn lsp(&self, slot: usize) -> Option<&Lsp> {
        self.lsps.get(slot).filter(|lsp| lsp.used)
    }

    /// Every LSP, with its slot.
    pub fn lsps(&self) -> impl Iterator<Item = (usize, &Lsp)> {
        self.lsps
            .iter()
            .take(self.end)
            .enumerate()
            .filter(|(_, lsp)| lsp.used)
    }

    /// Whether an LSP's checks kept coming up to the latest tick, and said that its session is up.
    pub fn session_is_up(&self, lsp: &Lsp) -> bool {
        lsp.session_is_up(self.link.ticked_at)
    }

    /// How many working paths there are, and how many of them are gated.
    pub fn census(&self) -> (u32, u32) {
        let working = self.lsps().filter(|(_, lsp)| !lsp.settings.protects);
        working.fold((0, 0), |(all, gated), (_, lsp)| {
            (all + 1, gated + u32::from(lsp.is_gated()))
        })
    }

    /// The link as of the latest tick.
    pub fn figures(&self) -> Figures {
        self.link.figures()
    }

    /// How measurement stood beside the reports at the latest tick.
    pub fn measurement(&self) -> Measurement {
        self.link.radio.measurement(self.link.ticked_at)
    }

    /// When the rate last changed, and when the last report came.
    pub fn times(&self) -> (Option<Nanos>, Option<Nanos>) {
        let radio = &self.link.radio;
        (
            radio.changed_at().map(Instant::as_nanos),
            radio.reported_at().map(Instant::as_nanos),
        )
    }

    /// What the qdisc tree should be set to; `None` for its own settings.
    pub fn shaping(&self) -> Option<Shaping> {
        let rate_kbit = self.link.radio.belief().rate_kbit?;
        self.link.actor().shaping(self.config(), rate_kbit)
    }

    /// When to tick next.
    pub fn next_tick(&self) -> Nanos {
        let link = &self.link;
        let due = match link.is_shedding() && self.end > 0 || link.totals.any_leaving {
            true => link.ticked_at.max(link.pace.glanced_at) + pace::fast_tick(link.config()),
            false => link.ticked_at + pace::slow_tick(link.config(), self.end),
        };
        due.min(link.radio.news_due())
            .min(link.leases_due())
            .as_nanos()
    }

    /// A later time for the next tick, if the port is silent. It holds until the next call or the
    /// next frame, whichever comes first. Tick at once for that frame.
    pub fn rests_until(&self) -> Option<Nanos> {
        let now = Some(self.link.ticked_at).filter(|_| self.link.is_at_rest())?;
        let of_lsps = self.lsps().map(|(_, lsp)| lsp.rests_until(now));
        let until = of_lsps.fold(now + LONGEST_REST, Instant::min).as_nanos();
        Some(until.min(self.next_deadline())).filter(|&until| until > self.next_tick())
    }

    /// When something will next be decided even if the traffic stays as it is.
    pub fn next_deadline(&self) -> Nanos {
        let link = &self.link;
        if link.cause.is_some() {
            return self.next_tick();
        }
        let timers = Timers::new(link.config());
        let of_lsps = self.lsps().flat_map(|(_, lsp)| {
            let hold_up = lsp.life.held_up_until(&timers);
            [
                hold_up.map(|at| at.max(link.next_review)),
                lsp.life.phase().deadline(link.ticked_at),
                lsp.life.retry_at(true),
            ]
        });
        let silence = link.radio.lapses(link.ticked_at, link.config());
        let all = of_lsps
            .chain([
                silence,
                link.truce_until,
                Some(link.radio.news_due()),
                Some(link.leases_due()),
            ])
            .flatten();
        let next = all.filter(|&at| at > link.ticked_at).min();
        next.unwrap_or(Instant::NEVER).as_nanos()
    }
}
