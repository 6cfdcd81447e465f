// SPDX-License-Identifier: GPL-2.0

//! The lock instruct message (RFC 6435 section 5.2).

use super::mep::MepId;
use super::{join, Error, Reader};

const VERSION: u8 = 1;

/// A message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruct {
    /// Seconds until the next message. It is never 0.
    pub refresh_s: u8,
    /// The sender; `None` if it is something other than an LSP's end.
    pub source: Option<MepId>,
}

impl Instruct {
    /// Bytes on the wire.
    pub const LEN: usize = 4 + MepId::TLV_LEN;

    /// Reads a message.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader(bytes);
        match reader.array::<4>()? {
            [first, ..] if first >> 4 != VERSION => Err(Error::Version),
            [.., 0] => Err(Error::Field),
            [_, _, _, refresh_s] => Ok(Self {
                refresh_s,
                source: MepId::parse_tlv(reader.0)?,
            }),
        }
    }

    /// The message's bytes. The TLV is required, so a sender with no identifier gives zeros.
    pub fn emit(&self) -> [u8; Self::LEN] {
        let source = self.source.unwrap_or_default();
        join(&[&[VERSION << 4, 0, 0, self.refresh_s], &source.emit_tlv()])
    }
}
