// SPDX-License-Identifier: GPL-2.0

//! The messages that measure an LSP's loss and delay (RFC 6374 section 3).

use super::ach::channel;
use super::{Error, Reader, Writer};
use crate::time::{Nanos, SECOND};

const RESPONSE: u8 = 0x08;
const ONE_CLASS: u8 = 0x04;
const WIDE: u8 = 0x80;
const BYTES: u8 = 0x40;
/// The TLV of padding that a response repeats.
const COPIED_PADDING: u8 = 0;
/// A TLV of this type or above may be ignored.
const FIRST_OPTIONAL: u8 = 128;

/// Control codes.
pub mod code {
    /// A query that is to be answered on the reverse LSP.
    pub const IN_BAND: u8 = 0x00;
    /// A query that is not to be answered.
    pub const NO_RESPONSE: u8 = 0x02;
    /// A response whose values can be used.
    pub const SUCCESS: u8 = 0x01;
    /// The query asks for a kind of response that is not supported.
    pub const UNSUPPORTED_CODE: u8 = 0x12;
    /// The query asks for a kind of count that is not supported.
    pub const UNSUPPORTED_FORMAT: u8 = 0x13;
    /// The query has a mandatory TLV that is not supported.
    pub const UNSUPPORTED_TLV: u8 = 0x17;
}

/// Formats of a time stamp.
pub mod format {
    /// Seconds, and 2^32ths of a second.
    pub const NTP: u8 = 2;
    /// Seconds and nanoseconds, as IEEE 1588 has them.
    pub const PTP: u8 = 3;
}

/// A time as a stamp in the format [`format::PTP`].
pub fn stamp(time: Nanos) -> u64 {
    ((time / SECOND) << 32) | (time % SECOND)
}

/// The time from one stamp to a later one; `None` if they are in no format of time, or in the
/// wrong order.
pub fn elapsed(format: u8, from: u64, to: u64) -> Option<Nanos> {
    let nanos = |stamp: u64| match (format, stamp & 0xffff_ffff) {
        (format::NTP, fraction) => Some((fraction * SECOND) >> 32),
        (format::PTP, nanos @ ..SECOND) => Some(nanos),
        _ => None,
    };
    // The seconds wrap.
    let seconds = u32::try_from(((to >> 32) as i32).wrapping_sub((from >> 32) as i32)).ok()?;
    (Nanos::from(seconds) * SECOND + nanos(to)?).checked_sub(nanos(from)?)
}

/// What a message measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Loss, by the counts of data frames.
    Loss,
    /// Delay.
    Delay,
    /// Both at once.
    Both,
}

impl Kind {
    /// The kind that an associated channel carries.
    pub const fn of_channel(channel: u16) -> Option<Self> {
        match channel {
            channel::LOSS => Some(Self::Loss),
            channel::DELAY => Some(Self::Delay),
            channel::LOSS_AND_DELAY => Some(Self::Both),
            _ => None,
        }
    }

    /// The inverse of [`Kind::of_channel`].
    pub const fn channel(self) -> u16 {
        match self {
            Self::Loss => channel::LOSS,
            Self::Delay => channel::DELAY,
            Self::Both => channel::LOSS_AND_DELAY,
        }
    }

    /// How many time stamps and how many counts it has.
    const fn slots(self) -> (usize, usize) {
        match self {
            Self::Loss => (1, 4),
            Self::Delay => (4, 0),
            Self::Both => (4, 4),
        }
    }

    const fn fixed_len(self) -> usize {
        let (stamps, counts) = self.slots();
        12 + 8 * (stamps + counts)
    }
}

/// A query or a response. A field that its kind lacks is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message {
    /// What it measures.
    pub kind: Kind,
    /// Whether it is a response.
    pub is_response: bool,
    /// Whether it measures only the traffic class in `session`.
    pub one_class: bool,
    /// See [`code`].
    pub code: u8,
    /// Whether the counts have 64 bits, and not 32.
    pub wide: bool,
    /// Whether the counts are of bytes, and not of frames.
    pub counts_bytes: bool,
    /// The [`format`]s of the querier's stamps and the responder's, and the one that it prefers.
    pub formats: [u8; 3],
    /// The session's number in 26 bits, and the class in the last 6.
    pub session: u32,
    /// The time stamps. A message of loss has only the first, which says when the query was sent.
    pub stamps: [u64; 4],
    /// The counts.
    pub counts: [u64; 4],
}

