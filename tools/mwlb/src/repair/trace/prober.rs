// SPDX-License-Identifier: GPL-2.0

//! Having an end point send a trace's requests.

use std::os::fd::AsFd;

use proto::endpoint::status::Path;
use proto::time::Nanos;
use proto::uapi::endpoint::{Attr, Cmd, EVENTS_GROUP, FAMILY, VERSION};
use proto::wire::echo::trace::Report;
use proto::wire::echo::Tlvs;

use super::hop::Answer;
use crate::endpoint::PingReply;
use crate::netlink::{Attrs, Family, Subscription};
use crate::{clock, Error, Result};

/// One path of a group, with one request on its way at a time.
pub struct Prober {
    family: Family,
    replies: Subscription,
    group: u32,
    path: Path,
    timeout: Nanos,
    handle: u32,
    sequence: u32,
}

impl Prober {
    /// Connects to the end point of the group with this index.
    pub fn open(group: u32, path: Path, timeout: Nanos) -> Result<Self> {
        let family = Family::open(FAMILY, VERSION)?;
        let family = family.ok_or_else(|| Error::new("mpls_tp is not loaded"))?;
        Ok(Self {
            replies: family.subscribe(EVENTS_GROUP)?,
            family,
            group,
            path,
            timeout,
            // Process numbers repeat between containers that share a network namespace.
            handle: std::process::id() ^ (clock::now() as u32) << 12,
            sequence: 0,
        })
    }

    /// Sends a request with these further TLVs, and waits for its answer.
    pub fn ask(&mut self, ttl: u8, tlvs: &[u8]) -> Result<Option<Answer>> {
        self.sequence += 1;
        let request = Attrs::new()
            .with_u32(Attr::Ifindex as u16, self.group)
            .with_u32(Attr::Path as u16, self.path.number())
            .with_u32(Attr::PingHandle as u16, self.handle)
            .with_u32(Attr::PingSequence as u16, self.sequence)
            .with_u32(Attr::PingTtl as u16, ttl.into())
            .with_some(
                Attr::PingTlvs as u16,
                Some(tlvs).filter(|it| !it.is_empty()),
                Attrs::with,
            );
        self.family.request(Cmd::Ping as u8, &request)?;
        let deadline = clock::now().saturating_add(self.timeout);
        while clock::now() < deadline {
            clock::wait(&[self.replies.as_fd()], deadline)?;
            let messages = self.replies.waiting()?;
            if let Some(answer) = messages.iter().find_map(|it| self.answer(it)) {
                return Ok(Some(answer));
            }
        }
        Ok(None)
    }

    fn answer(&self, message: &Attrs) -> Option<Answer> {
        let reply = PingReply::parse(message)?;
        let tlvs = message.bytes(Attr::PingTlvs as u16).unwrap_or_default();
        let awaited = (self.group, self.handle, self.sequence);
        ((reply.ifindex, reply.handle, reply.sequence) == awaited).then(|| Answer {
            code: reply.code,
            rtt_ns: reply.rtt_ns,
            report: Report::parse(Tlvs(tlvs)),
        })
    }
}
