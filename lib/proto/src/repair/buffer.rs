// SPDX-License-Identifier: GPL-2.0

//! The frames that pass through an LSP's parts, and where they wait.

use crate::wire::repair::Marker;

/// A frame, with what is known of it.
#[derive(Debug)]
pub struct Item<F> {
    /// The caller's frame.
    pub frame: F,
    /// Its length.
    pub bytes: u32,
    /// What it says, if it is not data.
    pub marker: Option<Marker>,
}

/// The caller's storage for frames that wait, first in and first out.
pub trait Queue: Default {
    /// The caller's frames.
    type Frame;
    /// Adds a frame at the end.
    fn push(&mut self, item: Item<Self::Frame>);
    /// The length of the first.
    fn first_bytes(&self) -> Option<u32>;
    /// Takes the first.
    fn pop(&mut self) -> Option<Item<Self::Frame>>;
}

/// A queue that knows its length.
#[derive(Default)]
pub(super) struct Buffer<Q> {
    queue: Q,
    len: u32,
}

impl<Q: Queue> Buffer<Q> {
    pub(super) fn len(&self) -> u32 {
        self.len
    }

    pub(super) fn push(&mut self, item: Item<Q::Frame>) {
        self.queue.push(item);
        self.len = self.len.saturating_add(1);
    }

    pub(super) fn first_bytes(&self) -> Option<u32> {
        self.queue.first_bytes()
    }

    pub(super) fn pop(&mut self) -> Option<Item<Q::Frame>> {
        self.len = self.len.saturating_sub(1);
        self.queue.pop()
    }
}
