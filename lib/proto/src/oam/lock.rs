// SPDX-License-Identifier: GPL-2.0

//! Taking a path out of service, and looping it back (RFC 6435).

use super::pace::{lifetime, Beat, Lease};
use crate::time::{Nanos, SECOND};
use crate::uapi::endpoint::status::Defect;
use crate::uapi::endpoint::Refused;

/// The seconds between our lock messages, which is the RFC's default.
pub const REFRESH_S: u8 = 1;

/// The lock of one path. It holds while either end asks for it.
#[derive(Clone, Copy, Debug)]
pub struct Lock {
    here: bool,
    looped: bool,
    beat: Beat,
    there: Lease,
}

impl Default for Lock {
    fn default() -> Self {
        Self {
            here: false,
            looped: false,
            beat: Beat::STOPPED,
            there: Lease::default(),
        }
    }
}

impl Lock {
    /// Takes an operator's lock, or its end, which also ends a loopback.
    pub fn set(&mut self, locked: bool, now: Nanos) {
        self.here = locked;
        self.looped &= locked;
        let interval = locked.then_some(Nanos::from(REFRESH_S) * SECOND);
        self.beat.run(interval, now);
    }

    /// Begins or ends a loopback. The far end's lock is not enough for one, since a loopback sends
    /// its messages back unread.
    pub fn set_loopback(&mut self, looped: bool) -> Result<(), Refused> {
        if looped && !self.here {
            return Err(Refused::NotLocked);
        }
        self.looped = looped;
        Ok(())
    }

    /// Whether an operator at this end has locked the path.
    pub fn is_ours(&self) -> bool {
        self.here
    }

    /// Whether the path is looped back.
    #[inline]
    pub fn is_looped(&self) -> bool {
        self.looped
    }

    /// The path leads to another end now, so the far end's lock is void.
    pub fn forget_peer(&mut self) {
        self.there = Lease::default();
    }

    /// Takes a valid lock instruct message. The latest says how long the lock lasts, so the far end can
    /// cut short one that a stray message has asked for.
    pub fn instruct(&mut self, refresh_s: u8, now: Nanos) {
        let refresh = Nanos::from(refresh_s) * SECOND;
        self.there = Lease::default();
        self.there.extend(lifetime(refresh), now);
    }

    /// Derives the defects, as bits.
    pub fn assess(&mut self, now: Nanos) -> u32 {
        Defect::LockedHere.bit_if(self.here)
            | Defect::LockedThere.bit_if(self.there.stands(now))
            | Defect::Loopback.bit_if(self.looped)
    }

    /// Whether a lock message is to go now.
    pub fn transmit(&mut self, now: Nanos) -> bool {
        self.beat.strikes(now)
    }

    /// When [`Lock::assess`] and [`Lock::transmit`] are to be called next.
    pub fn due(&self) -> Nanos {
        self.there.due().min(self.beat.window().due)
    }
}
