// SPDX-License-Identifier: GPL-2.0

//! One direction of an LSP at one node: how its parts are connected.

use super::buffer::{Item, Queue};
use super::fork::{self, Fork, Turn};
use super::herald::Herald;
use super::join::{Fate, Join, Place, Side};
use super::loopback::Loopback;
use super::node::{Arrival, Node, Surroundings};
use super::outlet::Outlet;
use super::pressure::Pressure;
use super::tuning::BURST_FRAMES;
use crate::oam::ais::Ais;
use crate::time::{Nanos, NEVER};
use crate::uapi::repair::{Cause, Health, Input, LspConfig, LspCounter, Method, State, Way};
use crate::wire::alarm::Dialect;
use crate::wire::repair::{After, Ask, Grant, Junction, Marker};

/// Repairs one direction of an LSP at one node.
///
/// While it is not [busy](Self::is_busy), it would send each frame of data its
/// [usual way](LspConfig::usual_way), and need not see any but those that come back. Call
/// [`advance`](Self::advance) when one of its ports changes its health, and when it is
/// [due](Self::due).
pub struct Lsp<Q> {
    config: LspConfig,
    fork: Fork,
    bypass: Join<Q>,
    protection: Join<Q>,
    reversal: Join<Q>,
    home: Outlet<Q>,
    away: Outlet<Q>,
    pressure: Pressure,
    herald: Herald,
    loopback: Option<Loopback>,
    due: Nanos,
    counters: [u64; LspCounter::ALL.len()],
}

/// Which way an LSP's frames go, and why.
#[derive(Clone, Copy)]
pub struct Heritage {
    ways: [Option<u32>; 2],
    fork: Fork,
}

/// The ports of an LSP's own path and of its way round.
fn ways(config: &LspConfig) -> [Option<u32>; 2] {
    [Some(Way::To), config.way_round()].map(|way| config.port(way?))
}

impl<Q: Queue> Lsp<Q> {
    /// An LSP in the normal state. Its settings must be valid.
    pub fn new(config: LspConfig) -> Self {
        Self {
            config,
            fork: Fork::default(),
            bypass: Join::default(),
            protection: Join::default(),
            reversal: Join::default(),
            home: Outlet::default(),
            away: Outlet::default(),
            pressure: Pressure::default(),
            herald: Herald::default(),
            loopback: None,
            due: NEVER,
            counters: Default::default(),
        }
    }

    /// Goes on with the repair of the LSP that it replaces, if both have the same way round.
    pub fn inherit(&mut self, heritage: Heritage) {
        if heritage.ways == ways(&self.config) {
            self.fork = heritage.fork;
        }
    }

    /// What its successor should know.
    pub fn heritage(&self) -> Heritage {
        Heritage {
            ways: ways(&self.config),
            fork: self.fork,
        }
    }

    /// Follows the ports and the time.
    pub fn advance(&mut self, at: &Surroundings, node: &mut impl Node<Q::Frame>) {
        let mut call = Call {
            lsp: self,
            at,
            node,
        };
        call.review();
        call.settle();
    }

    /// Takes a frame.
    pub fn receive(
        &mut self,
        arrival: Arrival<Q::Frame>,
        at: &Surroundings,
        node: &mut impl Node<Q::Frame>,
    ) {
        if arrival.input == Input::Back {
            let renews = arrival.item.marker == Some(Marker::Fault);
            self.fork.hear(&self.config, renews, at.now);
        }
        let mut call = Call {
            lsp: self,
            at,
            node,
        };
        call.review();
        call.receive(arrival);
        call.settle();
    }

