// SPDX-License-Identifier: GPL-2.0

//! The kernel's half of the interlock that keeps a service's two paths from being gated together.
//!
//! To call a service back, a balancer on its protection path closes that path's gate for a moment.
//! Its agent first asks every balancer on the working path for a promise not to close theirs. A
//! promise is made after the question, and lasts [`PROMISE`]. The recall's gate opens no later than
//! [`RECALL_WINDOW`] after the question. Each node times its part on its own monotonic clock, so
//! whatever becomes of the agents and their messages, every promise outlasts the gate.

use super::tuning::{INTERLOCK_MARGIN, RECALL_WINDOW, SESSION_RECOVERY};
use crate::units::{Duration, Instant};

/// How long a promise lasts. The protection path's session is up again before it ends.
pub const PROMISE: Duration = Duration::from_nanos(
    RECALL_WINDOW.as_nanos() + SESSION_RECOVERY.as_nanos() + INTERLOCK_MARGIN.as_nanos(),
);

/// What binds the gate of one path of a service. Nothing ends until [`Interlock::expire`] is called.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Interlock {
    /// Nothing does.
    #[default]
    Free,
    /// It is a working path, and its gate stays open until then.
    Promised(Instant),
    /// It is a protection path, and its gate is closed until then.
    Recalling(Instant),
}

impl Interlock {
    /// That of a working path which has just been added, and which makes promises. The balancer
    /// may have been restarted with one of them running, so it is kept as if it had just been made.
    pub fn after_restart(now: Instant) -> Self {
        Self::Promised(now + PROMISE)
    }

    /// Promises to keep a working path's gate open, unless it `is_gated`. Says whether it did.
    pub fn promise(&mut self, now: Instant, is_gated: bool) -> bool {
        let is_free_to = !is_gated && !self.withholds();
        if is_free_to {
            *self = Self::Promised(now + PROMISE);
        }
        is_free_to
    }

    /// Closes a protection path's gate for the `span` that its ends need, if that ends within the
    /// window of the question that was put at `asked_at`. Says whether it did.
    pub fn recall(&mut self, now: Instant, asked_at: Instant, span: Duration) -> bool {
        let opens_at = now + span;
        let is_in_time = asked_at <= now && opens_at <= asked_at + RECALL_WINDOW;
        let closes = is_in_time && *self == Self::Free;
        if closes {
            *self = Self::Recalling(opens_at);
        }
        closes
    }

    /// Whether a policy, a drain or an operator may close the gate.
    #[inline]
    pub fn may_close(&self) -> bool {
        *self == Self::Free
    }

    /// Whether a recall has the gate closed.
    pub fn withholds(&self) -> bool {
        matches!(self, Self::Recalling(_))
    }

    /// When it is free again.
    pub fn until(&self) -> Option<Instant> {
        match *self {
            Self::Free => None,
            Self::Promised(until) | Self::Recalling(until) => Some(until),
        }
    }

    /// Frees it if its time is up, and then returns what it was.
    pub fn expire(&mut self, now: Instant) -> Option<Self> {
        (self.until()? <= now).then(|| core::mem::take(self))
    }
}
