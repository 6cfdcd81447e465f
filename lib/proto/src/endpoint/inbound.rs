// SPDX-License-Identifier: GPL-2.0

//! The OAM frames that come to a group.
//!
//! Each public function says whether anything may have come of its frame: a frame to send, a change,
//! or an earlier window.

use super::group::Group;
use super::health::MISCONNECTED;
use super::io::Io;
use super::monitor::Monitor;
use super::status::{Counter, Defect, Path, PathCounter};
use crate::oam::protection::Protection;
use crate::time::Nanos;
use crate::wire::ach::{self, channel};
use crate::wire::pw_status;

type Outcome = Result<bool, PathCounter>;

/// The number by which the far end's BFD session names itself, or 0.
#[inline]
fn peer_of(monitor: &Monitor) -> u32 {
    (monitor.session()).map_or(0, |session| session.peer().my_discriminator)
}

impl Group {
    /// Takes what follows the GAL in a frame whose LSP label came with `ttl`.
    #[inline]
    pub fn receive(
        &mut self,
        path: Path,
        bytes: &[u8],
        ttl: u8,
        now: Nanos,
        io: &mut impl Io,
    ) -> bool {
        let Some(monitor) = path.of_mut(&mut self.monitors) else {
            return false;
        };
        let known = peer_of(monitor);
        let outcome = match ach::parse(bytes) {
            Ok((channel @ (channel::CC | channel::BFD), message)) => {
                monitor.receive_cc(channel, message, now)
            }
            Ok(other) => self.receive_other(path, other, ttl, now, io),
            Err(error) => Err(error.into()),
        };
        if outcome == Ok(true) {
            self.notice_restart(path, known, now);
        }
        self.follow_up(path, outcome, now, io)
    }

    /// Takes what follows label 14.
    pub fn receive_alert(
        &mut self,
        path: Path,
        bytes: &[u8],
        now: Nanos,
        io: &mut impl Io,
    ) -> bool {
        let monitor = path.of_mut(&mut self.monitors).as_mut();
        let outcome = monitor.map_or(Ok(false), |it| it.receive_alert(bytes, now));
        self.follow_up(path, outcome, now, io)
    }

    /// Takes OAM of the pseudowire, from its channel's header on.
    pub fn receive_status(
        &mut self,
        path: Path,
        bytes: &[u8],
        now: Nanos,
        io: &mut impl Io,
    ) -> bool {
        let outcome = self.read_status(path, bytes).map(|message| {
            self.service.receive(&message, path, now, io);
            true
        });
        self.follow_up(path, outcome, now, io)
    }

    /// Status is taken only where data is, so that a slow path cannot bring an old one last.
    /// On a path that is locked here, it may be our own, which a loopback has returned.
    fn read_status(&self, path: Path, bytes: &[u8]) -> Result<pw_status::Message, PathCounter> {
        let (selector, health) = (self.selector(), self.monitor(path).map(Monitor::health));
        let carries_data = (path == selector.selected || selector.takes_both)
            && health.is_some_and(|it| !it.has_any(MISCONNECTED | Defect::LockedHere.bit()));
        match ach::parse(bytes) {
            Ok((channel::PW_STATUS, message)) if carries_data => {
                Ok(pw_status::Message::parse(message)?)
            }
            _ => Err(PathCounter::RxChannelDrops),
        }
    }

    #[inline(never)]
    fn receive_other(
        &mut self,
        path: Path,
        (channel, message): (u16, &[u8]),
        ttl: u8,
        now: Nanos,
        io: &mut impl Io,
    ) -> Outcome {
        let Some(monitor) = path.of_mut(&mut self.monitors) else {
            return Ok(false);
        };
        let is_for_protection = |_: &_| Protection::is_addressed_by(channel, message);
        let Some(protection) = self.protection.as_mut().filter(is_for_protection) else {
            return monitor.receive((channel, message), ttl, now, io);
        };
        // It may be another group's.
        if monitor.health().has_any(MISCONNECTED) {
            return Err(PathCounter::RxMisconnectedDrops);
        }
        match protection.hear(path, channel, message, now) {
            Ok(true) => io.count(Counter::RxPsc),
            Ok(false) => monitor.count(PathCounter::RxChannelDrops),
            Err(error) => monitor.count(error.into()),
        }
        Ok(true)
    }

    /// Looks whether the far end has a new BFD session, in place of the one that was `known`.
    #[inline(never)]
    fn notice_restart(&mut self, path: Path, known: u32, now: Nanos) {
        let monitor = path.of_mut(&mut self.monitors).as_mut();
        if let Some(monitor) = monitor.filter(|it| peer_of(it) != known) {
            monitor.meter.forget_peer();
            self.meet_peer(path, known != 0, now);
        }
    }

    #[inline]
    fn follow_up(&mut self, path: Path, outcome: Outcome, now: Nanos, io: &mut impl Io) -> bool {
        match outcome {
            Ok(true) => self.update(now, io),
            Ok(false) => {}
            Err(counter) => self.count(path, counter),
        }
        outcome == Ok(true)
    }
}
