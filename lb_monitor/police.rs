// SPDX-License-Identifier: GPL-2.0

//! Holding the port to the radio's rate while the shaper cannot be changed.
//!
//! Changing HTB needs RTNL, which another card's self-test can hold for seconds. The excess is then
//! dropped here, where OAM is spared, and not in the radio, where it may not be.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use proto::balance::Bucket;
use proto::time::{Nanos, MILLISECOND};

/// How long the shaper may be behind. It usually follows within a fraction of a millisecond.
pub(crate) const PATIENCE: Nanos = 20 * MILLISECOND;
/// How far the traffic may run ahead of the rate. A radio's own buffer holds that much.
const BURST: Nanos = 5 * MILLISECOND;

#[derive(Default)]
pub(crate) struct Policer {
    /// The rate, or 0 while the shaper does its work.
    rate_kbit: AtomicU32,
    bucket: Bucket,
}

impl Policer {
    pub(crate) fn set(&self, rate_kbit: Option<u32>) {
        // Frames read this word, so it is written only when it changes.
        if self.rate_kbit.load(Relaxed) != rate_kbit.unwrap_or(0) {
            self.bucket.empty();
            self.rate_kbit.store(rate_kbit.unwrap_or(0), Relaxed);
        }
    }

    #[inline(always)]
    pub(crate) fn is_on(&self) -> bool {
        self.rate_kbit.load(Relaxed) != 0
    }

    /// Whether a frame of this cost may pass. One that is `urgent` always may, but is charged.
    #[cold]
    pub(crate) fn admits(&self, cost: u64, urgent: bool) -> bool {
        let rate_kbit = self.rate_kbit.load(Relaxed);
        let burst = if urgent { Nanos::MAX } else { BURST };
        rate_kbit == 0 || self.bucket.admits(knet::now(), cost, rate_kbit, burst)
    }
}
