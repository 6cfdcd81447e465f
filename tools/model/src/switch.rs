// SPDX-License-Identifier: GPL-2.0

//! The switch before a radio: a real balancer, when to tick it, its gauge, and the shaper that it
//! sets.

use proto::balance::knobs::{Config, Knob};
use proto::balance::uapi::{Policy, State};
use proto::balance::{Balancer, Candidate, Lsp, Settings, Shaping};
use proto::time::{Nanos, NEVER};
use proto::wire::eth;
use scenario::{kbit, Lane, Scenario, Side};

use crate::fifo::Wait;
use crate::gauge::{Gauge, View};
use crate::pace::{Change, Pace, Pressure, Stakes, Ticks};
use crate::port::{Arrivals, FluidPort};
use crate::radio::{self, Word};
use crate::rule::Rule;
use crate::wire::{frame_costs, secs};

/// The longest time between two verifications of a shed LSP that the knob allows. A verification
/// looks for ends that have stopped sending, which the model's never do, so the first is enough.
const SELDOM_S: u64 = 86_400;

pub struct Switch {
    pub balancer: Balancer<Vec<Lsp>, Vec<Candidate>>,
    pub port: FluidPort,
    /// There is one if the balancer measures.
    pub gauge: Option<Gauge>,
    /// The bytes that the balancer counts for each that the radio does.
    counting_error: f64,
    /// Under all-or-nothing, the frames a second that each working path would put on the link.
    demand: Option<Vec<f64>>,
    /// The tree's own settings, and those in force.
    own: Shaping,
    shaping: Shaping,
    /// The largest frame that the port takes.
    largest_frame: u32,
    ticks: Ticks,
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
        if pace == Pace::Thrifty && config.get(Knob::VerifyS) > 0 {
            config.set(Knob::VerifyS, SELDOM_S).expect("in its range");
        }
        let stakes = match config.policy() {
            _ if rule.is_coordinated() => Stakes::Plan,
            Policy::ShapeOnly | Policy::Off => Stakes::None,
            _ => Stakes::Gates,
        };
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
            port.set_carries_psc(slot, protects);
            balancer.add(0, settings, &mut port);
            // Added with it, an LSP would begin under a promise, as after a restart.
            settings.recall = rule.is_coordinated() && scenario.recall && lsp.repair.is_none();
            balancer.update(0, slot, settings, &mut port);
        }
        let own = Shaping::new(&config, kbit(hop.nominal));
        let detection = |lane: &Lane| {
            let ends = scenario.ends_of(&scenario.lsps[lane.lsp]);
            ends.bfd_interval() * Nanos::from(ends.working.multiplier)
        };
        let detection = lanes.iter().map(detection).max().unwrap_or(0);
        let (delay, longest) = (scenario.network.delay(&[leg]), scenario.largest_frame());
        Self {
            balancer,
            port,
            gauge: (config.measures()).then(|| Gauge::new(delay, overhead, longest, hop.far_radio)),
            counting_error: f64::from(longest + overhead) / f64::from(longest + hop.overhead_bytes),
            demand: (rule == Rule::AllOrNothing && moves).then(|| vec![0.0; lanes.len()]),
            own,
            shaping: own,
            largest_frame: scenario.port_mtu() + eth::Header::LEN as u32,
            ticks: Ticks::new(pace, stakes, &config, detection),
        }
    }

    pub fn config(&self) -> &Config {
        self.balancer.config()
    }

    /// Says that the traffic has changed. Returns whether that calls for [`act`](Self::act).
    pub fn alert(&mut self, now: Nanos, change: Change) -> bool {
        self.ticks.alert(now, change);
        self.ticks.follow_traffic() || self.gauge.is_some()
    }

    /// Takes the frames a second of a working path's LSP, on whichever path they are. Returns
    /// whether that calls for [`act`](Self::act).
    pub fn set_demand(&mut self, seat: usize, frames: f64) -> bool {
        let demand = self.demand.as_mut().map(|demand| demand[seat] = frames);
        demand.is_some()
    }

    /// Ticks a balancer that has been resting, so that what it shows is up to date.
    pub fn rouse(&mut self, now: Nanos) {
        if self.ticks.is_resting(now) && now >= self.balancer.next_tick() {
            self.tick(now);
        }
    }

    fn tick(&mut self, now: Nanos) {
        self.ticks.ticked(now, self.balancer.next_tick());
        self.balancer.tick(now, &mut self.port);
    }

    /// Hears of the radio if there is word, measures it, and ticks if that is due. Says when to
    /// call again.
    pub fn act(&mut self, now: Nanos, word: Option<Word>, radio: &radio::Radio) -> Nanos {
        let before = (self.shaping, self.measuring_checks());
        if self.gauge.is_some() {
            // Whether a report is believed depends on when the last tick found it wrong.
            self.rouse(now);
        }
        match word {
            Some(Word::Report(report)) => _ = self.balancer.report(now, report, &mut self.port),
            Some(Word::Polled(kbit, lapses)) => {
                self.ticks.ticked(now, self.balancer.next_tick());
                (self.balancer).polled(now, Some((kbit, lapses)), &mut self.port);
            }
            None => {}
        }
        let looks_at = self.measure(now, radio);
        if let Some(demand) = &self.demand {
            let figures = self.balancer.figures();
            let too_much = self.port.queue.weigh(demand) * 8e-3 > figures.capacity_kbit.into();
            let draining = figures.belief.is_degraded() && too_much;
            if draining != figures.draining {
                self.balancer.drain(now, draining, &mut self.port);
            }
        }
        let mut due = self.next_tick(now);
        if now >= due {
            self.tick(now);
            due = self.next_tick(now);
        }
        self.shaping = self.balancer.shaping().unwrap_or(self.own);
        self.port.news.changes_flow |= (self.shaping, self.measuring_checks()) != before;
        due.min(looks_at)
    }

    /// The frames of measurement in a second, counted as so many checks.
    fn measuring_checks(&self) -> f64 {
        (self.gauge.as_ref()).map_or(0.0, |gauge| gauge.cost_in_checks)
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
            is_overloaded: radio.buffer.is_overloaded(),
            backlog: radio.backlog(),
        };
        let (news, next) = gauge.look(now, &view);
        self.balancer.set_measuring(now, news.state, &mut self.port);
        if news.finding.is_some() {
            self.balancer.measured(now, news.finding, &mut self.port);
        }
        next
    }

    fn next_tick(&mut self, now: Nanos) -> Nanos {
        let (pressure, news) = (self.pressure(), &self.port.news);
        // An overload is judged afresh after any event.
        if pressure.is_some() && news.has_event {
            self.ticks.alert(now, Change::Step);
        } else if !news.signalled.is_empty() {
            self.ticks.alert(now, Change::Checks);
        }
        let deadline = || self.balancer.next_deadline();
        (self.ticks).next(self.balancer.next_tick(), deadline, pressure)
    }

    fn pressure(&self) -> Option<Pressure> {
        let takes_any = self.config().policy() == Policy::QueueGrowth;
        let may_go = |(_, lsp): (usize, &Lsp)| match lsp.state().0 {
            _ if lsp.settings().pinned => false,
            State::Carried | State::Returning => true,
            State::Leaving => !takes_any,
            State::Away | State::Stuck => takes_any,
            State::Shed => false,
        };
        let queue = &self.port.queue;
        (queue.is_overloaded() && self.balancer.lsps().any(may_go)).then(|| Pressure {
            growth: queue.wait(self.limit()).growth.max(0.0),
        })
    }

    /// Shapes `flow` from now on. Returns what arrives, with the frames of measurement among the
    /// passing checks, and the seconds for which the outcome holds.
    pub fn pass(&mut self, flow: &mut [f64], lost: &mut [f64]) -> (Arrivals, f64) {
        let mut arrivals = self.port.receive(flow);
        self.ticks.set_traffic(arrivals.bytes, arrivals.frames);
        arrivals.passing_checks += self.measuring_checks();
        let rate = self.bytes_a_second() - arrivals.passing_checks * self.port.check_cost();
        let limit = self.limit();
        let lasts = self.port.queue.pass(flow, lost, rate.max(0.0), limit);
        (arrivals, lasts)
    }

    /// Lets `span` seconds pass in which no flow changes.
    pub fn advance(&mut self, span: f64) {
        self.port.count(span);
        self.port.queue.advance(span);
    }

    /// The data queue's limit in bytes.
    fn limit(&self) -> f64 {
        let set = self.shaping.queue_limit_bytes(self.largest_frame);
        set.map_or_else(|| self.own_limit(), f64::from)
    }

    /// The data queue's limit where the balancer leaves it alone.
    fn own_limit(&self) -> f64 {
        let limit = Config::DEFAULT.span(Knob::QueueLimitUs);
        f64::from(self.own.rate_kbit) * 125.0 * secs(limit)
    }

    fn bytes_a_second(&self) -> f64 {
        f64::from(self.shaping.rate_kbit) * 125.0
    }

    /// How long a frame that comes now will wait.
    pub fn wait(&self) -> Wait {
        self.port.queue.wait(self.bytes_a_second())
    }
}
