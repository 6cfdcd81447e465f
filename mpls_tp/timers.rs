// SPDX-License-Identifier: GPL-2.0

//! What a group does when the scheduler calls it.

use knet::{Rcu, Scheduled};
use proto::time::Nanos;

use crate::group::{Group, Task};
use crate::{merge, send, step};

/// What a call costs by itself, counted in frames: a step sends one on each path.
const CALL_COST: u32 = 2;

impl Scheduled for Group {
    const TASKS: u16 = Task::Send as u16 + 1;

    #[inline]
    fn serve(&self, task: u16, now: &mut Nanos, rcu: &Rcu) -> u32 {
        if task == Task::Merge as u16 {
            return CALL_COST + merge::release_held(self, rcu);
        }
        if task == Task::Send as u16 {
            return CALL_COST + send::send_waiting(self, rcu);
        }
        *now = step::advance(self, rcu);
        CALL_COST
    }
}
