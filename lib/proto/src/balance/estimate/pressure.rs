// SPDX-License-Identifier: GPL-2.0

//! Telling traffic that fills any rate from traffic that does not fit.
//!
//! Greedy TCP keeps a queue standing and offers no more than the link takes. Its load is what it
//! was given and not what it needs, and shedding it until it fits would leave the link idle.

use core::mem;

use super::meter::Tally;
use crate::balance::shaper::Budget;
use crate::balance::tuning::{
    BLOCK, ELASTIC_BLOCKS, ELASTIC_FOR, FULL_WITHIN, JAMMED_BLOCKS, STANDING_BYTES,
    SUSTAINED_BLOCKS, UNYIELDING_BLOCKS, WELL_OVER,
};
use crate::units::{Instant, Rate};

/// How the traffic has been pressing on the link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::balance) enum Pressure {
    /// It fits, or has been over the rate for no longer than a burst.
    #[default]
    Light,
    /// It slows down to suit the link, or is on trial for that.
    Elastic,
    /// It has been over the rate for longer than a burst.
    Sustained,
    /// It has stayed well over the rate while it lost frames, for longer than TCP would.
    Unyielding,
}

/// How many blocks in a row had a standing queue, and also the quality that each field names.
#[derive(Clone, Copy, Debug, Default)]
struct Runs {
    over_rate: u8,
    well_over_rate: u8,
    /// The same, by traffic that has never lost a frame.
    unchecked: u8,
    near_rate: u8,
    queue_full: u8,
}

/// Compares the offered load with the rate, one block of time after another.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gauge {
    block: Tally,
    /// What was offered in the last whole block.
    pub(super) offered: Rate,
    least_backlog: Option<u64>,
    has_dropped: bool,
    runs: Runs,
    /// The backlog after the first block near the rate, and what has been offered since.
    near_backlog: u64,
    near_offered: Tally,
    elastic_until: Instant,
    /// Whether it has lost a frame since it was first taken for elastic.
    has_lost: bool,
    /// When the traffic last pushed: it filled the link, and added to a queue that stood already.
    pushed_at: Option<Instant>,
    /// The backlog at the end of the block before.
    last_backlog: u64,
}

impl Gauge {
    /// Takes one tick's offered bytes, the backlog after them, and whether any were dropped.
    pub(super) fn add(
        &mut self,
        now: Instant,
        offered: Tally,
        backlog: u64,
        has_dropped: bool,
        budget: &Budget,
    ) {
        self.has_dropped |= has_dropped;
        let least = self.least_backlog.unwrap_or(backlog).min(backlog);
        self.least_backlog = Some(least);
        self.block = self.block.plus(offered);
        if self.block.span() < BLOCK {
            return;
        }
        let (block, has_dropped) = (mem::take(&mut self.block), mem::take(&mut self.has_dropped));
        self.least_backlog = None;
        self.offered = block.rate();
        self.near_offered = self.near_offered.plus(block);

        let (rate, limit) = (budget.shaped, budget.queue_bytes);
        let stood = least >= STANDING_BYTES;
        let well_over = block.rate() > rate + rate * WELL_OVER;
        let extend = |run: &mut u8, holds: bool| {
            *run = if stood && holds {
                run.saturating_add(1)
            } else {
                0
            };
        };
        extend(&mut self.runs.over_rate, block.rate() > rate);
        // TCP speeds up until it loses a frame, so only speed in the face of losses belies it.
        extend(&mut self.runs.well_over_rate, well_over && has_dropped);
        self.has_lost = has_dropped || self.has_lost && now < self.elastic_until;
        extend(&mut self.runs.unchecked, well_over && !self.has_lost);
        extend(&mut self.runs.near_rate, !well_over);
        let stays_full =
            least >= limit - FULL_WITHIN.of(limit) && (has_dropped || self.runs.queue_full > 0);
        extend(&mut self.runs.queue_full, stays_full);

        // A backlog that was left behind stands too, but it shrinks. One that stands though the
        // link should have room is the work of load that is not counted. Neither is elastic.
        let fills_link = self.runs.near_rate == ELASTIC_BLOCKS
            && backlog >= self.near_backlog
            && self.near_offered.rate() >= rate - rate * FULL_WITHIN;
        let is_full = block.rate() >= rate - rate * FULL_WITHIN;
        let was_elastic = now < self.elastic_until;
        if fills_link || was_elastic && (stood || is_full) {
            self.presume_elastic(now);
        }
        let has_grown = backlog > mem::replace(&mut self.last_backlog, backlog);
        if is_full && stood && (has_grown || has_dropped) {
            self.pushed_at = Some(now);
        }
        if matches!(self.runs.near_rate, 1 | ELASTIC_BLOCKS) {
            self.runs.near_rate = 1;
            (self.near_backlog, self.near_offered) = (backlog, Tally::default());
        }
        if self.never_backs_off() {
            (self.elastic_until, self.pushed_at) = (Instant::default(), None);
        }
    }

    /// Forgets the blocks so far, as the rate or the set of LSPs has changed.
    pub(super) fn restart(&mut self) {
        *self = Self {
            elastic_until: self.elastic_until,
            has_lost: self.has_lost,
            pushed_at: self.pushed_at,
            last_backlog: u64::MAX,
            ..Self::default()
        };
    }

    pub(super) fn presume_elastic(&mut self, now: Instant) {
        self.elastic_until = now + ELASTIC_FOR;
    }

    /// Whether the traffic has stayed well over the rate, or kept the queue full, for too long.
    pub(super) fn never_backs_off(&self) -> bool {
        self.runs.well_over_rate >= UNYIELDING_BLOCKS || self.runs.queue_full >= JAMMED_BLOCKS
    }

    pub(super) fn is_outgrown(&self) -> bool {
        self.runs.unchecked >= UNYIELDING_BLOCKS
    }

    pub(super) fn has_pushed(&self, now: Instant) -> bool {
        self.pushed_at.is_some_and(|at| now - at < ELASTIC_FOR)
    }

    pub(super) fn pressure(&self, now: Instant) -> Pressure {
        if now < self.elastic_until {
            Pressure::Elastic
        } else if self.runs.well_over_rate >= UNYIELDING_BLOCKS {
            Pressure::Unyielding
        } else if self.runs.over_rate >= SUSTAINED_BLOCKS {
            Pressure::Sustained
        } else {
            Pressure::Light
        }
    }
}
