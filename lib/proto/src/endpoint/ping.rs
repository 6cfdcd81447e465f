// SPDX-License-Identifier: GPL-2.0

//! Pinging one LSP, and answering pings: by LSP ping (RFC 6426), or by G.8113.1's loopback message.

use super::config::PathConfig;
use super::echo;
use super::io::{Envelope, Io, Outlet};
use super::status::PathCounter;
use crate::oam::pace::Ration;
use crate::time::{Nanos, SECOND};
use crate::wire::echo::{code, flag, ntp_time, reply_mode, Header, REPLY};
use crate::wire::loopback::{self, Body};
use crate::wire::y1731::{self, opcode};
use crate::wire::{ach::channel, join, Reader};

pub use super::io::Reply;

/// The code of a request that has itself come back, through a loopback.
pub const LOOPED: u8 = 0;
/// The most unanswered requests of ours that still entitle the peer to a reply.
const MOST_AWAITED: u16 = 1024;

/// A ping to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request<'a> {
    /// The caller's name for a run of pings.
    pub handle: u32,
    /// The ping's number in that run.
    pub sequence: u32,
    /// The time to live of the LSP's label, if the ping is for a node on the way.
    pub ttl: Option<u8>,
    /// TLVs to append to an echo request.
    pub tlvs: &'a [u8],
}

impl Request<'_> {
    /// A ping of the far end.
    pub const fn plain(handle: u32, sequence: u32) -> Self {
        Self {
            handle,
            sequence,
            ttl: None,
            tlvs: &[],
        }
    }

    /// Whether it has nothing that only LSP ping can carry.
    pub(super) fn is_plain(&self) -> bool {
        self.ttl.is_none() && self.tlvs.is_empty()
    }
}

/// How a message has come.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub(super) channel: u16,
    pub(super) ttl: u8,
    pub(super) now: Nanos,
    /// The path is locked here, so a node on it may be sending all of our frames back.
    pub(super) may_be_looped: bool,
}

/// The ping state of one LSP.
#[derive(Clone, Debug, Default)]
pub(super) struct Pinger {
    ration: Ration,
    awaited: u16,
    last_handle: Option<u32>,
}

impl Pinger {
    fn expect_reply(&mut self, request: &Request<'_>) {
        self.awaited = MOST_AWAITED.min(self.awaited + 1);
        self.last_handle = Some(request.handle);
    }

    fn is_ours(&self, handle: u32, arrival: Arrival) -> bool {
        arrival.may_be_looped && self.last_handle == Some(handle)
    }

    /// Reports the answer to a request that was `sent` at that NTP time.
    fn report(
        &mut self,
        (mut reply, sent): (Reply, u64),
        tlvs: &[u8],
        out: &mut Outlet<'_, impl Io>,
    ) -> Result<(), PathCounter> {
        self.awaited = (self.awaited.checked_sub(1)).ok_or(PathCounter::RxChannelDrops)?;
        // A clock that was set back meanwhile gives 0.
        let elapsed = (ntp_time(out.io.wall_clock()).wrapping_sub(sent) as i64).max(0) as u64;
        reply.rtt = (elapsed >> 32) * SECOND + (((elapsed & 0xffff_ffff) * SECOND) >> 32);
        out.io.ping_reply(out.path, reply, tlvs);
        Ok(())
    }

    fn ration(&mut self, now: Nanos) -> Result<(), PathCounter> {
        let allowed = self.ration.allows(now).then_some(());
        allowed.ok_or(PathCounter::RxEchoLimitDrops)
    }

    /// Sends an echo request, and says whether it went.
    #[inline(never)]
    pub(super) fn send_echo(
        &mut self,
        config: &PathConfig,
        request: &Request<'_>,
        out: &mut Outlet<'_, impl Io>,
    ) -> bool {
        self.expect_reply(request);
        let envelope = Envelope::Hops(channel::ECHO, request.ttl.unwrap_or(u8::MAX));
        let (numbers, time) = ((request.handle, request.sequence), out.io.wall_clock());
        let send = &mut |parts: &[&[u8]]| out.send(envelope, parts);
        echo::request(config, numbers, request.tlvs, time, send)
    }

