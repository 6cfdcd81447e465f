// SPDX-License-Identifier: GPL-2.0

//! Finding a qdisc in a device's tree, reading its queue, and limiting a FIFO.

use core::ffi::CStr;
use core::marker::PhantomData;
use core::mem::offset_of;
use core::ptr::NonNull;

use crate::code::{ENOENT, EOPNOTSUPP};
use crate::{bindings, Device, Error, Rcu, Result, Rtnl};

/// A qdisc, seen within an RCU section.
#[derive(Clone, Copy)]
pub struct Qdisc<'a>(
    /// Invariant: it was attached to its device during the section, and so is freed only after it.
    pub(super) NonNull<bindings::Qdisc>,
    PhantomData<&'a Rcu>,
);

/// A qdisc's queue. The fields are read one after another, and are no snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Queue {
    /// The frames in it.
    pub frames: u32,
    /// The bytes in it.
    pub bytes: u32,
    /// The frames that it has dropped. This wraps, and starts anew with each new qdisc.
    pub drops: u32,
    /// Its limit, if it is a FIFO: bytes for `bfifo`, frames for `pfifo`.
    pub limit: u32,
}

/// Reads a field of a qdisc as `READ_ONCE` does.
macro_rules! read_once {
    ($qdisc:expr, $($field:ident).+) => {
        // SAFETY: By the invariant the qdisc is valid.
        unsafe { (&raw const (*$qdisc.0.as_ptr()).$($field).+).read_volatile() }
    };
}

impl<'a> Qdisc<'a> {
    /// The device's root qdisc.
    pub fn root(dev: &'a Device, _: &'a Rcu) -> Option<Self> {
        // SAFETY: The device is valid, and the pointer is published for RCU readers.
        let root = unsafe { (&raw const (*dev.raw()).qdisc).read_volatile() };
        NonNull::new(root).map(|root| Self(root, PhantomData))
    }

    /// The qdisc under the class `parent`, hidden or not. `None` also while there are two, as
    /// happens in the middle of a replacement.
    pub fn child(dev: &'a Device, parent: u32, _: &'a Rcu) -> Option<Self> {
        let mut found = None;
        // SAFETY: The device is valid, and its table is made of RCU lists of qdiscs, each of which
        // is unhashed a grace period before it is freed.
        unsafe {
            let table = &raw const (*dev.raw()).qdisc_hash;
            for bucket in 0..buckets(table) {
                let mut node = (&raw const (*table)[bucket].first).read_volatile();
                while let Some(link) = NonNull::new(node) {
                    let qdisc = link.byte_sub(offset_of!(bindings::Qdisc, hash)).cast();
                    let qdisc = Self(qdisc, PhantomData);
                    if qdisc.parent() == parent && found.replace(qdisc).is_some() {
                        return None;
                    }
                    node = (&raw const (*node).next).read_volatile();
                }
            }
        }
        found
    }

    /// Its handle; 0 for a default child.
    pub fn handle(self) -> u32 {
        read_once!(self, handle)
    }

    fn parent(self) -> u32 {
        read_once!(self, parent)
    }

    /// Whether it is of that kind, such as `c"htb"`.
    pub fn is(self, kind: &CStr) -> bool {
        let ops = read_once!(self, ops);
        // SAFETY: The operations are constant, and their module is freed only after a grace period.
        let id = unsafe { &(*ops).id };
        id.starts_with(kind.to_bytes_with_nul())
    }

    /// How many frames it has sent. This wraps, and stays 0 if it counts per CPU.
    pub fn sent_frames(self) -> u32 {
        // SAFETY: By the invariant the qdisc is valid. The count may be read without a lock.
        unsafe { bindings::knet_qdisc_sent_frames(self.0.as_ptr()) as u32 }
    }

    /// How many bytes it has sent. This stays 0 if it counts per CPU.
    pub fn sent_bytes(self) -> u64 {
        // SAFETY: By the invariant the qdisc is valid. The count may be read without a lock.
        unsafe { bindings::knet_qdisc_sent_bytes(self.0.as_ptr()) }
    }

    /// Whether it takes each frame's length from a size table (`tc-stab`).
    pub fn has_size_table(self) -> bool {
        !read_once!(self, stab).is_null()
    }

    /// Its queue; `None` if it counts per CPU, since those counters may be freed at any moment.
    pub fn queue(self) -> Option<Queue> {
        (read_once!(self, flags) & bindings::TCQ_F_CPUSTATS == 0).then(|| Queue {
            frames: read_once!(self, q.qlen),
            bytes: read_once!(self, qstats.backlog),
            drops: read_once!(self, qstats.drops),
            limit: read_once!(self, limit),
        })
    }
}

const fn buckets<const N: usize>(_: *const [bindings::hlist_head; N]) -> usize {
    N
}

/// Runs `change` with the device locked as `tc` would lock it.
pub(super) fn configure<R>(
    dev: &Device,
    rtnl: &Rtnl,
    change: impl FnOnce() -> Result<R>,
) -> Result<R> {
    dev.require_registered(rtnl)?;
    // SAFETY: The device is valid, and its lock comes after RTNL.
    unsafe { bindings::knet_dev_lock(dev.raw()) };
    let result = change();
    // SAFETY: We took the lock above.
    unsafe { bindings::knet_dev_unlock(dev.raw()) };
    result
}

/// Sets the limit of the `bfifo` (in bytes) or `pfifo` (in frames) under the class `parent`.
///
/// Frames that are queued beyond a lower limit stay. Sleeps; not for use within a device event
/// other than `Unregister`, where a newer kernel may hold the device's lock already.
pub fn set_fifo_limit(dev: &Device, parent: u32, limit: u32, rtnl: &Rtnl) -> Result {
    configure(dev, rtnl, || {
        let fifo = {
            let rcu = Rcu::lock();
            let fifo = Qdisc::child(dev, parent, &rcu).ok_or(ENOENT)?;
            if !fifo.is(c"bfifo") && !fifo.is(c"pfifo") {
                return Err(EOPNOTSUPP.because(c"the band's qdisc is not a FIFO"));
            }
            fifo.0
        };
        // SAFETY: It is a FIFO, and under RTNL it stays attached.
        Error::check(unsafe { bindings::fifo_set_limit(fifo.as_ptr(), limit) })
    })
}
