// SPDX-License-Identifier: GPL-2.0

//! The link to one neighbour, watched by its carrier and by one BFD session (RFC 6428).

use crate::agenda::Window;
use crate::oam::bfd::Session;
use crate::time::{Nanos, MICROSECOND, MILLISECOND, NEVER};
use crate::uapi::endpoint::config::PathConfig;
use crate::uapi::repair::{Health, PortConfig};
use crate::wire::bfd::{Diag, Packet, State};

/// One port's view of its link.
#[derive(Clone, Debug)]
pub struct Section {
    config: PortConfig,
    session: Session,
    /// Whether the session's fall would be a failure. It is not before the session has been up, nor
    /// after the neighbour has ended it on purpose (RFC 5882 section 3.2).
    is_trusted: bool,
    health: Health,
    since: Nanos,
    read_at: Nanos,
}

fn timers(config: &PortConfig) -> PathConfig {
    PathConfig {
        tx_interval_us: config.interval_us,
        rx_interval_us: config.interval_us,
        multiplier: config.multiplier,
        ..PathConfig::DEFAULT
    }
}

impl Section {
    /// A link that is taken to be sound. `discriminator` must not be 0.
    pub fn new(config: &PortConfig, discriminator: u32, now: Nanos) -> Self {
        let mut section = Self {
            config: *config,
            session: Session::new(&timers(config), discriminator, now),
            is_trusted: false,
            health: Health::Sound,
            since: now,
            read_at: now,
        };
        section.configure(config, now);
        section
    }

    /// Takes on other settings. A session that is turned off tells the neighbour so.
    pub fn configure(&mut self, config: &PortConfig, now: Nanos) {
        self.config = *config;
        self.session.configure(&timers(config), now);
        self.session.set_admin_down(!config.has_session(), now);
        self.is_trusted &= config.has_session();
    }

    /// Whether the link can be used, and since when.
    pub fn health(&self) -> (Health, Nanos) {
        (self.health, self.since)
    }

    /// The session, if it runs one.
    pub fn session(&self) -> Option<&Session> {
        self.config.has_session().then_some(&self.session)
    }

    /// Takes a message, and says whether it was a packet for this session. Call
    /// [`Section::advance`] next.
    pub fn receive(&mut self, message: &[u8], now: Nanos) -> bool {
        if self.config.has_session() && self.session.repeat(message, now) {
            return true;
        }
        let Ok((packet, _)) = Packet::parse(message) else {
            return false;
        };
        let is_ours = self.session.check(&packet).is_ok();
        if is_ours && self.config.has_session() {
            self.session.receive(&packet, now);
            self.is_trusted &= packet.state != State::AdminDown;
        }
        is_ours
    }

    /// Follows the carrier and the time.
    pub fn advance(&mut self, has_carrier: bool, now: Nanos) {
        self.read_at = now;
        (self.session).hold((!has_carrier).then_some(Diag::PATH_DOWN), now);
        self.session.expire(now);
        let is_up = self.session.state() == State::Up;
        self.is_trusted |= is_up;
        let has_failed = !has_carrier || self.is_trusted && !is_up;
        let health = match self.health {
            _ if has_failed => Health::Failed,
            Health::Failed if self.config.wtr_ms > 0 => Health::Mending,
            Health::Mending if now < self.restores_at() => Health::Mending,
            _ => Health::Sound,
        };
        if core::mem::replace(&mut self.health, health) != health {
            self.since = now;
        }
    }

    fn restores_at(&self) -> Nanos {
        let wtr = Nanos::from(self.config.wtr_ms) * MILLISECOND;
        match self.health {
            Health::Mending => self.since.saturating_add(wtr),
            _ => NEVER,
        }
    }

    /// Whether it sends packets. One that has been turned off says so to a neighbour that it has heard.
    fn speaks(&self) -> bool {
        self.config.has_session() || !self.config.edge && self.session.peer().state == State::Up
    }

    /// The next packet to send now, if there is one.
    pub fn transmit(&mut self, now: Nanos) -> Option<Packet> {
        self.speaks().then(|| self.session.transmit(now))?
    }

    /// The packet that tells the neighbour that this end stops on purpose, if it must be told.
    pub fn farewell(&mut self, now: Nanos) -> Option<Packet> {
        self.session.set_admin_down(true, now);
        self.config.has_session().then(|| self.session.packet(0))
    }

    /// When [`Section::advance`] and [`Section::transmit`] are to be called next.
    pub fn window(&self) -> Window {
        // The kernel may take a second to tell of a lost carrier, so that is read.
        let interval = Nanos::from(self.config.interval_us) * MICROSECOND;
        let reading = Window::at(
            self.read_at
                .saturating_add(interval)
                .min(self.restores_at()),
        );
        match self.speaks() {
            true => reading.or(self.session.window()),
            // Of two ports, one is always past half its interval, so all come to share one interrupt.
            false => Window {
                opens: reading.due.min(self.read_at.saturating_add(interval / 2)),
                ..reading
            },
        }
    }
}
