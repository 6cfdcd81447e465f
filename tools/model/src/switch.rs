// SPDX-License-Identifier: GPL-2.0

//! The switch before a radio: a real balancer, when to tick it, its gauge, and the shaper that it
//! sets.

use proto::balance::knobs::{Config, Knob};
use proto::balance::uapi::{Policy, State};
use proto::balance::{Candidate, Check, Lsp, Settings, Shaping};
use proto::time::{Nanos, NEVER};
use proto::wire::eth;
use scenario::{kbit, Lane, Scenario, Side};

use crate::attention::{sheds, Balancer};
use crate::clock::Clock;
use crate::fifo::Wait;
use crate::gauge::{Gauge, View};
use crate::pacer::{Change, Pacer, Stakes, Stir, Turn};
use crate::port::FluidPort;
use crate::radio::{self, Word};
use crate::rule::{Pace, Rule};
use crate::wire::{frame_costs, secs};

/// Its times are by the balancers' [`Clock`].
pub struct Switch {
    pub balancer: Balancer,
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
    pub pacer: Pacer,
    /// Whether a load has stepped since that was last asked.
    is_stirred: bool,
}

impl Switch {
    /// The times of its balancer's events matter to a run that is `detailed`.
    pub fn new(
        scenario: &Scenario,
        scenario::Radio { leg, hop }: scenario::Radio,
        lanes: &[Lane],
        (rule, pace): (Rule, Pace),
        detailed: bool,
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
        let stakes = match sheds(config.policy()) || detailed && !slots.is_empty() {
            _ if rule.is_coordinated() => Stakes::Plan,
            true => Stakes::Gates,
            false => Stakes::None,
        };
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
        let (delay, longest) = (scenario.network.delay(&[leg]), scenario.largest_frame());
        Self {
            pacer: Pacer::new(pace, stakes, &balancer),
            is_stirred: false,
            balancer,
            port,
            gauge: (config.measures()).then(|| Gauge::new(delay, overhead, longest, hop.far_radio)),
            counting_error: f64::from(longest + overhead) / f64::from(longest + hop.overhead_bytes),
            demand: (rule == Rule::AllOrNothing && moves).then(|| vec![0.0; lanes.len()]),
            own,
            shaping: own,
            largest_frame: scenario.port_mtu() + eth::Header::LEN as u32,
        }
    }

    pub fn config(&self) -> &Config {
        self.balancer.config()
    }

    /// Whether the latest change calls for [`act`](Self::act).
    pub fn must_look(&mut self, change: Change) -> bool {
        let is_stirred = std::mem::take(&mut self.is_stirred);
        is_stirred || self.pacer.minds(change) || self.gauge.is_some()
    }

    pub fn has_stuck_lsps(&self) -> bool {
        (self.balancer.lsps()).any(|(_, lsp)| lsp.state().0 == State::Stuck)
    }

    /// Takes the frames a second of a working path's LSP, on whichever path they are. Returns
    /// whether that calls for [`act`](Self::act).
    pub fn set_demand(&mut self, seat: usize, frames: f64) -> bool {
        let demand = self.demand.as_mut().map(|demand| demand[seat] = frames);
        demand.is_some()
    }

    /// Brings the balancer up to `now`, just before the `stir`.
    fn catch_up(&mut self, now: (Nanos, &Clock), stir: Stir) {
        (self.pacer).catch_up(now, stir, &mut self.balancer, &mut self.port);
    }

    /// Lets the beats before `now` go by, so that the balancer can be called.
    pub fn reach(&mut self, (now, clock): (Nanos, &Clock)) {
        self.pacer.beats.pass_until(now, clock);
        self.port.set_time(now, now);
    }

    /// Sets what a seat's checks say, and how many come in a second. The radio's next word comes in
    /// `to_word`. Says how soon that calls for [`act`](Self::act).
    pub fn set_checks(
        &mut self,
        now: (Nanos, &Clock),
        (seat, to_word): (usize, Nanos),
        check: Check,
        rate: f64,
    ) -> Nanos {
        let Self {
            pacer,
            balancer,
            port,
            ..
        } = self;
        let slot = port
            .turning_slot(seat, check, rate)
            .filter(|_| pacer.follows_traffic());
        let turn = slot.map(|slot| pacer.meet_turn(now, (slot, to_word), balancer, port));
        port.set_checks(now.0, seat, check, rate);
        match slot.zip(turn) {
            Some((_, Turn::ShownAfter(span))) => return span,
            Some((slot, Turn::Hidden)) => port.counter_mut(slot).hide_blip(),
            None => {}
        }
        NEVER
    }

