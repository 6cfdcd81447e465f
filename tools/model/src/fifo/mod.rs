// SPDX-License-Identifier: GPL-2.0

//! A queue of fluid that drops at its tail.
//!
//! A *flow* is a number of frames a second for each seat. While the flow that comes in holds still,
//! so does the one that goes out, until the queue reaches a limit, runs empty, or has sent all that
//! came before the last change. The queue says when that is, and need not be looked at before.

use std::collections::VecDeque;

use crate::wire::{sum, weigh};

/// Less than this many bytes are what rounding left...
const DREGS: f64 = 1e-3;
/// ...and so is what flows in this many seconds, since moments are whole nanoseconds.
const BLINK: f64 = 2e-9;
/// Rates that differ by less than this part are the same but for rounding.
const ROUNDING: f64 = 1e-12;
/// Flows whose shares differ by less than this part fill one batch. That ends the echoes of a
/// change among queues that feed each other round a ring.
const ALIKE: f64 = 1e-4;
/// Changes that come within this many seconds are blended in one batch, which bounds their number.
const GRAIN: f64 = 2e-3;

/// Moves all of `flow` to `lost`.
pub fn lose(flow: &mut [f64], lost: &mut [f64]) {
    for (frames, lost) in flow.iter_mut().zip(lost) {
        *lost += std::mem::take(frames);
    }
}

/// Moves a `share` of `flow` to `lost`.
pub fn lose_share(share: f64, flow: &mut [f64], lost: &mut [f64]) {
    for (frames, lost) in flow.iter_mut().zip(lost) {
        *lost += *frames * share;
        *frames *= 1.0 - share;
    }
}

/// How long a frame waits in a queue, in seconds, and by how much that grows in a second.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Wait {
    pub secs: f64,
    pub growth: f64,
}

impl Wait {
    pub fn plus(self, other: Self) -> Self {
        Self {
            secs: self.secs + other.secs,
            growth: self.growth + other.growth,
        }
    }

    /// What it has become after `span` seconds.
    pub fn after(self, span: f64) -> Self {
        let secs = (self.secs + self.growth * span).max(0.0);
        Self { secs, ..self }
    }

    /// The longest that it is between two such times.
    pub fn longest(self, from: f64, to: f64) -> f64 {
        self.after(from).secs.max(self.after(to).secs)
    }
}

/// What came in while the flow held still.
struct Batch {
    /// By seat, the frames in each of its bytes.
    mix: Vec<f64>,
    bytes: f64,
}

#[derive(Default)]
pub struct Fifo {
    /// The bytes that a frame of each seat counts for.
    costs: Vec<f64>,
    /// The share of the limit up to which each seat is let in.
    shares: Vec<f64>,
    batches: VecDeque<Batch>,
    bytes: f64,
    drops: f64,
    /// The bytes a second that join the last batch, and that leave the first.
    inflow: f64,
    outflow: f64,
    /// The flow that joins the last batch, if it is unlike that.
    blend: Option<Vec<f64>>,
    /// In frames a second.
    drop_rate: f64,
    overload: f64,
}

impl Fifo {
    pub fn new(costs: Vec<f64>) -> Self {
        Self {
            shares: vec![1.0; costs.len()],
            costs,
            ..Self::default()
        }
    }

    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    /// Says whether that is news.
    pub fn set_share(&mut self, seat: usize, share: f64) -> bool {
        std::mem::replace(&mut self.shares[seat], share) != share
    }

    /// The bytes a second that `flow` counts for.
    pub fn weigh(&self, flow: &[f64]) -> f64 {
        weigh(flow, &self.costs)
    }

    pub fn bytes(&self) -> f64 {
        self.bytes
    }

    pub fn frames(&self) -> f64 {
        let frames = |batch: &Batch| batch.bytes * sum(&batch.mix);
        self.batches.iter().map(frames).sum()
    }

    /// The frames dropped for want of room, ever.
    pub fn drops(&self) -> f64 {
        self.drops
    }

    /// The same as it was `span` seconds ago, if it has dropped as now since then.
    pub fn drops_before(&self, span: f64) -> f64 {
        self.drops - self.drop_rate * span
    }

    pub fn is_dropping(&self) -> bool {
        self.drop_rate > 0.0
    }

    pub fn is_growing(&self) -> bool {
        self.inflow > self.outflow
    }

    /// Whether it neither grows nor shrinks.
    pub fn is_level(&self) -> bool {
        self.inflow == self.outflow
    }

    /// Whether more comes than it may send.
    pub fn is_overloaded(&self) -> bool {
        self.overload > 0.0
    }

    /// By what share of its rate more comes than it may send.
    pub fn overload(&self) -> f64 {
        self.overload
    }

    /// The frames that it gains in a second. That has no bound while one mix gives way to another.
    pub fn frames_gained(&self) -> f64 {
        match self.batches.front() {
            Some(only) if self.batches.len() == 1 => (self.inflow - self.outflow) * sum(&only.mix),
            _ => f64::INFINITY,
        }
    }

    /// Whether all that comes passes at once.
    pub fn is_idle(&self) -> bool {
        self.batches.is_empty() && !self.is_overloaded()
    }

