// SPDX-License-Identifier: GPL-2.0

//! Generic netlink by bare numbers. It shares no code and no table with `mwlb` or the modules, so
//! a number that changes in both of those is still noticed.

use std::collections::HashMap;
use std::os::fd::{AsRawFd, OwnedFd};

use anyhow::{bail, ensure, Context, Result};
use nix::errno::Errno;
use nix::sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockProtocol, SockType};
use serde_json::Value;

use super::fact::Fact;

const MESSAGE_HEADER: usize = 16;
const GENERIC_HEADER: usize = 4;
const ATTRIBUTE_HEADER: usize = 4;
const NESTED: u16 = libc::NLA_F_NESTED as u16;
/// The version of both families, and the name of their multicast groups.
const VERSION: u8 = 1;
const EVENTS: &str = "events";
/// More than the kernel puts in one datagram.
const DATAGRAM_BYTES: usize = 1 << 16;
/// Room for all the events of a transcript.
const BACKLOG_BYTES: i32 = 8 << 20;

/// The sockets that listen to events, by family.
#[derive(Default)]
pub struct Netlink(HashMap<String, Socket>);

impl Netlink {
    /// Carries out `FAMILY listen`, `FAMILY heard` or `FAMILY COMMAND [dump] ATTRIBUTE...`, and
    /// returns the error number and what the kernel sent. An attribute is `NUMBER:TYPE=VALUE`, or
    /// `NEST.NUMBER:TYPE=VALUE`.
    pub fn perform(&mut self, request: &str) -> Result<(i32, Vec<Fact>)> {
        let words: Vec<&str> = request.split_whitespace().collect();
        let [name, verb, ref words @ ..] = words[..] else {
            bail!("expected a family and a command");
        };
        let socket = Socket::open()?;
        let (family, group) = socket.resolve(name)?;
        let (errno, messages) = match (verb, words) {
            ("listen", []) => {
                socket.join(group)?;
                self.0.insert(name.into(), socket);
                (0, Vec::new())
            }
            ("heard", []) => self.0.get(name).context("nobody listens")?.receive()?,
            (_, ["dump", words @ ..]) => {
                socket.ask(family, verb.parse()?, libc::NLM_F_DUMP, words)?
            }
            _ => socket.ask(family, verb.parse()?, libc::NLM_F_ACK, words)?,
        };
        let mut facts = Vec::new();
        for message in messages {
            let subject = format!("version {} command {}", message[1], message[0]);
            decode(subject, &message[GENERIC_HEADER..], &mut facts);
        }
        Ok((errno, facts))
    }
}

struct Socket(OwnedFd);

/// An error number or 0, and the messages before it, less their netlink headers.
type Answer = (i32, Vec<Vec<u8>>);

impl Socket {
    fn open() -> Result<Self> {
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let generic = SockProtocol::NetlinkGeneric;
        let fd = socket::socket(AddressFamily::Netlink, SockType::Raw, flags, generic)?;
        Ok(Self(fd))
    }

    /// The numbers of a family and of its group of events.
    fn resolve(&self, name: &str) -> Result<(u16, i32)> {
        let (controller, get) = (libc::GENL_ID_CTRL as u16, libc::CTRL_CMD_GETFAMILY as u8);
        let named = format!("{}:text={name}", libc::CTRL_ATTR_FAMILY_NAME);
        let (_, replies) = self.ask(controller, get, libc::NLM_F_ACK, &[&named])?;
        let reply = &replies.first().context("there is no such family")?[GENERIC_HEADER..];
        let family = find(reply, libc::CTRL_ATTR_FAMILY_ID)?;
        let is_events = |group: &&[u8]| {
            let name = find(group, libc::CTRL_ATTR_MCAST_GRP_NAME).unwrap_or_default();
            name.strip_suffix(&[0]) == Some(EVENTS.as_bytes())
        };
        let groups = attributes(find(reply, libc::CTRL_ATTR_MCAST_GROUPS)?);
        let group = groups.map(|(_, group)| group).find(is_events);
        let group = group.context("the family has no group of events")?;
        let group = find(group, libc::CTRL_ATTR_MCAST_GRP_ID)?;
        Ok((
            u16::from_ne_bytes(family.try_into()?),
            i32::from_ne_bytes(group.try_into()?),
        ))
    }

    fn join(&self, group: i32) -> Result<()> {
        for (level, option, value) in [
            (libc::SOL_SOCKET, libc::SO_RCVBUFFORCE, BACKLOG_BYTES),
            (libc::SOL_NETLINK, libc::NETLINK_ADD_MEMBERSHIP, group),
        ] {
            let (fd, length) = (self.0.as_raw_fd(), size_of_val(&value) as libc::socklen_t);
            // SAFETY: The pointer and the length describe `value`, which outlives the call.
            let status =
                unsafe { libc::setsockopt(fd, level, option, (&raw const value).cast(), length) };
            Errno::result(status)?;
        }
        Ok(())
    }

    fn ask(&self, family: u16, command: u8, flags: i32, words: &[&str]) -> Result<Answer> {
        let body = encode(words)?;
        let length = (MESSAGE_HEADER + GENERIC_HEADER + body.len()) as u32;
        let flags = (flags | libc::NLM_F_REQUEST) as u16;
        let sequence_and_port = [0; 8];
        let message = [
            &length.to_ne_bytes()[..],
            &family.to_ne_bytes(),
            &flags.to_ne_bytes(),
            &sequence_and_port,
            &[command, VERSION, 0, 0],
            &body,
        ];
        socket::send(self.0.as_raw_fd(), &message.concat(), MsgFlags::empty())?;
        self.receive()
    }

