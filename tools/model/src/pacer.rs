// SPDX-License-Identifier: GPL-2.0

//! Ticks a balancer at those of its [`Beats`] that can tell it something.
//!
//! A balancer that needs no [attention](crate::attention) rests. Before anything changes at its
//! port, it is given a few of the ticks that it has missed, so that it meets the change as it would
//! have after all of them. Times are by the balancers' [`Clock`].

use proto::balance::uapi::Radio;
use proto::time::{Nanos, MILLISECOND, NEVER, SECOND};

use crate::attention::{self, Balancer, Lag};
use crate::beats::{Beats, LONGEST_GAP};
use crate::clock::Clock;
use crate::port::FluidPort;
use crate::rule::Pace;

/// A meter takes so many ticks of [`LONGEST_GAP`] to forget a change in its load.
const TICKS_TO_FORGET: u64 = 8;
/// Where there is no time for those, it is given so many, which find a step...
const TICKS_FOR_A_STEP: u64 = 3;
/// ...if each is at least this long.
const LEAST_MADE_UP_TICK: Nanos = 20 * MILLISECOND;
/// A meter finds a step within this time. Just when depends on the ticks of as long before it.
const STEP_FOUND_WITHIN: Nanos = 40 * MILLISECOND;
/// Meanwhile it takes in no shorter a time than this at once.
const BUCKET: Nanos = 9 * MILLISECOND;
/// After that, a gradual lag gets a tick whenever the time since the change has grown by this part.
const GRADUAL_PARTS: Nanos = 2;
/// A verification at another hop brings a session up for a *blip*, which is over within this time...
const LONGEST_BLIP: Nanos = SECOND;
/// ...and is forgotten within this one: room is kept for 15 s for an LSP whose session is down.
const BLIP_FORGOTTEN_WITHIN: Nanos = 20 * SECOND;
/// No tick finds more than a meter can reckon with, or more frames than a counter holds.
const MOST_BYTES: f64 = 1e12;
const MOST_FRAMES: f64 = 1e9;
const LONGEST_REST_S: f64 = 86_400.0;

/// What depends on a balancer's measurements.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stakes {
    /// Nothing that the run's results show.
    None,
    /// Its gates, and the times of its events.
    Gates,
    /// The plan of a network, whose agents may read it at any time.
    Plan,
}

/// What is about to happen to a balancer.
#[derive(Clone, Copy)]
pub enum Stir {
    /// It hears of its radio.
    Word,
    /// A load at its port steps, and all together rise by so many bytes a second.
    Step(f64),
    /// The session of an LSP on its way back comes up.
    Session,
}

/// A lesser change at a port than a [`Stir`].
#[derive(Clone, Copy)]
pub enum Change {
    Checks,
    /// The loads have changed by less than a step.
    Drift,
    /// A queue does something else than before.
    Queue,
}

/// What a balancer is to learn of a session's turn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    /// Nothing, since it ends a blip that no tick has seen.
    Hidden,
    /// What is left of it after this time.
    ShownAfter(Nanos),
}

pub struct Pacer {
    pub beats: Beats,
    stakes: Stakes,
    may_rest: bool,
    /// The beats from this time on are ticks.
    wakes_at: Nanos,
    /// The last tick, and when the balancer then wanted the next.
    ticked_at: Nanos,
    asked: Nanos,
    /// The first of its timers, unless it has ticked since that was worked out.
    timer: Option<Nanos>,
    is_shedding: bool,
    /// The bytes a second that it has to spare, which are without end unless it sheds.
    room: f64,
    /// Whether a session has turned since it last ran.
    is_alerted: bool,
    /// Whether it has been caught up for a [`Stir`], and has yet to meet that.
    is_expectant: bool,
    lag: Lag,
    /// When it last had no lag, or 0 if it has decided something since.
    knew_all_at: Nanos,
    /// The long ticks that its meters still need.
    owed: u64,
    /// When a load last stepped.
    stepped_at: Nanos,
    /// When that happened, its queue turned or it decided something.
    stirred_at: Nanos,
    /// When it last had an event other than those of a verification.
    decided_at: Nanos,
}

impl Pacer {
    pub fn new(pace: Pace, stakes: Stakes, balancer: &Balancer) -> Self {
        let mut beats = Beats::new(pace, balancer.config());
        beats.ticked(0, balancer.next_tick());
        Self {
            beats,
            stakes,
            may_rest: pace == Pace::Thrifty && stakes != Stakes::Plan,
            wakes_at: 0,
            ticked_at: 0,
            asked: balancer.next_tick(),
            timer: None,
            is_shedding: false,
            room: f64::INFINITY,
            is_alerted: false,
            is_expectant: false,
            lag: Lag::default(),
            knew_all_at: 0,
            owed: 0,
            stepped_at: 0,
            stirred_at: 0,
            decided_at: 0,
        }
    }