    /// Takes the `flow` that comes from now on.
    pub fn receive(&mut self, now: (Nanos, &Clock), flow: &[f64]) {
        let steps = self
            .pacer
            .follows_traffic()
            .then(|| self.port.note_steps(flow));
        let (of_managed, of_rest) = steps.unwrap_or_default();
        if of_managed || of_rest && !self.pacer.puts_off_step() {
            let rise = self.port.queue.weigh(flow) - self.port.data_rate();
            self.catch_up(now, Stir::Step(rise));
            self.is_stirred = true;
        }
        self.port.receive(now.0, flow);
    }

    /// Whether the shaper's queue has begun or ceased to grow, and the beats have yet to follow.
    pub fn growth_has_turned(&self) -> bool {
        self.port.queue.is_growing() != self.pacer.beats.is_growing()
    }

    /// Lets them follow, with a change at the time that this `shows_at`.
    pub fn follow_growth(&mut self, now: (Nanos, &Clock), shows_at: Nanos) {
        self.reach(now);
        (self.pacer.beats).set_growing(shows_at, self.port.queue.is_growing());
    }

    /// Hears of the radio if there is word, measures it, and ticks if that is due. Says when to
    /// call again.
    pub fn act(
        &mut self,
        (now, clock): (Nanos, &Clock),
        word: Option<Word>,
        radio: &radio::Radio,
    ) -> Nanos {
        let before = (self.shaping, self.measuring_checks());
        if word.is_some() || self.gauge.is_some() {
            self.catch_up((now, clock), Stir::Word);
        }
        self.reach((now, clock));
        match word {
            Some(Word::Report(report)) => _ = self.balancer.report(now, report, &mut self.port),
            Some(Word::Polled(kbit, lease)) => {
                (self.balancer).polled(now, Some((kbit, now + lease)), &mut self.port);
            }
            None => {}
        }
        let looks_at = self.measure((now, clock), radio);
        if let Some(demand) = &self.demand {
            let figures = self.balancer.figures();
            let too_much = self.port.queue.weigh(demand) * 8e-3 > figures.capacity_kbit.into();
            let draining = figures.belief.is_degraded() && too_much;
            if draining != figures.draining {
                self.balancer.drain(now, draining, &mut self.port);
            }
        }
        let due = (self.pacer).run((now, clock), &mut self.balancer, &mut self.port);
        self.shaping = self.balancer.shaping().unwrap_or(self.own);
        self.port.news.changes_flow |= (self.shaping, self.measuring_checks()) != before;
        due.min(looks_at)
    }

    /// The frames of measurement in a second, counted as so many checks.
    fn measuring_checks(&self) -> f64 {
        (self.gauge.as_ref()).map_or(0.0, |gauge| gauge.cost_in_checks)
    }

    /// Gives the balancer what its gauge finds, and says when that looks again.
    fn measure(&mut self, (now, clock): (Nanos, &Clock), radio: &radio::Radio) -> Nanos {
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
            changed_at: clock.changed_at().unwrap_or(0),
        };
        let (news, next) = gauge.look(now, &view);
        self.balancer.set_measuring(now, news.state, &mut self.port);
        if news.finding.is_some() {
            self.balancer.measured(now, news.finding, &mut self.port);
        }
        next
    }

    /// Shapes `flow` from `now` on. Returns the checks that go with it in a second, with the frames
    /// of measurement among them, and the seconds for which the outcome holds.
    pub fn pass(&mut self, now: Nanos, flow: &mut [f64], lost: &mut [f64]) -> (f64, f64) {
        let ((checks, rate), limit) = (self.budget(now), self.limit());
        (checks, self.port.queue.pass(flow, lost, rate, limit))
    }

    /// Those checks, and the bytes a second that they leave for data.
    pub fn budget(&mut self, now: Nanos) -> (f64, f64) {
        let checks = self.port.passing_checks(now) + self.measuring_checks();
        let rate = self.bytes_a_second() - checks * self.port.check_cost();
        (checks, rate.max(0.0))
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
