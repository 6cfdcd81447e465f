// SPDX-License-Identifier: GPL-2.0

//! Requests, dumps and notifications on a netlink socket.

use std::os::fd::{AsFd, BorrowedFd};

use netlink_packet_core::{
    DefaultMessage, Emitable, NetlinkHeader, NetlinkMessage, NetlinkPayload, NLM_F_ACK, NLM_F_DUMP,
    NLM_F_DUMP_INTR, NLM_F_REQUEST,
};
use netlink_sys::protocols::{NETLINK_GENERIC, NETLINK_ROUTE};
use netlink_sys::SocketAddr;
use nix::errno::Errno;
use nix::libc;

use crate::error::Context;
use crate::{Error, Result};

/// The kernel fills no datagram of a dump beyond 32 KiB, unless one message is larger.
const DATAGRAM_BYTES: usize = 1 << 16;
/// How often a dump starts again because its table changed meanwhile.
const DUMP_ATTEMPTS: usize = 20;

type Message = NetlinkMessage<DefaultMessage>;

/// A netlink socket. It belongs to the network namespace of the thread that opened it.
pub struct Socket {
    socket: netlink_sys::Socket,
    sequence: u32,
    datagram: Vec<u8>,
}

impl Socket {
    /// A socket for links and qdiscs.
    pub fn route() -> Result<Self> {
        Self::open(NETLINK_ROUTE)
    }

    pub(super) fn generic() -> Result<Self> {
        Self::open(NETLINK_GENERIC)
    }

    fn open(protocol: isize) -> Result<Self> {
        let open = || {
            let mut socket = netlink_sys::Socket::new(protocol)?;
            socket.bind_auto()?;
            socket.connect(&SocketAddr::new(0, 0))?;
            socket.set_ext_ack(true)?;
            socket.set_cap_ack(true)?;
            std::io::Result::Ok(socket)
        };
        Ok(Self {
            socket: open().context("opening a netlink socket")?,
            sequence: 0,
            datagram: Vec::with_capacity(DATAGRAM_BYTES),
        })
    }

    /// Joins a multicast group.
    pub(crate) fn join(&self, group: u32) -> Result<()> {
        Ok(self.socket.add_membership(group)?)
    }

    /// Sends a request, waits until the kernel has carried it out, and gives its replies' payloads.
    pub(crate) fn request(
        &mut self,
        kind: u16,
        flags: u16,
        payload: &[u8],
    ) -> Result<Vec<Vec<u8>>> {
        Ok(self.exchange(kind, flags | NLM_F_ACK, payload)?.0)
    }

    /// Reads a whole table, again if it changed meanwhile.
    pub(crate) fn dump(&mut self, kind: u16, payload: &[u8]) -> Result<Vec<Vec<u8>>> {
        for _ in 0..DUMP_ATTEMPTS {
            if let (replies, true) = self.exchange(kind, NLM_F_DUMP, payload)? {
                return Ok(replies);
            }
        }
        Err(Error::new("the table keeps changing; try again"))
    }

    /// The replies' payloads, and whether they are consistent.
    fn exchange(&mut self, kind: u16, flags: u16, payload: &[u8]) -> Result<(Vec<Vec<u8>>, bool)> {
        self.sequence = self.sequence.wrapping_add(1);
        let request = Message::new(
            NetlinkHeader::new(flags | NLM_F_REQUEST, self.sequence, 0),
            DefaultMessage::new(kind, payload.to_vec()).into(),
        );
        let mut bytes = Vec::new();
        request.emit(&mut bytes).map_err(Error::new)?;
        self.socket.send(&bytes, 0)?;

        let (mut replies, mut consistent) = (Vec::new(), true);
        loop {
            for message in self.receive(0)? {
                if message.header.sequence_number != self.sequence {
                    continue;
                }
                consistent &= message.header.flags & NLM_F_DUMP_INTR == 0;
                let (code, reason) = match &message.payload {
                    NetlinkPayload::InnerMessage(inner) => {
                        replies.push(inner.payload().to_vec());
                        continue;
                    }
                    NetlinkPayload::Error(end) => (end.code, end.extended_ack_message()),
                    NetlinkPayload::Done(end) => {
                        (end.code.unwrap_or(0), end.extended_ack_message())
                    }
                    _ => continue,
                };
                return match code {
                    0.. => Ok((replies, consistent)),
                    _ => Err(Error::kernel(Errno::from_raw(-code), reason)),
                };
            }
        }
    }

    /// The notifications in the next datagram, or `None` if none is waiting. `ENOBUFS` says that
    /// some were lost.
    pub(crate) fn notifications(&mut self) -> Result<Option<Vec<Vec<u8>>>> {
        let messages = match self.receive(libc::MSG_DONTWAIT) {
            Err(error) if error.errno() == Some(Errno::EAGAIN) => return Ok(None),
            other => other?,
        };
        let inner = messages.iter().filter_map(|one| match &one.payload {
            NetlinkPayload::InnerMessage(inner) => Some(inner.payload().to_vec()),
            _ => None,
        });
        Ok(Some(inner.collect()))
    }

    fn receive(&mut self, flags: i32) -> Result<Vec<Message>> {
        self.datagram.clear();
        while let Err(error) = self.socket.recv(&mut self.datagram, flags) {
            if error.kind() != std::io::ErrorKind::Interrupted {
                return Err(error.into());
            }
        }
        let mut messages = Vec::new();
        let mut rest = &self.datagram[..];
        while !rest.is_empty() {
            let message = Message::deserialize(rest).map_err(|_| malformed())?;
            let length = (message.header.length as usize).next_multiple_of(4);
            rest = rest.get(length..).unwrap_or_default();
            messages.push(message);
        }
        Ok(messages)
    }
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

/// The error for a message that cannot be read.
pub(crate) fn malformed() -> Error {
    Error::new("the kernel sent a malformed netlink message")
}

/// The bytes of a part of a message that one of the `netlink-packet` crates describes.
pub(crate) fn emit(part: &impl netlink_payload::Emitable) -> Vec<u8> {
    let mut bytes = vec![0; part.buffer_len()];
    part.emit(&mut bytes);
    bytes
}