    /// Takes a signal about the frames that it sends on one of its ports.
    pub fn obey(&mut self, way: Way, ask: Ask, at: &Surroundings, node: &mut impl Node<Q::Frame>) {
        let until = at.now.saturating_add(fork::wait(&self.config));
        let outlet = if way == Way::To {
            &mut self.home
        } else {
            &mut self.away
        };
        match ask {
            Ask::NotReady(grant) if self.config.backpressure => outlet.not_ready(grant, until),
            Ask::Ready => outlet.ready(at.now),
            Ask::Leave | Ask::Return if way == Way::To => self.fork.fade(ask == Ask::Leave, at.now),
            _ => {}
        }
        self.advance(at, node);
    }

    /// Begins a loopback in place of any other, or ends it.
    pub fn loop_back(
        &mut self,
        loopback: Option<Loopback>,
        at: &Surroundings,
        node: &mut impl Node<Q::Frame>,
    ) {
        self.loopback = loopback;
        self.advance(at, node);
    }

    /// Its part in a loopback, while there is one.
    pub fn loopback(&self) -> Option<Loopback> {
        self.loopback
    }

    /// Sends on all that it holds, and ends what it has begun, because it is being removed.
    pub fn flush(&mut self, at: &Surroundings, node: &mut impl Node<Q::Frame>) {
        let at = &Surroundings { room: 0, ..*at };
        if self.herald.watch(false, at.now).1.is_some() {
            self.alarm(Ais::Clear, node);
        }
        Call {
            lsp: self,
            at,
            node,
        }
        .settle();
        if let Some((port, signal)) = self.pressure.relent() {
            node.signal(port, signal);
        }
    }

    /// What it does with its frames, and why.
    pub fn state(&self) -> (State, Option<Cause>) {
        match self.loopback {
            Some(loopback) => (loopback.state(), Some(Cause::Loopback)),
            None => self.fork.state(&self.config),
        }
    }

    /// Where the frames of an input go at present, unless a loopback takes them.
    pub fn way_of(&self, input: Input) -> Way {
        self.way(self.side_of(input))
    }

    /// Whether it must see every frame.
    pub fn is_busy(&self) -> bool {
        self.fork.side() == Side::Away || self.frames_due() != NEVER || self.loopback.is_some()
    }

    /// When to call [`Lsp::advance`].
    pub fn due(&self) -> Nanos {
        self.due
    }

    /// How many frames it holds.
    pub fn held(&self) -> u32 {
        let joins = self.joins().map(Join::len).into_iter();
        (joins.chain([self.home.len(), self.away.len()])).fold(0, u32::saturating_add)
    }

    /// One of its counters.
    pub fn counter(&self, counter: LspCounter) -> u64 {
        self.counters
            .get(counter as usize - 1)
            .copied()
            .unwrap_or(0)
    }

    /// Adds to a counter.
    pub fn count(&mut self, counter: LspCounter, amount: u64) {
        if let Some(count) = self.counters.get_mut(counter as usize - 1) {
            *count = count.wrapping_add(amount);
        }
    }

    fn side_of(&self, input: Input) -> Side {
        match input {
            Input::Back => Side::Away,
            _ => self.fork.side(),
        }
    }

    fn way(&self, side: Side) -> Way {
        let config = &self.config;
        match side {
            Side::Home => Way::To,
            Side::Away => config.way_round().unwrap_or(config.usual_way(Input::Back)),
        }
    }

    fn joins(&self) -> [&Join<Q>; 3] {
        [&self.bypass, &self.protection, &self.reversal]
    }

    fn join(&mut self, junction: Junction) -> &mut Join<Q> {
        match junction {
            Junction::Bypass => &mut self.bypass,
            Junction::Protection => &mut self.protection,
            Junction::Reversal => &mut self.reversal,
        }
    }

    fn outlet(&mut self, side: Side) -> &mut Outlet<Q> {
        match side {
            Side::Home => &mut self.home,
            Side::Away => &mut self.away,
        }
    }

    fn frames_due(&self) -> Nanos {
        let joins = self.joins().map(Join::due).into_iter();
        joins.fold(self.home.due().min(self.away.due()), Nanos::min)
    }

