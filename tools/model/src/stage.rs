// SPDX-License-Identifier: GPL-2.0

//! One link in one direction: what limits its rate, and the line that may be cut.
//!
//! Each lane that crosses a stage has a seat in it, and a flow is a number of frames for each seat.

use proto::balance::Check;
use proto::time::{Nanos, MICROSECOND, NEVER};
use scenario::results::{Bins, RadioSeries};
use scenario::{Lane, Leg, Medium, Scenario};

use crate::fibre::Fibre;
use crate::fifo::{lose, lose_share, Mode};
use crate::ledger::ms;
use crate::radio::Radio;
use crate::rule::{Pace, Rule};
use crate::switch::Switch;
use crate::wire::{check_gap, secs};

/// What keeps an LSP's checks from the far end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Obstacle {
    Silence,
    /// The same, and AIS says so.
    Announced,
}

/// What a hop did in one bin of time.
#[derive(Clone, Copy, Default)]
struct Bin {
    air_bytes: f64,
    shaper_wait: f64,
    radio_wait: f64,
}

struct Hop<'a> {
    switch: Switch,
    radio: Radio<'a>,
    /// By seat, the rate in bit/s below which one of its frames makes every session fall.
    least_rates: Vec<u64>,
    /// Whether such frames are being sent.
    is_jammed: bool,
    /// There are none where only the run's totals are wanted.
    bins: Vec<Bin>,
}

enum Carrier<'a> {
    /// It takes any load.
    Open,
    Fibre(Fibre),
    Hop(Box<Hop<'a>>),
}

pub struct Stage<'a> {
    pub leg: Leg,
    /// By seat.
    pub lanes: Vec<Lane>,
    carrier: Carrier<'a>,
    cut: bool,
    /// The share of frames that it loses at random.
    loss: f64,
}

impl<'a> Stage<'a> {
    /// A radio's figures are kept over time, in so many `bins`.
    pub fn new(
        scenario: &'a Scenario,
        (leg, lanes): (Leg, Vec<Lane>),
        how: (Rule, Pace),
        bins: usize,
    ) -> Self {
        let link = &scenario.network.links[leg.link];
        let carrier = match (scenario.network.radio(leg), &link.medium) {
            (Some(radio), _) => Carrier::Hop(Box::new(Hop {
                switch: Switch::new(scenario, radio, &lanes, how),
                radio: Radio::new(scenario, radio, &lanes),
                least_rates: (lanes.iter())
                    .map(|lane| {
                        scenario::least_rate_for_checks(
                            scenario,
                            &scenario.lsps[lane.lsp],
                            radio.hop,
                        )
                    })
                    .collect(),
                is_jammed: false,
                bins: vec![Bin::default(); bins],
            })),
            (None, &Medium::Fibre(rate)) => {
                Carrier::Fibre(Fibre::new(scenario, link, rate, &lanes))
            }
            (None, _) => Carrier::Open,
        };
        Self {
            leg,
            lanes,
            carrier,
            cut: false,
            loss: link.noise.loss,
        }
    }

