// SPDX-License-Identifier: GPL-2.0

//! A radio hop in one direction: the switch, and the radio behind it.

use proto::time::Nanos;
use scenario::results::{Bins, RadioSeries};
use scenario::{Lane, Scenario, Span};

use crate::clock::Clock;
use crate::fifo::Wait;
use crate::radio::Radio;
use crate::rule::{Pace, Rule};
use crate::switch::Switch;
use crate::wire::{ms, secs};

/// What a hop did in one bin of time.
#[derive(Clone, Copy, Default)]
struct Bin {
    air_bytes: f64,
    shaper_wait: f64,
    radio_wait: f64,
}

pub struct Hop<'a> {
    pub switch: Switch,
    pub radio: Radio<'a>,
    /// By seat, the rate in bit/s below which one of its frames makes every session fall.
    least_rates: Vec<u64>,
    highest_least_rate: u64,
    /// Whether such frames are being sent.
    pub is_jammed: bool,
    /// There are none where only the run's totals are wanted.
    bins: Option<(Bins, Vec<Bin>)>,
}

impl<'a> Hop<'a> {
    pub fn new(
        scenario: &'a Scenario,
        (radio, lanes): (scenario::Radio<'a>, &[Lane]),
        (rule, pace): (Rule, Pace),
        bins: Option<Bins>,
    ) -> Self {
        let lsps = lanes.iter().map(|lane| &scenario.lsps[lane.lsp]);
        let least_rate = |lsp| scenario::least_rate_for_checks(scenario, lsp, radio.hop);
        let least_rates: Vec<u64> = lsps.map(least_rate).collect();
        let switch = Switch::new(scenario, radio, lanes, (rule, pace), bins.is_some());
        Self {
            radio: Radio::new(scenario, (radio, lanes), switch.config(), pace),
            switch,
            highest_least_rate: least_rates.iter().copied().max().unwrap_or(0),
            least_rates,
            is_jammed: false,
            bins: bins.map(|bins| (bins, vec![Bin::default(); bins.count])),
        }
    }

    /// Says whether a jam has begun or ended, with these seats `in_use`.
    pub fn find_jam(&mut self, in_use: impl Fn(usize) -> bool) -> bool {
        let mut seats = self.least_rates.iter().enumerate();
        let is_jammed = self.radio.is_below(self.highest_least_rate)
            && seats.any(|(seat, &least)| self.radio.is_below(least) && in_use(seat));
        std::mem::replace(&mut self.is_jammed, is_jammed) != is_jammed
    }

    /// Runs the radio's reports and the balancer, and says when to call again.
    pub fn act(&mut self, now: Nanos, clock: &Clock) -> Nanos {
        let Self { switch, radio, .. } = self;
        let report = radio.report(now, switch.config());
        let next = switch.act((clock.read(now), clock), report, radio);
        clock.shows(next).min(radio.deadline())
    }

    /// How its queues are doing.
    fn strain(&self) -> [bool; 4] {
        let (shaper, radio) = (&self.switch.port.queue, &self.radio.buffer);
        [
            shaper.is_overloaded(),
            shaper.is_growing(),
            shaper.is_level(),
            radio.is_overloaded(),
        ]
    }

    /// Shapes and sends `flow` from `now` on, which `is_new` or as before. Says for how many
    /// seconds the outcome holds, and whether its queues now do something else.
    pub fn pass(
        &mut self,
        (now, clock): (Nanos, &Clock),
        (flow, is_new): (&mut [f64], bool),
        lost: &mut [f64],
    ) -> (f64, bool) {
        let (now, before) = (clock.read(now), self.strain());
        if is_new {
            self.switch.receive((now, clock), flow);
        }
        let (checks, shaped_for) = self.switch.pass(now, flow, lost);
        let sent_for = self.radio.pass(checks, flow, lost);
        let has_turned = self.strain() != before;
        if has_turned {
            self.switch.pacer.stir_queue(now);
        }
        (shaped_for.min(sent_for), has_turned)
    }

    /// Whether it holds nothing up, and drops nothing.
    pub fn is_idle(&self) -> bool {
        self.switch.port.queue.is_idle() && self.radio.buffer.is_idle() && !self.radio.is_down()
    }

    /// Takes up the checks and the rates of `now`, by the balancers' clock, and says whether the
    /// flow of the last [`pass`](Self::pass) fits beside them.
    pub fn still_fits(&mut self, now: Nanos) -> bool {
        let (checks, shaped) = self.switch.budget(now);
        let sent = self.radio.send_checks(checks);
        self.is_idle() && self.switch.port.data_rate() <= shaped && self.radio.data_rate() <= sent
    }

    pub fn wait(&self) -> Wait {
        self.switch.wait().plus(self.radio.wait())
    }

    /// Lets time pass in which no flow changes.
    pub fn advance(&mut self, (from, to): Span) {
        if let Some((bins, kept)) = self.bins.as_mut().filter(|_| !self.radio.is_down()) {
            for (bin, (start, end)) in bins.parts((from, to)) {
                let longest = |wait: Wait| wait.longest(secs(start - from), secs(end - from));
                let bin = &mut kept[bin];
                bin.air_bytes += self.radio.air_rate() * secs(end - start);
                bin.shaper_wait = bin.shaper_wait.max(longest(self.switch.wait()));
                bin.radio_wait = bin.radio_wait.max(longest(self.radio.wait()));
            }
        }
        self.switch.port.queue.advance(secs(to - from));
        self.radio.buffer.advance(secs(to - from));
    }

    pub fn series(&self) -> Option<RadioSeries> {
        let (bins, kept) = self.bins.as_ref()?;
        let waits = |wait: fn(&Bin) -> f64| kept.iter().map(|bin| ms(wait(bin)) as f32).collect();
        Some(RadioSeries {
            name: self.radio.name.into(),
            rate_mbit: bins.rates(|bin| {
                let (from, to) = bins.span(bin);
                self.radio.rates.bits(from, to)
            }),
            air_mbit: bins.rates(|bin| 8.0 * kept[bin].air_bytes),
            shaper_queue_ms: waits(|bin| bin.shaper_wait),
            radio_queue_ms: waits(|bin| bin.radio_wait),
        })
    }
}
