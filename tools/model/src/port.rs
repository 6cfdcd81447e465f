// SPDX-License-Identifier: GPL-2.0

//! The port that a modelled balancer runs on: its counters, its gates and its data queue.

use proto::balance::{Check, Event, Port, Queue, QueueShare, Sample};

use crate::fifo::Fifo;
use crate::wire::check_cost;

/// Turns a flow into whole things, and carries the fraction over.
#[derive(Clone, Copy, Default)]
struct Fraction(f64);

impl Fraction {
    fn add(&mut self, amount: f64) -> u64 {
        let sum = self.0 + amount;
        let whole = sum as u64;
        self.0 = sum - whole as f64;
        whole
    }
}

/// One lane that crosses the port.
#[derive(Clone, Copy, Default)]
pub struct Seat {
    pub gated: bool,
    pub ais: bool,
    /// Whether it is a protection path, whose PSC passes with its checks.
    pub carries_psc: bool,
    managed: bool,
    sample: Sample,
    data: Fraction,
    checks: Fraction,
    /// The checks that get here in a second.
    check_rate: f64,
}

pub struct FluidPort {
    pub seats: Vec<Seat>,
    /// The seat in each of the balancer's slots.
    slots: Vec<usize>,
    pub queue: Fifo,
    overhead: u32,
    unmanaged_bytes: u64,
    /// Whether the balancer has decided anything since this was cleared.
    pub news: bool,
}

impl FluidPort {
    /// `costs` are those of each seat's frames, `overhead` included.
    pub fn new(costs: Vec<f64>, slots: Vec<usize>, overhead: u32) -> Self {
        let mut seats = vec![Seat::default(); costs.len()];
        slots.iter().for_each(|&seat| seats[seat].managed = true);
        Self {
            seats,
            slots,
            queue: Fifo::new(costs),
            overhead,
            unmanaged_bytes: 0,
            news: false,
        }
    }

    /// Sets what a seat's checks say, and how many come in a second.
    pub fn set_checks(&mut self, seat: usize, check: Check, rate: f64) {
        let seat = &mut self.seats[seat];
        seat.check_rate = rate;
        if rate > 0.0 && seat.sample.check != check {
            // A change of state is sent at once.
            (seat.sample.check, seat.checks) = (check, Fraction(1.0));
        }
    }

    /// The checks that pass the gates in `secs`.
    pub fn passing_checks(&self, secs: f64) -> f64 {
        let open = self.seats.iter().filter(|seat| !seat.gated);
        open.map(|seat| seat.check_rate * secs).sum()
    }

    /// Counts `flow` and the checks of `secs`.
    pub fn count(&mut self, flow: &[f64], secs: f64) {
        let check_cost = u64::from(check_cost(self.overhead));
        for ((seat, frames), cost) in self.seats.iter_mut().zip(flow).zip(self.queue.costs()) {
            let (data, checks) = (seat.data.add(frames * cost), seat.check_rate * secs);
            let checks = seat.checks.add(checks);
            let sample = &mut seat.sample;
            sample.data_bytes += data;
            sample.oam_bytes += checks * check_cost;
            sample.checks = sample.checks.wrapping_add(checks as u32);
            sample.psc = (sample.psc).wrapping_add((seat.carries_psc && checks > 0).into());
            if !seat.managed {
                let bytes = data + checks * check_cost;
                self.unmanaged_bytes = self.unmanaged_bytes.wrapping_add(bytes);
            }
        }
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
    fn sample(&mut self, slot: usize) -> Sample {
        self.seats[self.slots[slot]].sample
    }

    fn unmanaged_bytes(&mut self) -> u64 {
        self.unmanaged_bytes
    }

    /// A real queue grows by whole frames, which the policy `queue-growth` depends on.
    fn queue(&mut self) -> Option<Queue> {
        let frames = self.queue.frames() as u32;
        let size = self.queue.bytes() / self.queue.frames().max(1.0) - f64::from(self.overhead);
        Some(Queue {
            frames,
            bytes: (f64::from(frames) * size + 0.5) as u32,
            drops: self.queue.drops() as u64 as u32,
        })
    }

    fn set_gate(&mut self, slot: usize, closed: bool) {
        self.seats[self.slots[slot]].gated = closed;
    }

    fn set_queue_share(&mut self, slot: usize, share: QueueShare) {
        let share = share.thousandths() as f64 / QueueShare::WHOLE.thousandths() as f64;
        self.queue.set_share(self.slots[slot], share);
    }

    fn send_ais(&mut self, slot: usize, clear: bool) {
        self.seats[self.slots[slot]].ais = !clear;
    }

    fn event(&mut self, _: &Event) {
        self.news = true;
    }
}
