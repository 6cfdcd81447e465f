// SPDX-License-Identifier: GPL-2.0

//! When a service is called back. A call stands in for the ends' wait-to-restore time, so it must
//! damp a flapping path as that would have.

use proto::time::Nanos;

use crate::tuning::{CALM_BEFORE_A_CALL, FIRST_GAP, FORGIVEN_AFTER, LONGEST_GAP};

/// What is remembered of the calls for one service.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Patience {
    /// Since when the plan has wanted it back.
    wanted_since: Option<Nanos>,
    /// The time that must pass after the last call, and when that is.
    gap: Nanos,
    not_before: Nanos,
}

impl Patience {
    /// Takes note of whether the plan wants a call, and says when that may be made.
    pub(crate) fn due(&mut self, now: Nanos, is_urgent: Option<bool>) -> Option<Nanos> {
        if self.wanted_since.is_none() && now >= self.not_before + FORGIVEN_AFTER {
            self.gap = 0;
        }
        self.wanted_since = is_urgent.map(|_| self.wanted_since.unwrap_or(now));
        let calm = if is_urgent? { 0 } else { CALM_BEFORE_A_CALL };
        Some((self.wanted_since? + calm).max(self.not_before))
    }

    pub(crate) fn call(&mut self, now: Nanos) {
        self.gap = (2 * self.gap).clamp(FIRST_GAP, LONGEST_GAP);
        self.not_before = now + self.gap;
    }

    /// Whether there is nothing left to remember.
    pub(crate) fn is_idle(&self) -> bool {
        self.wanted_since.is_none() && self.gap == 0
    }
}