    /// The wait on a link of `rate` bytes a second.
    pub fn wait(&self, rate: f64) -> Wait {
        Wait {
            secs: self.bytes / rate,
            growth: (self.inflow - self.outflow) / rate,
        }
    }

    /// Takes in `flow` from now on, and leaves in it what comes out: `rate` bytes a second at most.
    /// What would make the queue longer than `limit` is added to `lost`. Returns the seconds after
    /// which this must be called again.
    pub fn pass(&mut self, flow: &mut [f64], lost: &mut [f64], rate: f64, limit: f64) -> f64 {
        let offered = self.weigh(flow);
        let dregs = DREGS + BLINK * offered.max(rate);
        self.batches.retain(|batch| batch.bytes > dregs);
        self.count_bytes();
        (self.inflow, self.outflow, self.drop_rate, self.blend) = (0.0, 0.0, 0.0, None);
        self.overload = if offered > rate {
            (offered - rate) / rate
        } else {
            0.0
        };
        if self.batches.is_empty() && !self.is_overloaded() {
            return f64::INFINITY;
        }
        let (inflow, level) = self.admit(flow, lost, (rate, limit), dregs);
        if self.batches.is_empty() && inflow <= rate {
            return f64::INFINITY;
        }
        (self.inflow, self.outflow) = (inflow, rate);
        let mut lasts = match inflow == rate {
            true => f64::INFINITY,
            false => (level - self.bytes) / (inflow - rate),
        };
        if inflow > 0.0 {
            lasts = lasts.min(self.open_batch(flow, dregs));
        }
        let head = &self.batches[0];
        for (frames, share) in flow.iter_mut().zip(&head.mix) {
            *frames = share * rate;
        }
        match self.batches.len() {
            1 => lasts,
            _ => lasts.min(head.bytes / rate),
        }
    }

    /// Cuts `flow` to what there is room for. Returns its weight, and the length of the queue at
    /// which that will change. The seats with the largest share are let in first.
    fn admit(
        &mut self,
        flow: &mut [f64],
        lost: &mut [f64],
        (rate, limit): (f64, f64),
        dregs: f64,
    ) -> (f64, f64) {
        let (mut inflow, mut ceiling, mut floor) = (0.0, f64::INFINITY, 0.0f64);
        let mut next = self.shares.iter().copied().reduce(f64::max);
        while let Some(share) = next.take() {
            let mut offered = 0.0;
            for ((frames, cost), &own) in flow.iter().zip(&self.costs).zip(&self.shares) {
                if own == share {
                    offered += frames * cost;
                } else if own < share && next.is_none_or(|next| next < own) {
                    next = Some(own);
                }
            }
            let level = share * limit;
            let taken = if offered == 0.0 {
                continue;
            } else if level > self.bytes + dregs {
                ceiling = level;
                offered
            } else if level >= self.bytes - dregs {
                offered.min(rate - inflow).max(0.0)
            } else {
                floor = floor.max(level);
                0.0
            };
            inflow += taken;
            let seats = flow.iter_mut().zip(&mut *lost).zip(&self.shares);
            for ((frames, lost), _) in seats.filter(|it| taken < offered && *it.1 == share) {
                let dropped = *frames * (1.0 - taken / offered);
                *frames -= dropped;
                *lost += dropped;
                self.drop_rate += dropped;
            }
        }
        match inflow - rate {
            excess if excess.abs() <= ROUNDING * rate => (rate, self.bytes),
            excess if excess > 0.0 => (inflow, ceiling),
            _ => (inflow, floor),
        }
    }

    /// Finds the batch that `flow` joins, and says for how many seconds it may.
    fn open_batch(&mut self, flow: &[f64], dregs: f64) -> f64 {
        let mix = flow.iter().map(|frames| frames / self.inflow);
        let grain = GRAIN * self.inflow.max(self.outflow);
        let is_alike = |(new, &old): (f64, &f64)| (new - old).abs() <= ALIKE * old;
        match self.batches.back() {
            Some(last) if mix.clone().zip(&last.mix).all(is_alike) => {}
            Some(last) if self.batches.len() > 1 && last.bytes < grain - dregs => {
                self.blend = Some(flow.to_vec());
                return (grain - last.bytes) / self.inflow;
            }
            _ => self.batches.push_back(Batch {
                mix: mix.collect(),
                bytes: 0.0,
            }),
        }
        f64::INFINITY
    }

    /// Lets `span` seconds pass, which are no more than [`pass`](Self::pass) allowed.
    pub fn advance(&mut self, span: f64) {
        self.drops += self.drop_rate * span;
        let (joined, left) = (self.inflow * span, self.outflow * span);
        match self.batches.make_contiguous() {
            [] => return,
            [only] => only.bytes = (only.bytes + (joined - left)).max(0.0),
            [first, .., last] => {
                first.bytes = (first.bytes - left).max(0.0);
                let bytes = last.bytes + joined;
                for (share, frames) in last.mix.iter_mut().zip(self.blend.iter().flatten()) {
                    *share = (*share * last.bytes + frames * span) / bytes;
                }
                last.bytes = bytes;
            }
        }
        self.count_bytes();
    }

    fn count_bytes(&mut self) {
        self.bytes = (self.batches.iter()).fold(0.0, |sum, batch| sum + batch.bytes);
    }
}

#[cfg(test)]
mod tests;