    fn hop(&self) -> Option<&Hop<'a>> {
        match &self.carrier {
            Carrier::Hop(hop) => Some(hop),
            _ => None,
        }
    }

    /// The switch before its radio, if it has one.
    pub fn switch(&self) -> Option<&Switch> {
        self.hop().map(|hop| &hop.switch)
    }

    pub fn switch_mut(&mut self) -> Option<&mut Switch> {
        match &mut self.carrier {
            Carrier::Hop(hop) => Some(&mut hop.switch),
            _ => None,
        }
    }

    /// Whether there is anything to work out as time passes. A balancer always counts checks.
    pub fn has_work(&self, scenario: &Scenario) -> bool {
        let is_loaded = |lane: &Lane| scenario.lsps[lane.lsp].is_loaded(lane.direction);
        self.hop().is_some() || self.lanes.iter().any(is_loaded)
    }

    /// Takes up the rates and cuts of `now`.
    pub fn set_time(&mut self, scenario: &Scenario, now: Nanos) {
        self.cut = scenario.network.is_cut(self.leg, now);
        if let Carrier::Hop(hop) = &mut self.carrier {
            hop.radio.set_time(now);
            if let Some(gauge) = &mut hop.switch.gauge {
                let carries = |leg| {
                    let radio = scenario.network.radio(leg);
                    radio.is_some_and(|radio| radio.rates().at(now) > 0)
                        && !scenario.network.is_cut(leg, now)
                };
                gauge.set_joined(now, carries(self.leg) && carries(self.leg.reversed()));
            }
        }
    }

    /// Says that the traffic may have changed. `frame_rates` are by LSP, then by direction.
    pub fn alert(&mut self, now: Nanos, frame_rates: &[[f64; 2]]) {
        if let Carrier::Hop(hop) = &mut self.carrier {
            hop.switch.alert(now, &self.lanes, frame_rates);
        }
    }

    /// Works out whether the frames of the lanes that are `in_use` hold up checks for too long, and
    /// says whether that has changed.
    pub fn find_jam(&mut self, in_use: impl Fn(Lane) -> bool) -> bool {
        let Carrier::Hop(hop) = &mut self.carrier else {
            return false;
        };
        let mut seats = self.lanes.iter().zip(&hop.least_rates);
        let is_jammed = seats.any(|(&lane, &least)| hop.radio.is_below(least) && in_use(lane));
        std::mem::replace(&mut hop.is_jammed, is_jammed) != is_jammed
    }

    /// Runs the radio's reports and the balancer. Says whether it had news, and when to call again.
    pub fn act(&mut self, now: Nanos) -> (bool, Nanos) {
        let Carrier::Hop(hop) = &mut self.carrier else {
            return (false, NEVER);
        };
        let Hop { switch, radio, .. } = &mut **hop;
        let report = radio.report(now, switch.config());
        let next = switch
            .act(now, report, radio)
            .min(radio.deadline(switch.config()));
        (std::mem::take(&mut switch.port.news), next)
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
    pub fn set_checks(&mut self, seat: usize, check: Check, arrive: bool) -> bool {
        let gap = check_gap(Nanos::from(check.interval_us) * MICROSECOND);
        let rate = if arrive { 1.0 / secs(gap) } else { 0.0 };
        let mut gated = false;
        match &mut self.carrier {
            Carrier::Open => {}
            Carrier::Fibre(fibre) => fibre.set_checks(seat, rate),
            Carrier::Hop(hop) => {
                hop.switch.port.set_checks(seat, check, rate);
                gated = hop.switch.port.seats[seat].gated;
            }
        }
        arrive && !gated && !self.is_broken()
    }

    /// Takes in the `flow` of a step, and leaves in it what comes out. Returns the wait in seconds.
    pub fn pass(&mut self, step: Step, flow: &mut [f64], lost: &mut [f64]) -> f64 {
        let Step {
            end, span, mode, ..
        } = step;
        let wait = match &mut self.carrier {
            Carrier::Open => 0.0,
            Carrier::Fibre(fibre) => fibre.pass(mode, span, flow, lost),
            Carrier::Hop(hop) => {
                let Hop {
                    switch,
                    radio,
                    bins,
                    ..
                } = &mut **hop;
                let checks = switch.pass(mode, (end, span), flow, lost);
                let air_bytes = radio.pass(mode, span, checks, flow, lost);
                let counts = mode == Mode::Real && !radio.is_down();
                if let Some(bin) = bins.get_mut(step.bin).filter(|_| counts) {
                    bin.air_bytes += air_bytes;
                    bin.shaper_wait = bin.shaper_wait.max(switch.wait());
                    bin.radio_wait = bin.radio_wait.max(radio.wait());
                }
                switch.wait() + radio.wait()
            }
        };
        if self.cut {
            lose(flow, lost);
        } else if self.loss > 0.0 {
            lose_share(self.loss, flow, lost);
        }
        wait
    }

    /// The frames that its radio had no room for.
    pub fn air_drops(&self) -> f64 {
        self.hop().map_or(0.0, |hop| hop.radio.buffer.drops())
    }

    pub fn series(&self, bins: Bins) -> Option<RadioSeries> {
        let hop = self.hop().filter(|hop| !hop.bins.is_empty())?;
        let waits = |wait: fn(&Bin) -> f64| {
            let each = hop.bins.iter();
            each.map(|bin| ms(wait(bin)) as f32).collect()
        };
        Some(RadioSeries {
            name: hop.radio.name.into(),
            rate_mbit: bins.rates(|bin| {
                let (from, to) = bins.span(bin);
                hop.radio.rates.bits(from, to)
            }),
            air_mbit: bins.rates(|bin| 8.0 * hop.bins[bin].air_bytes),
            shaper_queue_ms: waits(|bin| bin.shaper_wait),
            radio_queue_ms: waits(|bin| bin.radio_wait),
        })
    }
}

/// A stretch of time in which nothing changes.
#[derive(Clone, Copy)]
pub struct Step {
    pub end: Nanos,
    /// Its length in seconds.
    pub span: f64,
    pub bin: usize,
    pub mode: Mode,
}
