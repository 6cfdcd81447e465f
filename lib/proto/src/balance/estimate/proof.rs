// SPDX-License-Identifier: GPL-2.0

//! What measurement has shown of the radio's rate, and whether that outranks the reports.
//!
//! The rule: a measured rate holds until a report brings news. Once the two have disagreed, no
//! report counts as news until they have agreed for longer than a radio holds a report back.

use crate::balance::tuning::{DOUBT, REPORTS_AGREE_WITHIN};
use crate::balance::uapi::{Measuring, Reason};
use crate::units::{Instant, Rate};

#[derive(Clone, Copy, Debug)]
pub(super) struct Proof {
    state: Measuring,
    /// The latest rate that was measured, unless a report has replaced it.
    rate: Option<Rate>,
    /// Whether the far end has answered and then stopped.
    is_lost: bool,
    /// The radio's latest word, by which its next is known for news.
    reported: Option<Rate>,
    doubted_until: Instant,
    /// Whether the latest events said that measurement works, and that reports are doubted.
    told: (bool, bool),
}

impl Proof {
    pub(super) const NONE: Self = Self {
        state: Measuring::Off,
        rate: None,
        is_lost: false,
        reported: None,
        doubted_until: Instant::from_nanos(0),
        told: (false, false),
    };

    pub(super) fn state(&self) -> Measuring {
        self.state
    }

    pub(super) fn works(&self) -> bool {
        self.state == Measuring::Working
    }

    pub(super) fn is_lost(&self) -> bool {
        self.is_lost
    }

    /// The rate that was measured, which may be from before the far end was lost.
    pub(super) fn rate(&self) -> Option<Rate> {
        self.rate
    }

    pub(super) fn reported(&self) -> Option<Rate> {
        self.reported
    }

    pub(super) fn set_state(&mut self, state: Measuring) {
        if state != self.state {
            self.is_lost = self.works() && state == Measuring::Unanswered;
            self.rate = self.rate.filter(|_| self.is_lost);
            self.state = state;
        }
    }

    pub(super) fn set_rate(&mut self, rate: Option<Rate>) {
        if self.works() {
            self.rate = rate;
        }
    }

    /// Takes the radio's present word, if it has a fresh one.
    pub(super) fn hear(&mut self, now: Instant, reported: Option<Rate>) {
        let is_news = core::mem::replace(&mut self.reported, reported) != reported;
        if is_news && reported.is_some() && now >= self.doubted_until {
            self.rate = None;
        }
    }

    /// Compares the `believed` rate with what would be believed `unaided` by measurement, which
    /// may have been rounded down by so much.
    pub(super) fn compare(&mut self, now: Instant, believed: Rate, unaided: Rate, rounding: Rate) {
        let tolerance = believed * REPORTS_AGREE_WITHIN;
        let agree = unaided <= believed + tolerance && believed <= unaided + rounding + tolerance;
        if self.works() && !agree {
            self.doubted_until = now + DOUBT;
        }
    }

    /// Whether the radio has a fresh report, which is not followed.
    pub(super) fn doubts_reports(&self, now: Instant) -> bool {
        self.works() && self.rate.is_some() && self.reported.is_some() && now < self.doubted_until
    }

    /// One change that no event has told yet.
    pub(super) fn news(&mut self, now: Instant) -> Option<Reason> {
        let (works, doubts) = (self.works(), self.doubts_reports(now));
        if core::mem::replace(&mut self.told.0, works) != works {
            self.told.1 = false;
            return Some(match (works, self.is_lost) {
                (true, _) => Reason::FarEndHeard,
                (false, true) => Reason::FarEndLost,
                (false, false) => Reason::Configured,
            });
        }
        // A report that has merely lapsed has earned no trust.
        let has_changed = doubts != self.told.1 && self.reported.is_some();
        has_changed.then(|| {
            self.told.1 = doubts;
            match doubts {
                true => Reason::ReportsDoubted,
                false => Reason::ReportsTrusted,
            }
        })
    }
}
