// SPDX-License-Identifier: GPL-2.0

//! The numbers that tune repair.

use crate::time::{Nanos, MICROSECOND, MILLISECOND, SECOND};

/// The news of a fault is first repeated after this long, so that one lost message costs little.
pub(super) const FIRST_REPEAT: Nanos = 10 * MILLISECOND;
/// The gap doubles up to this. A thousand LSPs then take under 2 Mbit/s to tell of their fault.
pub(super) const LONGEST_REPEAT: Nanos = 300 * MILLISECOND;
/// The news holds for so long beyond an LSP's wait, which outlasts two lost messages in a row.
pub const NEWS_LEASE: Nanos = SECOND;
/// A balancer repeats its request each second, as it would an AIS, which holds for this long.
pub const FADE_LEASE: Nanos = 3500 * MILLISECOND;

/// Held frames may leave this much of their time at once, which makes up for a late timer.
pub(super) const BURST: Nanos = 200 * MICROSECOND;
/// One call sends at most so many of them, and then lets the processor do other work.
pub(super) const BURST_FRAMES: u32 = 64;
/// The pace doubles whenever a backlog has lasted this long, since the traffic must then be as fast
/// as the pace. A fifth of a link's rate to spare works off a second's backlog in that time.
pub(super) const BACKLOG_PATIENCE: Nanos = 4 * SECOND;

/// A signal's length on the air, with Ethernet's padding and overhead.
pub(super) const SIGNAL_BYTES: u64 = 84;
/// What a neighbour needs to act on a signal, beyond the link's delay.
pub(super) const REACTION: Nanos = 500 * MICROSECOND;
