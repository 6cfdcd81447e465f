// SPDX-License-Identifier: GPL-2.0

//! The automatic protection switching message (RFC 7347 section 7.1), which is one of Y.1731's.

use super::y1731::{opcode, Header, END_TLV};
use super::{join, Error, Reader};
use crate::named;

named! {
    /// What the sender asks for. The numbers are not PSC's, and a higher one prevails.
    Request: u32 {
        /// No request.
        NoRequest = 0, "NR";
        /// Do not revert.
        DoNotRevert = 1, "DNR";
        /// Reverse request: the answer to an exercise.
        ReverseRequest = 2, "RR";
        /// Exercise.
        Exercise = 4, "EXER";
        /// Wait to restore.
        WaitToRestore = 5, "WTR";
        /// Manual switch, to the path that the requested signal implies.
        ManualSwitch = 7, "MS";
        /// Signal degrade, on the path that the requested signal avoids.
        SignalDegrade = 9, "SD";
        /// Signal fail on the working path.
        WorkingFailed = 11, "SF";
        /// Forced switch.
        ForcedSwitch = 13, "FS";
        /// Signal fail on the protection path.
        ProtectionFailed = 14, "SF-P";
        /// Lockout of protection.
        Lockout = 15, "LO";
    }
}

/// A whole message. The bits A and T are sent as 1 and 0, for a selector bridge, and are not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message {
    /// The maintenance level.
    pub level: u8,
    /// What the sender asks for.
    pub request: Request,
    /// B: the sender runs 1:1, and has no permanent bridge.
    pub one_to_one: bool,
    /// D: the sender switches both directions together.
    pub bidirectional: bool,
    /// R: the sender is revertive.
    pub revertive: bool,
    /// The requested signal: the sender wants the traffic on the protection path.
    pub requested: bool,
    /// The bridged signal: the sender puts the traffic on the protection path.
    pub bridged: bool,
}

impl Message {
    /// Bytes on the wire.
    pub const LEN: usize = 9;
    const FIELDS_LEN: u8 = 4;
    const A: u8 = 8;
    const B: u8 = 4;
    const D: u8 = 2;
    const R: u8 = 1;

    /// Reads a message from its Y.1731 header on.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let (header, rest) = Header::parse(bytes)?;
        if header.opcode != opcode::APS {
            return Err(Error::Type);
        }
        if header.fields_len < Self::FIELDS_LEN {
            return Err(Error::Length);
        }
        let [first, requested, bridged, _] = Reader(rest).array()?;
        if requested > 1 || bridged > 1 {
            return Err(Error::Field);
        }
        Ok(Self {
            level: header.level,
            request: Request::from_number((first >> 4).into()).ok_or(Error::Type)?,
            one_to_one: first & Self::B != 0,
            bidirectional: first & Self::D != 0,
            revertive: first & Self::R != 0,
            requested: requested != 0,
            bridged: bridged != 0,
        })
    }

    /// The message's bytes.
    pub fn emit(&self) -> [u8; Self::LEN] {
        let header = Header {
            level: self.level,
            opcode: opcode::APS,
            flags: 0,
            fields_len: Self::FIELDS_LEN,
        };
        let first = ((self.request as u8) << 4)
            | Self::A
            | (u8::from(self.one_to_one) * Self::B)
            | (u8::from(self.bidirectional) * Self::D)
            | (u8::from(self.revertive) * Self::R);
        let fields = [first, self.requested.into(), self.bridged.into(), 0];
        join(&[&header.emit(), &fields, &[END_TLV]])
    }
}
