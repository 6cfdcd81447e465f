// SPDX-License-Identifier: GPL-2.0

//! What the data queue's backlog says of the load. Bytes are as the radio counts them.

use core::mem;

use super::meter::Tally;
use super::pressure::{Gauge, Pressure};
use super::traffic::Reading;
use crate::balance::knobs::{Config, Knob};
use crate::balance::port::Queue;
use crate::balance::shaper::Budget;
use crate::balance::tuning::{
    FULL_FRAME_BYTES, OVERFLOW_FREE, OVERFLOW_GROWTH, SHORTEST_EPISODE, SIMULATED_FRAME_BYTES,
    STANDING_BYTES, THRESHOLD_GROWTH, UNCOUNTED_NOISE,
};
use crate::units::{Duration, Instant, Rate};

/// All that a policy is told of the queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::balance) struct Verdict {
    pub(in crate::balance) pressure: Pressure,
    /// What has lately been offered to it, which a mean of unsteady loads is slow to follow.
    pub(in crate::balance) offered: Rate,
    /// It holds more than an even stream that fits would leave in it.
    pub(in crate::balance) stands: bool,
    /// It has lately stood and grown on a full link. Greedy TCP does that before it can be told
    /// from an overload.
    pub(in crate::balance) was_pushed: bool,
    /// The traffic has long been well over the rate, and has yet to lose a frame. It may be young
    /// TCP, or a load that creeps up.
    pub(in crate::balance) is_outgrown: bool,
    /// It has grown to near its limit, or still grows under traffic that never backs off.
    pub(in crate::balance) overflowing: bool,
    /// It has grown until it takes longer than `threshold_us` to drain.
    pub(in crate::balance) over_threshold: bool,
    /// It has grown, or been full, at `growth_ticks` ticks in a row.
    pub(in crate::balance) keeps_growing: bool,
}

/// The time since the queue was at its lowest. Judging by the growth within it, and not by the
/// length, keeps the backlog that a shed LSP or a stall leaves behind from shedding the next LSP.
#[derive(Clone, Copy, Debug, Default)]
struct Episode {
    lowest_backlog: u64,
    dropped_bytes: u64,
    offered: Tally,
}

/// Follows the queue from tick to tick.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::balance) struct QueueWatch {
    latest: Option<Queue>,
    backlog: u64,
    has_dropped: bool,
    growing_ticks: u64,
    episode: Episode,
    gauge: Gauge,
}

fn backlog_of(queue: Queue, overhead: u64) -> u64 {
    u64::from(queue.bytes) + u64::from(queue.frames) * overhead
}

impl QueueWatch {
    /// Takes the queue as it is now, if it could be read. Each frame costs `overhead` bytes more.
    pub(in crate::balance) fn update(
        &mut self,
        queue: Option<Queue>,
        overhead: u64,
        reading: &Reading,
        budget: &Budget,
    ) {
        let offered = Tally::new(reading.offered_bytes, reading.span);
        let before = mem::replace(&mut self.latest, queue);
        self.backlog = queue.map_or(0, |queue| backlog_of(queue, overhead));
        match before.zip(queue) {
            Some((before, queue)) => self.compare(before, queue, offered),
            None => {
                (self.has_dropped, self.growing_ticks) = (false, 0);
                self.start_episode();
            }
        }
        self.gauge
            .add(reading.now, offered, self.backlog, self.has_dropped, budget);
    }

    fn compare(&mut self, before: Queue, queue: Queue, offered: Tally) {
        // A count that went backwards belongs to a new qdisc.
        let drops = u64::try_from(queue.drops.wrapping_sub(before.drops) as i32).unwrap_or(0);
        self.has_dropped = drops > 0;
        self.growing_ticks = match queue.bytes > before.bytes || self.has_dropped {
            true => self.growing_ticks.saturating_add(1),
            false => 0,
        };
        let mean_frame = self.backlog.checked_div(queue.frames.into());
        let dropped = drops.saturating_mul(mean_frame.unwrap_or(FULL_FRAME_BYTES));
        self.episode.dropped_bytes = self.episode.dropped_bytes.saturating_add(dropped);
        self.episode.offered = self.episode.offered.plus(offered);
        if self.growth() == 0 || queue.frames == 0 {
            self.start_episode();
        }
    }

    fn start_episode(&mut self) {
        self.episode = Episode {
            lowest_backlog: self.backlog,
            ..Episode::default()
        };
    }

    /// Holds the present backlog against nobody, since an LSP that is on its way out made it.
    /// The ticks of growth still count, because `queue-growth` does not wait for an LSP to go.
    pub(in crate::balance) fn excuse_backlog(&mut self) {
        self.start_episode();
        self.gauge.restart();
    }

