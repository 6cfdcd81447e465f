// SPDX-License-Identifier: GPL-2.0

//! A rate limit that frames can share without a lock.

use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::time::{time_to_send, Nanos};

/// A leaky bucket. It holds the time at which all that it has admitted will have been sent.
#[derive(Debug, Default)]
pub struct Bucket(AtomicU64);

impl Bucket {
    /// Charges `cost` bytes, unless the traffic is more than `burst` ahead of the rate already.
    pub fn admits(&self, now: Nanos, cost: u64, rate_kbit: u32, burst: Nanos) -> bool {
        let charge = |busy_until: Nanos| {
            let has_room = busy_until <= now.saturating_add(burst);
            has_room.then(|| (busy_until.max(now)).saturating_add(time_to_send(cost, rate_kbit)))
        };
        self.0.fetch_update(Relaxed, Relaxed, charge).is_ok()
    }

    /// When it will be empty, or when it last became so.
    pub fn busy_until(&self) -> Nanos {
        self.0.load(Relaxed)
    }

    /// Forgets its debt.
    pub fn empty(&self) {
        self.0.store(0, Relaxed);
    }
}
