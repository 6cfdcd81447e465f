// SPDX-License-Identifier: GPL-2.0

//! Reading a frame.

use core::marker::PhantomData;

use crate::{bindings, field};

/// The length of an Ethernet header.
pub(crate) const ETH_HLEN: u32 = 14;

/// A view of a frame, from the first byte of its Ethernet header.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    /// Invariant: valid, and neither it nor its data changes during `'a`.
    skb: *const bindings::sk_buff,
    /// How far the frame begins before `skb->data`. Invariant: within the headroom.
    pulled: u32,
    lifetime: PhantomData<&'a bindings::sk_buff>,
}

/// A VLAN tag that the kernel has taken out of a frame, or has yet to put in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag {
    /// 0x8100 or 0x88a8.
    pub ethertype: u16,
    /// Priority, drop eligibility and VLAN.
    pub control: u16,
}

/// Whom a received frame is addressed to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipient {
    /// The device that received it.
    Host,
    /// A multicast address, or the broadcast address.
    Group,
    /// Another station.
    Other,
}

impl<'a> Frame<'a> {
    /// # Safety
    ///
    /// The arguments meet the invariants of the fields.
    #[inline]
    pub(crate) unsafe fn new(skb: *const bindings::sk_buff, pulled: u32) -> Self {
        Self {
            skb,
            pulled,
            lifetime: PhantomData,
        }
    }

    /// The length, without any [`Frame::tag`].
    #[inline]
    #[allow(clippy::len_without_is_empty)]
    pub fn len(self) -> u32 {
        // SAFETY: The buffer is valid.
        unsafe { (*self.skb).len }.wrapping_add(self.pulled)
    }

    /// The bytes that lie in one piece at the start. This is the whole of most frames, but only the
    /// Ethernet header can be counted on: see [`Frame::start`].
    #[inline]
    pub fn head(self) -> &'a [u8] {
        // SAFETY: The linear part is `len - data_len` bytes from `data`, and the bytes that were
        // pulled are in the same allocation before it. None changes during `'a`.
        unsafe {
            let linear = (*self.skb).len.wrapping_sub((*self.skb).data_len);
            core::slice::from_raw_parts(
                (*self.skb).data.sub(self.pulled as usize),
                linear as usize + self.pulled as usize,
            )
        }
    }

    /// The start of the frame: at least as much as `scratch` holds, or else all of it. It is copied
    /// to `scratch` only if it lies in pieces, and cut short only if a piece can't be read.
    #[inline]
    pub fn start<'b, const N: usize>(
        self,
        scratch: &'b mut core::mem::MaybeUninit<[u8; N]>,
    ) -> &'b [u8]
    where
        'a: 'b,
    {
        let head = self.head();
        if head.len() >= N || head.len() == self.len() as usize {
            return head;
        }
        self.gather(scratch).unwrap_or(head)
    }

    #[cold]
    fn gather<const N: usize>(
        self,
        scratch: &mut core::mem::MaybeUninit<[u8; N]>,
    ) -> Option<&[u8]> {
        let copy = &mut scratch.write([0; N])[..N.min(self.len() as usize)];
        self.read(0, copy).then_some(copy)
    }

    /// The `N` bytes at `offset`, if the frame has them.
    #[inline]
    pub fn array<const N: usize>(self, offset: usize) -> Option<[u8; N]> {
        if let Some(bytes) = self.head().get(offset..).and_then(<[u8]>::first_chunk) {
            return Some(*bytes);
        }
        let mut bytes = [0; N];
        self.read(offset, &mut bytes).then_some(bytes)
    }

    /// Fills `into` from `offset` on, and says whether the frame had that much.
    #[cold]
    pub fn read(self, offset: usize, into: &mut [u8]) -> bool {
        let end = offset.saturating_add(into.len());
        if end > self.len() as usize || end > i32::MAX as usize {
            return false;
        }
        // SAFETY: The range is within the frame, and a negative offset reaches only the bytes that
        // were pulled. `into` is valid for writes of its length.
        unsafe {
            bindings::skb_copy_bits(
                self.skb,
                offset as i32 - self.pulled as i32,
                into.as_mut_ptr().cast(),
                into.len() as i32,
            ) == 0
        }
    }

    /// The outermost VLAN tag, if it is kept beside the bytes. On ingress it always is.
    #[inline]
    pub fn tag(self) -> Option<Tag> {
        // SAFETY: The buffer is valid.
        let (ethertype, control) = unsafe {
            (
                *field!(self.skb, knet_sk_buff_vlan_proto: u16),
                *field!(self.skb, knet_sk_buff_vlan_tci: u16),
            )
        };
        (ethertype != 0).then_some(Tag {
            ethertype: u16::from_be(ethertype),
            control,
        })
    }

    /// Whom a received frame is addressed to.
    #[inline]
    pub fn recipient(self) -> Recipient {
        const MASK: u8 = bindings::KNET_PKT_TYPE_MAX;
        // SAFETY: The buffer is valid.
        let bits = unsafe { *field!(self.skb, knet_sk_buff_pkt_type: u8) };
        match u32::from((bits & MASK) >> MASK.trailing_zeros()) {
            bindings::PACKET_HOST => Recipient::Host,
            bindings::PACKET_BROADCAST | bindings::PACKET_MULTICAST => Recipient::Group,
            _ => Recipient::Other,
        }
    }

    /// Whether this stands for several frames that have yet to be segmented (GSO).
    #[inline]
    pub fn is_aggregate(self) -> bool {
        const { assert!(usize::BITS == 64) };
        // SAFETY: The buffer is valid, and its shared part lies `end` bytes after its head on every
        // 64-bit machine. The size of a segment doesn't change while we look at the frame.
        unsafe {
            let shared = (*self.skb).head.add((*self.skb).end as usize);
            *field!(shared, knet_skb_shared_info_gso_size: u16) != 0
        }
    }

    /// How many frames it was on the wire, before a card or the kernel joined them into an
    /// aggregate, and their length in all.
    #[inline]
    pub fn as_received(self) -> (u32, u32) {
        // SAFETY: The buffer is valid, and the shim checks the offset that it reads at.
        let frames = unsafe { bindings::knet_skb_segments(self.skb) };
        if frames <= 1 {
            return (1, self.len());
        }
        // SAFETY: The buffer is valid, and the shim checks the offset that it reads at.
        let headers = unsafe { bindings::knet_skb_repeated_bytes(self.skb) } as u32;
        let repeated = (headers.saturating_add(self.pulled)).saturating_mul(frames - 1);
        (frames, self.len().saturating_add(repeated))
    }

    /// The priority that the qdiscs will see.
    #[inline]
    pub fn priority(self) -> u32 {
        // SAFETY: The buffer is valid.
        unsafe { *field!(self.skb, knet_sk_buff_priority: u32) }
    }
}
