// SPDX-License-Identifier: GPL-2.0

//! What a group does when the scheduler calls it.

use knet::{Rcu, Scheduled};
use proto::time::Nanos;

use crate::group::{Group, Task};
use crate::{merge, pulse, send, step};

/// What a call costs by itself, counted in frames: a step sends one on each path.
const CALL_COST: u32 = 2;

impl Scheduled for Group {
    const TASKS: u16 = Task::Send as u16 + 1;

    #[inline(always)]
    fn serve(&self, task: u16, now: &mut Nanos, rcu: &Rcu) -> u32 {
        if task != Task::Control as u16 {
            return CALL_COST + move_frames(self, task, rcu);
        }
        *now = pulse::pulse(self, rcu).unwrap_or_else(|| step::advance(self, rcu));
        CALL_COST
    }
}

#[inline(never)]
fn move_frames(group: &Group, task: u16, rcu: &Rcu) -> u32 {
    match task == Task::Merge as u16 {
        true => merge::release_held(group, rcu),
        false => send::send_waiting(group, rcu),
    }
}
