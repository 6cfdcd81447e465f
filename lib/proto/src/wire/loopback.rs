// SPDX-License-Identifier: GPL-2.0

//! The loopback message and its reply (Y.1731), with the TLVs by which G.8113.1 names their ends.

use super::y1731::{opcode, Header, END_TLV};
use super::{join, Error, Reader};

const DATA_TLV: u8 = 3;
const TARGET_TLV: u8 = 33;
const REPLIER_TLV: u8 = 34;
/// The bytes of either of those two, with its type and its length.
const ADDRESS_LEN: usize = 3 + 25;
/// Their first byte says that they name whichever end point is there, or one by its number.
const ANY_END: u8 = 0;
const NUMBERED_END: u8 = 2;

/// The bytes of the data in [`request`].
pub const DATA_LEN: usize = 12;

fn address(kind: u8, mep_id: u16) -> [u8; ADDRESS_LEN] {
    let form = if mep_id == 0 { ANY_END } else { NUMBERED_END };
    join(&[
        &[kind, 0, ADDRESS_LEN as u8 - 3, form],
        &mep_id.to_be_bytes(),
    ])
}

/// A loopback message for the end point `target`, or for any if that is 0.
pub fn request(
    level: u8,
    transaction: u32,
    target: u16,
    data: [u8; DATA_LEN],
) -> [u8; Header::LEN + 4 + ADDRESS_LEN + 3 + DATA_LEN + 1] {
    let header = Header {
        level,
        opcode: opcode::LBM,
        flags: 0,
        fields_len: 4,
    };
    join(&[
        &header.emit(),
        &transaction.to_be_bytes(),
        &address(TARGET_TLV, target),
        &[DATA_TLV, 0, DATA_LEN as u8],
        &data,
        &[END_TLV],
    ])
}

/// The TLV by which the end point `mep_id` signs a reply.
pub fn replier(mep_id: u16) -> [u8; ADDRESS_LEN] {
    address(REPLIER_TLV, mep_id)
}

/// A loopback message or a reply, after its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Body<'a> {
    /// Its fixed fields, which begin with the number of the transaction.
    pub fields: &'a [u8],
    /// That number.
    pub transaction: u32,
    /// Whom its first TLV names, if it names anyone: an end point's number, or 0 for any. It is
    /// `u16::MAX` for a node that is no end point.
    pub addressee: Option<u16>,
    /// Its other TLVs, with the one that ends them.
    pub tlvs: &'a [u8],
    /// The value of its first data TLV.
    pub data: Option<&'a [u8]>,
}

impl<'a> Body<'a> {
    /// Reads what follows `header`.
    pub fn parse(header: Header, bytes: &'a [u8]) -> Result<Self, Error> {
        let mut reader = Reader(bytes);
        let fields = reader.bytes(header.fields_len.into())?;
        let transaction = Reader(fields).u32().map_err(|_| Error::Length)?;
        let addressee = match reader.0.first() {
            Some(&(TARGET_TLV | REPLIER_TLV)) => Some(match next_tlv(&mut reader)? {
                Some((_, [ANY_END, ..])) => 0,
                Some((_, &[NUMBERED_END, high, low, ..])) => u16::from_be_bytes([high, low]),
                _ => u16::MAX,
            }),
            _ => None,
        };
        let (all, mut data) = (reader.0, None);
        while let Some((kind, value)) = next_tlv(&mut reader)? {
            data = data.or((kind == DATA_TLV).then_some(value));
        }
        Ok(Self {
            fields,
            transaction,
            addressee,
            tlvs: all.get(..all.len() - reader.0.len()).unwrap_or(all),
            data,
        })
    }
}

/// The next TLV, or `None` for the one that ends them.
fn next_tlv<'a>(reader: &mut Reader<'a>) -> Result<Option<(u8, &'a [u8])>, Error> {
    let mut read = || match reader.array()? {
        [END_TLV] => Ok(None),
        [kind] => {
            let len = reader.u16()?;
            Ok(Some((kind, reader.bytes(len.into())?)))
        }
    };
    read().map_err(|_: Error| Error::Tlv)
}
