// SPDX-License-Identifier: GPL-2.0

//! The defects that this end sees, and which of them comes first.

use super::request::Request;
use super::rules::Rules;
use crate::uapi::endpoint::status::Path;

/// Each path's signal fail and signal degrade.
#[derive(Clone, Debug, Default)]
pub(super) struct Defects {
    pub(super) failed: [bool; 2],
    degraded: [bool; 2],
    /// The path that has been degraded for longest.
    first_degraded: Option<Path>,
    /// Whether a path's degrade prevails over the peer's of the other path, if the two cross.
    prevails: [bool; 2],
}

impl Defects {
    /// Gives signal degrade while the traffic is on `active`, and says whether that is news.
    ///
    /// Of two degrades the first prevails, and of two at once that of the standby path, so that
    /// the traffic never moves from one degraded path to the other.
    pub(super) fn set_degraded(&mut self, degraded: [bool; 2], active: Path) -> bool {
        let before = core::mem::replace(&mut self.degraded, degraded);
        for &path in Path::ALL.iter().filter(|path| !path.of(&before)) {
            *path.of_mut(&mut self.prevails) = path != active;
        }
        let order = [self.first_degraded, Some(active.other()), Some(active)];
        self.first_degraded = order.into_iter().flatten().find(|it| *it.of(&degraded));
        before != degraded
    }

    pub(super) fn prevails(&self, degraded: Path) -> bool {
        *degraded.of(&self.prevails)
    }

    /// Lets the protection path's degrade prevail from now on. Two ends that were on different
    /// paths could otherwise give way to each other for ever.
    pub(super) fn favour_working(&mut self) {
        self.prevails = [false, true];
    }

    /// Whether `request` reports a defect that has ended.
    pub(super) fn has_ended(&self, request: Request) -> bool {
        match request {
            Request::Failed(path) => !path.of(&self.failed),
            Request::Degraded(path) => !path.of(&self.degraded),
            _ => false,
        }
    }

    pub(super) fn any_degraded(&self) -> bool {
        self.first_degraded.is_some()
    }

    /// The highest defect while the traffic is on `active`.
    pub(super) fn highest(&self, rules: &Rules, active: Path) -> Request {
        match self.failed {
            [true, true] if rules.ranks_failures_alike => Request::Failed(active.other()),
            [_, true] => Request::Failed(Path::Protection),
            [true, _] => Request::Failed(Path::Working),
            _ => self.first_degraded.map_or(Request::None, Request::Degraded),
        }
    }
}
