// SPDX-License-Identifier: GPL-2.0

//! When an LSP's alarm indication signal (AIS) is raised, repeated and cleared.

use crate::units::{Duration, Instant};

/// RFC 6427 section 5 has AIS repeated every second...
const AIS_PERIOD: Duration = Duration::from_secs(1);
/// ...and cleared with three messages.
const AIS_CLEARS: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ais {
    Raise,
    Clear,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AisSchedule {
    /// How many clearing messages are owed. While there are none, the far end knows of no alarm.
    clears_owed: u8,
    next_at: Instant,
}

impl AisSchedule {
    /// When the next message is due, if the alarm stays as it is.
    pub(crate) fn due(&self) -> Instant {
        match self.clears_owed {
            0 => Instant::NEVER,
            _ => self.next_at,
        }
    }

    /// The message to send now, if any, given whether the alarm should stand. One that has just
    /// changed does not wait for the next period.
    #[inline]
    pub(crate) fn poll(&mut self, now: Instant, alarm: bool, has_changed: bool) -> Option<Ais> {
        let is_due = match self.clears_owed {
            0 => alarm,
            _ => has_changed || now >= self.next_at,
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
