// SPDX-License-Identifier: GPL-2.0

//! When measurements do not count, because the machine has stalled and frames have piled up.

use crate::balance::tuning::{AFTER_STALL, LONGEST_BLINDNESS};
use crate::units::Instant;

/// The latest stretch of time that stalls have spoilt.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::balance) struct Stalls {
    since: Instant,
    until: Instant,
}

impl Stalls {
    /// Notes a stall. It continues the stretch unless a tick has measured since that ended.
    pub(in crate::balance) fn note(&mut self, now: Instant, last_tick: Instant) {
        if last_tick >= self.until {
            self.since = now;
        }
        if now - self.since < LONGEST_BLINDNESS {
            self.until = now + AFTER_STALL;
        }
    }

    pub(in crate::balance) fn spoil(&self, now: Instant) -> bool {
        now < self.until
    }
}
