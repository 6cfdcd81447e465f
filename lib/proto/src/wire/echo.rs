// SPDX-License-Identifier: GPL-2.0

//! LSP ping messages (RFC 8029 section 3), as they travel on the associated channel (RFC 6426).

pub mod asked;
pub mod trace;

use super::mep::MepId;
use super::{join, Error, Reader};

/// The message type of a request.
pub const REQUEST: u8 = 1;
/// The message type of a reply.
pub const REPLY: u8 = 2;

/// Flags of the header.
pub mod flag {
    /// Validate the FEC stack.
    pub const VALIDATE: u16 = 1;
    /// Answer only if the TTL expired.
    pub const ONLY_IF_EXPIRED: u16 = 2;
    /// Name the reverse path's FEC in the reply.
    pub const REVERSE: u16 = 4;
}

/// Reply modes.
pub mod reply_mode {
    /// Don't reply.
    pub const NONE: u8 = 1;
    /// Reply on the reverse LSP's associated channel.
    pub const CHANNEL: u8 = 4;
}

/// Return codes.
pub mod code {
    /// The request is malformed.
    pub const MALFORMED: u8 = 1;
    /// A mandatory TLV was not understood.
    pub const UNKNOWN_TLV: u8 = 2;
    /// The replying node ends the LSP: success.
    pub const EGRESS: u8 = 3;
    /// The replying node doesn't know the FEC.
    pub const NO_MAPPING: u8 = 4;
    /// The request arrived with other labels than its downstream mapping names.
    pub const MAPPING_MISMATCH: u8 = 5;
    /// The replying node would have passed the frame on.
    pub const SWITCHED: u8 = 8;
    /// It knows the label, and cannot pass the frame on.
    pub const NOT_FORWARDED: u8 = 9;
    /// The FEC belongs to another label.
    pub const OTHER_LABEL: u8 = 10;
    /// The replying node has no route for the label.
    pub const NO_LABEL_ENTRY: u8 = 11;

    /// What a code means.
    pub const fn name(code: u8) -> &'static str {
        match code {
            0 => "no return code",
            MALFORMED => "malformed request",
            UNKNOWN_TLV => "TLV not understood",
            EGRESS => "egress reached",
            NO_MAPPING => "no mapping for the FEC",
            MAPPING_MISMATCH => "downstream mapping mismatch",
            SWITCHED => "label switched",
            NOT_FORWARDED => "label switched but not forwarded",
            OTHER_LABEL => "the FEC maps to another label",
            NO_LABEL_ENTRY => "no label entry",
            _ => "other return code",
        }
    }
}

/// Types of TLV.
pub mod tlv {
    /// Target FEC stack.
    pub const TARGET_FEC: u16 = 1;
    /// Padding.
    pub const PAD: u16 = 3;
    /// The vendor's enterprise number.
    pub const VENDOR: u16 = 5;
    /// Interface and label stack: where and how a request arrived.
    pub const ARRIVAL: u16 = 7;
    /// The TLVs that were not understood.
    pub const ERRORED: u16 = 9;
    /// Source identifier.
    pub const SOURCE: u16 = 13;
    /// Destination identifier.
    pub const DESTINATION: u16 = 14;
    /// Reverse-path target FEC stack.
    pub const REVERSE_FEC: u16 = 16;
    /// Downstream detailed mapping.
    pub const MAPPING: u16 = 20;
    /// Types from here up may be ignored.
    pub const FIRST_OPTIONAL: u16 = 0x8000;
    /// Our own, from the optional types for experiments: how a request is to be answered.
    pub const WAY_BACK: u16 = 64508;
    /// Likewise: what a transit node has to add to its answer.
    pub const DETAILS: u16 = 64509;
    /// Within a FEC stack: a static LSP.
    pub const STATIC_LSP: u16 = 22;
    /// Within a FEC stack: a label that has no FEC.
    pub const NIL_FEC: u16 = 16;
}