    /// Whether steps in the traffic matter.
    pub fn follows_traffic(&self) -> bool {
        self.stakes != Stakes::None || !self.may_rest
    }

    /// Whether its next beat is a tick, if that comes at `now` or later.
    pub fn is_awake(&self, now: Nanos) -> bool {
        self.wakes_at <= now
    }

    /// Whether a lesser `change` calls for [`run`](Self::run).
    pub fn minds(&self, change: Change) -> bool {
        let is_learning = matches!(self.lag, Lag::Gradual | Lag::Urgent);
        match change {
            _ if !self.may_rest => true,
            Change::Checks => false,
            Change::Drift => self.is_tight() && !is_learning,
            Change::Queue => self.is_tight(),
        }
    }

    fn is_tight(&self) -> bool {
        self.room == 0.0
    }

    /// Says that the session in a `slot` is about to turn. The radio's next word comes in
    /// `to_word`.
    ///
    /// A balancer with room to spare is not shown a blip that it would forget before that word.
    pub fn meet_turn(
        &mut self,
        now: (Nanos, &Clock),
        (slot, to_word): (usize, Nanos),
        balancer: &mut Balancer,
        port: &mut FluidPort,
    ) -> Turn {
        let counter = port.counter(slot);
        let may_miss = self.may_rest && attention::has_lost_sight(balancer, port, slot);
        if may_miss && counter.is_up() && counter.turned_at() >= self.ticked_at {
            return Turn::Hidden;
        } else if may_miss && !self.is_tight() && to_word > BLIP_FORGOTTEN_WITHIN {
            return Turn::ShownAfter(LONGEST_BLIP);
        } else if attention::awaits_session(balancer, port, slot) {
            self.catch_up(now, Stir::Session, balancer, port);
        }
        self.is_alerted = true;
        Turn::ShownAfter(0)
    }

    /// Whether a step in the load of no managed LSP can wait for the radio's next word, and if so
    /// notes that the meters have yet to see it.
    pub fn puts_off_step(&mut self) -> bool {
        let can_wait = self.may_rest && !self.is_shedding;
        if can_wait {
            self.owed = TICKS_TO_FORGET;
        }
        can_wait
    }

    /// Says that its queue does something else from `now` on.
    pub fn stir_queue(&mut self, now: Nanos) {
        self.stirred_at = now;
    }

    /// Passes the beats before `now`, and makes up for those ticks that bear on the `stir`.
    pub fn catch_up(
        &mut self,
        (now, clock): (Nanos, &Clock),
        stir: Stir,
        balancer: &mut Balancer,
        port: &mut FluidPort,
    ) {
        let finds_steps = matches!(stir, Stir::Step(rise) if rise >= self.room || self.is_tight());
        let replayed = if finds_steps { STEP_FOUND_WITHIN } else { 0 };
        (self.beats).pass_until(now.saturating_sub(replayed), clock);
        let last = self.beats.last();
        if last > self.ticked_at && last >= port.changed_at() && self.follows_traffic() {
            let needs_loads = match stir {
                Stir::Word => true,
                Stir::Step(_) => self.is_shedding || self.lag != Lag::None,
                Stir::Session => false,
            };
            let is_owed = needs_loads && self.owed > 0;
            // A tick at a change takes the place of the one before it.
            let ticks_now = clock.has_changed_at(now) && self.beats.next(clock) == now;
            if is_owed {
                self.make_up(last, now, balancer, port);
            }
            if is_owed || finds_steps || !ticks_now {
                self.tick((last, now), balancer, port);
            }
        }
        while let Some(beat) = Some(self.beats.next(clock)).filter(|&beat| beat < now) {
            self.beats.pass(beat);
            if beat >= port.changed_at() {
                self.tick((beat, now), balancer, port);
            }
        }
        self.is_expectant = self.follows_traffic();
        if matches!(stir, Stir::Step(_)) {
            (self.owed, self.stepped_at, self.stirred_at) = (TICKS_TO_FORGET, now, now);
        }
    }

    /// Gives the meters what they are owed, as far as there is time before the beat `last`.
    fn make_up(&mut self, last: Nanos, now: Nanos, balancer: &mut Balancer, port: &mut FluidPort) {
        let time = last.saturating_sub(self.ticked_at.max(port.changed_at()));
        let gap = (time / TICKS_FOR_A_STEP).clamp(LEAST_MADE_UP_TICK, LONGEST_GAP);
        for before in (1..(time / gap).min(self.owed)).rev() {
            self.tick((last - before * gap, now), balancer, port);
        }
    }

    /// Ticks at a time that may lie before `now`, to which the port's queue has been brought.
    fn tick(&mut self, (at, now): (Nanos, Nanos), balancer: &mut Balancer, port: &mut FluidPort) {
        port.set_time(at, now);
        balancer.tick(at, port);
        if self.lag == Lag::Creeping {
            // This one finds no growth, as one of the ticks that it stands for would.
            balancer.tick(at, port);
        }
        port.set_time(now, now);
        self.note_tick(at, balancer);
    }

