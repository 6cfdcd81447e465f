// SPDX-License-Identifier: GPL-2.0

//! Measuring one stream's load.
//!
//! No one window serves: a step in a smooth stream must be known within 30 ms, and the mean of a
//! bursty one takes a second. So a meter keeps a long mean, learns how far the stream swings by
//! habit, and restarts the mean when the load stays away from it by much more than that.

use core::mem;

use crate::balance::tuning::{
    ASSUMED_WEIGHT, BUCKET, BUCKET_EDGE_BYTES, LEVEL_WITHIN, LONG_BUCKET, LONG_BUCKET_SWINGS,
    MEAN_MEMORY, MEAN_TOLERANCE, RAGGED_STEP, STEADY_WITHIN, STEP, SWINGS_TOLERATED, SWING_LEARNED,
    SWING_MEMORY,
};
use crate::units::{Duration, Rate};

// A meter reckons in bit/s and microseconds, so that a small load keeps its precision.
const BPS_IN_KBIT: u64 = 1000;
/// The rate of one byte in each microsecond.
const BYTE_A_MICROSECOND_BPS: u64 = 8_000_000;
/// Keeps the product of a rate and a span within 64 bits.
const MAX_BPS: u64 = u32::MAX as u64 * BPS_IN_KBIT;

/// Bytes in a span.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    bytes: u64,
    us: u64,
}

impl Tally {
    pub(super) fn new(bytes: u64, span: Duration) -> Self {
        Self {
            bytes,
            us: span.as_micros(),
        }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            bytes: self.bytes.saturating_add(other.bytes),
            us: self.us.saturating_add(other.us),
        }
    }

    pub(super) fn span(self) -> Duration {
        Duration::from_micros(self.us)
    }

    fn lasts(self, span: Duration) -> bool {
        self.us >= span.as_micros()
    }

    fn bps(self) -> u64 {
        (self.bytes.saturating_mul(BYTE_A_MICROSECOND_BPS) / self.us.max(1)).min(MAX_BPS)
    }

    pub(super) fn rate(self) -> Rate {
        Rate::from_kbit(self.bps() / BPS_IN_KBIT)
    }

    /// The error in this tally's rate that whole frames explain.
    fn edge_bps(self) -> u64 {
        BUCKET_EDGE_BYTES * BYTE_A_MICROSECOND_BPS / self.us.max(1)
    }
}

/// A mean rate. A plan asks for it in kbit/s many times over, so that is kept too.
#[derive(Clone, Copy, Debug)]
struct Mean {
    bps: u64,
    rounded_up: Rate,
}

impl Mean {
    fn new(bps: u64) -> Self {
        let rounded_up = Rate::from_kbit(bps.div_ceil(BPS_IN_KBIT));
        Self { bps, rounded_up }
    }
}

/// One stream's load.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Meter {
    /// The bucket being filled. It stays open while there is no data, so that a stream that
    /// vanishes leaves its load behind.
    open: Tally,
    open_has_data: bool,
    /// Whether the bucket in which the stream began, which says nothing of its rate, is past.
    started: bool,
    /// The latest bucket. It joins the mean only once another follows, as the stream may have
    /// ended within it.
    last: Tally,
    folded_bps: u64,
    mean: Option<Mean>,
    weight_us: u64,
    /// How far the rate is apt to rise and to fall between buckets. A step shows in only one.
    rise_bps: u64,
    fall_bps: u64,
    /// Whether the load is above or below the mean, and for how long it has been.
    run: Option<(bool, u64)>,
}

impl Meter {
    /// The load, once there has been one.
    pub(super) fn load(&self) -> Option<Rate> {
        Some(self.mean?.rounded_up)
    }

    /// Whether the load holds still enough to be taken at its word.
    pub(super) fn is_steady(&self) -> bool {
        self.swing_bps() <= STEADY_WITHIN.of(self.mean.map_or(0, |mean| mean.bps))
    }

    fn swing_bps(&self) -> u64 {
        self.rise_bps.min(self.fall_bps)
    }

    /// Stops the clock: the stream has gone, or is about to. The load is remembered.
    pub(super) fn pause(&mut self) {
        self.open = Tally::default();
        self.open_has_data = false;
        self.started = false;
        self.last = Tally::default();
        self.run = None;
    }

    /// Replaces the load with one known by other means.
    pub(super) fn assume(&mut self, load: Rate) {
        let bps = load.as_kbit().saturating_mul(BPS_IN_KBIT);
        self.mean = Some(Mean::new(bps.min(MAX_BPS)));
        self.weight_us = self.weight_us.min(ASSUMED_WEIGHT.as_micros());
    }

    /// Assumes the rate of a tally, if that is more than the load.
    pub(super) fn raise_to(&mut self, tally: Tally) {
        if tally.rate() > self.load().unwrap_or_default() {
            self.assume(tally.rate());
        }
    }

    /// Takes what has passed since the last call, and says whether the load has stepped. With
    /// `hold`, the bucket stays open: frames that were held up are still coming.
    #[inline]
    pub(super) fn add(&mut self, passed: Tally, has_data: bool, hold: bool) -> bool {
        self.open_has_data |= has_data;
        if !self.started && !self.open_has_data {
            return false;
        }
        self.open = self.open.plus(passed);
        self.open.lasts(BUCKET) && self.open_has_data && !hold && self.close()
    }