    /// Takes all that is waiting. The kernel answers within the calls that send and receive.
    fn receive(&self) -> Result<Answer> {
        let (mut errno, mut messages) = (0, Vec::new());
        let mut buffer = vec![0; DATAGRAM_BYTES];
        loop {
            let mut rest = match socket::recv(self.0.as_raw_fd(), &mut buffer, MsgFlags::empty()) {
                Err(Errno::EAGAIN) => return Ok((errno, messages)),
                length => &buffer[..length?],
            };
            while !rest.is_empty() {
                let length = u32::from_ne_bytes(rest[..4].try_into()?) as usize;
                let body = &rest[MESSAGE_HEADER..length];
                match u16::from_ne_bytes(rest[4..6].try_into()?).into() {
                    libc::NLMSG_ERROR | libc::NLMSG_DONE => {
                        errno = -i32::from_ne_bytes(body[..4].try_into()?);
                    }
                    _ => messages.push(body.to_vec()),
                }
                rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
            }
        }
    }
}

/// The type, with its flags, and the payload of each attribute.
fn attributes(mut bytes: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let &[a, b, c, d] = bytes.first_chunk()?;
        let length = usize::from(u16::from_ne_bytes([a, b]));
        let payload = bytes.get(ATTRIBUTE_HEADER..length)?;
        bytes = bytes.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some((u16::from_ne_bytes([c, d]), payload))
    })
}

fn find(bytes: &[u8], wanted: i32) -> Result<&[u8]> {
    let found = attributes(bytes).find(|(kind, _)| i32::from(kind & !NESTED) == wanted);
    Ok(found.context("the controller left an attribute out")?.1)
}

/// Neighbouring words with the same nest go into one.
fn encode(words: &[&str]) -> Result<Vec<u8>> {
    fn nest_of(word: &str) -> Option<(&str, &str)> {
        let (nest, inner) = word.split_once('.')?;
        (!nest.contains(':')).then_some((nest, inner))
    }
    let same_nest =
        |a: &&str, b: &&str| nest_of(a).zip(nest_of(b)).is_some_and(|(a, b)| a.0 == b.0);
    let mut bytes = Vec::new();
    for run in words.chunk_by(same_nest) {
        let (kind, payload) = match nest_of(run[0]) {
            Some((nest, _)) => {
                let inner = run.iter().filter_map(|word| Some(nest_of(word)?.1));
                let payload = encode(&inner.collect::<Vec<_>>())?;
                (nest.parse::<u16>()? | NESTED, payload)
            }
            None => {
                let (number, typed) = run[0].split_once(':').context("expected a type")?;
                (number.parse()?, payload(typed)?)
            }
        };
        bytes.extend(((ATTRIBUTE_HEADER + payload.len()) as u16).to_ne_bytes());
        bytes.extend(kind.to_ne_bytes());
        bytes.extend(payload);
        bytes.resize(bytes.len().next_multiple_of(4), 0);
    }
    Ok(bytes)
}

/// Reads `text=WORD`, or a type from `u8` to `u64` with numbers that commas part.
fn payload(typed: &str) -> Result<Vec<u8>> {
    let (kind, text) = typed.split_once('=').context("expected a value")?;
    if kind == "text" {
        return Ok([text.as_bytes(), &[0]].concat());
    }
    let mut bytes = Vec::new();
    for number in text.split(',') {
        match kind {
            "u8" => bytes.push(number.parse()?),
            "u16" => bytes.extend(number.parse::<u16>()?.to_ne_bytes()),
            "u32" => bytes.extend(number.parse::<u32>()?.to_ne_bytes()),
            _ => {
                ensure!(kind == "u64", "there is no type {kind}");
                bytes.extend(number.parse::<u64>()?.to_ne_bytes());
            }
        }
    }
    Ok(bytes)
}

/// Gives a fact for the message and one for each nest. A payload's length tells its type, so that
/// a change of width is a change of key.
fn decode(subject: String, bytes: &[u8], facts: &mut Vec<Fact>) {
    let place = facts.len();
    facts.push(Fact::new(&subject));
    for (number, payload) in attributes(bytes) {
        let (kind, value): (_, Value) = match *payload {
            _ if number & NESTED != 0 => {
                decode(format!("{subject}.{}", number & !NESTED), payload, facts);
                continue;
            }
            // Padding comes and goes with the alignment.
            [] => continue,
            [a] => ("u8", a.into()),
            [a, b] => ("u16", u16::from_ne_bytes([a, b]).into()),
            [a, b, c, d] => ("u32", u32::from_ne_bytes([a, b, c, d]).into()),
            [a, b, c, d, e, f, g, h] => {
                ("u64", u64::from_ne_bytes([a, b, c, d, e, f, g, h]).into())
            }
            [ref text @ .., 0] if text.iter().all(u8::is_ascii_graphic) => {
                ("text", String::from_utf8_lossy(text).into())
            }
            _ => ("u8", payload.into()),
        };
        facts[place]
            .fields
            .insert(format!("{number}:{kind}"), value);
    }
}
