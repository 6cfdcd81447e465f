// SPDX-License-Identifier: GPL-2.0

//! When a node tells others of a fault.

use super::tuning::{FIRST_REPEAT, LONGEST_REPEAT};
use crate::oam::ais::{Ais, AisSchedule};
use crate::time::{Nanos, NEVER};
use crate::units::Instant;

#[derive(Default)]
pub(super) struct Herald {
    is_cut_off: bool,
    ais: AisSchedule,
    /// While the ingress is being told: when next, and the gap after that.
    news: Option<(Nanos, Nanos)>,
}

impl Herald {
    pub(super) fn due(&self) -> Nanos {
        let news = self.news.map_or(NEVER, |(at, _)| at);
        news.min(self.ais.due().as_nanos())
    }

    /// Says whether the link from upstream has failed just now, and which AIS is due.
    pub(super) fn watch(&mut self, is_cut_off: bool, now: Nanos) -> (bool, Option<Ais>) {
        let has_changed = core::mem::replace(&mut self.is_cut_off, is_cut_off) != is_cut_off;
        let ais = (self.ais).poll(Instant::from_nanos(now), is_cut_off, has_changed);
        (has_changed && is_cut_off, ais)
    }

    /// Says whether the ingress is to be told now. It forgets by itself once there is no fault.
    pub(super) fn tells(&mut self, has_fault: bool, now: Nanos) -> bool {
        let (at, gap) = self.news.unwrap_or((now, FIRST_REPEAT));
        let is_due = now >= at;
        let next = match is_due {
            true => (now.saturating_add(gap), LONGEST_REPEAT.min(2 * gap)),
            false => (at, gap),
        };
        self.news = has_fault.then_some(next);
        has_fault && is_due
    }
}
