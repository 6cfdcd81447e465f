// SPDX-License-Identifier: GPL-2.0

//! Making, changing and sending a frame.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr::{self, NonNull};

use super::{Flow, Frame, ETH_HLEN};
use crate::{bindings, field, Device, Rcu};

/// The shortest Ethernet frame, without its FCS.
const ETH_ZLEN: u32 = 60;
/// The most that an edit may add or remove. It keeps the buffer's 16-bit offsets in range.
const MAX_EDIT: usize = 512;
/// Room before a new frame for the headers of the devices below.
const HEADROOM: u32 = 64;

/// A frame of our own. Dropping it counts as a drop, for the kernel's drop monitor.
///
/// One that the kernel gave us may point to its device and its route, which are known to last only
/// during that callback: hence the lifetime. [`Skb::keep`] lifts it.
pub struct Skb<'a>(
    /// Invariant: we own it, it is not shared (its data may be), it is on no list, and its linear
    /// part begins with an Ethernet header. Edits don't keep a `CHECKSUM_COMPLETE` sum true, so
    /// each way back into the kernel forgets it.
    NonNull<bindings::sk_buff>,
    PhantomData<&'a ()>,
);

// SAFETY: A buffer that points to nothing borrowed may be used and freed on any CPU.
unsafe impl Send for Skb<'static> {}

/// An edit failed, and changed nothing: memory ran out, or the frame is too short or an aggregate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unfit;

#[inline]
fn require(condition: bool) -> Result<(), Unfit> {
    condition.then_some(()).ok_or(Unfit)
}

/// Trades a reference for one to a buffer that is not shared. `None` means that memory ran out.
///
/// # Safety
///
/// We own a reference to `raw`.
#[inline(always)]
pub(crate) unsafe fn unshare(raw: *mut bindings::sk_buff) -> Option<NonNull<bindings::sk_buff>> {
    // SAFETY: The buffer is valid, so not null, and its count is read as `refcount_read` does.
    // Nobody else can raise a count of 1. The shim consumes our reference.
    unsafe {
        match (&raw const (*raw).users.refs.counter).read_volatile() {
            1 => Some(NonNull::new_unchecked(raw)),
            _ => NonNull::new(bindings::knet_skb_unshare(raw)),
        }
    }
}

impl Skb<'static> {
    /// A frame of `len` zero bytes, or of 60 if that is more, after `fill` has written to them.
    #[inline]
    pub fn new(len: u16, fill: impl FnOnce(&mut [u8])) -> Option<Self> {
        let len = u32::from(len).max(ETH_ZLEN);
        // SAFETY: It may be called in any context.
        let skb = NonNull::new(unsafe { bindings::knet_skb_alloc_for(HEADROOM, len) })?;
        // SAFETY: The new buffer has room for `len` bytes, which are zeroed before they are lent.
        fill(unsafe {
            let bytes = bindings::skb_put(skb.as_ptr(), len).cast::<u8>();
            bytes.write_bytes(0, len as usize);
            core::slice::from_raw_parts_mut(bytes, len as usize)
        });
        Some(Self(skb, PhantomData))
    }

    /// A frame of 60 bytes that begins with as much of these parts as fits, and ends in zeros.
    ///
    /// It comes from the caches that this CPU keeps for its drivers' polls. That costs less than
    /// [`Skb::new`], and still less if frames are [recycled](crate::Passing::recycle).
    #[inline(always)]
    pub fn short<const N: usize>(parts: [&[u8]; N], _: &Rcu) -> Option<Self> {
        // SAFETY: Softirqs are off.
        let skb = NonNull::new(unsafe { bindings::knet_skb_alloc_short() })?;
        // SAFETY: The new buffer has 60 linear bytes, which no part can overlap. `room` of them are
        // left from `at` on, and in the end all have been written.
        unsafe {
            let (mut at, mut room) = ((*skb.as_ptr()).data, ETH_ZLEN as usize);
            for part in &parts {
                let len = part.len().min(room);
                ptr::copy_nonoverlapping(part.as_ptr(), at, len);
                (at, room) = (at.add(len), room - len);
            }
            at.write_bytes(0, room);
        }
        Some(Self(skb, PhantomData))
    }

    /// A frame of these parts, padded to 60 bytes.
    pub fn from_parts(parts: &[&[u8]]) -> Option<Self> {
        let len = parts.iter().map(|part| part.len()).sum::<usize>();
        Self::new(len.try_into().ok()?, |bytes| {
            let mut at = 0;
            for part in parts {
                bytes[at..][..part.len()].copy_from_slice(part);
                at += part.len();
            }
        })
    }
}

