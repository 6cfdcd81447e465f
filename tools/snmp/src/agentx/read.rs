// SPDX-License-Identifier: GPL-2.0

//! Reading what a master agent sends, in either byte order.

use super::wire::{error, flag, kind, Ids, HEADER_BYTES, VERSION};
use crate::value::Oid;

/// More than the 64 kB of an SNMP message can grow to, when each of its octets becomes a word.
const MAX_PAYLOAD_BYTES: usize = 1 << 20;
/// What an identifier's prefix field continues.
const INTERNET: [u32; 4] = [1, 3, 6, 1];

/// Where to look for an instance. An empty `end` is no bound.
pub(super) struct Range {
    pub(super) start: Oid,
    pub(super) may_match: bool,
    pub(super) end: Oid,
}

pub(super) enum Query {
    Get(Vec<Range>),
    /// The first `singles` are followed once, and the others so many `rounds`.
    Next {
        ranges: Vec<Range>,
        singles: usize,
        rounds: u16,
    },
}

pub(super) enum Pdu {
    Query(Query),
    /// A request that is answered with this error.
    Refused(u16),
    /// The end of a set, which has no answer.
    Cleanup,
    /// The answer to a request of ours, with its error.
    Response(u16),
    Close,
}

/// The stream is no AgentX, so that the next PDU cannot be found.
pub(super) struct Garbled;

/// Takes the first PDU off `input`, if that is complete.
pub(super) fn take(input: &mut &[u8]) -> Result<Option<(Ids, Pdu)>, Garbled> {
    let Some((&[version, kind, flags, _], rest)) = input.split_first_chunk() else {
        return Ok(None);
    };
    if version != VERSION {
        return Err(Garbled);
    }
    let mut reader = Reader {
        rest,
        is_big_endian: flags & flag::NETWORK_BYTE_ORDER != 0,
    };
    let Some((ids, length)) = reader.header() else {
        return Ok(None);
    };
    if length > MAX_PAYLOAD_BYTES {
        return Err(Garbled);
    }
    let Some(payload) = reader.rest.get(..length) else {
        return Ok(None);
    };
    reader.rest = payload;
    *input = &input[HEADER_BYTES + length..];
    let pdu = match kind {
        kind::RESPONSE => Some(reader.response().ok_or(Garbled)?),
        kind::CLOSE => Some(Pdu::Close),
        kind::CLEANUP_SET => Some(Pdu::Cleanup),
        _ if flags & flag::NON_DEFAULT_CONTEXT != 0 => {
            Some(Pdu::Refused(error::UNSUPPORTED_CONTEXT))
        }
        kind::GET | kind::GET_NEXT | kind::GET_BULK => reader.query(kind).map(Pdu::Query),
        kind::TEST_SET => Some(Pdu::Refused(error::NOT_WRITABLE)),
        _ => Some(Pdu::Refused(error::PROCESSING)),
    };
    Ok(Some((ids, pdu.unwrap_or(Pdu::Refused(error::PARSE)))))
}

struct Reader<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl Reader<'_> {
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (bytes, rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        Some(*bytes)
    }

    /// A number's bytes, with the most significant first.
    fn number<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes = self.bytes()?;
        if !self.is_big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    fn u16(&mut self) -> Option<u16> {
        self.number().map(u16::from_be_bytes)
    }

    fn u32(&mut self) -> Option<u32> {
        self.number().map(u32::from_be_bytes)
    }

    /// The header after its first word, with the payload's length.
    fn header(&mut self) -> Option<(Ids, usize)> {
        let ids = Ids {
            session: self.u32()?,
            transaction: self.u32()?,
            packet: self.u32()?,
        };
        Some((ids, self.u32()? as usize))
    }

    /// An identifier, with its include field.
    fn oid(&mut self) -> Option<(Oid, bool)> {
        let [count, prefix, include, _] = self.bytes()?;
        let mut oid = match prefix {
            0 => Vec::new(),
            _ => [&INTERNET[..], &[prefix.into()]].concat(),
        };
        for _ in 0..count {
            oid.push(self.u32()?);
        }
        Some((oid, include != 0))
    }

    fn response(&mut self) -> Option<Pdu> {
        let _uptime = self.u32()?;
        self.u16().map(Pdu::Response)
    }

    fn query(&mut self, kind: u8) -> Option<Query> {
        let (singles, rounds) = match kind {
            kind::GET_BULK => (self.u16()?.into(), self.u16()?),
            _ => (usize::MAX, 0),
        };
        let mut ranges = Vec::new();
        while !self.rest.is_empty() {
            let ((start, may_match), (end, _)) = (self.oid()?, self.oid()?);
            ranges.push(Range {
                start,
                may_match,
                end,
            });
        }
        Some(match kind {
            kind::GET => Query::Get(ranges),
            _ => Query::Next {
                singles: singles.min(ranges.len()),
                ranges,
                rounds,
            },
        })
    }
}
