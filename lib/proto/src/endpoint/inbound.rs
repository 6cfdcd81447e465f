// SPDX-License-Identifier: GPL-2.0

//! The OAM frames that come to a group.
//!
//! Each function that a group calls says whether anything may have come of its frame: a frame to send, a change,
//! or an earlier window.

use super::dispatch::{self, Outcome};
use super::engine::Engine;
use super::health::MISCONNECTED;
use super::io::Io;
use super::monitor::Monitor;
use super::status::{Counter, Defect, Path, PathCounter};
use crate::oam::protection::Protection;
use crate::time::Nanos;
use crate::wire::ach::{self, channel};
use crate::wire::pw_status;

/// The number by which the far end's BFD session names itself, or 0.
#[inline]
fn peer_of(monitor: &Monitor) -> u32 {
    (monitor.session()).map_or(0, |session| session.peer().my_discriminator)
}

/// Takes what follows the GAL if nothing can come of it, and says whether it did.
#[inline(always)]
pub(super) fn repeat(group: &mut Engine, path: Path, bytes: &[u8], now: Nanos) -> bool {
    match (path.of_mut(&mut group.monitors), ach::parse(bytes)) {
        (Some(monitor), Ok(message)) => dispatch::repeat(monitor, message, now),
        _ => false,
    }
}

/// Takes what follows the GAL in a frame whose LSP label came with `ttl`.
pub(super) fn receive(
    group: &mut Engine,
    path: Path,
    bytes: &[u8],
    ttl: u8,
    now: Nanos,
    io: &mut impl Io,
) -> bool {
    let Some(monitor) = path.of_mut(&mut group.monitors) else {
        return false;
    };
    let known = peer_of(monitor);
    let outcome = match ach::parse(bytes) {
        Ok((channel @ (channel::CC | channel::BFD), message)) => {
            dispatch::receive_cc(monitor, channel, message, now)
        }
        Ok(other) => receive_other(group, path, other, ttl, now, io),
        Err(error) => Err(error.into()),
    };
    if outcome == Ok(true) {
        notice_restart(group, path, known, now);
    }
    follow_up(group, path, outcome, now, io)
}

/// Takes what follows label 14.
pub(super) fn receive_alert(
    group: &mut Engine,
    path: Path,
    bytes: &[u8],
    now: Nanos,
    io: &mut impl Io,
) -> bool {
    let monitor = path.of_mut(&mut group.monitors).as_mut();
    let outcome = monitor.map_or(Ok(false), |it| dispatch::receive_alert(it, bytes, now));
    follow_up(group, path, outcome, now, io)
}

/// Takes OAM of the pseudowire, from its channel's header on.
pub(super) fn receive_status(
    group: &mut Engine,
    path: Path,
    bytes: &[u8],
    now: Nanos,
    io: &mut impl Io,
) -> bool {
    let outcome = read_status(group, path, bytes).map(|message| {
        group.service.receive(&message, path, now, io);
        true
    });
    follow_up(group, path, outcome, now, io)
}

/// Status is taken only where data is, so that a slow path cannot bring an old one last.
/// On a path that is locked here, it may be our own, which a loopback has returned.
fn read_status(
    group: &Engine,
    path: Path,
    bytes: &[u8],
) -> Result<pw_status::Message, PathCounter> {
    let (selector, health) = (group.selector(), group.monitor(path).map(Monitor::health));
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
    group: &mut Engine,
    path: Path,
    (channel, message): (u16, &[u8]),
    ttl: u8,
    now: Nanos,
    io: &mut impl Io,
) -> Outcome {
    let Some(monitor) = path.of_mut(&mut group.monitors) else {
        return Ok(false);
    };
    let is_for_protection = |_: &_| Protection::is_addressed_by(channel, message);
    let Some(protection) = group.protection.as_mut().filter(is_for_protection) else {
        return dispatch::receive(monitor, (channel, message), ttl, now, io);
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
fn notice_restart(group: &mut Engine, path: Path, known: u32, now: Nanos) {
    let monitor = path.of_mut(&mut group.monitors).as_mut();
    if let Some(monitor) = monitor.filter(|it| peer_of(it) != known) {
        monitor.meter.forget_peer();
        group.meet_peer(path, known != 0, now);
    }
}

#[inline]
fn follow_up(
    group: &mut Engine,
    path: Path,
    outcome: Outcome,
    now: Nanos,
    io: &mut impl Io,
) -> bool {
    match outcome {
        Ok(true) => group.update(now, io),
        Ok(false) => {}
        Err(counter) => group.count(path, counter),
    }
    outcome == Ok(true)
}
