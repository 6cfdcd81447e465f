// SPDX-License-Identifier: GPL-2.0

//! The status message of a static pseudowire (RFC 6478 section 5).

use super::{join, Error, Reader};

const STATUS_TLV: u16 = 0x096a;
/// The first two bits of a TLV's type are reserved.
const TYPE_MASK: u16 = 0x3fff;
const ACKNOWLEDGES: u8 = 0x80;

/// The bits of a status code (RFC 4446).
pub mod code {
    /// The pseudowire is not forwarding.
    pub const NOT_FORWARDING: u32 = 0x01;
    /// The customer's port has a fault in receiving, or in sending.
    pub const CUSTOMER_FAULT: u32 = 0x02 | 0x04;
    /// The side towards the network has a fault in receiving, or in sending.
    pub const NETWORK_FAULT: u32 = 0x08 | 0x10;
}

/// A message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message {
    /// Seconds until the next message; 0 if the status holds for ever.
    pub refresh_s: u16,
    /// Whether it only confirms a message that went the other way.
    pub acknowledges: bool,
    /// See [`code`]. 0 is no fault.
    pub status: u32,
}

impl Message {
    /// Bytes on the wire.
    pub const LEN: usize = 12;

    /// Reads a message, skipping unknown TLVs.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(bytes);
        let (refresh_s, [tlv_len, flags]) = (reader.u16()?, reader.array()?);
        let mut tlvs = Reader(reader.bytes(tlv_len.into()).map_err(|_| Error::Length)?);
        loop {
            let (kind, value) = tlvs.tlv()?;
            if kind & TYPE_MASK == STATUS_TLV {
                return Ok(Self {
                    refresh_s,
                    acknowledges: flags & ACKNOWLEDGES != 0,
                    status: u32::from_be_bytes(value.try_into().map_err(|_| Error::Tlv)?),
                });
            }
        }
    }

    /// The message's bytes.
    pub fn emit(&self) -> [u8; Self::LEN] {
        join(&[
            &self.refresh_s.to_be_bytes(),
            &[8, u8::from(self.acknowledges) * ACKNOWLEDGES],
            &STATUS_TLV.to_be_bytes(),
            &4u16.to_be_bytes(),
            &self.status.to_be_bytes(),
        ])
    }
}
