// SPDX-License-Identifier: GPL-2.0

//! A tap that costs little: the kernel copies each frame's head into memory that it shares with
//! the reader, who needs no system call to read it.

use std::io;
use std::num::NonZeroUsize;
use std::os::fd::OwnedFd;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, Ordering};

use nix::sys::mman::{mmap, munmap, MapFlags, ProtFlags};
use proto::time::{Nanos, SECOND};

use super::clock::stamp_offset;
use super::{packet, sys};

/// Leaves 94 bytes for a frame, which holds the whole of any OAM frame of our own end points.
const SLOT_BYTES: usize = 160;
/// Slots to a block, which must be whole pages.
const BLOCK_SLOTS: usize = 128;
/// Where a slot says which way its frame went: `sll_pkttype` of the address after the header.
const PACKET_TYPE_AT: usize = size_of::<libc::tpacket2_hdr>() + 10;

/// A frame is read much sooner than this after it came.
const LEAST_JUMP: Nanos = 10 * SECOND;

/// A frame's two addresses, which its tag follows.
const ADDRESS_BYTES: usize = 12;

/// The head of one frame.
pub struct Slot<'a> {
    pub at: Nanos,
    /// The frame's whole length, without a VLAN tag that is in `vlan`.
    pub length: usize,
    pub head: &'a [u8],
    /// The outer VLAN, whose tag the kernel has taken out of `head`.
    pub vlan: Option<u16>,
    pub outgoing: bool,
}

impl Slot<'_> {
    /// The frame's length with its tag.
    pub fn wire_length(&self) -> usize {
        self.length + self.vlan.map_or(0, |vlan| tag(vlan).len())
    }

    /// Appends the head to `out`, with its tag put back.
    pub fn copy_head(&self, out: &mut Vec<u8>) {
        let (addresses, rest) = self.head.split_at(ADDRESS_BYTES.min(self.head.len()));
        out.extend_from_slice(addresses);
        out.extend(self.vlan.into_iter().flat_map(tag));
        out.extend_from_slice(rest);
    }
}

fn tag(vlan: u16) -> [u8; 4] {
    let [high, low] = vlan.to_be_bytes();
    [0x81, 0, high, low]
}

/// A tap on one device.
pub struct Ring {
    fd: OwnedFd,
    memory: NonNull<u8>,
    slots: usize,
    next: usize,
    stamp_offset: Nanos,
}

impl Ring {
    /// Taps the frames that arrive at `device`, and if asked those that leave, with room for at
    /// least `frames` unread.
    pub fn open(device: &str, outgoing: bool, frames: usize) -> io::Result<Self> {
        let blocks = frames.div_ceil(BLOCK_SLOTS).max(1);
        let slots = blocks * BLOCK_SLOTS;
        let fd = packet::unbound()?;
        let version = libc::tpacket_versions::TPACKET_V2 as u32;
        sys::set_packet_option(&fd, libc::PACKET_VERSION, &[version])?;
        sys::set_packet_option(&fd, libc::PACKET_IGNORE_OUTGOING, &[(!outgoing).into()])?;
        let request = [BLOCK_SLOTS * SLOT_BYTES, blocks, SLOT_BYTES, slots];
        sys::set_packet_option(&fd, libc::PACKET_RX_RING, &request.map(|n| n as u32))?;

        let size = NonZeroUsize::new(slots * SLOT_BYTES).expect("one block at least");
        let access = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
        // SAFETY: a new mapping at an address of the kernel's choice disturbs no other memory.
        let memory = unsafe { mmap(None, size, access, MapFlags::MAP_SHARED, &fd, 0) }?.cast();
        let ring = Self {
            fd,
            memory,
            slots,
            next: 0,
            stamp_offset: stamp_offset(),
        };
        let index = nix::net::if_::if_nametoindex(device)?;
        sys::bind_packet(&ring.fd, index, libc::ETH_P_ALL as u16)?;
        Ok(ring)
    }

    /// Passes each unread frame up to the time `until` to `take`.
    pub fn read(&mut self, until: Nanos, mut take: impl FnMut(Slot)) {
        loop {
            // SAFETY: `next` is below `slots`, so the slot is within the mapping.
            let start = unsafe { self.memory.add(self.next * SLOT_BYTES) };
            // SAFETY: a slot is aligned to 16 and begins with its status, which the kernel reads
            // and writes as one word.
            let status = unsafe { AtomicU32::from_ptr(start.cast().as_ptr()) };
            let flags = status.load(Ordering::Acquire);
            if flags & libc::TP_STATUS_USER == 0 {
                return;
            }
            // SAFETY: the status says that the kernel has filled the slot, beginning with this
            // header, and it leaves it alone until the store below, which ends both borrows.
            let (header, bytes) = unsafe {
                let bytes = std::slice::from_raw_parts(start.as_ptr(), SLOT_BYTES);
                (start.cast::<libc::tpacket2_hdr>().as_ref(), bytes)
            };
            let stamp = u64::from(header.tp_sec) * SECOND + u64::from(header.tp_nsec);
            // The stamps follow the wall clock, which an action may have set.
            if stamp.wrapping_sub(self.stamp_offset).abs_diff(until) > LEAST_JUMP {
                self.stamp_offset = stamp_offset();
            }
            let at = stamp.wrapping_sub(self.stamp_offset);
            if at > until {
                return;
            }
            take(Slot {
                at,
                length: header.tp_len as usize,
                head: &bytes[header.tp_mac.into()..][..header.tp_snaplen as usize],
                vlan: (flags & libc::TP_STATUS_VLAN_VALID != 0)
                    .then_some(header.tp_vlan_tci & 0xfff),
                outgoing: bytes[PACKET_TYPE_AT] == libc::PACKET_OUTGOING,
            });
            status.store(libc::TP_STATUS_KERNEL, Ordering::Release);
            self.next = (self.next + 1) % self.slots;
        }
    }

    /// How many frames found the ring full since this was last asked.
    pub fn missed(&self) -> io::Result<u32> {
        sys::packet_drops(&self.fd)
    }
}

impl Drop for Ring {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `open` made, and no `Slot` outlives a call of `read`.
        let _ = unsafe { munmap(self.memory.cast(), self.slots * SLOT_BYTES) };
    }
}
