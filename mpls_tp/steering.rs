// SPDX-License-Identifier: GPL-2.0

//! Which path a group's frames take, in a form that they can read without a lock.

use core::sync::atomic::{AtomicU16, Ordering::Relaxed};

use proto::endpoint::group::Selector;
use proto::endpoint::status::Path;

/// The control plane's [`Selector`], in one word.
#[derive(Default)]
pub(crate) struct Steering(AtomicU16);

#[derive(Clone, Copy)]
pub(crate) struct Course(u16);

impl Course {
    const PROTECTION: u16 = 1;
    const DUPLICATES: u16 = 2;
    const TAKES_BOTH: u16 = 4;
    // Each of these is the working path's bit, and the protection path's is the next.
    const BLOCKED: u16 = 1 << 3;
    const LOCKED: u16 = 1 << 5;
    const LOOPED: u16 = 1 << 7;

    pub(crate) fn selected(self) -> Path {
        match self.0 & Self::PROTECTION {
            0 => Path::Working,
            _ => Path::Protection,
        }
    }

    pub(crate) fn duplicates(self) -> bool {
        self.0 & Self::DUPLICATES != 0
    }

    pub(crate) fn takes(self, path: Path) -> bool {
        path == self.selected() || self.0 & Self::TAKES_BOTH != 0
    }

    /// Whether the path is misconnected or locked.
    pub(crate) fn blocks(self, path: Path) -> bool {
        self.0 & ((Self::BLOCKED | Self::LOCKED) << path as u8) != 0
    }

    pub(crate) fn locks(self, path: Path) -> bool {
        self.0 & (Self::LOCKED << path as u8) != 0
    }

    pub(crate) fn loops(self, path: Path) -> bool {
        self.0 & (Self::LOOPED << path as u8) != 0
    }
}

impl Steering {
    pub(crate) fn set(&self, selector: &Selector) {
        let pair =
            |[working, protection]: [bool; 2]| u16::from(working) | u16::from(protection) << 1;
        let bits = (u16::from(selector.selected == Path::Protection) * Course::PROTECTION)
            | (u16::from(selector.duplicates) * Course::DUPLICATES)
            | (u16::from(selector.takes_both) * Course::TAKES_BOTH)
            | (pair(selector.blocked) * Course::BLOCKED)
            | (pair(selector.locked) * Course::LOCKED)
            | (pair(selector.looped) * Course::LOOPED);
        self.0.store(bits, Relaxed);
    }

    #[inline]
    pub(crate) fn get(&self) -> Course {
        Course(self.0.load(Relaxed))
    }
}
