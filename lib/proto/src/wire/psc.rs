// SPDX-License-Identifier: GPL-2.0

//! The protection state coordination message (RFC 6378 section 4.2, RFC 7324 section 2), and what
//! its APS mode adds (RFC 7271 sections 9.1 and 10.1).

use super::{join, Error, Reader};
use crate::named;
use core::fmt;

/// The flags of the five capabilities that make up the APS mode.
pub const APS_MODE: u32 = 0xf800_0000;

named! {
    /// What the sender asks for.
    Request: u32 {
        /// No request.
        NoRequest = 0, "NR";
        /// Do not revert.
        DoNotRevert = 1, "DNR";
        /// Reverse request: the answer to an exercise. Only the APS mode has it.
        ReverseRequest = 2, "RR";
        /// Exercise. Only the APS mode has it.
        Exercise = 3, "EXER";
        /// Wait to restore.
        WaitToRestore = 4, "WTR";
        /// Manual switch.
        ManualSwitch = 5, "MS";
        /// Signal degrade, which has a behaviour only in the APS mode.
        SignalDegrade = 7, "SD";
        /// Signal fail.
        SignalFail = 10, "SF";
        /// Forced switch.
        ForcedSwitch = 12, "FS";
        /// Lockout of protection.
        Lockout = 14, "LO";
    }
}

impl Request {
    /// The request of the message that begins with these bytes, if it is one of RFC 6378.
    pub fn of_message(bytes: &[u8]) -> Option<Self> {
        Self::from_number((bytes.first()? >> 2 & 0xf).into()).filter(|it| !it.needs_aps_mode())
    }

    fn needs_aps_mode(self) -> bool {
        matches!(self, Self::ReverseRequest | Self::Exercise)
    }

    /// Whether an end makes it by itself, as its paths fail and recover.
    pub fn is_automatic(self) -> bool {
        use Request::*;
        matches!(self, NoRequest | DoNotRevert | WaitToRestore | SignalFail)
    }
}

named! {
    /// The protection type. Of two that differ, the lower number prevails.
    ProtectionType: u32 {
        /// Both paths carry the traffic, and each end selects by itself.
        Unidirectional = 1, "1+1-unidirectional";
        /// One path carries the traffic, the same in both directions.
        SelectorBridge = 2, "1:1";
        /// Both paths carry the traffic, and the ends select the same one.
        PermanentBridge = 3, "1+1";
    }
}

/// The part of a message that the RFC writes as `Request(FPath,Path)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal {
    /// What the sender asks for.
    pub request: Request,
    /// FPath: the request concerns the working path, not the protection path.
    pub about_working: bool,
    /// Path: the protection path carries the traffic.
    pub on_protection: bool,
}

impl Signal {
    /// `request(fpath,path)`.
    pub const fn new(request: Request, fpath: u8, path: u8) -> Self {
        Self {
            request,
            about_working: fpath != 0,
            on_protection: path != 0,
        }
    }

    /// Request, FPath and Path in bits 16 to 23, 8 to 15 and 0 to 7.
    pub const fn number(self) -> u32 {
        u32::from_be_bytes([
            0,
            self.request as u8,
            self.about_working as u8,
            self.on_protection as u8,
        ])
    }

    /// The inverse of [`Signal::number`].
    pub fn from_number(number: u32) -> Option<Self> {
        let [0, request, fpath @ 0..=1, path @ 0..=1] = number.to_be_bytes() else {
            return None;
        };
        Some(Self::new(
            Request::from_number(request.into())?,
            fpath,
            path,
        ))
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (fpath, path) = (u8::from(self.about_working), u8::from(self.on_protection));
        write!(out, "{}({fpath},{path})", self.request)
    }
}

/// A whole message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message {
    /// The request and the paths.
    pub signal: Signal,
    /// The sender's protection type; `None` for the value 0, which is for future extensions.
    pub protection_type: Option<ProtectionType>,
    /// Whether the sender is revertive.
    pub revertive: bool,
    /// The flags of a Capabilities TLV (RFC 7271); 0 without one.
    pub capabilities: u32,
}

impl Message {
    /// Bytes on the wire, without TLVs.
    pub const LEN: usize = 8;
    const CAPABILITIES_TLV: u16 = 1;

    /// Reads a message of RFC 6378, skipping unknown TLVs.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        match Self::parse_in_aps_mode(bytes)? {
            message if message.signal.request.needs_aps_mode() => Err(Error::Type),
            message => Ok(message),
        }
    }

    /// As [`Message::parse`], but also takes the requests that the APS mode adds.
    pub fn parse_in_aps_mode(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(bytes);
        let [first, second, fpath, path, high, low, _, _] = reader.array()?;
        if first >> 6 != 1 {
            return Err(Error::Version);
        }
        let request = Request::from_number(((first >> 2) & 0xf).into()).ok_or(Error::Type)?;
        if fpath > 1 || path > 1 {
            return Err(Error::Field);
        }
        let tlv_len = u16::from_be_bytes([high, low]);
        let mut tlvs = Reader(reader.bytes(tlv_len.into()).map_err(|_| Error::Length)?);
        let mut capabilities = 0;
        while !tlvs.0.is_empty() {
            match tlvs.tlv()? {
                (_, value) if value.len() & 3 != 0 => return Err(Error::Tlv),
                (Self::CAPABILITIES_TLV, value) => capabilities = Reader(value).u32().unwrap_or(0),
                _ => {}
            }
        }
        Ok(Self {
            signal: Signal::new(request, fpath, path),
            protection_type: ProtectionType::from_number((first & 3).into()),
            revertive: second & 0x80 != 0,
            capabilities,
        })
    }

    /// The message's bytes, with a Capabilities TLV.
    pub fn emit_with_capabilities(&self) -> [u8; 2 * Self::LEN] {
        const FLAGS_LEN: u16 = 4;
        const TLV_LEN: u16 = 4 + FLAGS_LEN;
        let [first, second, fpath, path, ..] = self.emit();
        join(&[
            &[first, second, fpath, path],
            &TLV_LEN.to_be_bytes(),
            &[0; 2],
            &Self::CAPABILITIES_TLV.to_be_bytes(),
            &FLAGS_LEN.to_be_bytes(),
            &self.capabilities.to_be_bytes(),
        ])
    }

    /// The message's bytes, without TLVs.
    pub fn emit(&self) -> [u8; Self::LEN] {
        let Signal {
            request,
            about_working,
            on_protection,
        } = self.signal;
        let first =
            0x40 | ((request as u8) << 2) | self.protection_type.map_or(0, |kind| kind as u8);
        [
            first,
            u8::from(self.revertive) << 7,
            about_working.into(),
            on_protection.into(),
            0,
            0,
            0,
            0,
        ]
    }
}
