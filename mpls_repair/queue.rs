// SPDX-License-Identifier: GPL-2.0

//! Frames that wait: in an LSP's buffers, and for their turn to be sent.

use knet::{Skb, SkbQueue};
use proto::repair::{Item, Queue};
use proto::wire::repair::Marker;

/// Each frame is noted with its length, and with its marker or 0.
#[derive(Default)]
pub(crate) struct Held(SkbQueue);

impl Queue for Held {
    type Frame = Skb<'static>;

    fn push(&mut self, item: Item<Self::Frame>) {
        let mut marker = [0; size_of::<u64>()];
        marker[..Marker::BODY_LEN]
            .copy_from_slice(&item.marker.map(Marker::body).unwrap_or_default());
        (self.0).push_noted(item.frame, [item.bytes.into(), u64::from_ne_bytes(marker)]);
    }

    fn first_bytes(&self) -> Option<u32> {
        self.0.first_note().map(|[bytes, _]| bytes as u32)
    }

    fn pop(&mut self) -> Option<Item<Self::Frame>> {
        let [bytes, marker] = self.0.first_note()?;
        let body = marker.to_ne_bytes().first_chunk().copied();
        Some(Item {
            frame: self.0.pop()?,
            bytes: bytes as u32,
            marker: body.and_then(|body| Marker::from_body(body).ok()),
        })
    }
}

/// Frames that are ready to be sent, each with the slot of its link.
#[derive(Default)]
pub(crate) struct Outbox {
    frames: SkbQueue,
    len: u32,
}

impl Outbox {
    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    pub(crate) fn push(&mut self, slot: u16, frame: Skb<'static>) {
        self.frames.push_noted(frame, [slot.into(), 0]);
        self.len = self.len.saturating_add(1);
    }

    pub(crate) fn pop(&mut self) -> Option<(u16, Skb<'static>)> {
        let [slot, _] = self.frames.first_note()?;
        self.len = self.len.saturating_sub(1);
        Some((slot as u16, self.frames.pop()?))
    }
}
