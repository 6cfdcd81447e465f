// SPDX-License-Identifier: GPL-2.0

//! All the stages of a network, and the lanes that run through them.
//!
//! A stage is worked out only when it is due or when something that it depends on has changed. If
//! what comes out of it is then different, so is the input of the stages that it feeds.

use proto::balance::Check;
use proto::time::{Nanos, NEVER};
use scenario::results::Bins;
use scenario::{Lane, Scenario, Side, Span};

use crate::agenda::Agenda;
use crate::beats::step_around;
use crate::clock::Clock;
use crate::fifo::Wait;
use crate::hop::Hop;
use crate::layout::{track_of, Layout, Place};
use crate::lull::Lull;
use crate::marks::Marks;
use crate::rule::{Pace, Rule};
use crate::stage::{Obstacle, Stage};
use crate::wire::secs;

/// A flow that changes by no more than this share has settled, and its change is not passed on.
const SETTLED: f64 = 1e-9;
/// Empty queues may feed each other round a ring. Each round shrinks the error severalfold, so
/// this many leave nothing that a result shows.
const MOST_ROUNDS: usize = 50;

/// What becomes of a lane's frames.
#[derive(Clone, Copy, Default)]
struct Fate {
    /// Those of a second that its source sends, and that reach its sink.
    offered: f64,
    carried: f64,
    /// How many of its stages drop some.
    dropping: usize,
}

pub struct Mesh<'a> {
    scenario: &'a Scenario,
    pub stages: Vec<Stage<'a>>,
    layout: Layout,
    clock: Clock,
    lull: Lull,
    bins: Bins,
    /// The stages whose balancer may have its next beat as a tick.
    awake: Marks,
    /// The stages whose shaper's queue may have begun or ceased to grow.
    turned: Marks,
    /// By track.
    fates: Vec<Fate>,
    /// By stage, when its rate or its cut changes, and when its balancer is due.
    weather: Agenda,
    balancers: Agenda,
    /// By rank, when a stage's flows must be worked out again.
    flows: Agenda,
    /// The stages whose rate has changed, or the set of lanes that send.
    may_jam: Marks,
    /// The LSPs whose checks may meet another obstacle than before.
    pub obstructed: Marks,
    /// The LSPs whose frames fare otherwise than before.
    pub affected: Marks,
    /// Whether that includes how long they wait, and which hops are troubled.
    is_detailed: bool,
    /// Room for one stage's flow and losses.
    flow: Vec<f64>,
    lost: Vec<f64>,
}

impl<'a> Mesh<'a> {
    /// The radios' figures are kept over time, if there are `bins`.
    pub fn new(scenario: &'a Scenario, how: (Rule, Pace), bins: Option<Bins>) -> Self {
        let (layout, legs) = Layout::new(scenario);
        let stage = |leg| Stage::new(scenario, leg, how, bins);
        let stages: Vec<Stage> = legs.into_iter().map(stage).collect();
        let configs = stages
            .iter()
            .filter_map(|it| Some(it.hop()?.switch.config()));
        let timers = |ends: &scenario::Ends| ends.wtr() + ends.hold_off();
        let of_ends = scenario
            .lsps
            .iter()
            .map(|lsp| timers(scenario.ends_of(lsp)));
        Self {
            scenario,
            clock: Clock::default(),
            lull: Lull::new(configs, of_ends.max().unwrap_or(0)),
            bins: Bins::new(scenario.duration),
            awake: Marks::new(stages.len()),
            turned: Marks::new(stages.len()),
            fates: vec![Fate::default(); layout.tracks.len()],
            layout,
            weather: Agenda::new(stages.len()),
            balancers: Agenda::new(stages.len()),
            flows: Agenda::new(stages.len()),
            may_jam: Marks::new(stages.len()),
            stages,
            obstructed: Marks::new(scenario.lsps.len()),
            affected: Marks::new(scenario.lsps.len()),
            is_detailed: bins.is_some(),
            flow: Vec::new(),
            lost: Vec::new(),
        }
    }

    /// When anything in it is next due.
    pub fn due(&self) -> Nanos {
        (self.weather.first().min(self.balancers.first())).min(self.flows.first())
    }

