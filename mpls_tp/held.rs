// SPDX-License-Identifier: GPL-2.0

//! The frames that a group holds while it merges its two paths.

use knet::{Skb, SkbQueue};
use proto::reorder::{Merge, Queue, Stamp};
use proto::time::{Nanos, NEVER};

#[derive(Default)]
pub(crate) struct Held(SkbQueue);

impl Queue for Held {
    type Frame = Skb<'static>;

    fn push(&mut self, frame: Skb<'static>, stamp: Stamp) {
        let note = [stamp.sequence.into(), stamp.arrived];
        self.0.push_noted(frame, note);
    }

    fn first(&self) -> Option<Stamp> {
        self.0.first_note().map(|[sequence, arrived]| Stamp {
            sequence: sequence as u16,
            arrived,
        })
    }

    fn pop(&mut self) -> Option<Skb<'static>> {
        self.0.pop()
    }
}

pub(crate) struct Merger {
    pub(crate) merge: Merge<Held>,
    pub(crate) ready: Ready,
    /// Whether a CPU is handing frames up. Two at once could overtake each other.
    pub(crate) busy: bool,
    /// When the scheduler will call. It may be earlier than it need be.
    pub(crate) booked: Nanos,
}

impl Merger {
    pub(crate) fn new() -> Self {
        Self {
            merge: Merge::default(),
            ready: Ready::default(),
            busy: false,
            booked: NEVER,
        }
    }
}

/// Frames that are in order, and wait to be handed up.
#[derive(Default)]
pub(crate) struct Ready {
    pub(crate) frames: SkbQueue,
    pub(crate) len: u32,
}
