// SPDX-License-Identifier: GPL-2.0

//! How long a marker takes when the radio holds no backlog, and how much that varies.

use super::outlook::Outlook;
use super::tuning::{
    BACKLOG_IN_JITTERS, BASELINE_SPAN, HEAVY_LOSS, HEAVY_LOSS_FRAMES, LEAST_BACKLOG,
    LEAST_BACKLOG_WITH_JITTER, LEAST_NOISE, LONGEST_FIRST_STEP, MOST_NOISE_WITH_LOSS,
    NOISE_OF_FRAMES, STEPS_OF_NOISE, STEP_WEIGHT, WARM_UP_ANSWERS,
};
use crate::units::{Duration, Instant};
use crate::wire::measure::{Purpose, Receipt, Transit};

/// Frames that were sent, and how many more that is than arrived.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Loss {
    sent: u64,
    missing: i64,
}

impl Loss {
    /// Adds the frames between two receipts.
    pub(super) fn add(&mut self, earlier: &Receipt, later: &Receipt) {
        // A count that runs backwards belongs to a new qdisc.
        let sent = later.sent_frames.wrapping_sub(earlier.sent_frames) as i32;
        let arrived = later.arrivals.frames.wrapping_sub(earlier.arrivals.frames);
        if let Ok(count) = u64::try_from(sent) {
            self.sent = self.sent.saturating_add(count);
            self.missing = (self.missing).saturating_add(i64::from(sent) - i64::from(arrived));
        }
    }

    pub(super) fn is_heavy(&self) -> bool {
        self.missing >= HEAVY_LOSS_FRAMES && self.missing as u64 >= HEAVY_LOSS.of(self.sent)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Baseline {
    /// The least transit in the present span, and in the one before.
    least: [Transit; 2],
    /// The longest aggregate in each of those.
    aggregates: [u16; 2],
    span_ends: Instant,
    /// The latest answer that was asked for. Such answers are a fair sample, unlike late ones.
    asked: Receipt,
    answers: u8,
    mean_step: Duration,
    /// The time that a frame took while those steps were seen.
    mean_frame_time: Duration,
    is_lossy: bool,
}

impl Baseline {
    pub(super) fn new(now: Instant, first: &Receipt) -> Self {
        Self {
            least: [first.transit(); 2],
            aggregates: [0; 2],
            span_ends: now + BASELINE_SPAN,
            asked: *first,
            answers: 0,
            mean_step: Duration::ZERO,
            mean_frame_time: Duration::ZERO,
            is_lossy: false,
        }
    }

    /// Takes the receipt of a marker that has arrived. It teaches the noise only if it `is_calm`.
    pub(super) fn learn(
        &mut self,
        now: Instant,
        receipt: &Receipt,
        is_calm: bool,
        outlook: &Outlook,
    ) {
        let transit = receipt.transit();
        if now >= self.span_ends {
            (self.least, self.aggregates) = ([transit, self.least[0]], [0, self.aggregates[0]]);
            self.span_ends = now + BASELINE_SPAN;
        }
        self.least[0] = self.least[0].min(transit);
        self.aggregates[0] = self.aggregates[0].max(receipt.arrivals.longest_aggregate);
        if receipt.purpose != Purpose::Ask {
            return;
        }
        let last = core::mem::replace(&mut self.asked, *receipt);
        let mut loss = Loss::default();
        loss.add(&last, receipt);
        self.is_lossy = loss.is_heavy();
        let step = Duration::from_nanos(
            transit
                .over(last.transit())
                .max(last.transit().over(transit)),
        );
        let frame_time = self.frame_time(outlook);
        if !self.is_warm() {
            self.answers += 1;
            self.mean_frame_time = self.mean_frame_time.max(frame_time);
            self.mean_step = self.mean_step + step.min(LONGEST_FIRST_STEP) / WARM_UP_ANSWERS.into();
        } else if is_calm {
            // The onset of a fade is no noise, so one step can teach only so much.
            let step = step.min(self.noise());
            let blend = |mean: Duration, new| (mean * (STEP_WEIGHT - 1) + new) / STEP_WEIGHT;
            self.mean_step = blend(self.mean_step, step);
            self.mean_frame_time = blend(self.mean_frame_time, frame_time);
        }
    }

    /// Whether enough answers have come to tell a late marker from the noise.
    pub(super) fn is_warm(&self) -> bool {
        self.answers >= WARM_UP_ANSWERS
    }

    /// Whether the hop lost many frames between the last two answers that were asked for.
    pub(super) fn is_lossy(&self) -> bool {
        self.is_lossy
    }

    pub(super) fn usual(&self) -> Transit {
        self.least[0].min(self.least[1])
    }

    /// How many bytes the far end may have received and not yet counted.
    pub(super) fn uncounted_bytes(&self) -> u64 {
        self.aggregates[0].max(self.aggregates[1]).into()
    }

    /// How long a marker was held up.
    pub(super) fn lag(&self, receipt: &Receipt) -> Duration {
        Duration::from_nanos(receipt.transit().over(self.usual()))
    }

    /// How much two delays may differ by chance.
    fn noise(&self) -> Duration {
        let noise = self.mean_step * STEPS_OF_NOISE + LEAST_NOISE;
        match self.is_lossy {
            true => noise.min(MOST_NOISE_WITH_LOSS),
            false => noise,
        }
    }

    /// The time that the longest frame of late takes at the believed rate.
    fn frame_time(&self, outlook: &Outlook) -> Duration {
        (outlook.shaped).time_for(outlook.cost(self.asked.arrivals.longest_frame.into()))
    }

    /// The lag that means nothing. Any marker may have to wait for one frame, and in a fade for
    /// one in the shaper and another in the radio.
    pub(super) fn tolerance(&self, outlook: &Outlook) -> Duration {
        let frames = 1 + u64::from(outlook.wants_a_rise);
        (self.noise()).max(self.frame_time(outlook) * frames + LEAST_NOISE)
    }

    /// The lag that a backlog must reach before it can show a fall.
    pub(super) fn least_backlog(&self, outlook: &Outlook) -> Duration {
        let least = LEAST_BACKLOG + (self.jitter(outlook) - LEAST_NOISE) * BACKLOG_IN_JITTERS;
        (least.min(LEAST_BACKLOG_WITH_JITTER)).max(self.tolerance(outlook) * 2)
    }

    /// How far the time between two arrivals may be off. A fall makes frames longer at once, but
    /// they are no greater part of the noise that was seen before it.
    pub(super) fn jitter(&self, outlook: &Outlook) -> Duration {
        let frame_time = self.mean_frame_time.min(self.frame_time(outlook));
        (self.noise() - frame_time * NOISE_OF_FRAMES).max(LEAST_NOISE)
    }
}