    /// Forgets all that the queue has done so far, which has been answered or no longer applies.
    pub(in crate::balance) fn start_afresh(&mut self) {
        self.excuse_backlog();
        self.growing_ticks = 0;
    }

    /// Takes the traffic for elastic until it shows that it is not.
    pub(in crate::balance) fn presume_elastic(&mut self, now: Instant) {
        self.gauge.presume_elastic(now);
    }

    pub(in crate::balance) fn latest(&self) -> Option<Queue> {
        self.latest
    }

    pub(in crate::balance) fn is_empty(&self) -> bool {
        self.backlog == 0
    }

    /// Whether it stood or had dropped a frame at the latest [`update`](Self::update).
    pub(in crate::balance) fn is_pressed(&self) -> bool {
        self.backlog >= STANDING_BYTES || self.has_dropped
    }

    /// Whether the traffic still fits, if the data band and all bands together are now like this.
    pub(in crate::balance) fn would_be_calm(
        &self,
        data: Option<Queue>,
        all_bands: Option<Queue>,
        overhead: u64,
    ) -> bool {
        (self.latest.zip(data)).is_some_and(|(before, data)| data.drops == before.drops)
            && all_bands.is_some_and(|queue| backlog_of(queue, overhead) < STANDING_BYTES)
    }

    /// How long the queue has been growing.
    pub(in crate::balance) fn episode_span(&self) -> Duration {
        self.episode.offered.span()
    }

    /// By how much the queue has grown in this episode, or would have without its limit.
    fn growth(&self) -> u64 {
        let level = self.backlog.saturating_add(self.episode.dropped_bytes);
        level.saturating_sub(self.episode.lowest_backlog)
    }

    /// The load that the growth shows beyond what was counted, if the episode is long enough.
    pub(in crate::balance) fn uncounted_load(&self, budget: &Budget) -> Option<Rate> {
        let span = self.episode_span();
        let arriving = budget.shaped + Tally::new(self.growth(), span).rate();
        let uncounted = arriving - self.episode.offered.rate();
        let is_noise = uncounted <= budget.shaped * UNCOUNTED_NOISE;
        (span >= SHORTEST_EPISODE).then_some(if is_noise { Rate::ZERO } else { uncounted })
    }

    pub(in crate::balance) fn verdict(
        &self,
        now: Instant,
        config: &Config,
        budget: &Budget,
    ) -> Verdict {
        let (growth, limit) = (self.growth(), budget.queue_bytes);
        let near_limit = (self.backlog >= limit - OVERFLOW_FREE.of(limit) || self.has_dropped)
            && growth > OVERFLOW_GROWTH.of(limit)
            && self.episode_span() >= SHORTEST_EPISODE;
        let threshold = Duration::from_nanos(config.span(Knob::ThresholdUs));
        let threshold = budget.shaped.bytes_in(threshold);
        Verdict {
            pressure: self.gauge.pressure(now),
            offered: self.gauge.offered,
            stands: self.backlog >= STANDING_BYTES,
            was_pushed: self.gauge.has_pushed(now),
            is_outgrown: self.gauge.is_outgrown(),
            overflowing: near_limit || self.gauge.never_backs_off() && growth > 0,
            over_threshold: (self.backlog > threshold || self.has_dropped)
                && growth > THRESHOLD_GROWTH.of(threshold),
            keeps_growing: self.growing_ticks >= config.get(Knob::GrowthTicks),
        }
    }
}

/// The queue that shaping would have made, for an observer, which shapes nothing.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::balance) struct SimulatedQueue {
    bytes: u64,
    drops: u32,
}

impl SimulatedQueue {
    /// Offers it a tick's bytes, and reads it.
    pub(in crate::balance) fn pass(&mut self, reading: &Reading, budget: &Budget) -> Queue {
        let narrow = |count: u64| u32::try_from(count).unwrap_or(u32::MAX);
        let frames = |bytes: u64| narrow(bytes.div_ceil(SIMULATED_FRAME_BYTES));
        let level = (self.bytes.saturating_add(reading.offered_bytes))
            .saturating_sub(budget.shaped.bytes_in(reading.span));
        self.bytes = level.min(budget.queue_bytes);
        self.drops = self.drops.wrapping_add(frames(level - self.bytes));
        Queue {
            frames: frames(self.bytes),
            bytes: narrow(self.bytes),
            drops: self.drops,
        }
    }
}

#[cfg(test)]
mod tests;