    /// Answers an echo request, or reports a reply.
    #[inline(never)]
    pub(super) fn receive_echo(
        &mut self,
        config: &PathConfig,
        message: &[u8],
        arrival: Arrival,
        out: &mut Outlet<'_, impl Io>,
    ) -> Result<(), PathCounter> {
        let (header, tlvs) = Header::parse(message)?;
        let reply = |code| Reply {
            handle: header.handle,
            sequence: header.sequence,
            code,
            subcode: header.subcode,
            rtt: 0,
        };
        if header.kind == REPLY {
            echo::check_reverse_path(config, tlvs)?;
            return self.report((reply(header.code), header.sent), tlvs.0, out);
        }
        if self.is_ours(header.handle, arrival) {
            return self.report((reply(LOOPED), header.sent), &[], out);
        }
        out.count(PathCounter::RxEchoRequests);
        let wanted = header.flags & flag::ONLY_IF_EXPIRED == 0 || arrival.ttl <= 1;
        if header.reply_mode != reply_mode::CHANNEL || !wanted {
            return Ok(());
        }
        self.ration(arrival.now)?;
        let (envelope, time) = (
            Envelope::Hops(arrival.channel, u8::MAX),
            out.io.wall_clock(),
        );
        let send = &mut |parts: &[&[u8]]| out.send(envelope, parts);
        if echo::answer(config, &header, tlvs, time, send) {
            out.count(PathCounter::TxEchoReplies);
        }
        Ok(())
    }

    /// Sends a loopback message, and says whether it went. Its data has the handle and the time.
    #[inline(never)]
    pub(super) fn send_loopback(
        &mut self,
        config: &PathConfig,
        (channel, level): (u16, u8),
        request: &Request<'_>,
        out: &mut Outlet<'_, impl Io>,
    ) -> bool {
        self.expect_reply(request);
        let sent = ntp_time(out.io.wall_clock());
        let data = join(&[&request.handle.to_be_bytes(), &sent.to_be_bytes()]);
        let target = config.remote_mep_id as u16;
        let message = loopback::request(level, request.sequence, target, data);
        out.send(Envelope::Lsp(channel), &[&message])
    }

    /// Answers a loopback message, or reports a reply.
    #[inline(never)]
    pub(super) fn receive_loopback(
        &mut self,
        config: &PathConfig,
        (header, rest): (y1731::Header, &[u8]),
        arrival: Arrival,
        out: &mut Outlet<'_, impl Io>,
    ) -> Result<(), PathCounter> {
        let body = Body::parse(header, rest)?;
        let reply = |code| {
            let mut data = Reader(body.data.filter(|it| it.len() == loopback::DATA_LEN)?);
            let reply = Reply {
                handle: data.u32().ok()?,
                sequence: body.transaction,
                code,
                subcode: 0,
                rtt: 0,
            };
            Some((reply, u64::from_be_bytes(data.array().ok()?)))
        };
        if header.opcode == opcode::LBR {
            let reply = reply(code::EGRESS).ok_or(PathCounter::RxChannelDrops)?;
            return self.report(reply, &[], out);
        }
        if let Some(own) = reply(LOOPED).filter(|(it, _)| self.is_ours(it.handle, arrival)) {
            return self.report(own, &[], out);
        }
        out.count(PathCounter::RxEchoRequests);
        let own_id = config.mep_id as u16;
        if body.addressee.is_some_and(|id| id != 0 && id != own_id) {
            return Err(PathCounter::RxMisconnectedDrops);
        }
        self.ration(arrival.now)?;
        let (opcode, signature) = (opcode::LBR, loopback::replier(own_id));
        let parts = [
            &y1731::Header { opcode, ..header }.emit()[..],
            body.fields,
            body.addressee.map_or(&[], |_| &signature),
            body.tlvs,
        ];
        let envelope = Envelope::Lsp(arrival.channel);
        out.send_as(PathCounter::TxEchoReplies, envelope, &parts);
        Ok(())
    }
}
