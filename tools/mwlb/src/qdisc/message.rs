// SPDX-License-Identifier: GPL-2.0

//! The messages of traffic control, and the numbers in them.

use crate::netlink::{malformed, Attrs, Socket};
use crate::Result;

pub(super) const ROOT: u32 = u32::MAX;
pub(super) const INGRESS: u32 = 0xffff_fff1;
pub(super) const HTB: u32 = 0x1_0000;
pub(super) const CLASS: u32 = 0x1_0001;
pub(super) const PRIO: u32 = 0x11_0000;
pub(super) const BANDS: u32 = 3;

pub(super) const TCA_HTB_PARMS: u16 = 1;
pub(super) const TCA_HTB_INIT: u16 = 2;
pub(super) const TCA_HTB_RATE64: u16 = 6;
pub(super) const TCA_HTB_CEIL64: u16 = 7;
pub(super) const TCA_HTB_OFFLOAD: u16 = 9;

/// Marks the trees that we build. It stands in HTB's `r2q`, which has no effect on a class with
/// a quantum of its own; so the mark lives and dies with the tree.
pub(super) const MARK: u32 = u16::from_be_bytes(*b"mw") as u32;

/// A message's `struct tcmsg`, and the attributes after it.
pub(super) struct Reply {
    pub(super) header: Vec<u8>,
    pub(super) attrs: Attrs,
}

/// `struct tcmsg`.
pub(super) fn header(device: u32, handle: u32, parent: u32) -> Vec<u8> {
    structure(&[0, device, handle, parent, 0])
}

/// Carries out a change.
pub(super) fn request(
    route: &mut Socket,
    kind: u16,
    flags: u16,
    header: &[u8],
    attrs: &Attrs,
) -> Result<()> {
    let mut message = header.to_vec();
    attrs.emit(&mut message)?;
    route.request(kind, flags, &message).map(drop)
}

/// Reads a table of qdiscs, classes or filters.
pub(super) fn dump(route: &mut Socket, kind: u16, header: &[u8]) -> Result<Vec<Reply>> {
    let split = |message: Vec<u8>| {
        let (header, attrs) = message.split_at_checked(header.len())?;
        Some(Reply {
            header: header.into(),
            attrs: Attrs::parse(attrs)?,
        })
    };
    let replies = route.dump(kind, header)?.into_iter().map(split);
    replies.collect::<Option<_>>().ok_or_else(malformed)
}

/// The 32-bit field at `offset` of a C structure; 0 past its end.
pub(super) fn field(structure: &[u8], offset: usize) -> u32 {
    let bytes = structure.get(offset..).and_then(<[u8]>::first_chunk);
    bytes.copied().map_or(0, u32::from_ne_bytes)
}

/// A C structure of 32-bit fields.
pub(super) fn structure(fields: &[u32]) -> Vec<u8> {
    fields.iter().flat_map(|one| one.to_ne_bytes()).collect()
}
