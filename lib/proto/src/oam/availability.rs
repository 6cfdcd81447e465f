// SPDX-License-Identifier: GPL-2.0

//! The available and the unavailable time of one direction of an LSP.
//!
//! Ten seconds with a defect make it unavailable, and ten seconds without make it available again.
//! Each change counts from the beginning of its ten seconds, so a reading leaves out the time that
//! is not yet decided.

use crate::time::{Nanos, SECOND};

const PERSISTENCE: Nanos = 10 * SECOND;

/// The sums so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reading {
    /// The available time.
    pub available: Nanos,
    /// The unavailable time.
    pub unavailable: Nanos,
    /// The defects that came and went within available time.
    pub short_breaks: u32,
}

/// The account of one direction. It opens when the direction is first sound.
#[derive(Clone, Copy, Debug, Default)]
pub struct Availability {
    /// When `has_defect` last changed.
    since: Option<Nanos>,
    has_defect: bool,
    /// The state before that, and the sums until then.
    is_unavailable: bool,
    sums: Reading,
}

impl Availability {
    /// Says whether the direction has a defect from now on.
    pub fn set(&mut self, has_defect: bool, now: Nanos) {
        let Some(since) = self.since else {
            self.since = (!has_defect).then_some(now);
            return;
        };
        if has_defect == self.has_defect {
            return;
        }
        let span = now.saturating_sub(since);
        if span >= PERSISTENCE {
            self.is_unavailable = self.has_defect;
        }
        self.sums.add(span, self.is_unavailable);
        let was_short = self.has_defect && !self.is_unavailable;
        self.sums.short_breaks = self.sums.short_breaks.wrapping_add(was_short.into());
        (self.since, self.has_defect) = (Some(now), has_defect);
    }

    /// Whether the direction has ever been sound.
    pub fn is_open(&self) -> bool {
        self.since.is_some()
    }

    /// The sums of all the time that is decided.
    pub fn read(&self, now: Nanos) -> Reading {
        let (mut sums, span) = (self.sums, now.saturating_sub(self.since.unwrap_or(now)));
        if span >= PERSISTENCE || self.has_defect == self.is_unavailable {
            sums.add(span, self.has_defect);
        }
        sums
    }
}

impl Reading {
    fn add(&mut self, span: Nanos, is_unavailable: bool) {
        let sum = match is_unavailable {
            true => &mut self.unavailable,
            false => &mut self.available,
        };
        *sum = sum.saturating_add(span);
    }
}
