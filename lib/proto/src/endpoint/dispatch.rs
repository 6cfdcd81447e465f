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

type Outcome = Result<bool, PathCounter>;

impl Monitor {
    /// Takes a BFD packet that came on `channel`, without a MEP-ID.
    #[inline]
    pub(super) fn receive_cc(&mut self, channel: u16, message: &[u8], now: Nanos) -> Outcome {
        let Continuity::Bfd(watch) = &mut self.continuity else {
            return Ok(self.note_foreign(SECOND, now));
        };
        let news = watch.receive_cc(channel, message, now)?;
        self.count(PathCounter::RxCc);
        Ok(news)
    }

    /// Takes any other message of the associated channel, whose LSP label came with `ttl`.
    pub(super) fn receive(
        &mut self,
        (channel, message): (u16, &[u8]),
        ttl: u8,
        now: Nanos,
        io: &mut impl Io,
    ) -> Outcome {
        match (channel, &mut self.continuity) {
            (channel::CV, Continuity::Bfd(watch)) => {
                let counter = watch.receive_cv(message, now)?;
                self.count(counter);
            }
            (channel::FAULT, _) => {
                let message = fault::Message::parse(message)?;
                self.notice(&message, Nanos::from(message.refresh_s) * SECOND, now);
            }
            (channel::ECHO | channel::DRAFT_ECHO, _) => {
                let (arrival, out) = (self.arrival(channel, ttl, now), &mut outlet!(self, io));
                (self.pinger).receive_echo(&self.config, message, arrival, out)?;
            }
            (channel::LOCK, _) => self.receive_instruct(&Instruct::parse(message)?, now)?,
            _ if channel::is_y1731(channel) => {
                return self.receive_y1731(channel, message, now, io)
            }
            _ => {
                let kind = probe::Kind::of_channel(channel).ok_or(PathCounter::RxChannelDrops)?;
                let out = &mut outlet!(self, io);
                (self.meter).receive((kind, message), &self.config, now, out)?;
            }
        }
        Ok(true)
    }

    /// Takes what follows label 14.
    pub(super) fn receive_alert(&mut self, bytes: &[u8], now: Nanos) -> Outcome {
        let packet = y1711::Packet::parse(bytes);
        let Continuity::Y1711(trail) = &mut self.continuity else {
            return match packet.map(|packet| packet.function) {
                Ok(Function::Check(_)) => Ok(self.note_foreign(SECOND, now)),
                _ => Err(PathCounter::RxLabelDrops),
            };
        };
        let packet = packet?;
        let heard = trail.receive(&packet, now);
        let has_error = y1711::parity(bytes) != 0;
        (self.counters).add(PathCounter::RxParityErrors, has_error.into());
        let kind = match packet.function {
            Function::Check(_) => PathCounter::RxCc,
            Function::Forward(_) => PathCounter::RxFault,
            Function::Backward(_) => PathCounter::RxBdi,
        };
        Ok(self.count_heard(heard, kind))
    }

    fn receive_y1731(&mut self, on: u16, message: &[u8], now: Nanos, io: &mut impl Io) -> Outcome {
        let parsed = Header::parse(message);
        let mep = match (&mut self.continuity, parsed) {
            (Continuity::G8113(mep, channel), _) if *channel == on => mep,
            (_, Ok((header, rest))) if header.opcode == opcode::CCM => {
                let ccm = Ccm::parse(header, rest).map_err(|_| PathCounter::RxChannelDrops)?;
                return Ok(self.note_foreign(g8113::interval(ccm.period), now));
            }
            _ => return Err(PathCounter::RxChannelDrops),
        };
        let (header, rest) = parsed?;
        let kind = match header.opcode {
            opcode::CCM => {
                let heard = mep.receive(&Ccm::parse(header, rest)?, now);
                return Ok(self.count_heard(heard, PathCounter::RxCc));
            }
            _ if header.level != self.level => return Err(PathCounter::RxChannelDrops),
            opcode::LBM | opcode::LBR => {
                let (arrival, out) = (self.arrival(on, u8::MAX, now), &mut outlet!(self, io));
                (self.pinger).receive_loopback(&self.config, (header, rest), arrival, out)?;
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
        self.notice(&notice, g8113::interval(header.period()?), now);
        Ok(true)
    }

    /// RFC 6435 section 6.1: a message from an unexpected end must not lock the path.
    fn receive_instruct(&mut self, message: &Instruct, now: Nanos) -> Result<(), PathCounter> {
        let expected = self.config.remote_mep;
        if self.health().has_any(MISCONNECTED) || (expected.is_some() && message.source != expected)
        {
            return Err(PathCounter::RxMisconnectedDrops);
        }
        self.lock.instruct(message.refresh_s, now);
        self.count(PathCounter::RxLock);
        Ok(())
    }

    fn notice(&mut self, message: &fault::Message, refresh: Nanos, now: Nanos) {
        self.notices.take(message, refresh, now);
        self.count(PathCounter::RxFault);
    }

    fn arrival(&self, channel: u16, ttl: u8, now: Nanos) -> Arrival {
        Arrival {
            channel,
            ttl,
            now,
            may_be_looped: self.lock.is_ours(),
        }
    }

    fn count_heard(&mut self, heard: Heard, kind: PathCounter) -> bool {
        self.count(match heard {
            Heard::Stranger => PathCounter::RxMisconnectedDrops,
            Heard::Routine | Heard::News => kind,
        });
        heard != Heard::Routine
    }

    /// Drops a check of a kind that this end does not use, and that comes at `interval` or faster.
    #[cold]
    fn note_foreign(&mut self, interval: Nanos, now: Nanos) -> bool {
        let is_news = !self.foreign.is_raised();
        self.foreign.extend(lifetime(interval.max(SECOND)), now);
        self.count(PathCounter::RxChannelDrops);
        is_news
    }
}
