// SPDX-License-Identifier: GPL-2.0

//! The in-order merge of a group's two paths, over the kernel's buffers.

use knet::{Device, Rcu, Skb, SpinLockGuard};
use proto::agenda::Window;
use proto::endpoint::status::{Counter, Path};
use proto::reorder::Sink;
use proto::time::NEVER;

use crate::group::{Group, Stat, Task};
use crate::held::{Merger, Ready};

/// How many held frames one turn of the timer releases: as many as one poll of a port brings.
const PORTION: u32 = 64;
/// How many frames may wait for the CPU that is handing others up, as in the receive backlog.
const MOST_READY: u32 = 1000;

struct Outlet<'a>(&'a Group, &'a mut Ready);

impl Sink<Skb<'static>> for Outlet<'_> {
    fn deliver(&mut self, frame: Skb<'static>) {
        if self.1.len >= MOST_READY {
            return self.0.tally(Stat::RxDropped);
        }
        self.1.frames.push(frame);
        self.1.len += 1;
    }

    fn discard(&mut self, frame: Skb<'static>) {
        self.0.count(Counter::RxOutOfOrderDrops);
        frame.consume();
    }

    fn count(&mut self, counter: Counter, amount: u64) {
        self.0.counters.add(counter as usize, amount);
    }
}

#[inline(never)]
pub(crate) fn merge(group: &Group, path: Path, sequence: u16, skb: Skb<'static>, dev: &Device) {
    let mut merger = group.merger.lock();
    let Merger { merge, ready, .. } = &mut *merger;
    merge.receive(path, sequence, skb, knet::now(), &mut Outlet(group, ready));
    hand_up(group, merger, dev);
}

/// Releases the held frames that are due, for the scheduler, and returns how many there were.
pub(crate) fn release_held(group: &Group, rcu: &Rcu) -> u32 {
    let mut merger = group.merger.lock();
    merger.booked = NEVER;
    group.seat.rebook(Task::Merge as u16, Window::NEVER);
    let Some(plan) = group.plan.get(rcu) else {
        return 0;
    };
    let Merger { merge, ready, .. } = &mut *merger;
    merge.release(PORTION, knet::now(), &mut Outlet(group, ready));
    hand_up(group, merger, &plan.dev)
}

/// Hands the ready frames up and books the next call, unless another CPU is about to do both.
/// Returns how many frames that was.
fn hand_up<'a>(group: &'a Group, mut merger: SpinLockGuard<'a, Merger>, dev: &Device) -> u32 {
    if merger.busy {
        return 0;
    }
    let mut handed = 0;
    // What another CPU goes on adding is left to it, or to the timer.
    while merger.ready.len > 0 && handed < PORTION {
        let Ready { mut frames, len } = core::mem::take(&mut merger.ready);
        merger.busy = true;
        drop(merger);
        while let Some(mut frame) = frames.pop() {
            frame.restamp();
            group.pass_up(frame, dev);
        }
        handed += len;
        merger = group.merger.lock();
        merger.busy = false;
    }
    let due = match merger.ready.len {
        0 => merger.merge.due(),
        _ => 0,
    };
    if due < merger.booked {
        merger.booked = due;
        group.seat.book(Task::Merge as u16, Window::at(due));
    }
    handed
}