impl<'a> Skb<'a> {
    /// # Safety
    ///
    /// `raw` meets the invariant, and what it points to lasts for `'a`.
    #[inline]
    pub(crate) unsafe fn from_raw(raw: NonNull<bindings::sk_buff>) -> Self {
        Self(raw, PhantomData)
    }

    /// Takes a buffer on its way out, whose data begins at the Ethernet header.
    ///
    /// # Safety
    ///
    /// We own a reference to `raw`, it is on no list, and what it points to lasts for `'a`.
    #[inline(always)]
    pub(crate) unsafe fn adopt(raw: *mut bindings::sk_buff) -> Option<Self> {
        // SAFETY: The caller vouches for the reference.
        let skb = Self(unsafe { unshare(raw) }?, PhantomData);
        skb.linearise(ETH_HLEN).ok().map(|()| skb)
    }

    #[inline]
    pub(crate) fn into_raw(self) -> NonNull<bindings::sk_buff> {
        ManuallyDrop::new(self).0
    }

    #[inline]
    fn raw(&self) -> *mut bindings::sk_buff {
        self.0.as_ptr()
    }

    /// Brings the first `len` bytes into the linear part. Callers hold no [`Frame`].
    #[inline(always)]
    fn linearise(&self, len: u32) -> Result<(), Unfit> {
        require(
            self.frame().head().len() >= len as usize
                // SAFETY: We own the buffer and it is not shared.
                || unsafe { bindings::knet_skb_may_pull(self.raw(), len) },
        )
    }

