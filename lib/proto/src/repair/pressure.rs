// SPDX-License-Identifier: GPL-2.0

//! Backpressure: asking the node upstream to hold the frames that this one has no room for.
//!
//! While a signal travels up the link and the last frames travel down, N more frames arrive. N is
//! that round trip times the stream's rate R, over its frame size S. R and S are running means, in
//! which each frame has half the weight. The node can then take b = S × (its free room − N) bytes.

use super::node::Source;
use crate::time::{time_to_send, Nanos, NEVER};
use crate::wire::repair::{Ask, Grant, Signal};

/// The frames that have come from one neighbour since this node began to hold them.
#[derive(Clone, Copy)]
struct Stream {
    source: Source,
    /// The running means. The time between two frames is S over R.
    bytes: u32,
    gap: Nanos,
    longest: u32,
    last_at: Option<Nanos>,
    /// What is left of the last grant, if every frame since then was sent under it.
    granted: Option<Grant>,
    /// When a frame or a signal last passed.
    quiet_since: Nanos,
}

impl Stream {
    /// N, rounded up.
    fn on_their_way(&self) -> u32 {
        let frames = self.source.round_trip.div_ceil(self.gap.max(1));
        frames.try_into().unwrap_or(u32::MAX)
    }

    /// When the neighbour is sure to have stopped, if its grant is used up.
    fn stopped_at(&self) -> Nanos {
        match self.granted {
            Some(left) if left.frames == 0 || left.bytes < self.longest => {
                let silence = self
                    .source
                    .round_trip
                    .saturating_add(self.gap.min(self.source.round_trip));
                self.quiet_since.saturating_add(silence)
            }
            _ => NEVER,
        }
    }
}

#[derive(Default)]
pub(super) struct Pressure(Option<Stream>);

impl Pressure {
    /// Notes a neighbour that must be told when this node is ready.
    pub(super) fn expect(&mut self, source: Source) -> bool {
        let stream = self.0.get_or_insert(Stream {
            source,
            bytes: 0,
            gap: NEVER,
            longest: 0,
            last_at: None,
            granted: None,
            quiet_since: 0,
        });
        stream.source == source
    }

    /// Notes a frame that is held. Until there are two, they count as coming at `most_kbit`.
    pub(super) fn hold(&mut self, source: Source, bytes: u32, most_kbit: u32, now: Nanos) {
        let is_its = self.expect(source);
        let Some(stream) = self.0.as_mut().filter(|_| is_its) else {
            return;
        };
        (stream.bytes, stream.gap) = match stream.last_at.replace(now) {
            None => (bytes, time_to_send(bytes.into(), most_kbit.max(1))),
            Some(at) => (
                stream.bytes / 2 + bytes.div_ceil(2),
                stream.gap / 2 + now.saturating_sub(at) / 2,
            ),
        };
        (stream.longest, stream.quiet_since) = (stream.longest.max(bytes), now);
        if let Some(left) = &mut stream.granted {
            left.bytes = left.bytes.saturating_sub(bytes);
            left.frames = left.frames.saturating_sub(1);
        }
    }

    /// When it may have more to grant, if the node has `free` room.
    pub(super) fn due(&self, free: u32) -> Nanos {
        let stream = self.0.filter(|_| free > 1);
        stream.map_or(NEVER, |stream| stream.stopped_at())
    }

    /// The signal to send now while the node holds frames, and the port for it.
    ///
    /// A burst makes nonsense of an estimate. So the first grant comes when half of the room is
    /// used, if not before, and is for at most half of the rest. What is still free once the
    /// neighbour has stopped is granted then, but for one place that is kept for a marker.
    pub(super) fn press(&mut self, held: u32, free: u32, now: Nanos) -> Option<(u16, Signal)> {
        let is_due = now >= self.due(free);
        let stream = self.0.as_mut().filter(|it| it.last_at.is_some())?;
        let coming = stream.on_their_way();
        let frames = match stream.granted {
            None if free <= held || free / 2 <= coming => free.saturating_sub(coming) / 2,
            Some(_) if is_due => free.saturating_sub(1),
            _ => return None,
        };
        let bytes = frames.saturating_mul(stream.bytes);
        let grant = Grant {
            bytes: bytes.max(stream.longest * frames.min(1)),
            frames,
        };
        (stream.granted, stream.quiet_since) = (Some(grant), now);
        Some(signal(stream.source, Ask::NotReady(grant)))
    }

    /// The signal to send when the node has stopped holding frames, and the port for it.
    pub(super) fn relent(&mut self) -> Option<(u16, Signal)> {
        Some(signal(self.0.take()?.source, Ask::Ready))
    }
}

fn signal(Source { port, label, .. }: Source, ask: Ask) -> (u16, Signal) {
    (port, Signal { label, ask })
}
