// SPDX-License-Identifier: GPL-2.0

//! Whether an Ethernet ring (ITU-T G.8032) is broken somewhere else than at our gate.
//!
//! A ring survives one break, so a gate beside another would cut it in two. The gate makes the node
//! at the far end of its own span raise an alarm as well, which is known by being the first after it.

use crate::balance::port::RingAlarm;
use crate::balance::tuning::{RING_ALARM_MEMORY, RING_REACTION};
use crate::units::{Duration, Instant};

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::balance) struct RingWatch {
    /// The alarm that our gate has caused.
    own: Option<RingAlarm>,
    /// Until when a new alarm may be that one.
    expected_until: Instant,
    /// Until when it may still be repeated.
    own_until: Instant,
    broken_until: Instant,
}

impl RingWatch {
    /// Notes that a gate has closed, which the ring's nodes will notice within `span`.
    pub(in crate::balance) fn expect_alarms(&mut self, now: Instant, span: Duration) {
        self.expected_until = now + span + RING_REACTION;
        self.own_until = self.expected_until;
    }

    /// Takes the alarms since the last tick, and says whether the ring is broken elsewhere.
    #[inline]
    pub(in crate::balance) fn update(
        &mut self,
        now: Instant,
        alarms: impl Iterator<Item = RingAlarm>,
        any_gated: bool,
    ) -> bool {
        if any_gated {
            self.own_until = self.own_until.max(now + RING_REACTION);
        } else if now > self.own_until {
            self.own = None;
        }
        for alarm in alarms {
            match self.own {
                Some(own) if own == alarm => {}
                None if now < self.expected_until => self.own = Some(alarm),
                _ => self.broken_until = now + RING_ALARM_MEMORY,
            }
        }
        now < self.broken_until
    }
}
