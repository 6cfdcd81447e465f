// SPDX-License-Identifier: GPL-2.0

//! An operator's loopback at a transit node (RFC 6435 section 4).

use crate::time::Nanos;
use crate::uapi::repair::State;

/// One direction's part in a loopback. The node that runs the LSP's machine turns or drops the
/// frames, and the machine keeps the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loopback {
    /// Whether this direction's frames are returned. Otherwise it carries those that are, and its
    /// own are dropped.
    pub is_returned: bool,
    /// When it ends by itself.
    pub until: Nanos,
}

impl Loopback {
    pub(super) fn state(self) -> State {
        match self.is_returned {
            true => State::Looped,
            false => State::Blocked,
        }
    }
}
