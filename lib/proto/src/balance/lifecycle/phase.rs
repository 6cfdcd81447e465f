// SPDX-License-Identifier: GPL-2.0

//! The phases of an LSP's life. Each holds the deadline that belongs to it.

use crate::balance::uapi::{Reason, State};
use crate::units::Instant;

/// A closed gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) struct Gate {
    /// When the traffic must have gone.
    pub(in crate::balance) leave_by: Instant,
    /// The latest to which that is put off while the session is still up.
    pub(in crate::balance) last_chance: Instant,
    /// Whether it was closed in place of the gate of an LSP that would not leave.
    pub(in crate::balance) is_stand_in: bool,
    /// Since when there has been room for the LSP to return.
    pub(in crate::balance) fits_since: Option<Instant>,
    /// When the next verification begins, or when the present one ends.
    pub(in crate::balance) verify_at: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) enum Phase {
    /// The traffic is here, and the gate is open. The LSP was stuck until `retried_at`, if ever.
    Carried { retried_at: Option<Instant> },
    /// The gate is closed, and the traffic still has time to go.
    Leaving(Gate),
    /// The traffic has stayed past its time, and the gate is kept closed all the same.
    Refusing(Gate),
    /// The gate is closed, and the traffic has gone.
    Shed(Gate),
    /// The LSP is shed, but its checks pass for a moment. Traffic that has moved stays away for its
    /// wait-to-restore time, whereas traffic that had nowhere to go resumes at once.
    Verifying(Gate),
    /// The gate is open again, and room is kept for the traffic's return. The session must not
    /// be down at `up_by`.
    Returning { room_until: Instant, up_by: Instant },
    /// There is no traffic though the session is up. Room is kept in case it starts again.
    Idle { room_until: Instant },
    /// There is no traffic because the session is down, and no gate of ours did that.
    SessionDown { room_until: Instant },
    /// The session has been down for so long that no more room is kept.
    Absent,
    /// The traffic would not go, so the gate is open and the LSP is left alone for a while.
    Stuck { retry_at: Instant },
}

impl Phase {
    pub(in crate::balance) const CARRIED: Self = Self::Carried { retried_at: None };

    /// The state that users see.
    pub(in crate::balance) fn state(&self) -> State {
        match self {
            Self::Carried { .. } => State::Carried,
            Self::Leaving(_) | Self::Refusing(_) => State::Leaving,
            Self::Shed(_) | Self::Verifying(_) => State::Shed,
            Self::Returning { .. } => State::Returning,
            Self::Idle { .. } | Self::SessionDown { .. } | Self::Absent => State::Away,
            Self::Stuck { .. } => State::Stuck,
        }
    }

    /// The gate, if it is closed.
    pub(in crate::balance) fn gate(&self) -> Option<&Gate> {
        match self {
            Self::Leaving(gate)
            | Self::Refusing(gate)
            | Self::Shed(gate)
            | Self::Verifying(gate) => Some(gate),
            _ => None,
        }
    }

    pub(in crate::balance) fn is_gated(&self) -> bool {
        self.gate().is_some()
    }

    /// Whether its checks are withheld.
    pub(in crate::balance) fn withholds(&self) -> bool {
        self.is_gated() && !matches!(self, Self::Verifying(_))
    }

    pub(in crate::balance) fn is_carried(&self) -> bool {
        matches!(self, Self::Carried { .. })
    }

    /// Whether the traffic is here and is not expected to go.
    pub(in crate::balance) fn is_staying(&self) -> bool {
        matches!(
            self,
            Self::Carried { .. } | Self::Refusing(_) | Self::Stuck { .. }
        )
    }

    /// Whether the traffic is here, to stay or not.
    pub(in crate::balance) fn is_here(&self) -> bool {
        self.is_staying() || matches!(self, Self::Leaving(_))
    }

    /// Whether the traffic will come by itself, once its session is up and wait-to-restore has run.
    pub(in crate::balance) fn is_coming(&self) -> bool {
        matches!(self, Self::Returning { .. } | Self::SessionDown { .. })
    }

    /// When the passing of time alone makes a difference to this phase.
    pub(in crate::balance) fn deadline(&self, now: Instant) -> Option<Instant> {
        match *self {
            Self::Leaving(gate) | Self::Shed(gate) if now < gate.leave_by => Some(gate.leave_by),
            Self::Leaving(gate) | Self::Shed(gate) | Self::Verifying(gate) => Some(gate.verify_at),
            Self::Returning { room_until, up_by } => Some(room_until.min(up_by)),
            Self::Idle { room_until } | Self::SessionDown { room_until } => Some(room_until),
            Self::Stuck { retry_at } => Some(retry_at),
            Self::Carried { .. } | Self::Refusing(_) | Self::Absent => None,
        }
    }
}

/// Why the loads must be compared with the rate again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::balance) enum Cause {
    /// A load has stepped, or traffic has arrived or is about to.
    LoadChanged,
    RateFell,
    /// The operator has changed something.
    Configured,
    /// An LSP that had to go would not.
    Refusal,
    /// Such an LSP may be tried again.
    Retry,
    /// The loads have been corrected by what the queue shows.
    Backstop,
}

impl Cause {
    /// The reason that is published for the decision which follows.
    pub(in crate::balance) fn reason(self) -> Reason {
        match self {
            Self::LoadChanged => Reason::LoadRose,
            Self::RateFell => Reason::RateFell,
            Self::Configured => Reason::Configured,
            Self::Refusal => Reason::Replacement,
            Self::Retry => Reason::Retry,
            Self::Backstop => Reason::Backstop,
        }
    }
}
