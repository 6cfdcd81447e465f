// SPDX-License-Identifier: GPL-2.0

//! Timers that are no more than a start and a span, and the first time that one of them runs out.

use crate::time::{Nanos, NEVER};

/// One look at the timers of an end.
#[derive(Debug)]
pub(crate) struct Due {
    now: Nanos,
    next: Nanos,
}

impl Due {
    pub(crate) fn new(now: Nanos) -> Self {
        Self { now, next: NEVER }
    }

    pub(crate) fn now(&self) -> Nanos {
        self.now
    }

    /// Whether `span` has passed `since` then. If not, another look is asked for when it has.
    pub(crate) fn has_passed(&mut self, since: Nanos, span: Nanos) -> bool {
        let end = since.saturating_add(span);
        if self.now < end {
            self.at(end);
        }
        self.now >= end
    }

    /// Whether something happened within the last `span`.
    pub(crate) fn is_recent(&mut self, at: Option<Nanos>, span: Nanos) -> bool {
        at.is_some_and(|at| !self.has_passed(at, span))
    }

    /// Asks for another look.
    pub(crate) fn at(&mut self, time: Nanos) {
        self.next = self.next.min(time);
    }

    /// When to look next.
    pub(crate) fn next(&self) -> Nanos {
        self.next
    }
}
