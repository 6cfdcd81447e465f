// SPDX-License-Identifier: GPL-2.0

//! A BFD session in asynchronous, coordinated mode (RFC 5880, RFC 6428).

use super::jitter::Jitter;
use crate::agenda::{roll, Window};
use crate::time::{Nanos, MICROSECOND, NEVER};
use crate::uapi::endpoint::config::PathConfig;
use crate::wire::bfd::{Diag, Packet, State};

/// Both intervals are at least this while a session is not up (RFC 6428 section 3.7.1).
const SLOW_US: u32 = 1_000_000;

/// Why a well-formed packet is not for this session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It names another session.
    Discriminator,
    /// It carries authentication, which we don't use.
    Authentication,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Intervals {
    tx_us: u32,
    rx_us: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Poll {
    Idle,
    /// Since then.
    Running(Nanos),
    /// Until then, more answers to the last poll may be under way, which must not end the next
    /// (section 6.8.3). The poll itself has taken at least the round trip that they need.
    Draining(Nanos),
}

/// One end of a session.
#[derive(Clone, Debug)]
pub struct Session {
    discriminator: u32,
    multiplier: u8,
    configured: Intervals,
    /// What our packets say.
    advertised: Intervals,
    /// What our timers use: during a poll, the safer of the old and the new.
    in_force: Intervals,
    poll: Poll,

    state: State,
    diag: Diag,
    since: Nanos,
    /// A defect that keeps the session down.
    held: Option<Diag>,

    /// The peer's last CC packet.
    peer: Packet,
    /// Its bytes, if the same again would change nothing but the detection deadline.
    routine: Option<[u8; Packet::LEN]>,
    /// When the detection time ends; [`NEVER`] once it has.
    silent_at: Nanos,
    detection: Nanos,
    /// The time between the peer's packets.
    spacing: Nanos,
    /// Whether a stall has added to the present detection time.
    has_grace: bool,

    /// The transmit interval before jitter; [`NEVER`] if the peer wants no periodic packets.
    interval: Nanos,
    jitter: Jitter,
    sent_at: Nanos,
    next: Window,
    owes_final: bool,
    dice: u32,
}

impl Session {
    /// A session that is down. `discriminator` must not be 0; it also seeds the jitter.
    pub fn new(config: &PathConfig, discriminator: u32, now: Nanos) -> Self {
        let slow = Intervals {
            tx_us: SLOW_US,
            rx_us: SLOW_US,
        };
        let mut session = Self {
            discriminator,
            multiplier: 0,
            configured: slow,
            advertised: slow,
            in_force: slow,
            poll: Poll::Idle,
            state: State::Down,
            diag: Diag::NONE,
            since: now,
            held: None,
            peer: Packet {
                diag: Diag::NONE,
                state: State::Down,
                flags: 0,
                detect_mult: 0,
                my_discriminator: 0,
                your_discriminator: 0,
                desired_min_tx_us: 0,
                required_min_rx_us: 1,
                required_min_echo_rx_us: 0,
            },
            routine: None,
            silent_at: NEVER,
            detection: 0,
            spacing: 0,
            has_grace: false,
            interval: NEVER,
            jitter: Jitter::NEVER,
            sent_at: now,
            next: Window::at(now),
            owes_final: false,
            dice: discriminator,
        };
        session.configure(config, now);
        session.announce(now);
        session
    }

    /// Takes on other intervals. A session that is up agrees on them by a poll.
    pub fn configure(&mut self, config: &PathConfig, now: Nanos) {
        self.multiplier = config.multiplier.try_into().unwrap_or(u8::MAX);
        self.configured = Intervals {
            tx_us: config.tx_interval_us,
            rx_us: config.rx_interval_us,
        };
        self.retime(now);
    }

    /// Our state.
    #[inline]
    pub fn state(&self) -> State {
        self.state
    }

    /// Why the session last went down.
    pub fn diag(&self) -> Diag {
        self.diag
    }

    /// When the state began.
    pub fn since(&self) -> Nanos {
        self.since
    }

    /// Our discriminator.
    pub fn discriminator(&self) -> u32 {
        self.discriminator
    }

    /// The peer's last packet; before the first, a session that is down and has no discriminator.
    #[inline]
    pub fn peer(&self) -> &Packet {
        &self.peer
    }

    /// Whether the peer has been heard within the detection time.
    #[inline]
    pub fn hears_peer(&self) -> bool {
        self.silent_at != NEVER
    }

    /// The transmit interval in force, before jitter; `None` if the peer wants no packets.
    pub fn interval(&self) -> Option<Nanos> {
        (self.interval != NEVER).then_some(self.interval)
    }

    /// The detection time in force; 0 until the peer has been heard.
    pub fn detection(&self) -> Nanos {
        self.detection
    }

    /// Takes the session administratively down, or lets it come up again.
    pub fn set_admin_down(&mut self, down: bool, now: Nanos) {
        match (down, self.state == State::AdminDown) {
            (true, false) => self.enter(State::AdminDown, Diag::ADMIN_DOWN, now),
            (false, true) => self.enter(State::Down, self.held.unwrap_or(self.diag), now),
            _ => {}
        }
    }

    /// Keeps the session down for as long as there is a `defect`.
    #[inline]
    pub fn hold(&mut self, defect: Option<Diag>, now: Nanos) {
        if core::mem::replace(&mut self.held, defect) == defect || self.state == State::AdminDown {
            return;
        }
        self.enter(State::Down, defect.unwrap_or(self.diag), now);
    }

    /// Makes the checks of section 6.8.6 that [`Packet::parse`] leaves to the session.
    #[inline]
    pub fn check(&self, packet: &Packet) -> Result<(), Refusal> {
        if packet.your_discriminator != self.discriminator && packet.your_discriminator != 0 {
            return Err(Refusal::Discriminator);
        }
        match packet.has(Packet::AUTHENTICATED) {
            true => Err(Refusal::Authentication),
            false => Ok(()),
        }
    }

    /// If `message` only repeats the last packet to a session that is up and at rest, takes it and
    /// says so. Nothing then changes but the detection deadline, which moves later.
    #[inline(always)]
    pub fn repeat(&mut self, message: &[u8], now: Nanos) -> bool {
        // The kernel's `memcmp` would take them a byte at a time.
        let words = |bytes: &[u8; Packet::LEN]| {
            let word = |at| Some(u64::from_ne_bytes(*bytes.get(at..)?.first_chunk()?));
            (word(0), word(8), word(16))
        };
        let both = self.routine.as_ref().zip(message.first_chunk());
        let repeats = both.is_some_and(|(routine, packet)| words(routine) == words(packet));
        if repeats {
            self.hear(now);
        }
        repeats
    }

    /// Takes a CC packet that has passed [`Session::check`].
    pub fn receive(&mut self, packet: &Packet, now: Nanos) {
        let stranger = packet.my_discriminator != self.peer.my_discriminator;
        self.peer = *packet;
        self.hear(now);
        self.poll = match (self.poll, packet.has(Packet::FINAL)) {
            (Poll::Running(since), true) => {
                self.in_force = self.advertised;
                Poll::Draining(now.saturating_add(now.saturating_sub(since)))
            }
            (Poll::Draining(until), false) if now > until => Poll::Idle,
            (unchanged, _) => unchanged,
        };
        self.owes_final |= packet.has(Packet::POLL) && self.state != State::AdminDown;

        use State::{AdminDown, Down, Init, Up};
        match (self.state, packet.state) {
            (Down, _) if self.held.is_some() => {}
            (Down, Down) => self.enter(Init, self.diag, now),
            (Down, Init) | (Init, Init | Up) => self.enter(Up, Diag::NONE, now),
            (Init, AdminDown) | (Up, AdminDown | Down) => {
                self.enter(Down, Diag::NEIGHBOR_DOWN, now);
            }
            _ => {}
        }
        self.retime(now);
        if stranger {
            self.announce(now);
        }
    }

    /// Takes a CV packet that has passed [`Session::check`]. It only shows that the peer is there.
    pub fn receive_cv(&mut self, packet: &Packet, now: Nanos) {
        if packet.my_discriminator == self.peer.my_discriminator {
            self.hear(now);
        }
    }

    #[inline]
    fn hear(&mut self, now: Nanos) {
        self.silent_at = now.saturating_add(self.detection);
        self.has_grace = false;
    }

    /// Runs the detection timer. Call it before [`Session::transmit`].
    ///
    /// A call that comes more than an interval late means that the CPU has stalled, and the peer's
    /// packets may be waiting unread. The time lost is then added to the detection time, once for
    /// each silence, and the result is `true`.
    #[inline]
    pub fn expire(&mut self, now: Nanos) -> bool {
        let silent_at = self.silent_at;
        let late = now.saturating_sub(silent_at.min(self.next.due));
        let spacing = self.spacing;
        if late > spacing && !self.has_grace && silent_at < now.saturating_add(spacing) {
            self.silent_at =
                (silent_at.saturating_add(late)).min(now.saturating_add(self.detection));
            self.has_grace = true;
            return true;
        }
        if now >= silent_at {
            self.silent_at = NEVER;
            if matches!(self.state, State::Init | State::Up) {
                self.enter(State::Down, Diag::TIMEOUT, now);
            }
        }
        false
    }

    /// Draws the next jitter from `dice`. Sessions that send together, and are given the same, are
    /// next due together.
    #[inline]
    pub fn share_jitter(&mut self, dice: u32) {
        self.dice = dice;
    }

    /// Whether both ends are up, and no poll is under way. Every packet is then like the last.
    pub fn is_at_rest(&self) -> bool {
        self.routine.is_some()
    }

    /// Whether the peer has an interval or more left, so that [`Session::expire`] would do nothing.
    #[inline]
    pub fn has_time(&self, now: Nanos) -> bool {
        now.wrapping_add(self.spacing) < self.silent_at
    }

    /// Whether a periodic packet is to go now. If so, it counts as sent.
    #[inline(always)]
    pub fn strikes(&mut self, now: Nanos) -> bool {
        let strikes = now >= self.next.opens;
        if strikes {
            self.sent_at = now;
            self.schedule();
        }
        strikes
    }

    /// The next packet to send now, if there is one.
    #[inline]
    pub fn transmit(&mut self, now: Nanos) -> Option<Packet> {
        if core::mem::take(&mut self.owes_final) {
            return Some(self.packet(Packet::FINAL));
        }
        if !self.strikes(now) {
            return None;
        }
        Some(self.packet(match self.poll {
            Poll::Running(_) => Packet::POLL,
            _ => 0,
        }))
    }

    /// When [`Session::expire`] and [`Session::transmit`] are to be called next.
    #[inline]
    pub fn window(&self) -> Window {
        self.next.or(Window::at(self.silent_at))
    }

    /// A packet that tells the present state.
    #[inline]
    pub fn packet(&self, flags: u8) -> Packet {
        Packet {
            diag: self.diag,
            state: self.state,
            flags,
            detect_mult: self.multiplier,
            my_discriminator: self.discriminator,
            your_discriminator: self.peer.my_discriminator,
            desired_min_tx_us: self.advertised.tx_us,
            required_min_rx_us: self.advertised.rx_us,
            required_min_echo_rx_us: 0,
        }
    }

    fn enter(&mut self, state: State, diag: Diag, now: Nanos) {
        if state != self.state {
            self.since = now;
        }
        (self.state, self.diag) = (state, diag);
        self.retime(now);
        self.announce(now);
    }

    /// Has the next packet go out at once.
    fn announce(&mut self, now: Nanos) {
        self.next = Window::at(now);
    }

    /// Derives the intervals and both timers from the state, the configuration and the peer's wishes.
    fn retime(&mut self, now: Nanos) {
        let wanted = self.configured;
        if self.state != State::Up {
            self.poll = Poll::Idle;
            self.advertised = Intervals {
                tx_us: wanted.tx_us.max(SLOW_US),
                rx_us: wanted.rx_us.max(SLOW_US),
            };
            self.in_force = self.advertised;
        } else if self.poll == Poll::Idle && self.advertised != wanted {
            self.poll = Poll::Running(now);
            self.advertised = wanted;
            self.in_force.tx_us = self.in_force.tx_us.min(wanted.tx_us);
            self.in_force.rx_us = self.in_force.rx_us.max(wanted.rx_us);
        }
        let spacing_us = self.in_force.rx_us.max(self.peer.desired_min_tx_us);
        self.spacing = Nanos::from(spacing_us) * MICROSECOND;
        let detection = Nanos::from(self.peer.detect_mult) * self.spacing;
        if self.hears_peer() {
            let heard_at = self.silent_at.saturating_sub(self.detection);
            self.silent_at = heard_at.saturating_add(detection);
        }
        self.detection = detection;

        let is_at_rest = (self.state, self.peer.state) == (State::Up, State::Up)
            && self.poll == Poll::Idle
            && !self.peer.has(Packet::POLL);
        self.routine = is_at_rest.then(|| self.peer.emit());

        let on_demand = self.peer.has(Packet::DEMAND)
            && (self.state, self.peer.state) == (State::Up, State::Up)
            && !matches!(self.poll, Poll::Running(_));
        let interval = match self.peer.required_min_rx_us {
            0 => NEVER,
            _ if on_demand => NEVER,
            floor => Nanos::from(floor.max(self.in_force.tx_us)) * MICROSECOND,
        };
        self.jitter = Jitter::new(interval, self.multiplier);
        if core::mem::replace(&mut self.interval, interval) != interval && self.next.due > now {
            self.schedule();
            // A packet that a shorter interval makes overdue is no sign of a stall.
            self.next.due = self.next.due.max(now);
        }
    }

    /// Picks the next packet's window.
    #[inline(always)]
    fn schedule(&mut self) {
        self.dice = roll(self.dice);
        self.next = self.jitter.window(self.sent_at, self.dice);
    }
}
