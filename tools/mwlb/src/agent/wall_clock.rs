// SPDX-License-Identifier: GPL-2.0

//! The time of day of a monotonic moment, and noticing when the clock is set.

use std::time::SystemTime;

use proto::time::{Nanos, MILLISECOND};

use crate::clock;

/// NTP slews both clocks alike, and steps only by more than this. A smaller step is not worth a line.
const LEAST_STEP: Nanos = 100 * MILLISECOND;

/// How far the time since 1970 is ahead of the monotonic clock.
pub(super) struct WallClock(i64);

/// The least and the most that the lead can be, since a thread may be held up between readings.
fn lead() -> (i64, i64) {
    let before = clock::now();
    let wall = SystemTime::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_nanos() as i64;
    (wall - clock::now() as i64, wall - before as i64)
}

impl WallClock {
    pub(super) fn new() -> Self {
        Self(lead().0)
    }

    /// `moment` as nanoseconds since 1970.
    pub(super) fn time(&self, moment: Nanos) -> Nanos {
        moment.saturating_add_signed(self.0)
    }

    /// How far the clock has been set forward since the last step, if it has been set.
    pub(super) fn step(&mut self) -> Option<i64> {
        let (least, most) = lead();
        let step = self.0.clamp(least, most) - self.0;
        (step.unsigned_abs() >= LEAST_STEP).then(|| {
            self.0 += step;
            step
        })
    }
}