    fn is_stalled(&self) -> bool {
        self.joins().into_iter().any(Join::is_holding)
            || self.home.is_stalled()
            || self.away.is_stalled()
    }

    /// Only an outage should make the end points switch (RFC 6427 section 2.1.1). The ITU-T's alarms
    /// have no flag to say so, and are not sent of a failure that is repaired.
    fn alarm(&self, ais: Ais, node: &mut impl Node<Q::Frame>) {
        let is_outage = self.config.method == Method::None || self.config.no_repair_upstream;
        if is_outage || self.config.dialect() == Dialect::Ietf {
            node.ais(is_outage, ais == Ais::Clear);
        }
    }
}

/// An LSP at its node, for the length of one call.
///
/// A frame goes from stage to stage, and never back. The flag that goes with it says whether it
/// has been held.
struct Call<'a, Q, N> {
    lsp: &'a mut Lsp<Q>,
    at: &'a Surroundings,
    node: &'a mut N,
}

impl<Q: Queue, N: Node<Q::Frame>> Call<'_, Q, N> {
    /// Ends the waits that are too long, turns the fork, and tells of a fault.
    fn review(&mut self) {
        let (now, config) = (self.at.now, &self.lsp.config);
        let turn = self.lsp.fork.review(config, self.at);
        let upstream = self.at.health(Way::From);
        let has_fault = match config.method {
            Method::Detour => upstream != Health::Sound,
            method => method.tells_upstream() && config.back != 0 && self.lsp.fork.has_trouble(),
        };
        let is_repaired = config.method != Method::None;
        let (is_cut_off, ais) = self.lsp.herald.watch(upstream == Health::Failed, now);
        if let Some(turn) = turn {
            self.turn(turn);
        }
        if let Some(item) = (is_cut_off && is_repaired)
            .then(|| self.node.marker(Marker::Break))
            .flatten()
        {
            self.first_stage(Side::Home, Some(item));
        }
        if let Some(item) = self
            .lsp
            .herald
            .tells(has_fault, now)
            .then(|| self.node.marker(Marker::Fault))
            .flatten()
        {
            self.pass_news(item.frame, self.lsp.config.method != Method::Detour);
        }
        if let Some(ais) = ais {
            self.lsp.alarm(ais, self.node);
        }
        self.lsp.loopback.take_if(|loopback| now >= loopback.until);
        if now >= self.lsp.frames_due() {
            self.expire();
        }
    }

    #[inline(never)]
    fn expire(&mut self) {
        let now = self.at.now;
        let joins = Junction::ALL.map(|junction| self.lsp.join(junction).expire(now));
        let outlets = [self.lsp.home.expire(now), self.lsp.away.expire(now)];
        let in_vain = joins.into_iter().chain(outlets).filter(|&it| it).count();
        self.lsp.count(LspCounter::Timeouts, in_vain as u64);
        self.release();
    }

    /// Lets out whatever no longer waits at a join.
    #[inline(never)]
    fn release(&mut self) {
        self.last_stage(Side::Home, None, true);
        self.second_stage(Side::Home, None, true);
        self.first_stage(Side::Home, None);
    }

    #[inline(never)]
    fn turn(&mut self, Turn { to, last, first }: Turn) {
        let [last_item, first_item] = [last, first].map(|marker| self.node.marker(marker?));
        let place = self.place(Junction::Reversal);
        if to == Side::Home {
            self.lsp.reversal.give_up();
            self.last_stage(Side::Home, None, true);
            self.leave(Side::Away, last_item, false);
            return self.leave(Side::Home, first_item, false);
        }
        self.lsp.count(LspCounter::Repairs, 1);
        self.leave(Side::Away, first_item, false);
        if self.at.health(Way::To) == Health::Failed {
            while let Some(item) = self.lsp.home.oldest() {
                self.leave(Side::Away, Some(item), true);
            }
        }
        if last_item.is_some() && last == Some(Marker::End(place.address)) {
            self.lsp.reversal.hold(Side::Home, place);
        }
        self.leave(Side::Home, last_item, false);
    }

    fn receive(
        &mut self,
        Arrival {
            input,
            source,
            is_oam,
            item,
        }: Arrival<Q::Frame>,
    ) {
        let comes_back = input == Input::Back;
        if item.marker == Some(Marker::Fault) {
            return self.pass_news(item.frame, comes_back);
        }
        if is_oam {
            return self.send(self.lsp.side_of(input), item);
        }
        let (held, bytes) = (self.lsp.held(), item.bytes);
        let is_for_us = |to| {
            Junction::ALL
                .into_iter()
                .any(|it| to == fork::own(&self.lsp.config, it))
        };
        let begins = matches!(item.marker, Some(Marker::Begin(to, _)) if is_for_us(to));
        match input {
            Input::Main => self.first_stage(Side::Home, Some(item)),
            Input::Bypass => self.first_stage(Side::Away, Some(item)),
            Input::Protection => self.second_stage(Side::Away, Some(item), false),
            Input::Back => self.last_stage(Side::Away, Some(item), false),
        }
        // The frames that come back are never stopped, since others wait for them.
        let Some(source) = source.filter(|_| self.lsp.config.backpressure && !comes_back) else {
            return;
        };
        if begins {
            self.lsp.pressure.expect(source);
        } else if self.lsp.held() > held && self.lsp.is_stalled() {
            let most_kbit = self.rate_kbit(self.lsp.fork.side());
            self.lsp
                .pressure
                .hold(source, bytes, most_kbit, self.at.now);
        }
    }

    /// Sends the news of a fault towards the ingress, ahead of any frames that wait. Unless it
    /// `goes_back` already, it goes to the egress first.
    fn pass_news(&mut self, frame: Q::Frame, goes_back: bool) {
        let way = if goes_back || self.at.is_egress {
            Way::Back
        } else {
            Way::To
        };
        match self.lsp.config.label_on(way) {
            Some(_) => self.node.send(way, frame),
            None => self.node.consume(frame),
        }
    }

    fn place(&self, junction: Junction) -> Place {
        Place {
            address: fork::own(&self.lsp.config, junction),
            now: self.at.now,
            wait: fork::wait(&self.lsp.config),
        }
    }

    /// Offers a join a frame, if there is one, and gives `next` each frame that leaves the join.
    #[inline(always)]
    fn cross(
        &mut self,
        (junction, input): (Junction, Input),
        (side, item): (Side, Option<Item<Q::Frame>>),
        mut was_held: bool,
        next: impl Fn(&mut Self, Item<Q::Frame>, bool),
    ) {
        let (place, exists) = (
            self.place(junction),
            self.lsp.config.label_of(input).is_some(),
        );
        let mut fate = item.map(|item| match exists {
            true => self.lsp.join(junction).offer(side, item, place),
            false => Fate::Passes(item),
        });
        loop {
            match fate {
                Some(Fate::Passes(item)) => next(self, item, was_held),
                Some(Fate::Spent(frame)) => self.node.consume(frame),
                Some(Fate::Held) | None => {}
            }
            (fate, was_held) = (self.lsp.join(junction).released(place), true);
            if fate.is_none() {
                return;
            }
        }
    }

    #[inline(never)]
    fn first_stage(&mut self, side: Side, item: Option<Item<Q::Frame>>) {
        let next =
            |call: &mut Self, item, was_held| call.second_stage(Side::Home, Some(item), was_held);
        self.cross((Junction::Bypass, Input::Bypass), (side, item), false, next);
    }

    #[inline(never)]
    fn second_stage(&mut self, side: Side, item: Option<Item<Q::Frame>>, was_held: bool) {
        let next = |call: &mut Self, item, was_held| match call.lsp.fork.side() {
            Side::Home => call.leave(Side::Home, Some(item), was_held),
            Side::Away => call.last_stage(Side::Home, Some(item), was_held),
        };
        self.cross(
            (Junction::Protection, Input::Protection),
            (side, item),
            was_held,
            next,
        );
    }

    #[inline(never)]
    fn last_stage(&mut self, side: Side, item: Option<Item<Q::Frame>>, was_held: bool) {
        let next = |call: &mut Self, item, was_held| call.leave(Side::Away, Some(item), was_held);
        self.cross(
            (Junction::Reversal, Input::Back),
            (side, item),
            was_held,
            next,
        );
    }

    #[inline(never)]
    fn leave(&mut self, side: Side, item: Option<Item<Q::Frame>>, was_held: bool) {
        let now = self.at.now;
        if let Some(item) = item.and_then(|item| self.lsp.outlet(side).offer(item, was_held, now)) {
            self.send(side, item);
        }
    }

    fn rate_kbit(&self, side: Side) -> u32 {
        match self.lsp.config.catch_up_kbit {
            0 => self
                .at
                .rate_kbit
                .get(self.lsp.way(side) as usize)
                .copied()
                .unwrap_or(0),
            kbit => kbit,
        }
    }

    fn send(&mut self, side: Side, item: Item<Q::Frame>) {
        let config = &self.lsp.config;
        let is_last_hop = config.asks_first && (side == Side::Away || config.way_round().is_none());
        let until = self.at.now.saturating_add(fork::wait(config));
        match item.marker {
            Some(_) if side == Side::Home && self.at.is_egress => {
                return self.node.consume(item.frame)
            }
            Some(Marker::Begin(_, after)) if is_last_hop && after != After::Nothing => {
                self.lsp.outlet(side).not_ready(Grant::default(), until);
            }
            None if side == Side::Away => self.lsp.count(LspCounter::Repaired, 1),
            _ => {}
        }
        self.node.send(self.lsp.way(side), item.frame);
    }

    /// Sends the frames whose turn has come, keeps to the buffer's limit, and tells the node upstream.
    #[inline(never)]
    fn settle(&mut self) {
        let (now, room) = (self.at.now, self.at.room.min(self.lsp.config.buffer_frames));
        for side in [Side::Away, Side::Home] {
            for _ in 0..BURST_FRAMES {
                let rate_kbit = self.rate_kbit(side);
                let Some(item) = self.lsp.outlet(side).next(now, rate_kbit) else {
                    break;
                };
                self.send(side, item);
            }
        }
        while self.lsp.held() > room {
            self.overflow();
        }
        let (held, lsp) = (self.lsp.held(), &mut *self.lsp);
        let signal = match lsp.is_stalled() {
            true => (lsp.pressure.press(held, room - held, now))
                .inspect(|_| lsp.count(LspCounter::NotReadySent, 1)),
            false => lsp.pressure.relent(),
        };
        if let Some((port, signal)) = signal {
            self.node.signal(port, signal);
        }
        let timers = [
            lsp.fork.due(),
            lsp.herald.due(),
            lsp.loopback.map_or(NEVER, |loopback| loopback.until),
            lsp.pressure.due(room - held),
        ];
        lsp.due = timers.into_iter().fold(lsp.frames_due(), Nanos::min);
    }

    /// Makes room for one frame. The oldest leaves early; failing that, order is given up.
    #[cold]
    fn overflow(&mut self) {
        for side in [Side::Away, Side::Home] {
            if let Some(item) = self.lsp.outlet(side).oldest() {
                self.lsp.count(LspCounter::Overflows, 1);
                return self.send(side, item);
            }
        }
        let mut junctions = Junction::ALL.into_iter().rev();
        if let Some(junction) = junctions.find(|&it| self.lsp.join(it).len() > 0) {
            self.lsp.join(junction).give_up();
        }
        self.release();
    }
}
