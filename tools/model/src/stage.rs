// SPDX-License-Identifier: GPL-2.0

//! One link in one direction: what limits its rate, and the line that may be cut.
//!
//! Each lane that crosses a stage has a seat in it. A stage keeps its own time, and is brought up
//! to the present only when something happens to it.

use proto::balance::Check;
use proto::time::{Nanos, MICROSECOND, NEVER, SECOND};
use scenario::results::Bins;
use scenario::{Lane, Leg, Medium, Scenario};

use crate::clock::Clock;
use crate::fibre::Fibre;
use crate::fifo::{lose, lose_share, Wait};
use crate::hop::Hop;
use crate::pacer::Change;
use crate::rule::{Pace, Rule};
use crate::wire::{check_gap, secs};

/// What keeps an LSP's checks from the far end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Obstacle {
    Silence,
    /// The same, and AIS says so.
    Announced,
}

enum Carrier<'a> {
    /// It takes any load.
    Open,
    Fibre(Box<Fibre>),
    Hop(Box<Hop<'a>>),
}

pub struct Stage<'a> {
    pub leg: Leg,
    /// By seat.
    pub lanes: Vec<Lane>,
    /// By seat, the frames a second that come in, that go out, and that are dropped.
    pub input: Vec<f64>,
    pub output: Vec<f64>,
    pub drops: Vec<f64>,
    /// Whether its input has changed since the last [`pass`](Self::pass), and whether the checks have.
    pub has_new_input: bool,
    pub has_new_checks: bool,
    /// When new checks call for its balancer, unless that has been taken up.
    pub alert_at: Nanos,
    /// Whether the last pass let everything through a hop at once.
    was_clear: bool,
    carrier: Carrier<'a>,
    cut: bool,
    /// When its link is cut or mended in either direction, in order.
    cut_times: Vec<Nanos>,
    /// The share of frames that it loses at random.
    loss: f64,
    /// The time up to which its queues and counters have been brought.
    now: Nanos,
}

impl<'a> Stage<'a> {
    /// A radio's figures are kept over time, if there are `bins`.
    pub fn new(
        scenario: &'a Scenario,
        (leg, lanes): (Leg, Vec<Lane>),
        how: (Rule, Pace),
        bins: Option<Bins>,
    ) -> Self {
        let network = &scenario.network;
        let link = &network.links[leg.link];
        let carrier = match (network.radio(leg), &link.medium) {
            (Some(radio), _) => Carrier::Hop(Hop::new(scenario, (radio, &lanes), how, bins).into()),
            (None, &Medium::Fibre(rate)) => {
                Carrier::Fibre(Fibre::new(scenario, link, rate, &lanes).into())
            }
            (None, _) => Carrier::Open,
        };
        let cuts = [leg, leg.reversed()].map(|leg| network.cuts(&[leg]));
        let mut cut_times = Vec::from_iter(cuts.into_iter().flatten().flat_map(<[_; 2]>::from));
        cut_times.sort_unstable();
        Self {
            leg,
            input: vec![0.0; lanes.len()],
            output: vec![0.0; lanes.len()],
            drops: vec![0.0; lanes.len()],
            lanes,
            has_new_input: false,
            has_new_checks: false,
            alert_at: NEVER,
            was_clear: false,
            carrier,
            cut: false,
            cut_times,
            loss: link.noise.loss,
            now: 0,
        }
    }

