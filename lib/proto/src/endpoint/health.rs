// SPDX-License-Identifier: GPL-2.0

//! A path's defects, and what each of them leads to.

use super::status::Defect::{self, *};
use crate::wire::bfd::State;

const fn set(defects: &[Defect]) -> u32 {
    match defects {
        [] => 0,
        [first, rest @ ..] => first.bit() | set(rest),
    }
}

/// Frames of another LSP arrive, so the path's data is discarded.
pub const MISCONNECTED: u32 = set(&[Misconnected, Mismatch, Mismerge]);
/// The checks that arrive show that the LSP itself is broken.
pub const BROKEN: u32 = MISCONNECTED
    | set(&[LossOfContinuity, Excess, Unknown])
    | set(&[UnexpectedMep, UnexpectedLevel]);
/// A layer under the LSP has failed, or is locked.
pub const SERVER_FAILED: u32 = set(&[PortDown, LinkDown, Locked]);
/// An operator at either end has taken the path out of service.
pub const OUT_OF_SERVICE: u32 = set(&[LockedHere, LockedThere]);
/// Whatever else is wrong with the LSP follows from one of these, and so raises no alarm.
pub const EXPLAINED: u32 = SERVER_FAILED | OUT_OF_SERVICE | Ais.bit();
/// The far end is there, but is configured for other checks.
pub const DISCORD: u32 = set(&[ForeignOam, UnexpectedMep, UnexpectedLevel, UnexpectedPeriod]);

/// What is worth an event when it changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Health {
    /// The BFD session's state. Other checks are up while the expected ones arrive.
    pub state: State,
    /// Bit N for the [`Defect`] numbered N.
    pub defects: u32,
    /// Signal fail.
    pub failed: bool,
}

impl Health {
    /// Whether `defect` is present.
    #[inline]
    pub const fn has(self, defect: Defect) -> bool {
        self.has_any(defect.bit())
    }

    /// Whether any of a set of defects is present.
    #[inline]
    pub const fn has_any(self, defects: u32) -> bool {
        self.defects & defects != 0
    }
}
