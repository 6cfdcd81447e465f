// SPDX-License-Identifier: GPL-2.0

//! What a port's root qdisc has counted. Unlike a card's counters, these are never out of date.

use std::collections::HashMap;

use nix::libc::{RTM_GETQDISC, TCA_STATS};

use super::message::{dump, field, header, Reply, ROOT};
use crate::netlink::Socket;
use crate::Result;

/// A part of `struct tc_stats`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub(crate) sent_bytes: u64,
    pub(crate) sent_frames: u32,
    pub(crate) dropped_frames: u32,
    pub(crate) waiting_bytes: u32,
}

impl Totals {
    /// Those of every device that has a qdisc, by its index.
    pub(crate) fn read_all(route: &mut Socket) -> Result<HashMap<u32, Self>> {
        let read = |reply: &Reply| {
            let stats = reply.attrs.bytes(TCA_STATS)?;
            let totals = Self {
                sent_bytes: u64::from_ne_bytes(*stats.first_chunk()?),
                sent_frames: field(stats, 8),
                dropped_frames: field(stats, 12),
                waiting_bytes: field(stats, 32),
            };
            Some((field(&reply.header, 4), totals))
        };
        let replies = dump(route, RTM_GETQDISC, &header(0, 0, 0))?;
        let roots = replies.iter().filter(|it| field(&it.header, 12) == ROOT);
        Ok(roots.filter_map(read).collect())
    }

    /// The bytes that have been offered since `earlier`, with `overhead_bytes` added to each frame.
    /// A dropped frame counts as an average one. It is `None` if the qdisc has been made anew.
    pub(crate) fn offered_since(self, earlier: Self, overhead_bytes: u64) -> Option<f64> {
        let frames = f64::from(self.sent_frames.wrapping_sub(earlier.sent_frames));
        let dropped = f64::from(self.dropped_frames.wrapping_sub(earlier.dropped_frames));
        let sent = self.sent_bytes.checked_sub(earlier.sent_bytes)? as f64;
        let sent = sent + frames * overhead_bytes as f64;
        let queued = f64::from(self.waiting_bytes) - f64::from(earlier.waiting_bytes);
        Some(sent * (1.0 + dropped / frames.max(1.0)) + queued)
    }
}

#[cfg(test)]
mod tests {
    use super::Totals;

    #[test]
    fn what_was_offered_was_sent_dropped_or_queued() {
        let earlier = Totals {
            sent_bytes: 5000,
            sent_frames: u32::MAX,
            dropped_frames: 7,
            waiting_bytes: 300,
        };
        let later = Totals {
            sent_bytes: 5760,
            sent_frames: 9,
            dropped_frames: 9,
            waiting_bytes: 350,
        };
        assert_eq!(later.offered_since(earlier, 24), Some(1250.0));
        assert_eq!(earlier.offered_since(later, 24), None);
    }
}
