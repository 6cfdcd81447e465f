// SPDX-License-Identifier: GPL-2.0

//! How often a balancer looks at its port.
//!
//! Reading the LSPs is most of a tick's cost, and grows with their number. So a large table is read
//! at every tick only while something is in doubt, and a silent port is hardly looked at.

use super::knobs::{Config, Knob};
use super::tuning::{SILENT_TICKS, SLOW_TICK, SLOW_TICK_PER_LSP, WATCHFUL_FOR};
use crate::units::{Duration, Instant};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pace {
    /// Until when the latest reading of the LSPs may stand in for a new one.
    fresh_until: Instant,
    /// When it last did.
    pub(super) glanced_at: Instant,
    /// Until when every tick reads them all the same, because one has found something to watch.
    watchful_until: Instant,
    /// How many readings in a row have found that no frame had passed.
    silent_readings: u8,
}

/// The time between two ticks in a fade.
pub(super) fn fast_tick(config: &Config) -> Duration {
    Duration::from_nanos(config.span(Knob::TickUs))
}

/// The same at other times, with so many slots in use.
pub(super) fn slow_tick(config: &Config, slots: usize) -> Duration {
    SLOW_TICK
        .max(SLOW_TICK_PER_LSP * slots as u64)
        .max(fast_tick(config))
}

impl Pace {
    /// Notes a reading of the LSPs, and what it found.
    pub(super) fn note_reading(&mut self, now: Instant, is_silent: bool, needs_watching: bool) {
        self.silent_readings = match is_silent {
            true => self.silent_readings.saturating_add(1),
            false => 0,
        };
        if needs_watching {
            self.watchful_until = now + WATCHFUL_FOR;
        }
    }

    /// Lets a reading of so many slots stand for as long as caps its cost. A few cost too little.
    pub(super) fn keep_reading(&mut self, now: Instant, config: &Config, slots: usize) {
        let span = SLOW_TICK_PER_LSP * slots as u64;
        self.fresh_until = if span > fast_tick(config) {
            now + span
        } else {
            now
        };
    }

    /// Makes the next tick read the LSPs.
    pub(super) fn forget_reading(&mut self) {
        self.fresh_until = Instant::default();
    }

    pub(super) fn has_fresh_reading(&self, now: Instant) -> bool {
        now < self.fresh_until
    }

    pub(super) fn is_watchful(&self, now: Instant) -> bool {
        now < self.watchful_until
    }

    /// Whether no frame has passed for long enough that the loads have settled.
    pub(super) fn is_silent(&self) -> bool {
        self.silent_readings >= SILENT_TICKS
    }
}
