// SPDX-License-Identifier: GPL-2.0

//! Which path a group's frames take, in a form that they can read without a lock.

use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

use proto::endpoint::group::Selector;
use proto::endpoint::status::Path;

/// The control plane's [`Selector`], in one word.
#[derive(Default)]
pub(crate) struct Steering(AtomicU8);

#[derive(Clone, Copy)]
pub(crate) struct Course(u8);

impl Course {
    const PROTECTION: u8 = 1;
    const DUPLICATES: u8 = 2;
    const TAKES_BOTH: u8 = 4;
    /// The working path's bit; the protection path's is the next.
    const BLOCKED: u8 = 8;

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

    pub(crate) fn blocks(self, path: Path) -> bool {
        self.0 & (Self::BLOCKED << path as u8) != 0
    }
}

impl Steering {
    pub(crate) fn set(&self, selector: &Selector) {
        let [working, protection] = selector.blocked.map(u8::from);
        let bits = (u8::from(selector.selected == Path::Protection) * Course::PROTECTION)
            | (u8::from(selector.duplicates) * Course::DUPLICATES)
            | (u8::from(selector.takes_both) * Course::TAKES_BOTH)
            | ((working | (protection << 1)) * Course::BLOCKED);
        self.0.store(bits, Relaxed);
    }

    #[inline]
    pub(crate) fn get(&self) -> Course {
        Course(self.0.load(Relaxed))
    }
}
