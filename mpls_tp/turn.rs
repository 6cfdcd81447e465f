// SPDX-License-Identifier: GPL-2.0

//! Whose turn it is to send a group's numbered frames.
//!
//! Two CPUs at once could overtake each other between the numbering and the port's queue. Neither
//! may wait for the other, because it may hold a lock of that queue. So one CPU sends, and the
//! others leave their frames for it.

use knet::{Skb, SkbQueue};

/// How many frames may be left: about as many as the send buffers of sixteen local sockets hold.
const MOST_WAITING: u32 = 4096;

#[derive(Default)]
pub(crate) struct Turn {
    /// Whether a CPU is sending.
    pub(crate) busy: bool,
    waiting: SkbQueue,
    len: u32,
}

impl Turn {
    #[inline]
    pub(crate) fn has_waiting(&self) -> bool {
        self.len > 0
    }

    /// Leaves a frame, and says whether there was room for it.
    pub(crate) fn leave(&mut self, frame: Skb<'static>) -> bool {
        if self.len >= MOST_WAITING {
            return false;
        }
        self.waiting.push(frame);
        self.len += 1;
        true
    }

    pub(crate) fn take(&mut self) -> Option<Skb<'static>> {
        self.waiting.pop().inspect(|_| self.len -= 1)
    }
}
