// SPDX-License-Identifier: GPL-2.0

//! The port that a modelled balancer runs on: its counters, its gates and its data queue.

use proto::balance::{Check, Event, Port, Queue, QueueShare, Sample};

use crate::counter::{Bytes, Counter};
use crate::fifo::Fifo;
use crate::pace::Change;
use crate::wire::{check_cost, sum};

/// One lane that crosses the port.
#[derive(Clone, Copy, Default)]
pub struct Seat {
    pub gated: bool,
    pub ais: bool,
    slot: Option<u16>,
}

/// What a balancer has done to its port.
#[derive(Default)]
pub struct News {
    pub has_event: bool,
    /// Whether the traffic now fares otherwise.
    pub changes_flow: bool,
    /// The seats whose gate or AIS has changed.
    pub signalled: Vec<usize>,
}

pub struct FluidPort {
    pub seats: Vec<Seat>,
    /// By seat, the checks that get here in a second.
    check_rates: Vec<f64>,
    /// The seat in each of the balancer's slots, and its counter.
    slots: Vec<usize>,
    counters: Vec<Counter>,
    /// The bytes of the seats that have no slot.
    unmanaged: Bytes,
    pub queue: Fifo,
    overhead: u32,
    /// Whether the checks of a seat that has a slot have changed since the last arrivals.
    has_new_checks: bool,
    pub news: News,
}

/// What comes to a port in a second.
pub struct Arrivals {
    pub bytes: f64,
    pub frames: f64,
    /// The checks that pass the gates.
    pub passing_checks: f64,
    /// How it differs from what came before.
    pub change: Change,
}

impl FluidPort {
    /// `costs` are those of each seat's frames, `overhead` included.
    pub fn new(costs: Vec<f64>, slots: Vec<usize>, overhead: u32) -> Self {
        let mut seats = vec![Seat::default(); costs.len()];
        for (slot, &seat) in (0..).zip(&slots) {
            seats[seat].slot = Some(slot);
        }
        Self {
            seats,
            check_rates: vec![0.0; costs.len()],
            counters: vec![Counter::default(); slots.len()],
            slots,
            unmanaged: Bytes::default(),
            queue: Fifo::new(costs),
            overhead,
            has_new_checks: false,
            news: News::default(),
        }
    }

    pub fn set_carries_psc(&mut self, slot: usize, carries_psc: bool) {
        self.counters[slot].carries_psc = carries_psc;
    }

    /// Whether a seat has these checks already, at this rate.
    pub fn has_checks(&self, seat: usize, check: Check, rate: f64) -> bool {
        match self.seats[seat].slot {
            Some(slot) => self.counters[usize::from(slot)].has_checks(check, rate),
            None => self.check_rates[seat] == rate,
        }
    }

    /// Sets what a seat's checks say, and how many come in a second.
    pub fn set_checks(&mut self, seat: usize, check: Check, rate: f64) {
        self.check_rates[seat] = rate;
        if let Some(slot) = self.seats[seat].slot {
            self.counters[usize::from(slot)].set_checks(check, rate);
            self.has_new_checks = true;
        }
    }

    /// Takes the `flow` that comes from now on.
    pub fn receive(&mut self, flow: &[f64]) -> Arrivals {
        let (checks, check_cost) = (sum(&self.check_rates), self.check_cost());
        let bytes = self.queue.weigh(flow) + checks * check_cost;
        let (mut managed, mut withheld, mut is_step) = (0.0, 0.0, false);
        for (&seat, counter) in self.slots.iter().zip(&mut self.counters) {
            let data = flow[seat] * self.queue.costs()[seat];
            managed += data + counter.check_rate * check_cost;
            is_step |= counter.data.set_rate(data);
            if self.seats[seat].gated {
                withheld += counter.check_rate;
            }
        }
        // Rounding leaves a fraction of a byte where there is nothing.
        is_step |= (self.unmanaged).set_rate((bytes - managed).round().max(0.0));
        let change = match (is_step, std::mem::take(&mut self.has_new_checks)) {
            (true, _) => Change::Step,
            (false, true) => Change::Checks,
            (false, false) => Change::Drift,
        };
        Arrivals {
            bytes,
            frames: sum(flow) + checks,
            passing_checks: (checks - withheld).max(0.0),
            change,
        }
    }

    /// Counts the traffic of `secs`.
    pub fn count(&mut self, secs: f64) {
        (self.counters.iter_mut()).for_each(|counter| counter.advance(secs));
        self.unmanaged.advance(secs);
    }

    /// The seat in one of the balancer's slots.
    pub fn seat_of(&self, slot: usize) -> usize {
        self.slots[slot]
    }

    pub fn check_cost(&self) -> f64 {
        check_cost(self.overhead).into()
    }
}

impl Port for FluidPort {
    #[inline]
    fn sample(&mut self, slot: usize) -> Sample {
        self.counters[slot].sample(check_cost(self.overhead))
    }

    fn unmanaged_bytes(&mut self) -> u64 {
        self.unmanaged.count
    }

    /// A real queue grows by whole frames, which the policy `queue-growth` depends on.
    fn queue(&mut self) -> Option<Queue> {
        let waiting = self.queue.frames();
        let size = self.queue.bytes() / waiting.max(1.0) - f64::from(self.overhead);
        let frames = waiting as u32;
        Some(Queue {
            frames,
            bytes: (f64::from(frames) * size + 0.5) as u32,
            drops: self.queue.drops() as u64 as u32,
        })
    }

    fn set_gate(&mut self, slot: usize, closed: bool) {
        self.seats[self.slots[slot]].gated = closed;
        self.news.signalled.push(self.slots[slot]);
        self.news.changes_flow = true;
    }

    fn set_queue_share(&mut self, slot: usize, share: QueueShare) {
        let share = share.thousandths() as f64 / QueueShare::WHOLE.thousandths() as f64;
        self.news.changes_flow |= self.queue.set_share(self.slots[slot], share);
    }

    fn send_ais(&mut self, slot: usize, clear: bool) {
        let seat = self.slots[slot];
        if std::mem::replace(&mut self.seats[seat].ais, !clear) == clear {
            self.news.signalled.push(seat);
        }
    }

    fn event(&mut self, _: &Event) {
        self.news.has_event = true;
    }
}