impl Message {
    /// The most bytes that [`Message::emit`] appends.
    pub const MAX_LEN: usize = Kind::Both.fixed_len();

    /// Reads a message, and gives its TLVs.
    pub fn parse(kind: Kind, bytes: &[u8]) -> Result<(Self, &[u8]), Error> {
        let mut reader = Reader(bytes);
        let ([flags, code], len) = (reader.array()?, reader.u16()?);
        if flags >> 4 != 0 {
            return Err(Error::Version);
        }
        let ([first, second, _, _], session) = (reader.array()?, reader.u32()?);
        let (counted, formats) = match kind {
            Kind::Loss => (first, [first & 0xf, 0, 0]),
            Kind::Delay => (0, [first >> 4, first & 0xf, second >> 4]),
            Kind::Both => (first, [first & 0xf, second >> 4, second & 0xf]),
        };
        let (mut stamps, mut counts, (stamped, count)) = ([0; 4], [0; 4], kind.slots());
        for slot in (stamps.iter_mut().take(stamped)).chain(counts.iter_mut().take(count)) {
            *slot = u64::from_be_bytes(reader.array()?);
        }
        let message = Self {
            kind,
            is_response: flags & RESPONSE != 0,
            one_class: flags & ONE_CLASS != 0,
            code,
            wide: counted & WIDE != 0,
            counts_bytes: counted & BYTES != 0,
            formats,
            session,
            stamps,
            counts,
        };
        let tlvs = bytes.get(kind.fixed_len()..len.into());
        Ok((message, tlvs.ok_or(Error::Length)?))
    }

    /// Appends the message, which `tlv_len` bytes of TLVs are to follow.
    pub fn emit(&self, tlv_len: usize, out: &mut Writer<'_>) -> Result<(), Error> {
        let flags =
            (u8::from(self.is_response) * RESPONSE) | (u8::from(self.one_class) * ONE_CLASS);
        let counted = (u8::from(self.wide) * WIDE) | (u8::from(self.counts_bytes) * BYTES);
        let [querier, responder, preferred] = self.formats;
        let formats = match self.kind {
            Kind::Loss => [counted | querier, 0, 0, 0],
            Kind::Delay => [querier << 4 | responder, preferred << 4, 0, 0],
            Kind::Both => [counted | querier, responder << 4 | preferred, 0, 0],
        };
        let len = u16::try_from(self.kind.fixed_len().saturating_add(tlv_len));
        out.put(&[flags, self.code])?;
        out.put(&len.map_err(|_| Error::Length)?.to_be_bytes())?;
        out.put(&formats)?;
        out.put(&self.session.to_be_bytes())?;
        let (stamps, counts) = self.kind.slots();
        let mut slots = (self.stamps.iter().take(stamps)).chain(self.counts.iter().take(counts));
        slots.try_for_each(|slot| out.put(&slot.to_be_bytes()))
    }
}

/// The TLVs at the front of a query's that its response is to repeat. It is `None` if the query has
/// a mandatory TLV of another kind.
pub fn copied_tlvs(tlvs: &[u8]) -> Result<Option<&[u8]>, Error> {
    let (mut reader, mut copied) = (Reader(tlvs), 0);
    while !reader.0.is_empty() {
        let at = tlvs.len() - reader.0.len();
        let [kind, len] = reader.array().map_err(|_| Error::Tlv)?;
        reader.bytes(len.into()).map_err(|_| Error::Tlv)?;
        match kind {
            COPIED_PADDING if at == copied => copied = tlvs.len() - reader.0.len(),
            COPIED_PADDING | FIRST_OPTIONAL.. => {}
            _ => return Ok(None),
        }
    }
    Ok(tlvs.get(..copied))
}
