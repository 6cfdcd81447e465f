// SPDX-License-Identifier: GPL-2.0

//! A queue of fluid that drops at its tail.

use std::collections::VecDeque;

/// Less than this many bytes are what rounding left.
const DREGS: f64 = 1e-3;

/// Whether a step counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// It only finds out what would come out, and leaves every queue and counter as it was.
    Trial,
    Real,
}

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

/// What came in during one step.
struct Batch {
    /// By seat.
    frames: Vec<f64>,
    bytes: f64,
    /// The share of it that is still there.
    left: f64,
}

pub struct Fifo {
    /// The bytes that a frame of each seat counts for.
    costs: Vec<f64>,
    /// The share of the limit up to which each seat is let in.
    shares: Vec<f64>,
    batches: VecDeque<Batch>,
    bytes: f64,
    frames: f64,
    drops: f64,
}

impl Fifo {
    pub fn new(costs: Vec<f64>) -> Self {
        Self {
            shares: vec![1.0; costs.len()],
            costs,
            batches: VecDeque::new(),
            bytes: 0.0,
            frames: 0.0,
            drops: 0.0,
        }
    }

    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    pub fn set_share(&mut self, seat: usize, share: f64) {
        self.shares[seat] = share;
    }

    /// The bytes that `flow`, in frames by seat, counts for.
    pub fn weigh(&self, flow: &[f64]) -> f64 {
        let each = flow.iter().zip(&self.costs);
        each.map(|(frames, cost)| frames * cost).sum()
    }

    pub fn bytes(&self) -> f64 {
        self.bytes
    }

    pub fn frames(&self) -> f64 {
        self.frames
    }

    /// The frames dropped for want of room, ever.
    pub fn drops(&self) -> f64 {
        self.drops
    }

    /// Takes in `flow`, and leaves in it what comes out: `budget` bytes at most. What would make
    /// the queue longer than `limit` is added to `lost`.
    pub fn pass(
        &mut self,
        mode: Mode,
        flow: &mut [f64],
        lost: &mut [f64],
        budget: f64,
        limit: f64,
    ) {
        let offered = self.weigh(flow);
        if self.batches.is_empty() && offered <= budget {
            return;
        }
        let admitted = self.admit(mode, flow, lost, budget - self.bytes, limit);
        if mode == Mode::Trial {
            return self.preview(flow, admitted, budget);
        }
        if admitted > 0.0 {
            self.bytes += admitted;
            self.frames += flow.iter().sum::<f64>();
            self.batches.push_back(Batch {
                frames: flow.to_vec(),
                bytes: admitted,
                left: 1.0,
            });
        }
        flow.fill(0.0);
        self.drain(flow, budget);
    }

    /// Cuts `flow` to what there is room for, and returns its weight. The seats with the largest
    /// share are let in first. `spare` is the budget that the present backlog does not need.
    fn admit(
        &mut self,
        mode: Mode,
        flow: &mut [f64],
        lost: &mut [f64],
        spare: f64,
        limit: f64,
    ) -> f64 {
        let (mut admitted, mut above) = (0.0, f64::INFINITY);
        let next = |above: f64| {
            self.shares
                .iter()
                .copied()
                .filter(|&share| share < above)
                .reduce(f64::max)
        };
        while let Some(share) = next(above) {
            let seats = || (0..self.shares.len()).filter(|&seat| self.shares[seat] == share);
            let offered: f64 = seats().map(|seat| flow[seat] * self.costs[seat]).sum();
            let taken = offered.min(spare + share * limit - admitted).max(0.0);
            for seat in seats().filter(|_| taken < offered) {
                let dropped = flow[seat] * (1.0 - taken / offered);
                flow[seat] -= dropped;
                if mode == Mode::Real {
                    lost[seat] += dropped;
                    self.drops += dropped;
                }
            }
            (admitted, above) = (admitted + taken, share);
        }
        admitted
    }

    /// Replaces `flow`, which weighs `admitted`, with what would come out: first what waits, and
    /// then as much of itself as the `budget` still covers.
    fn preview(&self, flow: &mut [f64], admitted: f64, mut budget: f64) {
        let through = admitted.min(budget - self.bytes).max(0.0);
        let share = if through > 0.0 {
            through / admitted
        } else {
            0.0
        };
        flow.iter_mut().for_each(|frames| *frames *= share);
        for batch in &self.batches {
            if budget <= 0.0 {
                break;
            }
            let share = batch.left.min(budget / batch.bytes);
            for (out, frames) in flow.iter_mut().zip(&batch.frames) {
                *out += frames * share;
            }
            budget -= batch.bytes * batch.left;
        }
    }

    /// Adds up to `budget` bytes from the head of the queue to `out`.
    pub fn drain(&mut self, out: &mut [f64], mut budget: f64) {
        while let Some(batch) = self.batches.front_mut() {
            let whole = budget + DREGS >= batch.bytes * batch.left;
            let share = if whole {
                batch.left
            } else {
                budget / batch.bytes
            };
            for (out, frames) in out.iter_mut().zip(&batch.frames) {
                *out += frames * share;
                self.frames -= frames * share;
            }
            self.bytes -= batch.bytes * share;
            if !whole {
                batch.left -= share;
                return;
            }
            budget = (budget - batch.bytes * share).max(0.0);
            self.batches.pop_front();
        }
        (self.bytes, self.frames) = (0.0, 0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_smallest_share_loses_first() {
        let mut fifo = Fifo::new(vec![100.0; 2]);
        fifo.set_share(0, 0.5);
        let (mut flow, mut lost) = ([6.0, 5.0], [0.0; 2]);
        fifo.pass(Mode::Real, &mut flow, &mut lost, 600.0, 400.0);
        assert_eq!((lost, fifo.bytes()), ([3.0, 0.0], 200.0));
    }

    #[test]
    fn what_came_first_leaves_first_and_the_excess_is_shared() {
        let mut fifo = Fifo::new(vec![100.0, 200.0]);
        let (mut flow, mut lost) = ([8.0, 4.0], [0.0; 2]);
        fifo.pass(Mode::Real, &mut flow, &mut lost, 400.0, 400.0);
        assert_eq!((flow, lost), ([2.0, 1.0], [4.0, 2.0]));
        assert_eq!((fifo.bytes(), fifo.drops()), (400.0, 6.0));

        flow = [0.0, 2.0];
        fifo.pass(Mode::Trial, &mut flow, &mut lost, 600.0, 400.0);
        assert_eq!((flow, fifo.bytes()), ([2.0, 2.0], 400.0));

        flow = [0.0, 2.0];
        fifo.pass(Mode::Real, &mut flow, &mut lost, 600.0, 400.0);
        assert_eq!((flow, lost), ([2.0, 2.0], [4.0, 2.0]));
        assert_eq!((fifo.bytes(), fifo.frames()), (200.0, 1.0));
    }
}