    /// The frame's bytes and properties.
    #[inline]
    pub fn frame(&self) -> Frame<'_> {
        // SAFETY: We own the buffer, and every change needs `&mut self`. Data that is shared with a
        // clone is copied by whoever wants to write to it.
        unsafe { Frame::new(self.raw(), 0) }
    }

    /// The two bytes that follow the addresses.
    #[inline]
    pub fn ethertype(&self) -> u16 {
        // SAFETY: We own the buffer, and it begins with a linear Ethernet header.
        u16::from_be_bytes(unsafe { *(*self.raw()).data.add(12).cast() })
    }

    /// The first `N` bytes, to be changed. This copies the linear part if it is shared.
    pub fn head_mut<const N: usize>(&mut self) -> Result<&mut [u8; N], Unfit> {
        const { assert!(N <= MAX_EDIT) };
        require(!self.frame().is_aggregate())?;
        // SAFETY: We own the buffer and it is not shared.
        require(unsafe { bindings::skb_ensure_writable(self.raw(), N as u32) } == 0)?;
        // SAFETY: Those bytes are now linear, and ours alone.
        Ok(unsafe { &mut *(*self.raw()).data.cast() })
    }

    /// Puts `header` in front. The frame's new Ethernet header begins where it does.
    ///
    /// A checksum that was left to the card is filled in first, since many cards that claim to
    /// sum any frame cannot find their way past a header that they don't know.
    #[inline(always)]
    pub fn push(&mut self, header: &[u8]) -> Result<(), Unfit> {
        require(header.len() <= MAX_EDIT)?;
        if self.frame().tag().is_some() {
            self.inline_tag()?;
        }
        let skb = self.raw();
        // SAFETY: We own the buffer and it is not shared. Once the shim has succeeded, that
        // much headroom exists and is ours alone.
        unsafe {
            require(bindings::knet_skb_make_room(skb, header.len() as u32) == 0)?;
            (*skb).data = (*skb).data.sub(header.len());
            (*skb).len = (*skb).len.wrapping_add(header.len() as u32);
            ptr::copy_nonoverlapping(header.as_ptr(), (*skb).data, header.len());
        }
        Ok(())
    }

    /// Moves the VLAN tag into the bytes, where it stays with the inner frame.
    #[cold]
    fn inline_tag(&mut self) -> Result<(), Unfit> {
        require(!self.frame().is_aggregate())?;
        // SAFETY: We own the buffer, it is not shared, and it begins with a linear Ethernet header.
        unsafe {
            bindings::knet_skb_set_headers(self.raw());
            require(bindings::knet_skb_inline_tag(self.raw()) == 0)
        }
    }

    /// Removes the first `len` bytes. What follows them is the frame's new Ethernet header.
    #[inline(always)]
    pub fn pull(&mut self, len: usize) -> Result<(), Unfit> {
        require(len <= MAX_EDIT)?;
        self.linearise(len as u32 + ETH_HLEN)?;
        // SAFETY: We own the buffer, and a whole header is still linear after those bytes.
        require(unsafe { bindings::knet_skb_pull(self.raw(), len as u32) })
    }

    /// Cuts the frame to `len` bytes, if it is longer.
    #[inline(always)]
    pub fn trim(&mut self, len: u32) -> Result<(), Unfit> {
        if len >= self.frame().len() {
            return Ok(());
        }
        require(len >= ETH_HLEN && !self.frame().is_aggregate())?;
        // SAFETY: We own the buffer, it is not shared, and its header stays.
        require(unsafe { bindings::knet_skb_trim(self.raw(), len) } == 0)
    }

    /// Pads the frame with zeros to 60 bytes, as a real port would. An aggregate is left as it is:
    /// the zeros would be segmented as payload.
    #[inline]
    pub fn pad(&mut self) -> Result<(), Unfit> {
        require(
            self.frame().len() >= ETH_ZLEN
                // SAFETY: We own the buffer and it is not shared. A failure doesn't free it.
                || unsafe { bindings::knet_skb_pad(self.raw(), ETH_ZLEN) } == 0,
        )
    }

    /// Sets the priority that the qdiscs will see.
    #[inline]
    pub fn set_priority(&mut self, priority: u32) {
        // SAFETY: We own the buffer.
        unsafe { *field!(self.raw(), knet_sk_buff_priority: u32) = priority }
    }

    /// The hash of the flow that the frame came with, or 0.
    #[inline]
    pub fn hash(&self) -> u32 {
        // SAFETY: We own the buffer.
        unsafe { bindings::knet_skb_hash(self.raw()) }
    }

    /// Sets the flow that the qdiscs and the card will see.
    #[inline]
    pub fn set_flow(&mut self, flow: Flow) {
        // SAFETY: We own the buffer.
        unsafe { bindings::knet_skb_set_hash(self.raw(), flow.0) }
    }

    /// Sets the flow, and makes it alone choose the frame's queue, whichever socket or CPU sends it.
    /// For that the frame is parted from its socket, which no longer waits for it to be sent.
    #[inline]
    pub fn pin_to(&mut self, flow: Flow) {
        self.set_flow(flow);
        // SAFETY: We own the buffer, and it is not shared.
        unsafe { bindings::knet_skb_pin_queue(self.raw()) }
    }

    /// A second frame with the same bytes, which are not copied until one of the two writes.
    #[inline]
    pub fn try_clone(&mut self) -> Option<Self> {
        // SAFETY: We own the buffer. The clone meets the invariant as the original does.
        NonNull::new(unsafe { bindings::knet_skb_clone(self.raw()) })
            .map(|clone| Self(clone, PhantomData))
    }

    /// Cuts the frame's ties to its device, route and socket, so that it can wait in a queue.
    #[inline]
    pub fn keep(self) -> Skb<'static> {
        // SAFETY: We own the buffer.
        unsafe { bindings::knet_skb_orphan(self.raw()) };
        self.unbind()
    }

    /// Lets the frame wait until it is sent to `dev`. As in a qdisc it still counts against its
    /// socket, which holds the sender back.
    pub fn keep_for(mut self, dev: &Device) -> Skb<'static> {
        self.set_protocol();
        // SAFETY: We own the buffer. Its device, if it has one, lasts for `'a`.
        unsafe { bindings::knet_skb_move(self.raw(), dev.raw()) };
        self.unbind()
    }

    #[inline]
    fn unbind(self) -> Skb<'static> {
        let skb = self.into_raw();
        // SAFETY: We own the buffer. Nothing that we call later follows `dev` before it is set.
        unsafe {
            bindings::knet_skb_unbind(skb.as_ptr());
            *field!(skb.as_ptr(), knet_sk_buff_dev: *mut bindings::net_device) = ptr::null_mut();
        }
        Skb(skb, PhantomData)
    }

    /// Makes now the time of arrival of a frame that has waited, if the kernel is noting such times.
    #[inline]
    pub fn restamp(&mut self) {
        // SAFETY: We own the buffer.
        unsafe { bindings::knet_skb_restamp(self.raw()) }
    }

    /// Frees a frame that has served its purpose.
    #[inline]
    pub fn consume(self) {
        // SAFETY: We own the buffer.
        unsafe { bindings::knet_skb_consume(self.into_raw().as_ptr()) }
    }

    /// Gives the frame the protocol that its bytes show.
    #[inline]
    fn set_protocol(&mut self) {
        const ETH_P_802_3_MIN: u16 = 0x600;
        const ETH_P_802_2: u16 = 4;
        let (skb, ethertype) = (self.raw(), self.ethertype());
        // SAFETY: We own the buffer.
        unsafe {
            *field!(skb, knet_sk_buff_protocol: u16) = match ethertype {
                ETH_P_802_3_MIN.. => ethertype.to_be(),
                _ => ETH_P_802_2.to_be(),
            };
        }
    }

    /// Sends the frame through `dev`'s egress hooks and qdisc, and says whether they took it. A
    /// device that is down, or whose MTU is too small, doesn't. Hold no spin lock that a hook or a
    /// device of this module may take within the call.
    ///
    /// Its mark and its priority stay behind in the namespace that gave them.
    #[inline(always)]
    pub fn transmit(mut self, dev: &Device) -> bool {
        if !dev.is_ethernet() {
            return false;
        }
        self.set_protocol();
        // SAFETY: We own the buffer, which this consumes. Its old device, if it has one, lasts for
        // `'a`. A qdisc that keeps it is emptied before its device is freed, and that of an
        // unregistered device keeps nothing.
        let status = unsafe { bindings::knet_skb_xmit(self.into_raw().as_ptr(), dev.raw()) };
        matches!(
            status as u32,
            bindings::NET_XMIT_SUCCESS | bindings::NET_XMIT_CN
        )
    }

    /// Passes the frame up as one that `dev` has received, and says whether the stack took it.
    ///
    /// It is only queued here, in order, so a spin lock may be held. A VLAN tag beside the bytes
    /// belonged to the outer frame, and is removed.
    #[inline]
    pub fn deliver(self, dev: &Device) -> bool {
        // SAFETY: We own the buffer, which begins with a linear Ethernet header and which `netif_rx`
        // consumes. That refuses a device that is down, and the backlog is flushed of a device's
        // frames after it has gone down and before it is freed.
        unsafe { bindings::knet_skb_deliver(self.into_raw().as_ptr(), dev.raw()) == 0 }
    }

    /// As [`Skb::deliver`], but cheaper: the stack handles the frame before this returns, so hold
    /// no spin lock. It keeps its time of arrival, and can overtake frames given to `deliver`.
    ///
    /// A call from within two others only queues its frame, so nesting cannot exhaust the stack.
    /// So does one on a machine that steers received frames among its CPUs (RPS).
    #[inline]
    pub fn receive(self, dev: &Device) -> bool {
        // SAFETY: As in `deliver`. The shim skips the queue only with softirqs off and the device
        // up, and a device's removal waits for a grace period after it has gone down.
        unsafe { bindings::knet_skb_receive(self.into_raw().as_ptr(), dev.raw()) == 0 }
    }

    /// Gives `each` the frames that an aggregate stands for on `dev`, or this frame if it is none.
    pub fn segment(self, dev: &'a Device, mut each: impl FnMut(Self)) -> Result<(), Unfit> {
        if !self.frame().is_aggregate() {
            each(self);
            return Ok(());
        }
        // SAFETY: We own the buffer. No edit is allowed on an aggregate, so its header offsets are
        // still those that the kernel set.
        let first = unsafe {
            *field!(self.raw(), knet_sk_buff_dev: *mut bindings::net_device) = dev.raw();
            bindings::knet_skb_segment(self.raw())
        };
        // Null means that the frame needs no segmenting, which leaves it an aggregate.
        const MAX_ERRNO: usize = 4095;
        require(!first.is_null() && (first as usize) < MAX_ERRNO.wrapping_neg())?;
        self.consume();
        let mut next = first;
        while let Some(segment) = NonNull::new(next) {
            // SAFETY: We own each buffer on the list, and take it off before passing it on.
            let segment = unsafe {
                next = field!(segment.as_ptr(), knet_sk_buff_next: *mut bindings::sk_buff)
                    .replace(ptr::null_mut());
                Self::adopt(segment.as_ptr())
            };
            if let Some(segment) = segment {
                each(segment);
            }
        }
        Ok(())
    }
}

impl Drop for Skb<'_> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: We own the buffer.
        unsafe { bindings::knet_skb_drop(self.raw()) }
    }
}
