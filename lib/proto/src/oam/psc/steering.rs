// SPDX-License-Identifier: GPL-2.0

//! A manual switch that a program has asked for, and that ends by itself.
//!
//! PSC has no request that brings traffic home. But a manual switch outranks wait-to-restore and
//! do-not-revert, and its end leads to the normal state. So steering to the working path is a
//! manual switch too, whose lease is over from the start.

use crate::time::Nanos;
use crate::uapi::endpoint::status::{Cause, Path};

/// Where a program wants the traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steering {
    /// On the protection path, until this time.
    Away(Nanos),
    /// On the working path, as soon as the peer will follow.
    Home,
}

impl Steering {
    /// The path that is wanted.
    pub fn path(self) -> Path {
        match self {
            Self::Away(_) => Path::Protection,
            Self::Home => Path::Working,
        }
    }

    /// When the lease runs out.
    pub fn until(self) -> Nanos {
        match self {
            Self::Away(until) => until,
            Self::Home => 0,
        }
    }

    /// The cause of the state that follows the lease.
    pub(crate) fn ending(self) -> Cause {
        match self {
            Self::Away(_) => Cause::LeaseExpired,
            Self::Home => Cause::Steered,
        }
    }
}
