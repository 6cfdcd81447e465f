// SPDX-License-Identifier: GPL-2.0

//! Having an end point send a trace's requests.

use std::os::fd::AsFd;

use proto::endpoint::ping::Request;
use proto::endpoint::status::Path;
use proto::time::Nanos;
use proto::wire::echo::trace::Report;
use proto::wire::echo::Tlvs;

use super::hop::Answer;
use crate::endpoint::{ping_handle, Client, PingReply};
use crate::netlink::Subscription;
use crate::{clock, Result};

/// One path of a group, with one request on its way at a time.
pub struct Prober {
    client: Client,
    replies: Subscription,
    group: u32,
    path: Path,
    timeout: Nanos,
    handle: u32,
    sequence: u32,
}

impl Prober {
    /// Prepares to ask along a path of the group with this index.
    pub fn new(client: Client, group: u32, path: Path, timeout: Nanos) -> Result<Self> {
        Ok(Self {
            replies: client.subscribe()?,
            client,
            group,
            path,
            timeout,
            handle: ping_handle(),
            sequence: 0,
        })
    }

    /// Sends a request with these further TLVs, and waits for its answer.
    pub fn ask(&mut self, ttl: u8, tlvs: &[u8]) -> Result<Option<Answer>> {
        self.sequence += 1;
        let request = Request {
            handle: self.handle,
            sequence: self.sequence,
            ttl: Some(ttl),
            tlvs,
        };
        self.client.send_request(self.group, self.path, &request)?;
        let awaited = (self.group, self.handle, self.sequence);
        let deadline = clock::now().saturating_add(self.timeout);
        while clock::now() < deadline {
            clock::wait(&[self.replies.as_fd()], deadline)?;
            let messages = self.replies.waiting()?;
            let mut replies = messages.iter().filter_map(PingReply::parse);
            if let Some(reply) = replies.find(|it| (it.ifindex, it.handle, it.sequence) == awaited)
            {
                return Ok(Some(Answer {
                    code: reply.code,
                    rtt_ns: reply.rtt_ns,
                    report: Report::parse(Tlvs(&reply.tlvs)),
                }));
            }
        }
        Ok(None)
    }
}
