// SPDX-License-Identifier: GPL-2.0

//! The far end of a measured hop. It reports what arrives, and draws no conclusion.

use core::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::tuning::{
    LONGEST_INTERVAL, OVERDUE_RECEIPTS, RECEIPT_BURST, RECEIPT_GAP, SHORTEST_INTERVAL,
};
use crate::time::{Nanos, NEVER};
use crate::wire::eth::MIN_FRAME_LEN;
use crate::wire::measure::{Arrivals, Marker, Purpose, Receipt, Transit};

/// Counts all that a port receives. Frames share it without a lock.
#[derive(Debug, Default)]
pub struct Tally {
    at: AtomicU64,
    bytes: AtomicU64,
    longest_gap: AtomicU64,
    frames: AtomicU32,
    longest_frame: AtomicU32,
    longest_aggregate: AtomicU32,
}

impl Tally {
    /// Counts so many frames of about equal length, which have these `bytes` in all.
    #[inline]
    pub fn count(&self, now: Nanos, frames: u32, bytes: u32) {
        let bytes = bytes.max(MIN_FRAME_LEN as u32);
        self.frames.fetch_add(frames, Relaxed);
        self.bytes.fetch_add(bytes.into(), Relaxed);
        let gap = now.saturating_sub(self.at.swap(now, Relaxed));
        if gap > self.longest_gap.load(Relaxed) {
            self.longest_gap.fetch_max(gap, Relaxed);
        }
        // An aggregate arrives at once, and so leaves a gap as one long frame would.
        if bytes > self.longest_frame.load(Relaxed) {
            self.longest_frame.fetch_max(bytes, Relaxed);
        }
        if frames > 1 {
            self.longest_aggregate.fetch_max(bytes, Relaxed);
        }
    }

    /// What has arrived. The longest gap, frame and aggregate start afresh.
    fn take(&self, at: Nanos) -> Arrivals {
        let take = |longest: &AtomicU32| longest.swap(0, Relaxed).try_into().unwrap_or(u16::MAX);
        Arrivals {
            at,
            frames: self.frames.load(Relaxed),
            bytes: self.bytes.load(Relaxed),
            longest_gap: self.longest_gap.swap(0, Relaxed),
            longest_frame: take(&self.longest_frame),
            longest_aggregate: take(&self.longest_aggregate),
        }
    }
}

/// The marker that is to come next.
#[derive(Clone, Copy, Debug)]
struct Awaited {
    /// When it is to be sent, on the sender's clock.
    sent: Nanos,
    interval: Nanos,
    /// When its absence is next reported, and how often that may still be.
    overdue_at: Nanos,
    receipts_left: u8,
}

/// Answers one sender's markers.
#[derive(Debug)]
pub struct Witness {
    epoch: u32,
    number: u16,
    /// When the latest frame had come that a receipt has told of.
    told_until: Nanos,
    awaited: Option<Awaited>,
    /// When the receipts so far would all have been sent at the most that is allowed.
    busy_until: Nanos,
}

impl Witness {
    /// A witness whose receipts carry this `epoch`, which should be random.
    pub const fn new(epoch: u32) -> Self {
        Self {
            epoch,
            number: 0,
            told_until: 0,
            awaited: None,
            busy_until: 0,
        }
    }

    /// Takes a marker that `tally` has just counted, and gives the answer to it, if one is due.
    pub fn marker(&mut self, now: Nanos, marker: &Marker, tally: &Tally) -> Option<Receipt> {
        if marker.purpose == Purpose::Fill {
            return None;
        }
        let interval =
            (marker.next.max(SHORTEST_INTERVAL.as_nanos())).min(LONGEST_INTERVAL.as_nanos());
        self.awaited = Some(Awaited {
            sent: marker.sent.wrapping_add(interval),
            interval,
            // By then the marker after it is missing too.
            overdue_at: now.saturating_add(2 * interval),
            receipts_left: OVERDUE_RECEIPTS,
        });
        let is_late = Transit::between(marker.sent, now) > marker.bar;
        if marker.purpose == Purpose::Watch && !is_late || !self.may_send(now) {
            self.number = self.number.wrapping_add(1);
            return None;
        }
        let arrivals = tally.take(now);
        Some(self.receipt(marker.purpose, marker.sent, marker.sent_frames, arrivals))
    }

    /// When to call [`poll`](Self::poll).
    pub fn deadline(&self) -> Nanos {
        self.awaited.map_or(NEVER, |awaited| awaited.overdue_at)
    }

    /// Tells of data that keeps arriving while a marker does not. After a deep fall, the marker
    /// itself would bring the news far too late.
    pub fn poll(&mut self, now: Nanos, tally: &Tally) -> Option<Receipt> {
        let awaited = self.awaited.filter(|awaited| now >= awaited.overdue_at)?;
        self.awaited = (awaited.receipts_left > 1).then(|| Awaited {
            overdue_at: now.saturating_add(awaited.interval),
            receipts_left: awaited.receipts_left - 1,
            ..awaited
        });
        let at = tally.at.load(Relaxed);
        (at > self.told_until && self.may_send(now))
            .then(|| self.receipt(Purpose::Overdue, awaited.sent, 0, tally.take(at)))
    }

    fn may_send(&mut self, now: Nanos) -> bool {
        let has_room =
            self.busy_until <= now.saturating_add(RECEIPT_BURST * RECEIPT_GAP.as_nanos());
        if has_room {
            self.busy_until = (self.busy_until.max(now)).saturating_add(RECEIPT_GAP.as_nanos());
        }
        has_room
    }

    fn receipt(
        &mut self,
        purpose: Purpose,
        sent: Nanos,
        sent_frames: u32,
        arrivals: Arrivals,
    ) -> Receipt {
        (self.number, self.told_until) = (self.number.wrapping_add(1), arrivals.at);
        Receipt {
            purpose,
            epoch: self.epoch,
            number: self.number,
            sent,
            sent_frames,
            arrivals,
        }
    }
}