    /// Ends the open bucket, and says whether the load has stepped.
    fn close(&mut self) -> bool {
        let bucket = mem::take(&mut self.open);
        self.open_has_data = false;
        if !mem::replace(&mut self.started, true) {
            return false;
        }
        let before = mem::replace(&mut self.last, bucket);
        let Some(Mean { bps: mean, .. }) = self.mean else {
            self.folded_bps = bucket.bps();
            self.mean = Some(Mean::new(self.folded_bps));
            return true;
        };
        let long = bucket.lasts(STEP);
        let window = if long { bucket } else { bucket.plus(before) };
        let rate = window.bps();
        let tolerance =
            window.edge_bps() + MEAN_TOLERANCE.of(mean) + SWINGS_TOLERATED * self.swing_bps();
        self.run = match self.run {
            _ if rate.abs_diff(mean) <= tolerance => None,
            Some((above, us)) if above == (rate > mean) => {
                Some((above, us.saturating_add(bucket.us)))
            }
            // After a pause the partial bucket has been left out already.
            _ if before.us == 0 => Some((rate > mean, bucket.us)),
            _ => Some((rate > mean, 0)),
        };
        self.fold(before);

        let level = long
            || bucket.bps().abs_diff(before.bps()) <= bucket.edge_bps() + LEVEL_WITHIN.of(rate);
        let needed = if level { STEP } else { RAGGED_STEP };
        let stepped = self.run.is_some_and(|(_, us)| us >= needed.as_micros());
        if stepped {
            self.mean = Some(Mean::new(rate));
            self.weight_us = window.us.min(MEAN_MEMORY.as_micros());
            self.run = None;
        }
        stepped
    }

    /// Adds a bucket to the mean, and learns from it how far the stream swings.
    fn fold(&mut self, bucket: Tally) {
        if bucket.us == 0 {
            return;
        }
        let (rate, us) = (bucket.bps(), bucket.us.min(MEAN_MEMORY.as_micros()));
        let mean = self.mean.map_or(rate, |mean| mean.bps);
        let weighted = mean * self.weight_us + rate * us;
        self.mean = Some(Mean::new(weighted / (self.weight_us + us)));
        self.weight_us = (self.weight_us + us).min(MEAN_MEMORY.as_micros());

        self.rise_bps -= self.rise_bps * us / SWING_MEMORY.as_micros();
        self.fall_bps -= self.fall_bps * us / SWING_MEMORY.as_micros();
        let previous = mem::replace(&mut self.folded_bps, rate);
        let change = rate.abs_diff(previous).saturating_sub(bucket.edge_bps());
        let change = match us > LONG_BUCKET.as_micros() {
            true => LONG_BUCKET_SWINGS * change,
            false => change,
        };
        let swing = if rate > previous {
            &mut self.rise_bps
        } else {
            &mut self.fall_bps
        };
        *swing += SWING_LEARNED.of(change.min(MAX_BPS).saturating_sub(*swing));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Feeds `ms` of a load in 1 ms samples, and returns when it first stepped.
    fn feed(meter: &mut Meter, kbit: u64, ms: u64) -> Option<u64> {
        let passed = Tally::new(kbit / 8, Duration::from_millis(1));
        let steps: Vec<u64> = (1..=ms)
            .filter(|_| meter.add(passed, kbit > 0, false))
            .collect();
        steps.first().copied()
    }

    #[test]
    fn a_step_is_known_exactly_within_40_ms_at_any_phase() {
        for phase in 0..9 {
            let mut meter = Meter::default();
            feed(&mut meter, 30_000, 2000 + phase);
            assert!(feed(&mut meter, 40_000, 40).is_some());
            assert_eq!(meter.load().map(Rate::as_kbit), Some(40_000));
        }
    }

    #[test]
    fn a_burst_of_20_ms_is_no_step() {
        for phase in 0..9 {
            let mut meter = Meter::default();
            feed(&mut meter, 30_000, 2000 + phase);
            assert_eq!(feed(&mut meter, 90_000, 20), None);
            assert_eq!(feed(&mut meter, 30_000, 200), None);
        }
    }

    #[test]
    fn a_bursty_stream_is_known_by_its_mean() {
        let mut meter = Meter::default();
        for _ in 0..40 {
            feed(&mut meter, 90_000, 40);
            feed(&mut meter, 0, 80);
        }
        assert_eq!(feed(&mut meter, 90_000, 60), None);
        assert!(
            meter.load().unwrap().as_kbit().abs_diff(30_000) < 4_000,
            "{meter:?}"
        );
        assert!(!meter.is_steady());
    }

    #[test]
    fn a_stream_that_vanishes_leaves_its_load() {
        let mut meter = Meter::default();
        feed(&mut meter, 30_000, 1004);
        feed(&mut meter, 0, 500);
        assert_eq!(meter.load().map(Rate::as_kbit), Some(30_000));
    }

    #[test]
    fn a_load_of_400_gbit_is_measured() {
        let mut meter = Meter::default();
        feed(&mut meter, 400_000_000, 3000);
        assert_eq!(meter.load().map(Rate::as_kbit), Some(400_000_000));
    }
}
