// SPDX-License-Identifier: GPL-2.0

//! What a link can take at a radio's rate, and what the qdisc tree is set to for it.

use super::knobs::{Config, Knob};
use super::tuning::{
    BURST, LEAST_SHAPED, MEASURING_COST, SHAPED_SHARE, SHAPED_WHEN_DOWN, USUAL_QUEUE_LIMIT,
};
use crate::time::{bytes_in, Nanos};
use crate::units::{Duration, Rate, Share};

/// The length to which a radio pads a short frame.
pub const MIN_FRAME: u32 = 60;

/// The rate in kbit/s below which a session falls although its checks have priority. Nothing
/// overtakes a frame that is already being sent, and the last check may be an `interval` old when a
/// frame that costs `frame_bytes` begins.
pub fn least_rate_for_checks(frame_bytes: u32, interval: Nanos, detection: Nanos) -> u32 {
    let at_one_kbit = Rate::from_kbit(1).time_for(frame_bytes.into());
    let slack = Duration::from_nanos(detection) - Duration::from_nanos(interval);
    Rate::from_kbit(at_one_kbit.count_of(slack)).as_kbit32()
}

/// What a link can take at one rate of its radio.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The rate at which the queue drains.
    pub shaped: Rate,
    /// What that leaves for traffic beside the frames of measurement.
    pub for_traffic: Rate,
    /// What the loads must fit in: the usable rate less the headroom.
    pub capacity: Rate,
    /// What the data queue holds.
    pub queue_bytes: u64,
}

impl Budget {
    /// The budget of a radio that reports `rate_kbit`.
    pub fn new(config: &Config, rate_kbit: u32) -> Self {
        let share = |knob| Share::percent(config.get(knob));
        let usable = Rate::from_kbit(rate_kbit.into()) * share(Knob::UsablePercent);
        let shaped = usable * SHAPED_SHARE;
        let queue_limit = match Duration::from_nanos(config.span(Knob::QueueLimitUs)) {
            Duration::ZERO => USUAL_QUEUE_LIMIT,
            limit => limit,
        };
        let for_traffic = match config.measures() {
            true => shaped * MEASURING_COST.rest(),
            false => shaped,
        };
        Self {
            shaped,
            for_traffic,
            capacity: (usable * share(Knob::HeadroomPercent).rest()).min(for_traffic),
            queue_bytes: shaped.bytes_in(queue_limit),
        }
    }
}

/// The settings of the HTB class and the data queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shaping {
    /// The class's rate and ceiling.
    pub rate_kbit: u32,
    /// What is added to each frame's length.
    pub overhead_bytes: u16,
    /// The data queue's limit as a time; 0 to leave it alone.
    pub queue_limit: Nanos,
}

impl Shaping {
    /// The settings for a radio that reports `rate_kbit`.
    pub fn new(config: &Config, rate_kbit: u32) -> Self {
        let rate = match rate_kbit {
            0 => SHAPED_WHEN_DOWN,
            _ => Budget::new(config, rate_kbit).shaped.max(LEAST_SHAPED),
        };
        Self {
            rate_kbit: rate.as_kbit32(),
            overhead_bytes: config.get(Knob::OverheadBytes) as u16,
            queue_limit: config.span(Knob::QueueLimitUs),
        }
    }

    /// The least that a frame costs.
    pub fn least_cost_bytes(&self) -> u16 {
        self.overhead_bytes.saturating_add(MIN_FRAME as u16)
    }

    /// The burst: one frame of the largest size or 250 µs, whichever is more.
    pub fn burst_bytes(&self, largest_frame: u32) -> u64 {
        bytes_in(BURST.as_nanos(), self.rate_kbit)
            .max(u64::from(largest_frame) + u64::from(self.overhead_bytes))
    }

    /// The data queue's limit, which always has room for two frames of the largest size.
    pub fn queue_limit_bytes(&self, largest_frame: u32) -> Option<u32> {
        let bytes = bytes_in(self.queue_limit, self.rate_kbit).max(2 * u64::from(largest_frame));
        // A qdisc adds the next frame to its backlog in 32 bits.
        (self.queue_limit != 0).then_some(bytes.min(1 << 31) as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_settings_follow_the_rate() {
        let shaping = Shaping::new(&Config::DEFAULT, 140_000);
        assert_eq!(shaping.rate_kbit, 139_300);
        assert_eq!(shaping.least_cost_bytes(), 84);
        assert_eq!(shaping.burst_bytes(1514), 4353);
        assert_eq!(shaping.queue_limit_bytes(1514), Some(1_741_250));
        assert_eq!(
            Shaping::new(&Config::DEFAULT, 10_000).burst_bytes(1514),
            1538
        );
    }

    #[test]
    fn a_jumbo_frame_outlasts_fast_checks_below_11_mbit() {
        assert_eq!(least_rate_for_checks(9068, 3_333_000, 9_999_000), 10_882);
        assert_eq!(least_rate_for_checks(9068, 10_000_000, 30_000_000), 3627);
    }

    #[test]
    fn the_extremes_still_move_frames() {
        assert_eq!(Shaping::new(&Config::DEFAULT, 0).rate_kbit, 1000);
        assert_eq!(
            Shaping::new(&Config::DEFAULT, 1).queue_limit_bytes(1514),
            Some(3028)
        );
        let fastest = Shaping::new(&Config::DEFAULT, u32::MAX);
        assert_eq!(fastest.rate_kbit, 4_273_492_458);
        assert_eq!(fastest.queue_limit_bytes(1514), Some(1 << 31));
    }
}
