// SPDX-License-Identifier: GPL-2.0

//! A radio in one direction: its air link, its buffer and its reports.

use proto::balance::knobs::{Config, Feed as Taken, Knob};
use proto::balance::uapi::Source;
use proto::balance::Report;
use proto::time::{Nanos, MILLISECOND, NEVER, SECOND};
use scenario::{kbit, Feed, Hop, Lane, Scenario, Steps};

use crate::fifo::{lose, Fifo, Mode};
use crate::wire::{check_cost, frame_costs, secs};

const DEFAULT_PERIOD: Nanos = 100 * MILLISECOND;
/// How often an ETH-BN radio says that it is back at its nominal rate before it falls silent.
const REPEATS_AT_NOMINAL: u32 = 3;
/// A polled rate holds for so many polls, each of which may wait so long for its answer.
const LEASE_POLLS: u64 = 3;
const POLL_TIMEOUT: Nanos = 2 * SECOND;
/// The agent passes on the lowest of so many polls, so a rise must last.
const STEADY_POLLS: u64 = 3;

/// What a balancer hears of its radio.
#[derive(Clone, Copy)]
pub enum Word {
    Report(Report),
    /// The agent's answer: a rate in kbit/s, and when its lease ends.
    Polled(u32, Nanos),
}

pub struct Radio<'a> {
    pub name: &'a str,
    hop: &'a Hop,
    pub rates: &'a Steps,
    /// The present rate, in bytes a second.
    rate: f64,
    pub buffer: Fifo,
    /// Whether, in the last step, its buffer grew, and whether it overflowed.
    has_grown: bool,
    has_overflowed: bool,
    /// The rate that it reports, and when that next changes.
    known: u64,
    learns_at: Nanos,
    reports_at: Nanos,
    repeats: u32,
    dice: fastrand::Rng,
}

/// When a balancer is first told of the rate that a radio has from `change` on.
fn told_at(hop: &Hop, change: Nanos) -> Nanos {
    let shown = change.saturating_add(hop.report_delay);
    match hop.feed {
        Feed::Epi | Feed::EthBn => shown,
        // Polls lie between the round times that scenarios use, so a change waits as on average.
        Feed::Snmp => {
            let (period, phase) = (hop.poll_period(), hop.poll_period() / 2);
            let polls = shown.saturating_sub(phase).div_ceil(period);
            polls.saturating_mul(period).saturating_add(phase)
        }
        Feed::Silent => NEVER,
    }
}

impl<'a> Radio<'a> {
    pub fn new(scenario: &Scenario, radio: scenario::Radio<'a>, lanes: &[Lane]) -> Self {
        let hop = radio.hop;
        let seed = scenario.seed.rotate_left(32) ^ hop.seeds[radio.leg.direction];
        Self {
            name: radio.name(),
            hop,
            rates: radio.rates(),
            rate: 0.0,
            buffer: Fifo::new(frame_costs(scenario, lanes, hop.overhead_bytes)),
            has_grown: false,
            has_overflowed: false,
            known: hop.nominal,
            learns_at: told_at(hop, 0),
            reports_at: 0,
            repeats: 0,
            dice: fastrand::Rng::with_seed(seed),
        }
    }

    pub fn set_time(&mut self, now: Nanos) {
        self.rate = self.rates.at(now) as f64 / 8.0;
    }

    pub fn is_down(&self) -> bool {
        self.rate == 0.0
    }

    pub fn is_faded(&self) -> bool {
        self.is_below(self.hop.nominal)
    }

    /// Whether it runs below a rate in bit/s.
    pub fn is_below(&self, rate: u64) -> bool {
        8.0 * self.rate < rate as f64
    }

