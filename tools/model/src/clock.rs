// SPDX-License-Identifier: GPL-2.0

//! The clock that all balancers read, and the latest changes in the network by that clock.

use proto::time::Nanos;

/// So many changes are remembered for the balancers that rest. Most changes bring all beats into
/// step, so the earlier ones hardly bear on the next.
pub const REMEMBERED: usize = 3;

#[derive(Default)]
pub struct Clock {
    /// How long it has stood still, in [lulls](crate::lull).
    stood: Nanos,
    /// Each of the latest changes is at its number modulo the length.
    changes: [Nanos; REMEMBERED],
    count: usize,
}

impl Clock {
    /// What it shows at a time of the run.
    pub fn read(&self, now: Nanos) -> Nanos {
        now - self.stood
    }

    /// The time of the run at which it will show `time`.
    pub fn shows(&self, time: Nanos) -> Nanos {
        time.saturating_add(self.stood)
    }

    pub fn stand_still(&mut self, span: Nanos) {
        self.stood += span;
    }

    /// Notes that something has changed at `time`, and says whether that is news.
    pub fn note_change(&mut self, time: Nanos) -> bool {
        let is_news = !self.has_changed_at(time);
        if is_news {
            self.changes[self.count % REMEMBERED] = time;
            self.count += 1;
        }
        is_news
    }

    /// When the latest change was, if there has been one.
    pub fn changed_at(&self) -> Option<Nanos> {
        Some(self.changes[self.count.checked_sub(1)? % REMEMBERED])
    }

    pub fn has_changed_at(&self, time: Nanos) -> bool {
        self.changed_at() == Some(time)
    }

    /// The number and the time of the first change from `number` on that is still remembered.
    pub fn change_from(&self, number: usize) -> Option<(usize, Nanos)> {
        let number = number.max(self.count.saturating_sub(REMEMBERED));
        (number < self.count).then(|| (number, self.changes[number % REMEMBERED]))
    }
}
