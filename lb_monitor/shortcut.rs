// SPDX-License-Identifier: GPL-2.0

//! Whether plain data may take the short way through the egress hook.

use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use crate::table::Depths;

/// It changes only under the monitor's lock.
#[derive(Default)]
pub(crate) struct Shortcut {
    /// The kinds of key that the short way looks for. With none, every frame goes the long way.
    depths: AtomicU32,
    /// Whether the timer rests until a frame passes.
    is_resting: AtomicBool,
}

impl Shortcut {
    /// Opens the short way for the table's `depths`, or closes it.
    pub(crate) fn set(&self, depths: Option<Depths>, is_resting: bool) {
        // Frames read these words, so each is written only when it changes.
        let depths = depths.unwrap_or_default();
        if self.depths() != depths {
            self.depths.store(depths.0, Relaxed);
        }
        if self.is_resting() != is_resting {
            self.is_resting.store(is_resting, Relaxed);
        }
    }

    #[inline(always)]
    pub(crate) fn depths(&self) -> Depths {
        Depths(self.depths.load(Relaxed))
    }

    #[inline(always)]
    pub(crate) fn is_resting(&self) -> bool {
        self.is_resting.load(Relaxed)
    }
}
