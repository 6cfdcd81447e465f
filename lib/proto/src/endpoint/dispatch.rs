// SPDX-License-Identifier: GPL-2.0

//! Handing each OAM message of a path to the part of its monitor that it is for.
//!
//! Each function says whether anything may have come of the message, or how it counts as a drop.

use super::continuity::Continuity;
use super::health::MISCONNECTED;
use super::io::{Io, Outlet};
use super::monitor::{outlet, Monitor};
use super::ping::Arrival;
use super::status::PathCounter;
use crate::oam::g8113;
use crate::oam::pace::{lifetime, Heard};
use crate::time::{Nanos, SECOND};
use crate::wire::ach::channel;
use crate::wire::lock::Instruct;
use crate::wire::y1711::{self, Function};
use crate::wire::y1731::{opcode, Ccm, Header};
use crate::wire::{fault, probe};

pub(super) type Outcome = Result<bool, PathCounter>;

/// Takes a message if it is a BFD packet from which nothing follows, and says whether it was.
#[inline(always)]
pub(super) fn repeat(monitor: &mut Monitor, (channel, message): (u16, &[u8]), now: Nanos) -> bool {
    let Continuity::Bfd(watch) = &mut monitor.continuity else {
        return false;
    };
    let repeats = watch.repeat(channel, message, now);
    if repeats {
        monitor.count(PathCounter::RxCc);
    }
    repeats
}

/// Takes a BFD packet that came on `channel`, without a MEP-ID.
pub(super) fn receive_cc(
    monitor: &mut Monitor,
    channel: u16,
    message: &[u8],
    now: Nanos,
) -> Outcome {
    let Continuity::Bfd(watch) = &mut monitor.continuity else {
        return Ok(note_foreign(monitor, SECOND, now));
    };
    watch.receive_cc(channel, message, now)?;
    monitor.count(PathCounter::RxCc);
    Ok(true)
}

/// Takes any other message of the associated channel, whose LSP label came with `ttl`.
pub(super) fn receive(
    monitor: &mut Monitor,
    (channel, message): (u16, &[u8]),
    ttl: u8,
    now: Nanos,
    io: &mut impl Io,
) -> Outcome {
    match (channel, &mut monitor.continuity) {
        (channel::CV, Continuity::Bfd(watch)) => {
            let counter = watch.receive_cv(message, now)?;
            monitor.count(counter);
        }
        (channel::FAULT, _) => {
            let message = fault::Message::parse(message)?;
            take_notice(
                monitor,
                &message,
                Nanos::from(message.refresh_s) * SECOND,
                now,
            );
        }
        (channel::ECHO | channel::DRAFT_ECHO, _) => {
            let (arrival, out) = (
                arrival(monitor, channel, ttl, now),
                &mut outlet!(monitor, io),
            );
            (monitor.pinger).receive_echo(&monitor.config, message, arrival, out)?;
        }
        (channel::LOCK, _) => receive_instruct(monitor, &Instruct::parse(message)?, now)?,
        _ if channel::is_y1731(channel) => {
            return receive_y1731(monitor, channel, message, now, io)
        }
        _ => {
            let kind = probe::Kind::of_channel(channel).ok_or(PathCounter::RxChannelDrops)?;
            let out = &mut outlet!(monitor, io);
            (monitor.meter).receive((kind, message), &monitor.config, now, out)?;
        }
    }
    Ok(true)
}

/// Takes what follows label 14.
pub(super) fn receive_alert(monitor: &mut Monitor, bytes: &[u8], now: Nanos) -> Outcome {
    let packet = y1711::Packet::parse(bytes);
    let Continuity::Y1711(trail) = &mut monitor.continuity else {
        return match packet.map(|packet| packet.function) {
            Ok(Function::Check(_)) => Ok(note_foreign(monitor, SECOND, now)),
            _ => Err(PathCounter::RxLabelDrops),
        };
    };
    let packet = packet?;
    let heard = trail.receive(&packet, now);
    let has_error = y1711::parity(bytes) != 0;
    (monitor.counters).add(PathCounter::RxParityErrors, has_error.into());
    let kind = match packet.function {
        Function::Check(_) => PathCounter::RxCc,
        Function::Forward(_) => PathCounter::RxFault,
        Function::Backward(_) => PathCounter::RxBdi,
    };
    Ok(count_heard(monitor, heard, kind))
}

