// SPDX-License-Identifier: GPL-2.0

//! When an LSP's alarm indication signal (AIS) is raised, repeated and cleared.

use super::tuning::{AIS_CLEARS, AIS_PERIOD};
use crate::units::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ais {
    Raise,
    Clear,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct AisSchedule {
    /// How many clearing messages are owed. While there are none, the far end knows of no alarm.
    clears_owed: u8,
    next_at: Instant,
}

impl AisSchedule {
    /// The message to send now, if any, given whether the alarm should stand. A gate that has
    /// just moved does not wait for the next period.
    #[inline]
    pub(super) fn poll(&mut self, now: Instant, alarm: bool, gate_moved: bool) -> Option<Ais> {
        let is_due = match self.clears_owed {
            0 => alarm,
            _ => gate_moved || now >= self.next_at,
        };
        if !is_due {
            return None;
        }
        self.next_at = now + AIS_PERIOD;
        if alarm {
            self.clears_owed = AIS_CLEARS;
            return Some(Ais::Raise);
        }
        self.clears_owed = self.clears_owed.saturating_sub(1);
        Some(Ais::Clear)
    }
}
