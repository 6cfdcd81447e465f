// SPDX-License-Identifier: GPL-2.0

//! The timers that the protocols without a handshake share: sending at a fixed rate, noticing that
//! the far end has stopped, and limiting answers.

use crate::agenda::Window;
use crate::time::{Nanos, MILLISECOND, NEVER};

/// A message may go this fraction of its interval early, to share an interrupt with others.
const EARLY_SHARE: Nanos = 16;

/// When a periodic message is due. One that goes early or late does not shift the later ones.
#[derive(Clone, Copy, Debug)]
pub struct Beat {
    interval: Nanos,
    next: Window,
}

impl Beat {
    /// Nothing is ever due.
    pub const STOPPED: Self = Self::new(NEVER, NEVER);

    /// The first message is due at `first`.
    pub const fn new(interval: Nanos, first: Nanos) -> Self {
        Self {
            interval,
            next: Window::at(first),
        }
    }

    /// Starts at once, stops, or changes the interval. `None` is no messages.
    pub fn run(&mut self, interval: Option<Nanos>, now: Nanos) {
        if interval.unwrap_or(NEVER) != self.interval {
            *self = interval.map_or(Self::STOPPED, |interval| Self::new(interval, now));
        }
    }

    /// The time between two messages.
    pub fn interval(&self) -> Nanos {
        self.interval
    }

    /// Whether a message is to go now. Those that a stall has made overdue are left out.
    #[inline]
    pub fn strikes(&mut self, now: Nanos) -> bool {
        if now < self.next.opens {
            return false;
        }
        let early = self.interval / EARLY_SHARE;
        let is_on_time = now.saturating_sub(self.next.due) < self.interval / 2;
        let due = if is_on_time { self.next.due } else { now }.saturating_add(self.interval);
        self.next = Window {
            opens: due.saturating_sub(early),
            due,
        };
        true
    }

    /// When [`Beat::strikes`] is to be asked next.
    #[inline]
    pub fn window(&self) -> Window {
        self.next
    }
}

/// What has come of a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heard {
    /// It is one more of the same.
    Routine,
    /// It is the far end's, and may have changed a defect.
    News,
    /// It is not the far end's, and may have changed a defect.
    Stranger,
}

/// What the timer that waits for checks has found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lapse {
    /// Nothing new.
    None,
    /// The CPU has stalled, and the far end's checks may be waiting unread. They get more time.
    Stall,
    /// The far end has fallen silent.
    Silence,
}

/// Waits for the far end's next check.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vigil {
    silent_at: Nanos,
    has_grace: bool,
}

impl Vigil {
    /// The far end has not been heard.
    pub(super) const SILENT: Self = Self::until(NEVER);

    /// The far end has just been heard, and counts as silent from `silent_at`.
    #[inline]
    pub(super) const fn until(silent_at: Nanos) -> Self {
        Self {
            silent_at,
            has_grace: false,
        }
    }

    #[inline]
    pub(super) fn hears(&self) -> bool {
        self.silent_at != NEVER
    }

    #[inline]
    pub(super) fn due(&self) -> Nanos {
        self.silent_at
    }

    /// Runs the timer. The call was asked for by `booked`, and checks come at `spacing`.
    #[inline]
    pub(super) fn expire(&mut self, booked: Nanos, spacing: Nanos, now: Nanos) -> Lapse {
        let reprieve = now.saturating_add(spacing);
        if now.saturating_sub(booked) > spacing && !self.has_grace && self.silent_at < reprieve {
            (self.silent_at, self.has_grace) = (reprieve, true);
            return Lapse::Stall;
        }
        if now < self.silent_at {
            return Lapse::None;
        }
        *self = Self::SILENT;
        Lapse::Silence
    }
}

/// A condition that a message raises, and that lapses unless another follows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lease(Option<Nanos>);

impl Lease {
    /// Raises the condition for at least `span`.
    pub fn extend(&mut self, span: Nanos, now: Nanos) {
        self.0 = self.0.max(Some(now.saturating_add(span)));
    }

    /// Runs the timer, and says whether the condition stands.
    pub fn stands(&mut self, now: Nanos) -> bool {
        self.0.take_if(|until| now >= *until);
        self.is_raised()
    }

    /// Whether it stood when [`Lease::stands`] was last called, or has been raised since.
    #[inline]
    pub fn is_raised(&self) -> bool {
        self.0.is_some()
    }

    /// When it will lapse.
    pub fn due(&self) -> Nanos {
        self.0.unwrap_or(NEVER)
    }

    /// When the first of several will lapse.
    pub fn first_due(leases: &[Self]) -> Nanos {
        leases.iter().map(Self::due).fold(NEVER, Nanos::min)
    }
}

/// How long a condition outlasts a message that is repeated at `interval`: three and a half times
/// that, in all the standards of MPLS-TP.
#[inline]
pub const fn lifetime(interval: Nanos) -> Nanos {
    interval.saturating_mul(7) / 2
}

/// Limits how often requests are answered.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ration {
    /// When the answers so far would all have gone, had each waited its turn.
    spent_until: Nanos,
}

impl Ration {
    /// One request is answered in this time, on average.
    pub const SPACING: Nanos = 10 * MILLISECOND;
    /// How many are answered in a burst.
    pub const BURST: u64 = 20;

    /// Whether one more may be answered now.
    pub fn allows(&mut self, now: Nanos) -> bool {
        let allows = self.spent_until < now.saturating_add(Self::BURST * Self::SPACING);
        if allows {
            self.spent_until = self.spent_until.max(now).saturating_add(Self::SPACING);
        }
        allows
    }
}
