// SPDX-License-Identifier: GPL-2.0

//! What the TLVs of an echo request ask of any node that answers it (RFC 8029 section 4.4).

use super::{tlv, Tlvs};
use crate::wire::Error;

/// The first byte of a pad TLV that a reply is to leave out.
pub const DROP_PAD: u8 = 1;
/// The first byte of one that it is to repeat.
const COPY_PAD: u8 = 2;

/// A type and a value.
pub type Tlv<'a> = (u16, &'a [u8]);

/// The TLVs of a well-formed request.
#[derive(Clone, Copy, Debug, Default)]
pub struct Asked<'a> {
    /// The stack of FECs that is being tested.
    pub target: &'a [u8],
    /// The first TLV that is not understood.
    pub unknown: Option<Tlv<'a>>,
    /// Padding that is to be sent back.
    pad: Option<Tlv<'a>>,
}

impl<'a> Asked<'a> {
    /// Reads a request's TLVs. `other` is given the mappings, and those that a node may ignore.
    pub fn parse(
        tlvs: Tlvs<'a>,
        mut other: impl FnMut(Tlv<'a>) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let (mut target, mut source, mut destination) = (None, None, None);
        let (mut unknown, mut pad) = (None, None);
        for item in tlvs {
            let item @ (kind, value) = item?;
            let once =
                |slot: &mut Option<_>| slot.replace(value).map_or(Ok(()), |_| Err(Error::Tlv));
            match kind {
                tlv::TARGET_FEC => once(&mut target)?,
                tlv::SOURCE => once(&mut source)?,
                tlv::DESTINATION => once(&mut destination)?,
                tlv::PAD => pad = (value.first() == Some(&COPY_PAD)).then_some(item),
                tlv::VENDOR | tlv::MAPPING | tlv::FIRST_OPTIONAL.. => other(item)?,
                _ => unknown = unknown.or(Some(item)),
            }
        }
        Ok(Self {
            target: target.ok_or(Error::Tlv)?,
            unknown,
            pad,
        })
    }

    /// The TLV to send back: the first that is not understood, or else padding that asks for it.
    pub fn echoed(&self) -> Option<Tlv<'a>> {
        self.unknown.or(self.pad)
    }
}

/// The zeros that follow a TLV's value.
pub fn padding(value: &[u8]) -> &'static [u8] {
    [0; 3].get(..value.len().wrapping_neg() & 3).unwrap_or(&[])
}
