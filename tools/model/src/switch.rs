// SPDX-License-Identifier: GPL-2.0

//! The switch before a radio: a real balancer, when to tick it, its gauge, and the shaper that it
//! sets.

use proto::balance::knobs::{Config, Knob};
use proto::balance::uapi::{Policy, Radio};
use proto::balance::{Balancer, Candidate, Lsp, Settings, Shaping};
use proto::time::{Nanos, MILLISECOND, NEVER, SECOND};
use proto::wire::eth;
use scenario::{kbit, Lane, Scenario, Side};

use crate::fifo::Mode;
use crate::gauge::{Gauge, View};
use crate::port::FluidPort;
use crate::radio::{self, Word};
use crate::rule::{Pace, Rule};
use crate::wire::{frame_costs, secs};

/// How long after a change a balancer gets every tick, so that it measures as in a kernel.
const ALERT_FOR: Nanos = 100 * MILLISECOND;
/// Then the time between its ticks is this part of the time since the change...
const CALM_PARTS: Nanos = 10;
/// ...up to this, or in clear weather with open gates up to this.
const LONGEST_TICK: Nanos = SECOND;
const LONGEST_CLEAR_TICK: Nanos = 30 * SECOND;

pub struct Switch {
    pub balancer: Balancer<Vec<Lsp>, Vec<Candidate>>,
    pub port: FluidPort,
    /// There is one if the balancer measures.
    pub gauge: Option<Gauge>,
    /// The bytes that the balancer counts for each that the radio does.
    counting_error: f64,
    all_or_nothing: bool,
    /// The bytes a second that all the working paths together would put on the link.
    demand: f64,
    /// The tree's own settings, and those in force.
    own: Shaping,
    shaping: Shaping,
    /// The largest frame that the port takes.
    largest_frame: u32,
    pace: Pace,
    alert_for: Nanos,
    changed_at: Nanos,
    ticked_at: Nanos,
}

impl Switch {
    pub fn new(
        scenario: &Scenario,
        scenario::Radio { leg, hop }: scenario::Radio,
        lanes: &[Lane],
        (rule, pace): (Rule, Pace),
    ) -> Self {
        let (mut config, moves) = (scenario.balancer_of(hop, lanes), Lane::any_working(lanes));
        if moves {
            let policy = rule.policy() as u64;
            config.set(Knob::Policy, policy).expect("a policy");
        }
        let overhead = config.get(Knob::OverheadBytes) as u32;
        let is_watched = |lane: Lane| rule.is_coordinated() && scenario.lsps[lane.lsp].managed;
        let is_managed =
            |&seat: &usize| scenario.is_managed(lanes[seat]) || is_watched(lanes[seat]);
        let slots: Vec<usize> = (0..lanes.len()).filter(is_managed).collect();
        let costs = frame_costs(scenario, lanes, overhead);
        let mut port = FluidPort::new(costs, slots.clone(), overhead);
        let (lsps, scratch) = (Lsp::default(), Candidate::default());
        let (lsps, scratch) = (vec![lsps; slots.len()], vec![scratch; slots.len()]);
        let mut balancer = Balancer::new(0, config, lsps, scratch);
        for (slot, seat) in slots.into_iter().enumerate() {
            let (lsp, protects) = (
                &scenario.lsps[lanes[seat].lsp],
                lanes[seat].side == Side::Protection,
            );
            let mut settings = Settings {
                priority: lsp.priority,
                order: lanes[seat].lsp as u32,
                protects,
                bypass: lsp.repair.is_some() && !protects,
                ..Settings::default()
            };
            if !protects {
                settings.pinned = lsp.pinned;
                settings.committed_kbit = scenario.committed_kbit(lsp, overhead);
            }
            port.seats[seat].carries_psc = protects;
            balancer.add(0, settings, &mut port);
            // Added with it, an LSP would begin under a promise, as after a restart.
            settings.recall = rule.is_coordinated() && scenario.recall && lsp.repair.is_none();
            balancer.update(0, slot, settings, &mut port);
        }
        let own = Shaping::new(&config, kbit(hop.nominal));
        let growth = (config.get(Knob::GrowthTicks) + 3) * config.span(Knob::TickUs);
        let (delay, longest) = (scenario.network.delay(&[leg]), scenario.largest_frame());
        Self {
            balancer,
            port,
            gauge: (config.measures()).then(|| Gauge::new(delay, overhead, longest, hop.far_radio)),
            counting_error: f64::from(longest + overhead) / f64::from(longest + hop.overhead_bytes),
            all_or_nothing: rule == Rule::AllOrNothing && moves,
            demand: 0.0,
            own,
            shaping: own,
            largest_frame: scenario.port_mtu() + eth::Header::LEN as u32,
            pace,
            alert_for: ALERT_FOR.max(growth),
            changed_at: 0,
            ticked_at: 0,
        }
    }

    pub fn config(&self) -> &Config {
        self.balancer.config()
    }