fn receive_y1731(
    monitor: &mut Monitor,
    on: u16,
    message: &[u8],
    now: Nanos,
    io: &mut impl Io,
) -> Outcome {
    let parsed = Header::parse(message);
    let mep = match (&mut monitor.continuity, parsed) {
        (Continuity::G8113(mep, channel), _) if *channel == on => mep,
        (_, Ok((header, rest))) if header.opcode == opcode::CCM => {
            let ccm = Ccm::parse(header, rest).map_err(|_| PathCounter::RxChannelDrops)?;
            return Ok(note_foreign(monitor, g8113::interval(ccm.period), now));
        }
        _ => return Err(PathCounter::RxChannelDrops),
    };
    let (header, rest) = parsed?;
    let kind = match header.opcode {
        opcode::CCM => {
            let heard = mep.receive(&Ccm::parse(header, rest)?, now);
            return Ok(count_heard(monitor, heard, PathCounter::RxCc));
        }
        _ if header.level != monitor.level => return Err(PathCounter::RxChannelDrops),
        opcode::LBM | opcode::LBR => {
            let (arrival, out) = (
                arrival(monitor, on, u8::MAX, now),
                &mut outlet!(monitor, io),
            );
            (monitor.pinger).receive_loopback(&monitor.config, (header, rest), arrival, out)?;
            return Ok(true);
        }
        opcode::AIS => fault::Kind::Ais,
        opcode::LCK => fault::Kind::Lock,
        _ => return Err(PathCounter::RxChannelDrops),
    };
    let notice = fault::Message {
        kind,
        link_down: false,
        removed: false,
        refresh_s: 0,
        interface: None,
        global_id: None,
    };
    take_notice(monitor, &notice, g8113::interval(header.period()?), now);
    Ok(true)
}

/// RFC 6435 section 6.1: a message from an unexpected end must not lock the path.
fn receive_instruct(
    monitor: &mut Monitor,
    message: &Instruct,
    now: Nanos,
) -> Result<(), PathCounter> {
    let expected = monitor.config.remote_mep;
    if monitor.health().has_any(MISCONNECTED) || (expected.is_some() && message.source != expected)
    {
        return Err(PathCounter::RxMisconnectedDrops);
    }
    monitor.lock.instruct(message.refresh_s, now);
    monitor.count(PathCounter::RxLock);
    Ok(())
}

fn take_notice(monitor: &mut Monitor, message: &fault::Message, refresh: Nanos, now: Nanos) {
    monitor.notices.take(message, refresh, now);
    monitor.count(PathCounter::RxFault);
}

fn arrival(monitor: &Monitor, channel: u16, ttl: u8, now: Nanos) -> Arrival {
    Arrival {
        channel,
        ttl,
        now,
        may_be_looped: monitor.lock.is_ours(),
    }
}

fn count_heard(monitor: &mut Monitor, heard: Heard, kind: PathCounter) -> bool {
    monitor.count(match heard {
        Heard::Stranger => PathCounter::RxMisconnectedDrops,
        Heard::Routine | Heard::News => kind,
    });
    heard != Heard::Routine
}

/// Drops a check of a kind that this end does not use, and that comes at `interval` or faster.
#[cold]
fn note_foreign(monitor: &mut Monitor, interval: Nanos, now: Nanos) -> bool {
    let is_news = !monitor.foreign.is_raised();
    monitor.foreign.extend(lifetime(interval.max(SECOND)), now);
    monitor.count(PathCounter::RxChannelDrops);
    is_news
}