    /// Says that something has changed in the network, which quickens every balancer's beats.
    pub fn note_change(&mut self, now: Nanos) {
        if self.clock.note_change(self.clock.read(now)) {
            while let Some(at) = self.awake.take() {
                self.balancers.set(at, now);
            }
        }
    }

    /// The step that `now` begins or lies in: from a beat, a change or the edge of a bin to the
    /// next. Nothing outside the mesh is due before `end`.
    pub fn step_around(&self, now: Nanos, end: Nanos) -> Span {
        let (clock, bin) = (
            &self.clock,
            self.bins.span((now / self.bins.width) as usize),
        );
        let hops = self.stages.iter().filter_map(Stage::hop);
        let beats = hops.clone().map(|hop| hop.switch.pacer.beats);
        let edge = clock.read(now).saturating_sub(now - bin.0);
        let (from, to) = step_around(beats, (edge, clock.read(now)), clock);
        let reports = hops.map(|hop| hop.radio.deadline());
        let end = reports.fold(end.min(bin.1).min(self.weather.first()), Nanos::min);
        (clock.shows(from), clock.shows(to).min(end))
    }

    /// The same, but without length if it begins at `now`.
    pub fn rounded(&self, now: Nanos, end: Nanos) -> Span {
        let is_change = self.clock.has_changed_at(self.clock.read(now));
        let step = (!is_change).then(|| self.step_around(now, end));
        step.filter(|step| step.0 < now).unwrap_or((now, now))
    }

    /// Stops the balancers' clock if the lull allows, and says for how long. Nothing outside the
    /// mesh is due before `end`, apart from the ends' part in verifications.
    pub fn stand_still(&mut self, now: Nanos, end: Nanos) -> Nanos {
        if !self.lull.is_settled(self.clock.read(now)) {
            return 0;
        }
        let hops = self.stages.iter().filter_map(Stage::hop);
        let end = end.min(self.weather.first()).min(self.flows.first());
        let end = (hops.clone()).fold(end, |end, hop| end.min(hop.radio.deadline()));
        let span = self.lull.whole_rounds(end - now);
        if span == 0 || hops.clone().any(|hop| hop.switch.has_stuck_lsps()) {
            return 0;
        }
        self.clock.stand_still(span);
        (0..self.stages.len()).for_each(|at| self.balancers.set(at, now + span));
        span
    }

    /// Says that something has happened which is no part of a lull.
    pub fn end_lull(&mut self, now: Nanos) {
        self.lull.end(self.clock.read(now));
    }

    /// Takes up the rates and cuts that change at `now`, and says whether any does.
    pub fn follow_weather(&mut self, now: Nanos) -> bool {
        let has_changed = self.weather.first() <= now;
        while let Some(at) = self.weather.take(now) {
            let stage = &mut self.stages[at];
            let (was_broken, was_troubled) = (stage.is_broken(), stage.is_troubled());
            self.weather
                .set(at, stage.set_time(self.scenario, now, &self.clock));
            let lsps = stage.lanes.iter().map(|lane| lane.lsp);
            if stage.is_broken() != was_broken {
                lsps.clone().for_each(|lsp| self.obstructed.mark(lsp));
            }
            let is_alike = (stage.is_broken(), stage.is_troubled()) == (was_broken, was_troubled);
            if self.is_detailed && !is_alike {
                lsps.for_each(|lsp| self.affected.mark(lsp));
            }
            self.may_jam.mark(at);
            self.balancers.set(at, now);
            self.flows.set(self.layout.ranks[at], now);
        }
        has_changed
    }

    /// Finds the jams that have begun or ended with the latest rates and offers.
    pub fn find_jams(&mut self) {
        while let Some(at) = self.may_jam.take() {
            let stage = &mut self.stages[at];
            if stage.find_jam(|lane| self.fates[track_of(lane)].offered > 0.0) {
                (stage.lanes.iter()).for_each(|lane| self.obstructed.mark(lane.lsp));
            }
        }
    }

