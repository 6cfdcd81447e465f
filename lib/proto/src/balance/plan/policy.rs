// SPDX-License-Identifier: GPL-2.0

//! What a policy is asked, and what it answers.

use super::choose::Candidate;
use crate::balance::lifecycle::Timers;
use crate::balance::snapshot::Snapshot;
use crate::balance::uapi::Reason;
use crate::units::{Duration, Rate};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) enum Move {
    Close,
    Open,
}

/// A set of LSPs whose gates move together, for one reason. It is never empty.
#[derive(Clone, Copy, Debug)]
pub(in crate::balance) struct Decision<'a> {
    pub(in crate::balance) gates: Move,
    pub(in crate::balance) reason: Reason,
    pub(in crate::balance) lsps: &'a [Candidate],
}

/// What the balancer must remember of a plan, so that later snapshots show it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) enum Note {
    /// The plan answers what the queue has done so far.
    QueueAnswered,
    /// The queue shows more load than was measured. Correct the loads by it, and ask again.
    LoadsUnderstated,
    /// An LSP that does not fit stays, to show whether it slows down.
    OnTrial,
    /// An LSP returns to be measured, and until then counts as this load.
    Probing { slot: usize, load: Rate },
    /// The gated LSPs have been reviewed, which need not be done again at once.
    Reviewed,
}

/// A planner's answer. The default is to do nothing.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::balance) struct Plan<'a> {
    pub(in crate::balance) decision: Option<Decision<'a>>,
    /// Why the load was looked at, if it still does not fit and nothing more can go.
    pub(in crate::balance) overload: Option<Reason>,
    pub(in crate::balance) note: Option<Note>,
}

impl<'a> Plan<'a> {
    pub(super) fn to(gates: Move, lsps: &'a [Candidate], reason: Reason) -> Self {
        let decision = Decision {
            gates,
            reason,
            lsps,
        };
        Self {
            decision: (!lsps.is_empty()).then_some(decision),
            ..Self::default()
        }
    }

    pub(super) fn noting(self, note: Note) -> Self {
        Self {
            note: Some(note),
            ..self
        }
    }
}

/// When a policy's gates open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) enum Return {
    /// Each when its LSP has fitted for the hold-up time, as `restore.rs` decides.
    WhenItFits,
    /// All together, at any rise of the radio's rate.
    AtAnyRise,
}

/// A way of choosing LSPs to shed.
///
/// At each tick of a fade a policy is asked to [`revise`](Self::revise) and then to
/// [`shed`](Self::shed). The first plan is carried out before the second snapshot is taken.
pub(in crate::balance) trait Policy {
    /// Whether it ever sheds.
    fn sheds(&self) -> bool {
        true
    }

    fn returns(&self) -> Return {
        Return::WhenItFits
    }

    /// When one stuck LSP is due to be tried again, so are all that are due within this time.
    /// `None` never gives up on an LSP: its gate stays closed even if its traffic will not go.
    fn retry_window(&self, _: &Timers) -> Option<Duration> {
        Some(Duration::ZERO)
    }

    /// Goes back on earlier choices that no longer hold.
    fn revise<'a>(&self, _: &Snapshot<'_>, _workspace: &'a mut [Candidate]) -> Plan<'a> {
        Plan::default()
    }

    /// Chooses the LSPs that go now.
    fn shed<'a>(&self, link: &Snapshot<'_>, workspace: &'a mut [Candidate]) -> Plan<'a>;
}
