// SPDX-License-Identifier: GPL-2.0

//! A line of a fixed rate, in one direction.

use scenario::{Lane, Link, Scenario};

use crate::fifo::{Fifo, Mode};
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

    pub fn set_checks(&mut self, seat: usize, rate: f64) {
        if let Some(counted) = self.check_rates.get_mut(seat) {
            *counted = rate;
        }
    }

    /// Sends `flow` behind the checks, and returns the wait in seconds.
    pub fn pass(&mut self, mode: Mode, span: f64, flow: &mut [f64], lost: &mut [f64]) -> f64 {
        let oam = self.check_rates.iter().sum::<f64>() * f64::from(check_cost(0));
        let budget = (self.rate - oam).max(0.0) * span;
        self.queue.pass(mode, flow, lost, budget, self.limit);
        self.queue.bytes() / self.rate
    }
}