/// The fixed part of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// See [`flag`].
    pub flags: u16,
    /// [`REQUEST`] or [`REPLY`].
    pub kind: u8,
    /// See [`reply_mode`].
    pub reply_mode: u8,
    /// See [`code`].
    pub code: u8,
    /// For most codes, the depth in the label stack.
    pub subcode: u8,
    /// The sender's name for a run of requests.
    pub handle: u32,
    /// The request's number in that run.
    pub sequence: u32,
    /// When the request left, in NTP format.
    pub sent: u64,
    /// When it arrived, in NTP format.
    pub received: u64,
}

impl Header {
    /// Bytes on the wire.
    pub const LEN: usize = 32;

    /// Splits a message into its header and its TLVs.
    pub fn parse(bytes: &[u8]) -> Result<(Self, Tlvs<'_>), Error> {
        let mut reader = Reader(bytes);
        if reader.u16()? != 1 {
            return Err(Error::Version);
        }
        let flags = reader.u16()?;
        let [kind @ (REQUEST | REPLY), reply_mode, code, subcode] = reader.array()? else {
            return Err(Error::Type);
        };
        let header = Self {
            flags,
            kind,
            reply_mode,
            code,
            subcode,
            handle: reader.u32()?,
            sequence: reader.u32()?,
            sent: u64::from_be_bytes(reader.array()?),
            received: u64::from_be_bytes(reader.array()?),
        };
        Ok((header, Tlvs(reader.0)))
    }

    /// The header's bytes.
    pub fn emit(&self) -> [u8; Self::LEN] {
        join(&[
            &[0, 1],
            &self.flags.to_be_bytes(),
            &[self.kind, self.reply_mode, self.code, self.subcode],
            &self.handle.to_be_bytes(),
            &self.sequence.to_be_bytes(),
            &self.sent.to_be_bytes(),
            &self.received.to_be_bytes(),
        ])
    }
}

/// A run of TLVs or sub-TLVs, as types and values. It ends after an error, or where only zeros
/// are left: nothing else tells a message's end from the frame's padding.
#[derive(Clone, Copy, Debug)]
pub struct Tlvs<'a>(pub &'a [u8]);

impl<'a> Iterator for Tlvs<'a> {
    type Item = Result<(u16, &'a [u8]), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.0.iter().all(|&byte| byte == 0) {
            return None;
        }
        let mut reader = Reader(self.0);
        let tlv = reader.tlv();
        self.0 = match tlv {
            Ok((0, _)) | Err(_) => &[],
            Ok((_, value)) => reader
                .0
                .get(value.len().wrapping_neg() & 3..)
                .unwrap_or_default(),
        };
        Some(tlv)
    }
}

/// The FEC of a static LSP (RFC 6426 section 2.3.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StaticLsp {
    /// The end that sends on it.
    pub source: MepId,
    /// The end that receives. Its LSP number is not on the wire, and reads as 0.
    pub destination: MepId,
}

impl StaticLsp {
    /// The bytes of a FEC stack that holds this alone.
    pub const STACK_LEN: usize = 32;

    /// The LSP from `source` to `destination`.
    pub const fn new(source: MepId, destination: MepId) -> Self {
        Self {
            source,
            destination: MepId {
                lsp: 0,
                ..destination
            },
        }
    }

    /// Reads the sub-TLV's value.
    pub fn parse(value: &[u8]) -> Result<Self, Error> {
        let (source, destination) = value.split_at_checked(MepId::LEN).ok_or(Error::Length)?;
        Ok(Self::new(MepId::parse(source)?, MepId::parse(destination)?))
    }

    /// A TLV of type `kind` that holds a FEC stack of this alone.
    pub fn emit_stack(&self, kind: u16) -> [u8; Self::STACK_LEN] {
        join(&[
            &kind.to_be_bytes(),
            &[0, 28],
            &tlv::STATIC_LSP.to_be_bytes(),
            &[0, 24],
            &self.source.emit(),
            &self.destination.emit(),
        ])
    }
}

/// A time since 1970 in NTP format.
pub const fn ntp_time(unix_ns: u64) -> u64 {
    use crate::time::SECOND;
    const SECONDS_FROM_1900_TO_1970: u64 = 2_208_988_800;
    ((unix_ns / SECOND + SECONDS_FROM_1900_TO_1970) << 32) | (((unix_ns % SECOND) << 32) / SECOND)
}