    /// Says that the traffic may have changed. `frame_rates` are the LSPs' own in each direction,
    /// on whichever path they are.
    pub fn alert(&mut self, now: Nanos, lanes: &[Lane], frame_rates: &[[f64; 2]]) {
        self.changed_at = now;
        if let Some(gauge) = &mut self.gauge {
            gauge.alert(now);
        }
        let seats = lanes.iter().zip(self.port.queue.costs());
        let working = seats.filter(|(lane, _)| lane.side == Side::Working);
        self.demand = working
            .map(|(lane, cost)| frame_rates[lane.lsp][lane.direction] * cost)
            .sum();
    }

    /// Hears of the radio if there is word, measures it, and ticks if that is due. Says when to
    /// call again.
    pub fn act(&mut self, now: Nanos, word: Option<Word>, radio: &radio::Radio) -> Nanos {
        match word {
            Some(Word::Report(report)) => _ = self.balancer.report(now, report, &mut self.port),
            Some(Word::Polled(kbit, lapses)) => {
                (self.balancer).polled(now, Some((kbit, lapses)), &mut self.port);
                self.ticked_at = now;
            }
            None => {}
        }
        let looks_at = self.measure(now, radio);
        if self.all_or_nothing {
            let figures = self.balancer.figures();
            let too_much = self.demand * 8e-3 > figures.capacity_kbit.into();
            let draining = figures.belief.is_degraded() && too_much;
            if draining != figures.draining {
                self.balancer.drain(now, draining, &mut self.port);
            }
        }
        let mut due = self.next_tick(now);
        if now >= due {
            self.balancer.tick(now, &mut self.port);
            self.ticked_at = now;
            due = self.next_tick(now);
        }
        self.shaping = self.balancer.shaping().unwrap_or(self.own);
        due.min(looks_at)
    }

    /// Gives the balancer what its gauge finds, and says when that looks again.
    fn measure(&mut self, now: Nanos, radio: &radio::Radio) -> Nanos {
        let Some(gauge) = &mut self.gauge else {
            return NEVER;
        };
        let (belief, config) = (self.balancer.figures().belief, self.balancer.config());
        let usable = config.get(Knob::UsablePercent) as f64 / 100.0;
        let bytes_a_second = |kbit: Option<u32>| f64::from(kbit.unwrap_or(0)) * 125.0 * usable;
        let view = View {
            shapes: config.policy() != Policy::Off && !config.observes_only(),
            is_degraded: belief.is_degraded(),
            believed: bytes_a_second(belief.rate_kbit),
            carried: (radio.rate() * self.counting_error).min(bytes_a_second(belief.nominal_kbit)),
            is_overloaded: radio.is_overloaded(),
            backlog: radio.backlog(),
        };
        let (news, next) = gauge.look(now, &view);
        self.balancer.set_measuring(now, news.state, &mut self.port);
        if news.finding.is_some() {
            self.balancer.measured(now, news.finding, &mut self.port);
        }
        next
    }

    fn next_tick(&self, now: Nanos) -> Nanos {
        let (asked, calm) = (self.balancer.next_tick(), now - self.changed_at);
        if self.pace != Pace::Thrifty || self.port.news || calm < self.alert_for {
            return asked;
        }
        let after = |longest| self.ticked_at + (calm / CALM_PARTS).min(longest);
        let clear = self.balancer.figures().belief.radio == Radio::Nominal;
        if clear && !self.port.seats.iter().any(|seat| seat.gated) {
            return after(LONGEST_CLEAR_TICK).max(asked);
        }
        let deadline = self.balancer.next_deadline();
        after(LONGEST_TICK).min(deadline).max(asked)
    }

    /// Shapes `flow` for a step that ends at `now`, and returns the checks that go with it.
    pub fn pass(
        &mut self,
        mode: Mode,
        (now, span): (Nanos, f64),
        flow: &mut [f64],
        lost: &mut [f64],
    ) -> f64 {
        if mode == Mode::Real {
            self.port.count(flow, span);
        }
        let measuring = self
            .gauge
            .as_ref()
            .map_or(0.0, |gauge| gauge.cost_in_checks);
        let checks = self.port.passing_checks(span) + measuring * span;
        let budget = self.bytes_a_second() * span - checks * self.port.check_cost();
        let limit = (self.shaping.queue_limit_bytes(self.largest_frame))
            .map_or_else(|| self.own_limit(), f64::from);
        let queue = &mut self.port.queue;
        let before = queue.bytes();
        queue.pass(mode, flow, lost, budget.max(0.0), limit);
        if queue.bytes() > before + 0.5 {
            self.changed_at = now;
        }
        checks
    }

    /// The data queue's limit where the balancer leaves it alone.
    fn own_limit(&self) -> f64 {
        let limit = Config::DEFAULT.span(Knob::QueueLimitUs);
        f64::from(self.own.rate_kbit) * 125.0 * secs(limit)
    }

    fn bytes_a_second(&self) -> f64 {
        f64::from(self.shaping.rate_kbit) * 125.0
    }

    /// How long a frame that comes now will wait, in seconds.
    pub fn wait(&self) -> f64 {
        self.port.queue.bytes() / self.bytes_a_second()
    }
}
