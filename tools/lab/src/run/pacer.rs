// SPDX-License-Identifier: GPL-2.0

//! When each of an LSP's frames is due, and how long it is.

use proto::time::{Nanos, MILLISECOND};
use scenario::{Scenario, Steps, Traffic};

/// Bursty traffic sends what is due in a cycle of this length...
const CYCLE: std::ops::Range<Nanos> = 4 * MILLISECOND..16 * MILLISECOND;
/// ...within this share of it, in percent.
const BURST_PERCENT: std::ops::Range<u64> = 25..50;

/// The frames of one LSP in one direction: for each, its time and size. The same every time.
pub struct Pacer<'a> {
    load: &'a Steps,
    duration: Nanos,
    sizes: Vec<u32>,
    random: fastrand::Rng,
    /// When the next frame is due if evenly paced, and the stretch of load that this falls in.
    time: f64,
    stretch_end: Nanos,
    bits_a_nanosecond: f64,
    burst: Option<Burst>,
}

#[derive(Clone, Copy, Default)]
struct Burst {
    cycle_start: Nanos,
    cycle_end: Nanos,
    start: Nanos,
    percent: u64,
}

impl<'a> Pacer<'a> {
    pub fn new(scenario: &'a Scenario, index: usize, direction: usize) -> Self {
        let lsp = &scenario.lsps[index];
        let stream = (2 * index + direction) as u64;
        let mut pacer = Self {
            load: &lsp.loads[direction],
            duration: scenario.duration,
            sizes: lsp.frame_sizes(),
            random: fastrand::Rng::with_seed(scenario.seed.rotate_left(32) ^ stream),
            time: 0.0,
            stretch_end: 0,
            bits_a_nanosecond: 0.0,
            burst: (lsp.traffic == Traffic::Bursty).then(Burst::default),
        };
        // LSPs of equal load take turns instead of sending together.
        let phase = (index as f64 + 0.5) / scenario.lsps.len() as f64;
        pacer.advance(phase * 8.0 * lsp.mean_frame_bytes());
        pacer
    }

    /// Moves on by the time in which the load amounts to `bits`.
    fn advance(&mut self, mut bits: f64) {
        loop {
            let left = (self.stretch_end as f64 - self.time) * self.bits_a_nanosecond;
            if bits < left {
                self.time += bits / self.bits_a_nanosecond;
                return;
            }
            bits -= left;
            self.time = self.stretch_end as f64;
            if self.stretch_end >= self.duration {
                return;
            }
            self.bits_a_nanosecond = self.load.at(self.stretch_end) as f64 / 1e9;
            self.stretch_end = self.load.next_change(self.stretch_end).min(self.duration);
        }
    }

    /// Squeezes an evenly paced time into its cycle's burst, which keeps the mean.
    fn bunch(&mut self, time: Nanos) -> Nanos {
        let Some(burst) = &mut self.burst else {
            return time;
        };
        if time >= burst.cycle_end {
            let length = self
                .random
                .u64(CYCLE)
                .min(self.stretch_end.saturating_sub(time));
            let percent = self.random.u64(BURST_PERCENT);
            *burst = Burst {
                cycle_start: time,
                cycle_end: time + length,
                start: time + self.random.u64(..=length * (100 - percent) / 100),
                percent,
            };
        }
        burst.start + (time - burst.cycle_start) * burst.percent / 100
    }
}

impl Iterator for Pacer<'_> {
    type Item = (Nanos, u32);

    fn next(&mut self) -> Option<(Nanos, u32)> {
        let time = Some(self.time as Nanos).filter(|&time| time < self.duration)?;
        let size = match self.sizes[..] {
            [only] => only,
            _ => self.sizes[self.random.usize(..self.sizes.len())],
        };
        let due = self.bunch(time);
        self.advance(8.0 * f64::from(size));
        Some((due, size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proto::time::SECOND;

    fn frames(lsp: &str) -> Vec<(Nanos, u32)> {
        let text = format!("duration_s = 3\n[working]\nrates = 100\n[[lsp]]\n{lsp}");
        let scenario = scenario::parse(&text, "test.toml".as_ref()).unwrap();
        Pacer::new(&scenario, 0, 0).collect()
    }

    #[test]
    fn paced_frames_follow_the_load() {
        let frames = frames("load = [[0, 8], [1, 0], [2, 16]]\nframe_bytes = 1000");
        let within = |second| {
            frames
                .iter()
                .filter(|frame| frame.0 / SECOND == second)
                .count()
        };
        assert_eq!([within(0), within(1), within(2)], [1000, 0, 2000]);
        assert!((frames[1].0 - frames[0].0).abs_diff(MILLISECOND) <= 1);
    }

    #[test]
    fn bursts_keep_the_mean_and_the_order() {
        let frames = frames("load = 20\ntraffic = \"bursty\"");
        let bytes: u32 = frames.iter().map(|frame| frame.1).sum();
        assert!(bytes.abs_diff(7_500_000) < 1500, "{bytes}");
        assert!(frames.is_sorted_by_key(|frame| frame.0));
        assert!(frames
            .windows(2)
            .any(|pair| pair[1].0 - pair[0].0 > 5 * MILLISECOND));
        assert!(frames.iter().any(|frame| frame.1 == 64));
    }
}
