// SPDX-License-Identifier: GPL-2.0

//! The reasons for which a group refuses a command.

/// Why a command is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refused {
    /// The group has no protection path.
    Unprotected,
    /// A higher request is in force.
    Outranked,
    /// An operator's command is in force, at either end.
    Commanded,
    /// A path has signal fail, or the path that is asked for has a defect.
    Unsound,
    /// The ends do not both run 1:1 by a protocol that can be steered.
    Unsteerable,
    /// The path's port is down.
    PortDown,
    /// The frame could not be made.
    Unsent,
    /// The group's protection protocol has no such command.
    Unsupported,
    /// The protocol has failed, because the ends differ or the far end is silent.
    Mismatched,
    /// The group is frozen.
    Frozen,
    /// The path is not watched by BFD.
    NotBfd,
    /// The path is not locked at this end.
    NotLocked,
}
