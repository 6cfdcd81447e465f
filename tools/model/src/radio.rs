// SPDX-License-Identifier: GPL-2.0

//! A radio in one direction: its air link, its buffer and its reports.

use proto::balance::knobs::{Config, Feed as Taken, Knob};
use proto::balance::uapi::Source;
use proto::balance::Report;
use proto::time::{Nanos, MILLISECOND, NEVER, SECOND};
use scenario::{kbit, Feed, Hop, Lane, Scenario, Steps};

use crate::fifo::{lose, Fifo, Wait};
use crate::rule::Pace;
use crate::wire::{check_cost, frame_costs, secs};

const DEFAULT_PERIOD: Nanos = 100 * MILLISECOND;
/// How often an ETH-BN radio says that it is back at its nominal rate before it falls silent.
const REPEATS_AT_NOMINAL: u32 = 3;
/// A polled rate holds for so many polls, each of which may wait so long for its answer.
const LEASE_POLLS: u64 = 3;
const POLL_TIMEOUT: Nanos = 2 * SECOND;
/// The agent passes on the lowest of so many polls, so a rise must last.
const STEADY_POLLS: u64 = 3;
/// The period of a radio whose reports are not repeated. It outlasts the longest run.
const LASTING: Nanos = 400 * 86_400 * SECOND;
/// A radio that goes down loses its buffer at once, which is at so many times its nominal rate.
const FLUSH_SPEED: f64 = 1000.0;

/// What a balancer hears of its radio.
#[derive(Clone, Copy)]
pub enum Word {
    Report(Report),
    /// The agent's answer: a rate in kbit/s, and how long its lease lasts.
    Polled(u32, Nanos),
}

pub struct Radio<'a> {
    pub name: &'a str,
    hop: &'a Hop,
    pub rates: &'a Steps,
    /// The present rate, in bytes a second.
    rate: f64,
    pub buffer: Fifo,
    /// The bytes of checks and of data that take the air in a second.
    oam_rate: f64,
    data_rate: f64,
    /// Whether a report is sent again although it has no news. That matters if one may be missed.
    repeats_itself: bool,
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
    /// The radio behind a balancer with this `config`.
    pub fn new(
        scenario: &Scenario,
        (radio, lanes): (scenario::Radio<'a>, &[Lane]),
        config: &Config,
        pace: Pace,
    ) -> Self {
        let hop = radio.hop;
        let seed = scenario.seed.rotate_left(32) ^ hop.seeds[radio.leg.direction];
        Self {
            name: radio.name(),
            hop,
            rates: radio.rates(),
            rate: 0.0,
            buffer: Fifo::new(frame_costs(scenario, lanes, hop.overhead_bytes)),
            oam_rate: 0.0,
            data_rate: 0.0,
            repeats_itself: !pace.slows_down()
                || hop.report_loss_percent > 0
                || config.get(Knob::SilenceMs) > 0,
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
                let period = self.repeated_after(hop.poll_period());
                self.reports_at = now + period;
                let lease = LEASE_POLLS * (period + POLL_TIMEOUT);
                return (self.gets_through()).then(|| Word::Polled(scaled(self.known), lease));
            }
            Feed::Epi => (Source::Epi, Taken::Epi, period, 1),
            Feed::EthBn => {
                let allowed = [60 * SECOND, 10 * SECOND].into_iter();
                let period = allowed.filter(|&each| each <= period).max();
                (Source::EthBn, Taken::EthBn, period.unwrap_or(SECOND), 1000)
            }
        };
        let period = self.repeated_after(period);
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

    fn repeated_after(&self, period: Nanos) -> Nanos {
        match self.repeats_itself {
            true => period,
            false => LASTING,
        }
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

    /// When it next reports.
    pub fn deadline(&self) -> Nanos {
        self.learns_at.min(self.reports_at)
    }

    /// Sends `flow` behind so many `checks` a second. Says for how many seconds the outcome holds.
    pub fn pass(&mut self, checks: f64, flow: &mut [f64], lost: &mut [f64]) -> f64 {
        if self.is_down() {
            lose(flow, lost);
            let flush = FLUSH_SPEED * self.hop.nominal as f64 / 8.0;
            let lasts = self.buffer.pass(flow, lost, flush, 0.0);
            lose(flow, lost);
            (self.oam_rate, self.data_rate) = (0.0, 0.0);
            return lasts;
        }
        let rate = self.send_checks(checks);
        let limit = self.rate * secs(self.hop.buffer);
        let lasts = self.buffer.pass(flow, lost, rate, limit);
        self.data_rate = self.buffer.weigh(flow);
        lasts
    }

    /// Sends so many `checks` a second, and returns the bytes a second that they leave for data.
    pub fn send_checks(&mut self, checks: f64) -> f64 {
        self.oam_rate = (self.rate).min(checks * f64::from(check_cost(self.hop.overhead_bytes)));
        self.rate - self.oam_rate
    }

    /// The bytes of data that take the air in a second.
    pub fn data_rate(&self) -> f64 {
        self.data_rate
    }

    /// The same with the checks.
    pub fn air_rate(&self) -> f64 {
        self.oam_rate + self.data_rate
    }

    /// Its present rate, in bytes a second.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// Its [`wait`](Self::wait) in seconds, which is without end for frames that find no room.
    pub fn backlog(&self) -> f64 {
        match self.buffer.is_dropping() {
            true => f64::INFINITY,
            false => self.wait().secs,
        }
    }

    /// How long a frame that comes now will wait.
    pub fn wait(&self) -> Wait {
        match self.is_down() {
            true => Wait::default(),
            false => self.buffer.wait(self.rate),
        }
    }
}