    fn note_tick(&mut self, at: Nanos, balancer: &Balancer) {
        let is_long = at - self.ticked_at >= LONGEST_GAP;
        self.owed = self.owed.saturating_sub(is_long.into());
        (self.ticked_at, self.asked, self.timer) = (at, balancer.next_tick(), None);
        self.beats.ticked(at, self.asked);
    }

    /// Ticks if that is due, and says when to call again. The beats before `now` must have been
    /// passed, and the balancer may have ticked by itself since.
    pub fn run(
        &mut self,
        (now, clock): (Nanos, &Clock),
        balancer: &mut Balancer,
        port: &mut FluidPort,
    ) -> Nanos {
        if balancer.next_tick() != self.asked {
            self.note_tick(now, balancer);
        }
        let is_expectant = std::mem::take(&mut self.is_expectant);
        let is_wanted = is_expectant || self.is_awake(now);
        if self.next_beat(clock, balancer, port) <= now {
            self.beats.pass(now);
            if is_wanted {
                self.tick((now, now), balancer, port);
            }
        }
        if port.news.has_event {
            self.is_shedding = attention::is_shedding(balancer);
        }
        if is_expectant || port.news.ends_lull {
            self.room = match self.is_shedding {
                true => attention::room_to_spare(balancer, port),
                false => f64::INFINITY,
            };
        }
        if port.news.ends_lull {
            (self.decided_at, self.stirred_at, self.knew_all_at) = (now, now, 0);
        }
        let awaits_a_tick = self.is_awake(now) && self.ticked_at < now;
        self.wakes_at = match std::mem::take(&mut self.is_alerted) || awaits_a_tick {
            true => now,
            false => match self.needs_tick_at(now, balancer, port) {
                at if at <= now => now,
                // A timer can wait that long, and looking through them takes as long as half a tick.
                at if at <= now + BUCKET => at,
                at => at.min(self.first_timer(balancer, port)),
            },
        };
        match self.is_awake(now) {
            true => self.next_beat(clock, balancer, port),
            false => self.wakes_at,
        }
    }

    /// From when the balancer needs a tick, apart from its timers.
    fn needs_tick_at(&mut self, now: Nanos, balancer: &Balancer, port: &FluidPort) -> Nanos {
        // A decision may leave another to the next tick.
        if !self.may_rest || self.is_tight() && self.decided_at >= self.ticked_at {
            return now;
        } else if self.stakes == Stakes::None {
            return NEVER;
        }
        let (is_tight, calm) = (self.is_tight(), now - self.stirred_at);
        self.lag = attention::lag(balancer, port, is_tight, calm, self.knew_all_at);
        if self.lag == Lag::None {
            self.knew_all_at = now;
        }
        let calm = (self.ticked_at.saturating_sub(self.stirred_at)).max(STEP_FOUND_WITHIN);
        let gradually = match self.ticked_at <= self.stepped_at + STEP_FOUND_WITHIN {
            true => BUCKET,
            false => (calm / GRADUAL_PARTS).min(LONGEST_GAP),
        };
        let rest = match self.lag {
            Lag::Urgent if is_tight => 0,
            Lag::Within(span) if !is_tight => span + 1,
            Lag::Within(span) => gradually.min(span + 1),
            Lag::Urgent | Lag::Gradual | Lag::Creeping => gradually,
            Lag::Harmless | Lag::None => longest_rest(port),
        };
        self.ticked_at + rest
    }

    fn next_beat(&mut self, clock: &Clock, balancer: &Balancer, port: &FluidPort) -> Nanos {
        let next = self.beats.next(clock);
        if self.beats.is_at_full_pace() || self.timer.is_some() {
            return next;
        }
        self.first_timer(balancer, port);
        self.beats.next(clock)
    }

    /// Looks through the balancer's timers if it has ticked, and lets the beats know of them.
    fn first_timer(&mut self, balancer: &Balancer, port: &FluidPort) -> Nanos {
        *self.timer.get_or_insert_with(|| {
            let deadline = balancer.next_deadline();
            let is_clear = balancer.figures().belief.radio == Radio::Nominal && !port.any_gated();
            self.beats.set_deadline((!is_clear).then_some(deadline));
            match self.stakes {
                Stakes::Gates => {
                    deadline.min(attention::other_timers(balancer, port, self.ticked_at))
                }
                Stakes::None | Stakes::Plan => deadline,
            }
        })
    }
}

/// How long the traffic at a port may go uncounted.
fn longest_rest(port: &FluidPort) -> Nanos {
    let (bytes, frames) = port.traffic();
    let share = (bytes / MOST_BYTES).max(frames / MOST_FRAMES);
    (SECOND as f64 / share.max(1.0 / LONGEST_REST_S)) as Nanos
}
