// SPDX-License-Identifier: GPL-2.0

//! A buffer that a qdisc or a class describes itself into.

use core::ptr::NonNull;
use core::slice;

use crate::code::ENOMEM;
use crate::nlattr::Attrs;
use crate::{bindings, Result};

/// Room for the options of any qdisc or class that we read.
const ROOM: usize = 256;

/// Invariant: we own the buffer, and it is linear.
pub(super) struct Scratch(NonNull<bindings::sk_buff>);

impl Scratch {
    /// An empty buffer. Sleeps.
    pub(super) fn new() -> Result<Self> {
        // SAFETY: We may sleep.
        let skb = NonNull::new(unsafe { bindings::knet_genl_alloc(ROOM, true) });
        skb.map(Self).ok_or(ENOMEM)
    }

    pub(super) fn raw(&mut self) -> *mut bindings::sk_buff {
        self.0.as_ptr()
    }

    /// What has been written to it.
    pub(super) fn attributes(&self) -> Result<Attrs<'_>> {
        let skb = self.0.as_ptr();
        // SAFETY: The buffer is linear, and writing to it needs `&mut self`.
        Attrs::new(unsafe { slice::from_raw_parts((*skb).data, (*skb).len as usize) })
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // SAFETY: We own the buffer.
        unsafe { bindings::knet_skb_consume(self.0.as_ptr()) }
    }
}
