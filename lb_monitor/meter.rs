// SPDX-License-Identifier: GPL-2.0

//! The state of measurement on one port, for both directions of its hop.

use knet::{Result, SpinLock, Timer};
use proto::gauge::{Gauge, News, Outlook, Tally, Witness};
use proto::time::{Nanos, NEVER};

pub(crate) struct Ends {
    /// Measures what this port sends.
    pub(crate) gauge: Gauge,
    /// Lets the far end measure what this port receives.
    pub(crate) witness: Witness,
    /// When the timer is set for.
    due: Nanos,
}

impl Ends {
    /// Takes note that the timer has run.
    pub(crate) fn forget_timer(&mut self) {
        self.due = NEVER;
    }
}

pub(crate) struct Meter {
    pub(crate) tally: Tally,
    pub(crate) ends: SpinLock<Ends>,
    pub(crate) timer: Timer,
}

impl Meter {
    /// Never inlined, since the gauge takes much of the stack on its way to the heap.
    #[inline(never)]
    pub(crate) fn new() -> Result<Self> {
        let ends = Ends {
            gauge: Gauge::default(),
            witness: Witness::new(knet::random()),
            due: NEVER,
        };
        Ok(Self {
            tally: Tally::default(),
            ends: knet::spin_lock!(ends, "lb_monitor_meter")?,
            timer: Timer::new()?,
        })
    }

    /// Sets the timer for whichever end is due first.
    pub(crate) fn set_timer(&self, ends: &mut Ends) {
        let due = ends.gauge.deadline().min(ends.witness.deadline());
        if core::mem::replace(&mut ends.due, due) != due {
            self.timer.start(due);
        }
    }

    /// Gives the gauge the balancer's outlook.
    pub(crate) fn follow(&self, outlook: Outlook) {
        let ends = &mut *self.ends.lock();
        if ends.gauge.outlook().peer != outlook.peer {
            // Frames may have gone uncounted, so the far end must start afresh too.
            ends.witness = Witness::new(knet::random());
        }
        ends.gauge.follow(knet::now(), outlook);
        self.set_timer(ends);
    }

    pub(crate) fn news(&self) -> News {
        self.ends.lock().gauge.news()
    }
}