    pub fn hop(&self) -> Option<&Hop<'a>> {
        match &self.carrier {
            Carrier::Hop(hop) => Some(hop),
            _ => None,
        }
    }

    /// Its hop as it is at `now`, if it has one.
    pub fn hop_at(&mut self, now: Nanos) -> Option<&mut Hop<'a>> {
        self.advance(now);
        match &mut self.carrier {
            Carrier::Hop(hop) => Some(hop),
            _ => None,
        }
    }

    /// Works out whether the frames of the lanes that are `in_use` hold up checks for too long, and
    /// says whether that has changed.
    pub fn find_jam(&mut self, in_use: impl Fn(Lane) -> bool) -> bool {
        match &mut self.carrier {
            Carrier::Hop(hop) => hop.find_jam(|seat| in_use(self.lanes[seat])),
            _ => false,
        }
    }

    pub fn advance(&mut self, now: Nanos) {
        let from = std::mem::replace(&mut self.now, now);
        match &mut self.carrier {
            _ if from == now => {}
            Carrier::Open => {}
            Carrier::Fibre(fibre) => fibre.advance(secs(now - from)),
            Carrier::Hop(hop) => hop.advance((from, now)),
        }
    }

    /// Takes up the rates and cuts of `now`, and says when they next change.
    pub fn set_time(&mut self, scenario: &Scenario, now: Nanos, clock: &Clock) -> Nanos {
        let (network, leg) = (&scenario.network, self.leg);
        if let Some(hop) = self.hop_at(now) {
            hop.radio.set_time(now);
            if let Some(gauge) = &mut hop.switch.gauge {
                let carries = |leg| {
                    let radio = network.radio(leg);
                    radio.is_some_and(|radio| radio.rates().at(now) > 0)
                        && !network.is_cut(leg, now)
                };
                gauge.set_joined(clock.read(now), carries(leg) && carries(leg.reversed()));
            }
        }
        self.cut = network.is_cut(leg, now);
        let rates = network.hops(std::slice::from_ref(&leg));
        let rates = rates.flat_map(|hop| &hop.rates);
        let later = self.cut_times.partition_point(|&time| time <= now);
        let next_cut = self.cut_times.get(later).copied().unwrap_or(NEVER);
        rates.fold(next_cut, |next, steps| next.min(steps.next_change(now)))
    }

    pub fn is_broken(&self) -> bool {
        self.cut || self.hop().is_some_and(|hop| hop.radio.is_down())
    }

    /// Whether it is broken, or runs below its nominal rate.
    pub fn is_troubled(&self) -> bool {
        self.cut || self.hop().is_some_and(|hop| hop.radio.is_faded())
    }

    /// What has become of a seat's checks after this stage, given what they met `before` it.
    pub fn obstacle(&self, seat: usize, before: Option<Obstacle>) -> Option<Obstacle> {
        match self.hop().map(|hop| &hop.switch.port.seats[seat]) {
            _ if self.is_broken() || self.hop().is_some_and(|hop| hop.is_jammed) => {
                Some(Obstacle::Silence)
            }
            Some(seat) if seat.ais => Some(Obstacle::Announced),
            Some(seat) if seat.gated => before.or(Some(Obstacle::Silence)),
            _ => before,
        }
    }

    /// Sets what a seat's checks say and whether they `arrive`, and says whether they go on.
    pub fn set_checks(
        &mut self,
        (now, clock): (Nanos, &Clock),
        seat: usize,
        check: Check,
        arrive: bool,
    ) -> bool {
        let gap = check_gap(Nanos::from(check.interval_us) * MICROSECOND);
        let rate = if arrive { 1.0 / secs(gap) } else { 0.0 };
        let mut gated = false;
        if let Some(known) = self.hop().map(|hop| &hop.switch.port) {
            gated = known.seats[seat].gated;
            if !known.has_checks(seat, check, rate) {
                self.has_new_checks = true;
                let hop = self.hop_at(now).expect("it has a hop");
                let to_word = hop.radio.deadline().saturating_sub(now);
                let span =
                    (hop.switch).set_checks((clock.read(now), clock), (seat, to_word), check, rate);
                self.alert_at = self.alert_at.min(now.saturating_add(span));
            }
        } else if let Carrier::Fibre(fibre) = &mut self.carrier {
            self.has_new_checks |= fibre.set_checks(seat, rate);
        }
        arrive && !gated && !self.is_broken()
    }

    /// Spares it a [`pass`](Self::pass) if the same input still gets through at once. It then says
    /// whether its balancer has something new to look at.
    pub fn stays_clear(&mut self, now: Nanos, clock: &Clock) -> Option<bool> {
        if !self.was_clear || self.has_new_input || self.cut {
            return None;
        }
        let has_new_checks = self.has_new_checks;
        let switch = self
            .hop_at(now)
            .and_then(|hop| hop.still_fits(clock.read(now)).then_some(&mut hop.switch))?;
        let is_alerted = has_new_checks && switch.must_look(Change::Checks);
        self.has_new_checks = false;
        Some(is_alerted)
    }

    /// Works out what becomes of its input from `now` on: the `flow` that comes out, and what is
    /// `lost`. Says until when that holds, and whether its balancer has something new to look at.
    pub fn pass(
        &mut self,
        (now, clock): (Nanos, &Clock),
        flow: &mut Vec<f64>,
        lost: &mut Vec<f64>,
    ) -> (Nanos, bool) {
        self.advance(now);
        flow.clone_from(&self.input);
        lost.clear();
        lost.resize(flow.len(), 0.0);
        let has_new_input = std::mem::take(&mut self.has_new_input);
        let is_new = std::mem::take(&mut self.has_new_checks) || has_new_input;
        let (lasts, is_alerted) = match &mut self.carrier {
            Carrier::Open => (f64::INFINITY, false),
            Carrier::Fibre(fibre) => (fibre.pass(flow, lost), false),
            Carrier::Hop(hop) => {
                let (lasts, has_turned) = hop.pass((now, clock), (flow, has_new_input), lost);
                let change = match (has_turned, has_new_input) {
                    (true, _) => Change::Queue,
                    (false, true) => Change::Drift,
                    (false, false) => Change::Checks,
                };
                (
                    lasts,
                    (is_new || has_turned) && hop.switch.must_look(change),
                )
            }
        };
        self.was_clear = !self.cut && self.hop().is_some_and(Hop::is_idle);
        if self.cut {
            lose(flow, lost);
        } else if self.loss > 0.0 {
            lose_share(self.loss, flow, lost);
        }
        let lasts = (lasts * SECOND as f64).ceil() as Nanos;
        (now.saturating_add(lasts.max(1)), is_alerted)
    }

    /// How long a frame that comes at `now` will wait.
    pub fn wait(&self, now: Nanos) -> Wait {
        let wait = match &self.carrier {
            _ if self.was_clear => return Wait::default(),
            Carrier::Open => Wait::default(),
            Carrier::Fibre(fibre) => fibre.wait(),
            Carrier::Hop(hop) => hop.wait(),
        };
        wait.after(secs(now - self.now))
    }
}