    /// Runs the balancers that are due, and says whether any has decided something.
    pub fn run_balancers(&mut self, now: Nanos) -> bool {
        let mut has_news = false;
        while let Some(at) = self.balancers.take(now) {
            let stage = &mut self.stages[at];
            let Some(hop) = stage.hop_at(now) else {
                continue;
            };
            self.balancers.set(at, hop.act(now, &self.clock));
            if hop.switch.pacer.is_awake(self.clock.read(now)) {
                self.awake.mark(at);
            }
            let news = std::mem::take(&mut hop.switch.port.news);
            has_news |= news.has_event;
            if news.ends_lull {
                self.lull.end(self.clock.read(now));
            }
            if let Some(seat) = news.verified {
                self.lull
                    .note_verification(self.clock.read(now), (at, seat));
            }
            if news.changes_flow {
                self.flows.set(self.layout.ranks[at], now);
            }
            for seat in news.signalled {
                self.obstructed.mark(stage.lanes[seat].lsp);
            }
        }
        has_news
    }

    /// Brings every balancer up to date for the agents, and has it run after them.
    pub fn rouse(&mut self, now: Nanos) {
        for (at, stage) in self.stages.iter_mut().enumerate() {
            if let Some(hop) = stage.hop_at(now) {
                hop.switch.reach((self.clock.read(now), &self.clock));
                self.balancers.set(at, now);
            }
        }
    }

    fn places(&self, lane: Lane) -> &[Place] {
        &self.layout.tracks[track_of(lane)].places
    }

    /// What a lane's checks meet on their way.
    pub fn obstacle(&self, lane: Lane) -> Option<Obstacle> {
        (self.places(lane).iter()).fold(None, |before, &(stage, seat)| {
            self.stages[stage].obstacle(seat, before)
        })
    }

    /// Sets what a lane's checks say, as far as they get.
    pub fn set_checks(&mut self, now: Nanos, lane: Lane, check: Check) {
        let mut arrive = true;
        for &(at, seat) in &self.layout.tracks[track_of(lane)].places {
            arrive = self.stages[at].set_checks((now, &self.clock), seat, check, arrive);
            if self.stages[at].has_new_checks {
                self.flows.set(self.layout.ranks[at], now);
            }
        }
    }

    /// Tells the switches of a working path of its LSP's frames a second, on whichever path.
    pub fn set_demand(&mut self, now: Nanos, lane: Lane, frames: f64) {
        debug_assert!(lane.side == Side::Working);
        for &(at, seat) in &self.layout.tracks[track_of(lane)].places {
            let hop = self.stages[at].hop_at(now);
            if hop.is_some_and(|hop| hop.switch.set_demand(seat, frames)) {
                self.balancers.set(at, now);
            }
        }
    }

    /// Sets the frames a second that a lane's source sends.
    pub fn offer(&mut self, now: Nanos, lane: Lane, frames: f64) {
        let before = std::mem::replace(&mut self.fates[track_of(lane)].offered, frames);
        if before == frames {
            return;
        }
        self.affected.mark(lane.lsp);
        match self.places(lane).first() {
            Some(&first) => self.feed(now, first, frames),
            None => self.fates[track_of(lane)].carried = frames,
        }
        if (before > 0.0) != (frames > 0.0) {
            let places = &self.layout.tracks[track_of(lane)].places;
            places.iter().for_each(|place| self.may_jam.mark(place.0));
        }
    }

    fn feed(&mut self, now: Nanos, (at, seat): Place, frames: f64) {
        let stage = &mut self.stages[at];
        stage.input[seat] = frames;
        if !std::mem::replace(&mut stage.has_new_input, true) {
            self.flows.set(self.layout.ranks[at], now);
        }
    }

    /// Works out the flows that change at `now`. Nothing outside the mesh is due before `end`.
    pub fn carry(&mut self, now: Nanos, end: Nanos) {
        let mut passes_left = MOST_ROUNDS * self.stages.len();
        while let Some(rank) = self.flows.take(now) {
            passes_left = passes_left.saturating_sub(1);
            self.pass(now, self.layout.order[rank], passes_left > 0);
        }
        while let Some(at) = self.turned.take() {
            self.follow_growth((now, end), at);
        }
    }

