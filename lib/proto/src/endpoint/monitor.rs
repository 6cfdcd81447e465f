// SPDX-License-Identifier: GPL-2.0

//! Watching one LSP: its BFD session, its defects, and the signal fail that they lead to.

use super::config::PathConfig;
use super::ping::{Pinger, Reply, Sender};
use super::status::{Defect, PathCounter};
use crate::agenda::Window;
use crate::oam::bfd::{Refusal, Session};
use crate::time::{Nanos, MILLISECOND, NEVER, SECOND};
use crate::wire::ach::channel;
use crate::wire::bfd::{Diag, Packet, State};
use crate::wire::fault::{self, InterfaceId};
use crate::wire::mep::MepId;
use crate::wire::Error;

/// How long a misconnection outlasts its last sign (RFC 6428 section 3.7.4.2).
const MISCONNECTION: Nanos = 3500 * MILLISECOND;
/// How long a session may take to come up after it was administratively down.
const RESUMPTION: Nanos = 3500 * MILLISECOND;
/// How much before its second is over a CV packet may go, to share a CC packet's interrupt.
const CV_SLACK: Nanos = 4 * MILLISECOND;

/// A standing AIS or LKR (RFC 6427 section 5.3).
#[derive(Clone, Copy, Debug)]
struct Condition {
    until: Nanos,
    link_down: bool,
    interface: Option<InterfaceId>,
}

/// What is worth an event when it changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Health {
    /// The session's state.
    pub state: State,
    /// Bit N for the [`Defect`] numbered N.
    pub defects: u32,
    /// Signal fail.
    pub failed: bool,
}

impl Health {
    /// Whether `defect` is present.
    #[inline]
    pub const fn has(self, defect: Defect) -> bool {
        self.defects & (1 << defect.number()) != 0
    }
}

/// The maintenance end point of one LSP.
#[derive(Clone, Debug)]
pub struct Monitor {
    config: PathConfig,
    session: Session,
    /// The channel of the continuity checks, which is the one that the peer last used.
    cc_channel: u16,
    health: Health,
    port_up: bool,
    ais: Option<Condition>,
    lock: Option<Condition>,
    misconnected_until: Option<Nanos>,
    /// Until then a session that is not up is no failure.
    excused_until: Option<Nanos>,
    hold_off_until: Option<Nanos>,
    /// The first of the times above.
    changes_at: Nanos,
    cv: Window,
    pinger: Pinger,
    counters: [u64; PathCounter::ALL.len() + 1],
}

impl From<Error> for PathCounter {
    fn from(error: Error) -> Self {
        match error {
            Error::Truncated => Self::RxTruncatedDrops,
            Error::Version => Self::RxVersionDrops,
            Error::Length | Error::Type | Error::Field | Error::Tlv => Self::RxMalformedDrops,
        }
    }
}

impl From<Refusal> for PathCounter {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Discriminator => Self::RxDiscriminatorDrops,
            Refusal::Authentication => Self::RxAuthenticationDrops,
        }
    }
}

impl Monitor {
    /// A path that has signal fail until its session first comes up.
    pub fn new(config: &PathConfig, discriminator: u32, now: Nanos) -> Self {
        Self {
            config: *config,
            session: Session::new(config, discriminator, now),
            cc_channel: channel::CC,
            health: Health {
                state: State::Down,
                defects: 1 << Defect::LossOfContinuity.number(),
                failed: true,
            },
            port_up: true,
            ais: None,
            lock: None,
            misconnected_until: None,
            excused_until: None,
            hold_off_until: None,
            changes_at: NEVER,
            cv: config.local_mep.map_or(Window::NEVER, |_| Window::at(now)),
            pinger: Pinger::default(),
            counters: [0; PathCounter::ALL.len() + 1],
        }
    }

    /// Takes on other settings. Another port or label makes it another LSP, with a new session.
    pub fn configure(&mut self, config: &PathConfig, discriminator: u32, now: Nanos) {
        let lsp = |config: &PathConfig| (config.ifindex, config.label_in, config.label_out);
        if lsp(config) != lsp(&self.config) {
            *self = Self {
                health: self.health,
                counters: self.counters,
                ..Self::new(config, discriminator, now)
            };
            return;
        }
        if config.local_mep != self.config.local_mep {
            self.cv = config.local_mep.map_or(Window::NEVER, |_| Window::at(now));
        }
        self.config = *config;
        self.session.configure(config, now);
    }

