// SPDX-License-Identifier: GPL-2.0

//! The failures of protocol that only time can show, and the set of alarms.

use super::due::Due;
use super::settings::Settings;
use crate::time::{Nanos, MILLISECOND, SECOND};
use crate::uapi::endpoint::status::Alarm;

/// How long the ends may name different paths before that is an alarm.
const DISAGREEMENT: Nanos = 50 * MILLISECOND;
/// After this long a peer that still names the other path is not about to follow us.
pub(super) const DESERTION: Nanos = SECOND;

/// Bit N for the [`Alarm`] numbered N.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Alarms(pub(crate) u32);

impl Alarms {
    pub(crate) fn with(self, alarm: Alarm, raised: bool) -> Self {
        Self(self.0 | alarm.bit_if(raised))
    }

    pub(crate) fn without(self, alarm: Alarm) -> Self {
        Self(self.0 & !alarm.bit())
    }

    pub(crate) fn has(self, alarm: Alarm) -> bool {
        self.0 & alarm.bit() != 0
    }
}

/// When the peer's messages came, and how.
#[derive(Clone, Debug)]
pub(crate) struct Watch {
    /// When the peer was last heard, or its path was last seen to have failed.
    pub(crate) heard_at: Nanos,
    pub(crate) on_working_at: Option<Nanos>,
    pub(crate) malformed_at: Option<Nanos>,
    disagreed_since: Option<Nanos>,
}

impl Watch {
    pub(crate) fn new(now: Nanos) -> Self {
        Self {
            heard_at: now,
            on_working_at: None,
            malformed_at: None,
            disagreed_since: None,
        }
    }

    /// The alarms about what has come, and about silence if messages are `expected`.
    pub(crate) fn listen(&self, expected: bool, settings: &Settings, due: &mut Due) -> Alarms {
        let memory = settings.memory();
        let on_working = due.is_recent(self.on_working_at, memory);
        let malformed = due.is_recent(self.malformed_at, memory);
        let silent = expected && due.has_passed(self.heard_at, memory);
        Alarms::default()
            .with(Alarm::PscOnWorking, on_working)
            .with(Alarm::PscMalformed, malformed)
            .with(Alarm::PscSilent, silent)
    }

    /// Notes whether the ends name different paths, and says whether that is an alarm by now.
    pub(crate) fn compare(&mut self, disagrees: bool, due: &mut Due) -> bool {
        self.disagreed_since = disagrees.then(|| self.disagreed_since.unwrap_or(due.now()));
        self.disagreed_since
            .is_some_and(|since| due.has_passed(since, DISAGREEMENT))
    }

    /// Whether the ends have named different paths for so long that no answer is on its way.
    pub(crate) fn is_deserted(&self, now: Nanos) -> bool {
        self.disagreed_since
            .is_some_and(|since| Self::is_overdue(since, now))
    }

    /// Whether the answer to what was said `since` then should have come.
    pub(crate) fn is_overdue(since: Nanos, now: Nanos) -> bool {
        now.saturating_sub(since) >= DESERTION
    }
}
