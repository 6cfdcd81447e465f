// SPDX-License-Identifier: GPL-2.0

//! Where an LSP's frames leave: at once, or in their turn behind those that were held.

use super::buffer::{Buffer, Item, Queue};
use super::tuning::{BACKLOG_PATIENCE, BURST};
use crate::time::{time_to_send, Nanos, NEVER};
use crate::wire::repair::Grant;

/// What may still be sent while the next node is not ready.
#[derive(Clone, Copy)]
struct Credit {
    left: Grant,
    until: Nanos,
}

#[derive(Default)]
pub(super) struct Outlet<Q> {
    waiting: Buffer<Q>,
    credit: Option<Credit>,
    /// When the link has sent the last frame that waited.
    free_at: Nanos,
    /// When the backlog began to be worked off.
    draining_since: Nanos,
}

impl<Q: Queue> Outlet<Q> {
    pub(super) fn len(&self) -> u32 {
        self.waiting.len()
    }

    fn may_send(&self, bytes: u32) -> bool {
        (self.credit).is_none_or(|Credit { left, .. }| left.frames > 0 && left.bytes >= bytes)
    }

    /// Whether frames wait for the next node.
    pub(super) fn is_stalled(&self) -> bool {
        self.credit.is_some() && self.waiting.len() > 0
    }

    /// When it next changes by itself. Until then it must see every frame.
    pub(super) fn due(&self) -> Nanos {
        let first = self
            .waiting
            .first_bytes()
            .filter(|&bytes| self.may_send(bytes));
        let lapses = self.credit.map_or(NEVER, |credit| credit.until);
        first.map_or(lapses, |_| lapses.min(self.free_at))
    }

    /// Takes a grant in place of the last. Repeating one does not lengthen the wait.
    pub(super) fn not_ready(&mut self, left: Grant, until: Nanos) {
        let until = self.credit.map_or(until, |credit| credit.until);
        self.credit = Some(Credit { left, until });
    }

    pub(super) fn ready(&mut self, now: Nanos) {
        if self.credit.take().is_some() {
            self.draining_since = now;
        }
    }

    /// Ends a wait that is too long, and says whether frames had waited in vain.
    pub(super) fn expire(&mut self, now: Nanos) -> bool {
        let has_lapsed = self.credit.is_some_and(|credit| now >= credit.until);
        if has_lapsed {
            self.ready(now);
        }
        has_lapsed && self.waiting.len() > 0
    }

    /// Takes a frame, and gives it back if it may leave at once. One that `was_held` comes with
    /// others, and would overrun the link.
    pub(super) fn offer(
        &mut self,
        item: Item<Q::Frame>,
        was_held: bool,
        now: Nanos,
    ) -> Option<Item<Q::Frame>> {
        if self.waiting.len() == 0 {
            if !was_held && self.may_send(item.bytes) {
                return Some(self.charged(item));
            }
            self.draining_since = now;
        }
        self.waiting.push(item);
        None
    }

    /// The first frame, if its turn has come at this rate.
    pub(super) fn next(&mut self, now: Nanos, rate_kbit: u32) -> Option<Item<Q::Frame>> {
        let bytes = self.waiting.first_bytes()?;
        if now < self.free_at || !self.may_send(bytes) {
            return None;
        }
        let doublings = match self.credit {
            Some(_) => 0,
            None => now.saturating_sub(self.draining_since) / BACKLOG_PATIENCE,
        };
        let sending = time_to_send(bytes.into(), rate_kbit.max(1)) >> doublings.min(63);
        let start = self.free_at.max(now.saturating_sub(BURST));
        self.free_at = start.saturating_add(sending.min(BACKLOG_PATIENCE));
        self.oldest()
    }

    /// The first frame, whether or not it may leave.
    pub(super) fn oldest(&mut self) -> Option<Item<Q::Frame>> {
        let item = self.waiting.pop()?;
        Some(self.charged(item))
    }

    fn charged(&mut self, item: Item<Q::Frame>) -> Item<Q::Frame> {
        if let Some(Credit { left, .. }) = &mut self.credit {
            left.bytes = left.bytes.saturating_sub(item.bytes);
            left.frames = left.frames.saturating_sub(1);
        }
        item
    }
}