    /// Tells a stage's beats whether its shaper's queue grows, which shows at the end of a step.
    fn follow_growth(&mut self, (now, end): Span, at: usize) {
        let has_turned = |hop: &Hop| hop.switch.growth_has_turned();
        if self.stages[at].hop().is_some_and(has_turned) {
            let (clock, shows_at) = (&self.clock, self.rounded(now, end).1);
            let hop = self.stages[at].hop_at(now).expect("it has a hop");
            (hop.switch).follow_growth((clock.read(now), clock), clock.read(shows_at));
            if hop.switch.pacer.follows_traffic() {
                self.balancers.set(at, now);
            }
        }
    }

    /// Works out one stage. What comes out of it feeds the next stages, unless it is not to `echo`.
    fn pass(&mut self, now: Nanos, at: usize, echo: bool) {
        let stage = &mut self.stages[at];
        (self.balancers).bring_forward(at, std::mem::replace(&mut stage.alert_at, NEVER));
        match stage.stays_clear(now, &self.clock) {
            Some(true) => return self.balancers.set(at, now),
            Some(false) => return,
            None => {}
        }
        let waited = stage.wait(now);
        let (until, is_alerted) = stage.pass((now, &self.clock), &mut self.flow, &mut self.lost);
        if until != NEVER {
            self.flows.set(self.layout.ranks[at], until);
        }
        if stage
            .hop()
            .is_some_and(|hop| hop.switch.growth_has_turned())
        {
            self.turned.mark(at);
        }
        if is_alerted {
            self.balancers.set(at, now);
        }
        let has_new_wait = self.is_detailed && waited != stage.wait(now);
        if has_new_wait || stage.drops != self.lost {
            for (seat, lane) in stage.lanes.iter().enumerate() {
                let (dropped, drops) = (stage.drops[seat], self.lost[seat]);
                if dropped != drops || has_new_wait && self.flow[seat] > 0.0 {
                    self.affected.mark(lane.lsp);
                    let count = &mut self.fates[track_of(*lane)].dropping;
                    *count = *count + usize::from(drops != 0.0) - usize::from(dropped != 0.0);
                }
            }
            std::mem::swap(&mut stage.drops, &mut self.lost);
        }
        let mut seat = 0;
        let is_new = |(new, old): (&f64, &f64)| (new - old).abs() > SETTLED * old;
        loop {
            let stage = &mut self.stages[at];
            let mut rest = self.flow[seat..].iter().zip(&stage.output[seat..]);
            let Some(further) = rest.position(is_new) else {
                return;
            };
            seat += further;
            stage.output[seat] = self.flow[seat];
            match self.layout.onward[at][seat] {
                Some(next) if echo => self.feed(now, next, self.flow[seat]),
                Some((next, there)) => self.stages[next].input[there] = self.flow[seat],
                None => {
                    self.fates[track_of(stage.lanes[seat])].carried = self.flow[seat];
                    self.affected.mark(stage.lanes[seat].lsp);
                }
            }
        }
    }

    /// The stages of a lane, each with the lane's frames that it drops in a second.
    pub fn drops(&self, lane: Lane) -> impl Iterator<Item = (&Stage<'a>, f64)> + Clone {
        let places = self.places(lane).iter();
        places.map(|&(at, seat)| (&self.stages[at], self.stages[at].drops[seat]))
    }

    /// The frames a second that a lane's source sends.
    pub fn offered(&self, lane: Lane) -> f64 {
        self.fates[track_of(lane)].offered
    }

    /// Those that reach its sink.
    pub fn carried(&self, lane: Lane) -> f64 {
        self.fates[track_of(lane)].carried
    }

    /// Those that are dropped on the way.
    pub fn lost(&self, lane: Lane) -> f64 {
        match self.fates[track_of(lane)].dropping {
            0 => 0.0,
            _ => self.drops(lane).map(|(_, frames)| frames).sum(),
        }
    }

    /// How long its frames take at `now`.
    pub fn delay(&self, now: Nanos, lane: Lane) -> Wait {
        let links = Wait {
            secs: secs(self.layout.tracks[track_of(lane)].delay),
            growth: 0.0,
        };
        let waits = self.drops(lane).map(|(stage, _)| stage.wait(now));
        waits.fold(links, Wait::plus)
    }
}
