// SPDX-License-Identifier: GPL-2.0

//! A line of a fixed rate, in one direction.

use scenario::{Lane, Link, Scenario};

use crate::fifo::{Fifo, Wait};
use crate::wire::{check_cost, frame_costs};

pub struct Fibre {
    /// In bytes a second.
    rate: f64,
    queue: Fifo,
    limit: f64,
    /// The checks in a second, by seat. They are counted only on a slow line.
    check_rates: Vec<f64>,
}

impl Fibre {
    pub fn new(scenario: &Scenario, link: &Link, rate: u64, lanes: &[Lane]) -> Self {
        let slow = link.slow_rate();
        Self {
            rate: rate as f64 / 8.0,
            queue: Fifo::new(frame_costs(scenario, lanes, 0)),
            limit: slow.map_or(0, |rate| scenario.line_queue_bytes(rate)) as f64,
            check_rates: slow.map_or(Vec::new(), |_| vec![0.0; lanes.len()]),
        }
    }

    /// Says whether that is news.
    pub fn set_checks(&mut self, seat: usize, rate: f64) -> bool {
        let counted = self.check_rates.get_mut(seat);
        counted.is_some_and(|counted| std::mem::replace(counted, rate) != rate)
    }

    /// Sends `flow` behind the checks, and says for how many seconds the outcome holds.
    pub fn pass(&mut self, flow: &mut [f64], lost: &mut [f64]) -> f64 {
        let oam = self.check_rates.iter().sum::<f64>() * f64::from(check_cost(0));
        (self.queue).pass(flow, lost, (self.rate - oam).max(0.0), self.limit)
    }

    pub fn advance(&mut self, span: f64) {
        self.queue.advance(span);
    }

    pub fn wait(&self) -> Wait {
        self.queue.wait(self.rate)
    }
}