    /// What reaches a balancer with this `config` now, if anything does.
    pub fn report(&mut self, now: Nanos, config: &Config) -> Option<Word> {
        let hop = self.hop;
        if now >= self.learns_at {
            self.learn(now);
            (self.reports_at, self.repeats) = (now, 0);
        }
        if now < self.reports_at {
            return None;
        }
        let period = hop.report_period.unwrap_or(DEFAULT_PERIOD);
        let scaled = |rate| kbit(rate * u64::from(hop.report_scale_percent) / 100);
        let (source, taken, period, grain) = match hop.feed {
            Feed::Silent => {
                self.reports_at = NEVER;
                return None;
            }
            Feed::Snmp => {
                let period = hop.poll_period();
                self.reports_at = now + period;
                let lapses = now + LEASE_POLLS * (period + POLL_TIMEOUT);
                return (self.gets_through()).then(|| Word::Polled(scaled(self.known), lapses));
            }
            Feed::Epi => (Source::Epi, Taken::Epi, period, 1),
            Feed::EthBn => {
                let allowed = [60 * SECOND, 10 * SECOND].into_iter();
                let period = allowed.filter(|&each| each <= period).max();
                (Source::EthBn, Taken::EthBn, period.unwrap_or(SECOND), 1000)
            }
        };
        let nominal = hop.nominal.max(self.known);
        self.repeats = self.repeats.saturating_add(1);
        let rests = hop.feed == Feed::EthBn && self.known == nominal;
        self.reports_at = match rests && self.repeats >= REPEATS_AT_NOMINAL {
            true => NEVER,
            false => now + period,
        };
        let told = |rate| scaled(rate) / grain * grain;
        let wanted = [Taken::Any as u64, taken as u64].contains(&config.get(Knob::Feed));
        (wanted && self.gets_through()).then(|| {
            Word::Report(Report {
                source,
                rate_kbit: told(self.known),
                nominal_kbit: told(nominal),
                period,
            })
        })
    }

    /// Takes up the rate that is told from `now` on.
    fn learn(&mut self, now: Nanos) {
        let (polls, period) = match self.hop.feed {
            Feed::Snmp => (STEADY_POLLS, self.hop.poll_period()),
            _ => (1, 0),
        };
        let seen_at = |ago: u64| (now - self.hop.report_delay).saturating_sub(ago * period);
        let seen = (0..polls).map(|ago| self.rates.at(seen_at(ago)));
        self.known = seen.min().unwrap_or(self.known);
        let change = self.rates.next_change(seen_at(polls - 1));
        self.learns_at = told_at(self.hop, change).max(now + period);
    }

    fn gets_through(&mut self) -> bool {
        self.dice.u32(..100) >= self.hop.report_loss_percent
    }

    /// When a report must next be sent on time. One that only repeats the last can wait for the
    /// balancer's next tick, unless it might be missed.
    pub fn deadline(&self, config: &Config) -> Nanos {
        match self.hop.report_loss_percent > 0 || config.get(Knob::SilenceMs) > 0 {
            true => self.learns_at.min(self.reports_at),
            false => self.learns_at,
        }
    }

    /// Sends `flow` behind so many `checks`, and returns the bytes that took the air.
    pub fn pass(
        &mut self,
        mode: Mode,
        span: f64,
        checks: f64,
        flow: &mut [f64],
        lost: &mut [f64],
    ) -> f64 {
        if self.is_down() {
            if mode == Mode::Real {
                self.buffer.drain(flow, f64::INFINITY);
            }
            lose(flow, lost);
            return 0.0;
        }
        let air = self.rate * span;
        let oam = air.min(checks * f64::from(check_cost(self.hop.overhead_bytes)));
        let limit = self.rate * secs(self.hop.buffer);
        let (bytes, drops) = (self.buffer.bytes(), self.buffer.drops());
        self.buffer.pass(mode, flow, lost, air - oam, limit);
        if mode == Mode::Real {
            self.has_grown = self.buffer.bytes() > bytes;
            self.has_overflowed = self.buffer.drops() > drops;
        }
        oam + self.buffer.weigh(flow)
    }

    /// Its present rate, in bytes a second.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// Whether more came in the last step than it could send.
    pub fn is_overloaded(&self) -> bool {
        self.has_grown || self.has_overflowed
    }

    /// Its [`wait`](Self::wait), which is without end for frames that find no room.
    pub fn backlog(&self) -> f64 {
        match self.has_overflowed {
            true => f64::INFINITY,
            false => self.wait(),
        }
    }

    /// How long a frame that comes now will wait, in seconds.
    pub fn wait(&self) -> f64 {
        self.buffer.bytes() / self.rate.max(1.0)
    }
}
