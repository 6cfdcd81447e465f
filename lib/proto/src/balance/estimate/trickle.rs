// SPDX-License-Identifier: GPL-2.0

//! Telling a VLAN's traffic from the little that stays behind when it has moved.
//!
//! Routers keep sending ARP and neighbour discovery on a gated VLAN, and answer pings on it.

use crate::balance::tuning::TRICKLE_BURST_BYTES;
use crate::units::{Duration, Rate};

/// A bucket that drains at the rate of a trickle, so that only real traffic fills it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Trickle {
    level_bytes: u64,
}

impl Trickle {
    /// Takes the bytes of the last `span`, and says whether they are more than a trickle of `rate`.
    pub(super) fn is_exceeded(&mut self, bytes: u64, span: Duration, rate: Rate) -> bool {
        let level = (self.level_bytes.saturating_add(bytes)).saturating_sub(rate.bytes_in(span));
        // A full bucket leaves room for one tick's jitter, and soon drains when the traffic goes.
        self.level_bytes = level.min(2 * TRICKLE_BURST_BYTES);
        bytes != 0 && level > TRICKLE_BURST_BYTES
    }
}
