// SPDX-License-Identifier: GPL-2.0

//! Numbering a pseudowire's frames, and checking their order (RFC 4385 section 4), without a lock.

use core::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::reorder::RESTART_FRAMES;
use crate::time::{Nanos, MILLISECOND};
use crate::wire::pw::{frames_ahead, next_sequence};

/// They do mean it once they have been coming for this long.
const RESTART_TIME: Nanos = 150 * MILLISECOND;

/// The sender's count.
#[derive(Debug, Default)]
pub struct Numbering(AtomicU64);

impl Numbering {
    /// The next frame's number: 1 to 65535, and then 1 again.
    #[inline]
    pub fn next(&self) -> u16 {
        (self.0.fetch_add(1, Relaxed) % u64::from(u16::MAX)) as u16 + 1
    }
}

/// What to make of a frame's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Deliver the frame.
    InOrder,
    /// Deliver it: the peer's numbering has started afresh.
    Restarted,
    /// Drop it.
    OutOfOrder,
}

/// The receiver's check.
///
/// A frame is out of order only if a later one came before it on the same CPU. Frames on different
/// CPUs have overtaken each other inside this machine, which says nothing of their order on the wire.
#[derive(Debug, Default)]
pub struct Checker {
    /// The expected number, or 0 for any; above it [`Checker::DOUBT`], and the length of the
    /// present run of frames out of order; in the upper half, the CPU that set the number.
    state: AtomicU64,
    run_began: AtomicU64,
}

impl Checker {
    const DOUBT: u64 = 1 << 16;
    const RUN: u64 = 1 << 17;

    /// Believes the next frame, whatever its number.
    pub fn doubt(&self) {
        self.state.fetch_or(Self::DOUBT, Relaxed);
    }

    /// Judges a frame that has come on `cpu`. The clock is read only for one that is out of order.
    #[inline(always)]
    pub fn check(&self, sequence: u16, cpu: u32, now: impl FnOnce() -> Nanos) -> Verdict {
        if sequence == 0 {
            return Verdict::InOrder;
        }
        let state = self.state.load(Relaxed);
        let verdict = match state as u16 {
            0 => Verdict::InOrder,
            expected if frames_ahead(sequence, expected).is_some() => Verdict::InOrder,
            _ if state >> u32::BITS != cpu.into() && state & Self::DOUBT == 0 => {
                return Verdict::InOrder
            }
            _ if self.has_restarted(state, now()) => Verdict::Restarted,
            _ => return Verdict::OutOfOrder,
        };
        let expected = u64::from(next_sequence(sequence));
        self.state
            .store(u64::from(cpu) << u32::BITS | expected, Relaxed);
        verdict
    }

    #[cold]
    fn has_restarted(&self, state: u64, now: Nanos) -> bool {
        let run = state as u32 / Self::RUN as u32 + 1;
        if run == 1 {
            self.run_began.store(now, Relaxed);
        }
        if run < RESTART_FRAMES {
            // If this fails, a frame in order has ended the run.
            let _ = self
                .state
                .compare_exchange(state, state + Self::RUN, Relaxed, Relaxed);
        }
        let lasted = now.saturating_sub(self.run_began.load(Relaxed));
        state & Self::DOUBT != 0 || (run >= RESTART_FRAMES && lasted >= RESTART_TIME)
    }
}
