// SPDX-License-Identifier: GPL-2.0

//! The port that a modelled balancer runs on: its counters, its gates and its data queue.

use proto::balance::uapi::{Reason, State};
use proto::balance::{Check, Event, Port, Queue, QueueShare, Sample, Subject};
use proto::time::Nanos;

use crate::counter::{is_up, Count, Counter};
use crate::fifo::Fifo;
use crate::wire::{check_cost, secs, sum};

/// A meter takes a load for another once it is off by this share.
const STEP: f64 = 0.01;

/// Rounds a difference of sums, which leaves a fraction of a byte where there is nothing.
fn whole(bytes: f64) -> f64 {
    (bytes + 0.5) as i64 as f64
}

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
    /// Whether an event was more than what the verification of an LSP brings about.
    pub ends_lull: bool,
    /// The first seat whose verification has begun.
    pub verified: Option<usize>,
    /// Whether the traffic now fares otherwise.
    pub changes_flow: bool,
    /// The seats whose gate or AIS has changed.
    pub signalled: Vec<usize>,
}

/// Its times are by the balancers' clock.
pub struct FluidPort {
    pub seats: Vec<Seat>,
    /// By seat, the checks that get here in a second.
    check_rates: Vec<f64>,
    /// The seat in each of the balancer's slots, and its counter.
    slots: Vec<usize>,
    counters: Vec<Counter>,
    /// The bytes of the seats that have no slot, and how many of them in a second are data.
    unmanaged: Count,
    unmanaged_data: f64,
    /// The bytes a second of each slot's data after its last step, and of the rest.
    stepped_to: Vec<f64>,
    unmanaged_stepped_to: f64,
    /// The bytes and the frames of all the data in a second.
    data: (f64, f64),
    /// The checks in a second: all, and those that pass the gates. They are summed when needed.
    checks: f64,
    passing_checks: Option<f64>,
    gated: usize,
    /// When a counter's rate last changed.
    changed_at: Nanos,
    /// When the data's did.
    received_at: Nanos,
    /// The time of the balancer's call, and how far its queue is ahead of that.
    now: Nanos,
    queue_ahead: Nanos,
    pub queue: Fifo,
    overhead: u32,
    pub news: News,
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
            stepped_to: vec![0.0; slots.len()],
            unmanaged_stepped_to: 0.0,
            slots,
            unmanaged: Count::default(),
            unmanaged_data: 0.0,
            data: (0.0, 0.0),
            checks: 0.0,
            passing_checks: None,
            gated: 0,
            changed_at: 0,
            received_at: 0,
            now: 0,
            queue_ahead: 0,
            queue: Fifo::new(costs),
            overhead,
            news: News::default(),
        }
    }

    pub fn set_carries_psc(&mut self, slot: usize, carries_psc: bool) {
        self.counters[slot].carries_psc = carries_psc;
    }

    /// Shows the balancer the port as it was `at` a time, although its queue is at `now`.
    pub fn set_time(&mut self, at: Nanos, now: Nanos) {
        (self.now, self.queue_ahead) = (at, now - at);
    }

    /// Whether a seat has these checks already, at this rate.
    pub fn has_checks(&self, seat: usize, check: Check, rate: f64) -> bool {
        match self.seats[seat].slot {
            Some(slot) => self.counters[usize::from(slot)].has_checks(check, rate),
            None => self.check_rates[seat] == rate,
        }
    }

    /// Sets what a seat's checks say, and how many come in a second.
    pub fn set_checks(&mut self, now: Nanos, seat: usize, check: Check, rate: f64) {
        (self.check_rates[seat], self.passing_checks) = (rate, None);
        self.changed_at = now;
        if let Some(slot) = self.seats[seat].slot {
            self.counters[usize::from(slot)].set_checks(now, check, rate);
        }
    }

    /// A seat's slot, if such checks would show the balancer another state of its session.
    pub fn turning_slot(&self, seat: usize, check: Check, rate: f64) -> Option<usize> {
        let slot = self.seats[seat].slot.map(usize::from);
        slot.filter(|&slot| self.counters[slot].is_up() != is_up(check, rate))
    }

    /// Says whether any slot's load in `flow` is a step away from what it was at its last step, and
    /// whether the rest is.
    pub fn note_steps(&mut self, flow: &[f64]) -> (bool, bool) {
        let (mut unmanaged, mut of_managed) = (self.queue.weigh(flow), false);
        let note = |bytes: f64, before: &mut f64| {
            let is_step = (bytes - *before).abs() > STEP * *before;
            if is_step {
                *before = bytes;
            }
            is_step
        };
        for (&seat, before) in self.slots.iter().zip(&mut self.stepped_to) {
            let bytes = flow[seat] * self.queue.costs()[seat];
            of_managed |= note(bytes, before);
            unmanaged -= bytes;
        }
        (
            of_managed,
            note(whole(unmanaged), &mut self.unmanaged_stepped_to),
        )
    }

    /// Takes the `flow` that comes from `now` on.
    pub fn receive(&mut self, now: Nanos, flow: &[f64]) {
        self.data = (self.queue.weigh(flow), sum(flow));
        (self.changed_at, self.received_at) = (now, now);
        (self.unmanaged_data, self.passing_checks) = (self.data.0, None);
        for (&seat, counter) in self.slots.iter().zip(&mut self.counters) {
            let data = flow[seat] * self.queue.costs()[seat];
            counter.data.set_rate(now, data);
            self.unmanaged_data -= data;
        }
    }

    /// The checks in a second that pass the gates from `now` on.
    pub fn passing_checks(&mut self, now: Nanos) -> f64 {
        if let Some(known) = self.passing_checks {
            return known;
        }
        self.checks = sum(&self.check_rates);
        let (mut unmanaged, mut passing) = (self.checks, self.checks);
        for &seat in &self.slots {
            unmanaged -= self.check_rates[seat];
            if self.seats[seat].gated {
                passing -= self.check_rates[seat];
            }
        }
        let bytes = whole(self.unmanaged_data + unmanaged * self.check_cost());
        if bytes != self.unmanaged.rate() {
            self.unmanaged.set_rate(now, bytes);
            self.changed_at = now;
        }
        *self.passing_checks.insert(passing.max(0.0))
    }

    pub fn changed_at(&self) -> Nanos {
        self.changed_at
    }

    pub fn received_at(&self) -> Nanos {
        self.received_at
    }

    pub fn counter(&self, slot: usize) -> &Counter {
        &self.counters[slot]
    }

    pub fn counter_mut(&mut self, slot: usize) -> &mut Counter {
        &mut self.counters[slot]
    }

    /// The bytes a second of the seats that have no slot.
    pub fn unmanaged_rate(&self) -> f64 {
        self.unmanaged.rate()
    }

    /// The bytes of data that come in a second.
    pub fn data_rate(&self) -> f64 {
        self.data.0
    }

    /// The bytes and the frames that come in a second.
    pub fn traffic(&self) -> (f64, f64) {
        let (bytes, frames) = self.data;
        (
            bytes + self.checks * self.check_cost(),
            frames + self.checks,
        )
    }

    pub fn any_gated(&self) -> bool {
        self.gated > 0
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
        self.counters[slot].sample(self.now, check_cost(self.overhead))
    }

    fn unmanaged_bytes(&mut self) -> u64 {
        self.unmanaged.at(self.now)
    }

    /// A real queue grows by whole frames, which the policy `queue-growth` depends on.
    fn queue(&mut self) -> Option<Queue> {
        let waiting = self.queue.frames();
        let size = self.queue.bytes() / waiting.max(1.0) - f64::from(self.overhead);
        let frames = waiting as u32;
        Some(Queue {
            frames,
            bytes: (f64::from(frames) * size + 0.5) as u32,
            drops: self.queue.drops_before(secs(self.queue_ahead)) as u64 as u32,
        })
    }

    fn set_gate(&mut self, slot: usize, closed: bool) {
        let was_closed = std::mem::replace(&mut self.seats[self.slots[slot]].gated, closed);
        self.gated = self.gated + usize::from(closed) - usize::from(was_closed);
        self.passing_checks = None;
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

    fn event(&mut self, event: &Event) {
        self.news.has_event = true;
        match event.subject {
            Subject::Lsp { slot, .. } if event.reason == Some(Reason::Verifying) => {
                self.news.verified.get_or_insert(self.slots[slot]);
            }
            // The other balancers on its path see its session come and go.
            Subject::Lsp {
                state: State::Shed | State::Returning | State::Away,
                gate_moved: false,
                ..
            } => {}
            _ => self.news.ends_lull = true,
        }
    }
}
