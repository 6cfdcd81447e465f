// SPDX-License-Identifier: GPL-2.0

//! The time between two BFD packets: 75 to 100% of the interval, or with a multiplier of 1, 75 to
//! 90% (RFC 5880 section 6.8.7).

use crate::agenda::Window;
use crate::time::{Nanos, NEVER};

/// The shares below are in this many parts of the interval.
const WHOLE: u64 = 1024;
/// The standard's limits, less what a frame may take from the timer to the wire.
const SHORTEST: u64 = 770;
const LONGEST: u64 = 1016;
const LONGEST_IF_SINGLE: u64 = 915;
/// How early a packet may go, to share an interrupt with others.
const EARLY: u64 = 100;
/// What is left of that before the shortest time that is drawn.
const LEAST_EARLY: u64 = 16;
/// The bits of a draw. An interval has at most 42, so their product fits.
const DRAW_BITS: u32 = 16;

/// The limits for one interval.
#[derive(Clone, Copy, Debug)]
pub(super) struct Jitter {
    shortest: Nanos,
    longest: Nanos,
    /// The most that a draw takes from `longest`. With `early` that is less than all of it.
    range: Nanos,
    early: Nanos,
}

impl Jitter {
    /// No packet follows.
    pub(super) const NEVER: Self = Self {
        shortest: NEVER,
        longest: NEVER,
        range: 0,
        early: 0,
    };

    pub(super) fn new(interval: Nanos, multiplier: u8) -> Self {
        if interval == NEVER {
            return Self::NEVER;
        }
        let share = |parts| interval.saturating_mul(parts) / WHOLE;
        let longest = match multiplier {
            1 => LONGEST_IF_SINGLE,
            _ => LONGEST,
        };
        Self {
            shortest: share(SHORTEST),
            longest: share(longest),
            range: share(longest - SHORTEST - LEAST_EARLY),
            early: share(EARLY),
        }
    }

    /// The window of the packet after one that went at `sent_at`. The upper bits of `dice` place it.
    #[inline(always)]
    pub(super) fn window(&self, sent_at: Nanos, dice: u32) -> Window {
        let draw = u64::from(dice >> (u32::BITS - DRAW_BITS));
        let due = (self.longest).wrapping_sub(self.range.wrapping_mul(draw) >> DRAW_BITS);
        let opens = self.shortest.max(due.wrapping_sub(self.early));
        Window {
            opens: sent_at.saturating_add(opens),
            due: sent_at.saturating_add(due),
        }
    }
}
