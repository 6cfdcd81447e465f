// SPDX-License-Identifier: GPL-2.0

//! One link in one direction: what limits its rate, and the line that may be cut.
//!
//! Each lane that crosses a stage has a seat in it. A stage keeps its own time, and is brought up
//! to the present only when something happens to it.

use proto::balance::Check;
use proto::time::{Nanos, MICROSECOND, NEVER, SECOND};
use scenario::results::Bins;
use scenario::{Lane, Leg, Medium, Scenario};

use crate::fibre::Fibre;
use crate::fifo::{lose, lose_share, Wait};
use crate::hop::Hop;
use crate::pace::Pace;
use crate::rule::Rule;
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
    /// Whether the traffic or the checks have changed since the last [`pass`](Self::pass).
    pub has_new_traffic: bool,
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
            has_new_traffic: false,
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
    pub fn set_time(&mut self, scenario: &Scenario, now: Nanos) -> Nanos {
        let (network, leg) = (&scenario.network, self.leg);
        if let Some(hop) = self.hop_at(now) {
            hop.radio.set_time(now);
            if let Some(gauge) = &mut hop.switch.gauge {
                let carries = |leg| {
                    let radio = network.radio(leg);
                    radio.is_some_and(|radio| radio.rates().at(now) > 0)
                        && !network.is_cut(leg, now)
                };
                gauge.set_joined(now, carries(leg) && carries(leg.reversed()));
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
    pub fn set_checks(&mut self, now: Nanos, seat: usize, check: Check, arrive: bool) -> bool {
        let gap = check_gap(Nanos::from(check.interval_us) * MICROSECOND);
        let rate = if arrive { 1.0 / secs(gap) } else { 0.0 };
        let mut gated = false;
        if let Some(known) = self.hop().map(|hop| &hop.switch.port) {
            gated = known.seats[seat].gated;
            if !known.has_checks(seat, check, rate) {
                self.has_new_traffic = true;
                let hop = self.hop_at(now).expect("it has a hop");
                hop.switch.port.set_checks(seat, check, rate);
            }
        } else if let Carrier::Fibre(fibre) = &mut self.carrier {
            self.has_new_traffic |= fibre.set_checks(seat, rate);
        }
        arrive && !gated && !self.is_broken()
    }

    /// Works out what becomes of its input from `now` on: the `flow` that comes out, and what is
    /// `lost`. Says until when that holds, and whether its balancer has something new to look at.
    pub fn pass(&mut self, now: Nanos, flow: &mut Vec<f64>, lost: &mut Vec<f64>) -> (Nanos, bool) {
        self.advance(now);
        flow.clone_from(&self.input);
        lost.clear();
        lost.resize(flow.len(), 0.0);
        let has_new_traffic = std::mem::take(&mut self.has_new_traffic);
        let (lasts, is_alerted) = match &mut self.carrier {
            Carrier::Open => (f64::INFINITY, false),
            Carrier::Fibre(fibre) => (fibre.pass(flow, lost), false),
            Carrier::Hop(hop) => hop.pass(now, (flow, has_new_traffic), lost),
        };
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
            Carrier::Open => Wait::default(),
            Carrier::Fibre(fibre) => fibre.wait(),
            Carrier::Hop(hop) => hop.wait(),
        };
        wait.after(secs(now - self.now))
    }
}
