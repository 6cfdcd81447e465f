// SPDX-License-Identifier: GPL-2.0

//! The load that no gate can move.

use super::meter::{Meter, Tally};
use super::traffic::Reading;
use crate::balance::tuning::UNCOUNTED_HALF_LIFE;
use crate::units::{Duration, Instant, Rate};

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::balance) struct Unmanaged {
    /// The port's count at the tick before.
    count: Option<u64>,
    meter: Meter,
    /// What has been offered since the queue began to grow.
    episode_bytes: u64,
    /// Load that passes no counter and that only the queue has shown, and when it did.
    uncounted: Rate,
    uncounted_at: Instant,
}

impl Unmanaged {
    /// Takes the port's count of the bytes of no managed LSP, once the LSPs have been read.
    pub(in crate::balance) fn update(&mut self, count: u64, reading: &mut Reading) {
        let before = self.count.replace(count).unwrap_or(count);
        let bytes = (count.wrapping_sub(before)).saturating_add(reading.orphan_bytes);
        let passed = Tally::new(bytes, reading.span);
        reading.stepped |= self.meter.add(passed, true, reading.spoilt);
        reading.count_in_episode(&mut self.episode_bytes, bytes);
        reading.offered_bytes = reading.offered_bytes.saturating_add(bytes);
    }

    pub(in crate::balance) fn load(&self, now: Instant) -> Rate {
        let halvings = (now - self.uncounted_at).count_of(UNCOUNTED_HALF_LIFE);
        let uncounted = self.uncounted.as_kbit() >> halvings.min((u64::BITS - 1).into());
        self.meter.load().unwrap_or_default() + Rate::from_kbit(uncounted)
    }

    /// Raises the load to what it has been during the queue's growth, which has lasted `span`.
    pub(in crate::balance) fn raise_to_episode(&mut self, span: Duration) {
        self.meter.raise_to(Tally::new(self.episode_bytes, span));
    }

    pub(in crate::balance) fn set_uncounted(&mut self, now: Instant, load: Rate) {
        (self.uncounted, self.uncounted_at) = (load, now);
    }
}