    /// The path's settings.
    pub fn config(&self) -> &PathConfig {
        &self.config
    }

    /// The BFD session.
    #[inline]
    pub fn session(&self) -> &Session {
        &self.session
    }

    /// The state as of the last [`Monitor::assess`].
    #[inline]
    pub fn health(&self) -> Health {
        self.health
    }

    /// A counter's value.
    pub fn counter(&self, counter: PathCounter) -> u64 {
        self.counters.get(counter as usize).copied().unwrap_or(0)
    }

    /// Adds one to a counter.
    #[inline]
    pub fn count(&mut self, counter: PathCounter) {
        if let Some(count) = self.counters.get_mut(counter as usize) {
            *count = count.wrapping_add(1);
        }
    }

    /// Takes note of the port's carrier, and says whether it has changed.
    #[inline]
    pub fn set_port(&mut self, up: bool) -> bool {
        core::mem::replace(&mut self.port_up, up) != up
    }

    /// Takes the session administratively down, or lets it come up again.
    pub fn set_admin_down(&mut self, down: bool, now: Nanos) {
        self.session.set_admin_down(down, now);
    }

    /// Takes a CC message that came on `channel`, and says whether it may have changed anything.
    #[inline]
    pub fn receive_cc(
        &mut self,
        channel: u16,
        message: &[u8],
        now: Nanos,
    ) -> Result<bool, PathCounter> {
        let (packet, _) = Packet::parse(message)?;
        let news = !self.session.repeat(&packet, now);
        if news {
            self.session.check(&packet)?;
            self.session.receive(&packet, now);
        }
        self.cc_channel = channel;
        self.count(PathCounter::RxCc);
        Ok(news)
    }

    /// Takes a CV message.
    pub fn receive_cv(&mut self, message: &[u8], now: Nanos) -> Result<(), PathCounter> {
        let (packet, rest) = Packet::parse(message)?;
        let source = MepId::parse_tlv(rest)?;
        let checked = self.session.check(&packet);
        let wrong_source = self.config.remote_mep.is_some() && source != self.config.remote_mep;
        // Until the session is up, the peer may still be using the discriminator of our last life.
        let wrong_session =
            checked == Err(Refusal::Discriminator) && self.session.state() == State::Up;
        if wrong_source || wrong_session {
            self.misconnected_until = Some(now.saturating_add(MISCONNECTION));
            self.count(PathCounter::RxMisconnectedDrops);
            return Ok(());
        }
        checked?;
        self.session.receive_cv(&packet, now);
        self.count(PathCounter::RxCv);
        Ok(())
    }

    /// Takes an AIS or LKR message.
    pub fn receive_fault(&mut self, message: &[u8], now: Nanos) -> Result<(), PathCounter> {
        let message = fault::Message::parse(message)?;
        let condition = match message.kind {
            fault::Kind::Ais => &mut self.ais,
            fault::Kind::Lock => &mut self.lock,
        };
        if message.removed {
            condition.take_if(|standing| standing.interface == message.interface);
        } else {
            *condition = Some(Condition {
                until: now.saturating_add(Nanos::from(message.refresh_s) * (7 * SECOND / 2)),
                link_down: message.link_down,
                interface: message.interface,
            });
        }
        self.count(PathCounter::RxFault);
        Ok(())
    }

    /// Takes an echo message that came with `ttl`: answers a request, or gives a reply's meaning.
    pub fn receive_echo(
        &mut self,
        message: &[u8],
        ttl: u8,
        (now, wall_clock): (Nanos, Nanos),
        send: Sender<'_>,
    ) -> Option<Reply> {
        let Self {
            pinger,
            config,
            counters,
            ..
        } = self;
        pinger.receive(config, message, ttl, (now, wall_clock), send, |counter| {
            if let Some(count) = counters.get_mut(counter as usize) {
                *count = count.wrapping_add(1);
            }
        })
    }

    /// Sends an echo request, and says whether it went.
    pub fn ping(
        &mut self,
        handle: u32,
        sequence: u32,
        wall_clock: Nanos,
        send: Sender<'_>,
    ) -> bool {
        self.pinger
            .request(&self.config, handle, sequence, wall_clock, send)
    }

    /// Runs the timers, and says whether [`Monitor::assess`] would now find something new.
    #[inline]
    pub fn expire(&mut self, now: Nanos) -> bool {
        let heard = self.session.hears_peer();
        if self.session.expire(now) {
            self.count(PathCounter::StallGraces);
        }
        heard != self.session.hears_peer() || now >= self.changes_at
    }

