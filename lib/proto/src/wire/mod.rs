// SPDX-License-Identifier: GPL-2.0

//! Frame formats: Ethernet, MPLS, and the messages of the associated channel.
//!
//! Each format has `parse`, which checks the bytes once and says why it refuses them, and `emit`.
//! A parser ignores whatever follows its message, since Ethernet pads short frames.

pub mod ach;
pub mod alarm;
pub mod aps;
pub mod bfd;
pub mod echo;
pub mod envelope;
pub mod eth;
pub mod fault;
pub mod lock;
pub mod loopback;
pub mod measure;
pub mod mep;
pub mod mpls;
pub mod probe;
pub mod psc;
pub mod pw;
pub mod pw_status;
pub mod repair;
pub mod y1711;
pub mod y1731;

#[cfg(test)]
mod tests;

use core::fmt;

/// Why some bytes are not the message that they were taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// The message, or the room for it, ends early.
    Truncated,
    /// The version is unknown.
    Version,
    /// A length field disagrees with the format.
    Length,
    /// The message's type is unknown.
    Type,
    /// A field holds a value that the standard forbids.
    Field,
    /// A TLV is malformed, or a required one is missing.
    Tlv,
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Truncated => "truncated",
            Self::Version => "unknown version",
            Self::Length => "wrong length",
            Self::Type => "unknown type",
            Self::Field => "forbidden value",
            Self::Tlv => "bad TLV",
        })
    }
}

impl core::error::Error for Error {}

/// Takes big-endian fields from the front of a slice.
pub(crate) struct Reader<'a>(pub(crate) &'a [u8]);

impl<'a> Reader<'a> {
    #[inline]
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (head, rest) = self.0.split_first_chunk().ok_or(Error::Truncated)?;
        self.0 = rest;
        Ok(*head)
    }

    #[inline]
    pub(crate) fn bytes(&mut self, len: usize) -> Result<&'a [u8], Error> {
        let (head, rest) = self.0.split_at_checked(len).ok_or(Error::Truncated)?;
        self.0 = rest;
        Ok(head)
    }

    #[inline]
    pub(crate) fn u16(&mut self) -> Result<u16, Error> {
        self.array().map(u16::from_be_bytes)
    }

    #[inline]
    pub(crate) fn u32(&mut self) -> Result<u32, Error> {
        self.array().map(u32::from_be_bytes)
    }

    /// A TLV with a 16-bit type and a 16-bit length.
    pub(crate) fn tlv(&mut self) -> Result<(u16, &'a [u8]), Error> {
        let mut read = || {
            let (kind, len) = (self.u16()?, self.u16()?);
            Ok((kind, self.bytes(len.into())?))
        };
        read().map_err(|_: Error| Error::Tlv)
    }
}

/// Appends fields to a buffer.
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl<'a> Writer<'a> {
    /// Starts at the front of `buffer`.
    #[inline]
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    /// Appends `bytes`, or nothing if they don't fit.
    #[inline]
    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let rest = self.buffer.get_mut(self.len..).unwrap_or_default();
        let room = rest.get_mut(..bytes.len()).ok_or(Error::Truncated)?;
        room.copy_from_slice(bytes);
        self.len = self.len.saturating_add(bytes.len());
        Ok(())
    }

    /// All that has been appended.
    #[inline]
    pub fn written(&self) -> &[u8] {
        self.buffer.get(..self.len).unwrap_or_default()
    }
}

/// Lays fields of a fixed total size end to end.
#[inline(always)]
pub(crate) fn join<const N: usize>(fields: &[&[u8]]) -> [u8; N] {
    let mut bytes = [0; N];
    let mut writer = Writer::new(&mut bytes);
    for field in fields {
        // The callers' sizes are constants, which their tests pin.
        let _ = writer.put(field);
    }
    bytes
}