    /// Derives the defects and signal fail, and says whether the [`Health`] has changed.
    pub fn assess(&mut self, hold_off: Nanos, now: Nanos) -> bool {
        self.ais.take_if(|ais| now >= ais.until);
        self.lock.take_if(|lock| now >= lock.until);
        self.misconnected_until.take_if(|until| now >= *until);
        let link_down = self.ais.is_some_and(|ais| ais.link_down);
        let misconnected = self.misconnected_until.is_some();
        let held = if misconnected {
            Some(Diag::MISCONNECTED)
        } else {
            (!self.port_up || link_down || self.lock.is_some()).then_some(Diag::PATH_DOWN)
        };
        self.session.hold(held, now);

        let (state, heard) = (self.session.state(), self.session.hears_peer());
        // A peer's word lapses with its silence, or a later cut would never be noticed.
        let admin_down =
            state == State::AdminDown || heard && self.session.peer().state == State::AdminDown;
        self.excused_until = match self.excused_until {
            _ if admin_down => Some(NEVER),
            Some(NEVER) if state != State::Up => Some(now.saturating_add(RESUMPTION)),
            other => other.filter(|&until| state != State::Up && now < until),
        };
        let down = state != State::Up && self.excused_until.is_none();
        let defects = [
            (Defect::LossOfContinuity, down && !heard),
            (Defect::RemoteDown, down && heard && held.is_none()),
            (Defect::PortDown, !self.port_up),
            (Defect::LinkDown, link_down),
            (Defect::Locked, self.lock.is_some()),
            (Defect::Misconnected, misconnected),
            (Defect::Ais, self.ais.is_some() && !link_down),
            (Defect::AdminDown, admin_down),
        ];
        let health = Health {
            state,
            defects: defects.iter().fold(0, |bits, &(defect, present)| {
                bits | (u32::from(present) << defect.number())
            }),
            failed: self.hold_off(down || held.is_some(), hold_off, now),
        };

        let times = [
            self.ais.map(|ais| ais.until),
            self.lock.map(|lock| lock.until),
            self.misconnected_until,
            self.excused_until,
            self.hold_off_until,
        ];
        self.changes_at = times.into_iter().flatten().min().unwrap_or(NEVER);
        if self.health.state == State::Up && state != State::Up {
            self.count(PathCounter::Downs);
        }
        core::mem::replace(&mut self.health, health) != health
    }

    /// A defect starts the timer, and counts if there is one when that ends (RFC 6372 section 4.9).
    fn hold_off(&mut self, broken: bool, hold_off: Nanos, now: Nanos) -> bool {
        if self.health.failed {
            return broken;
        }
        if broken {
            self.hold_off_until
                .get_or_insert(now.saturating_add(hold_off));
        }
        self.hold_off_until.take_if(|until| now >= *until).is_some() && broken
    }

    /// Sends what is due. `send` takes a channel and a message's parts, and says whether it went.
    #[inline]
    pub fn transmit(&mut self, now: Nanos, mut send: impl FnMut(u16, &[&[u8]]) -> bool) {
        while let Some(packet) = self.session.transmit(now) {
            if self.port_up && send(self.cc_channel, &[&packet.emit()]) {
                self.count(PathCounter::TxCc);
            }
        }
        if now >= self.cv.opens {
            self.transmit_cv(now, &mut send);
        }
    }

    #[cold]
    fn transmit_cv(&mut self, now: Nanos, send: &mut dyn FnMut(u16, &[&[u8]]) -> bool) {
        self.cv = Window {
            opens: now.saturating_add(SECOND - CV_SLACK),
            due: now.saturating_add(SECOND),
        };
        // A peer that checks on the plain BFD channel has no CV (RFC 6428 section 3.1).
        let wanted =
            self.port_up && self.session.interval().is_some() && self.cc_channel == channel::CC;
        if let (Some(source), true) = (self.config.local_mep, wanted) {
            let packet = self.session.packet(0);
            if send(channel::CV, &[&packet.emit(), &source.emit_tlv()]) {
                self.count(PathCounter::TxCv);
            }
        }
    }

    /// When [`Monitor::expire`] and [`Monitor::transmit`] are to be called next.
    #[inline]
    pub fn window(&self) -> Window {
        let own = self.cv.or(Window::at(self.changes_at));
        self.session.window().or(own)
    }
}
