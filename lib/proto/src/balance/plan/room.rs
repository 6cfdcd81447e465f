// SPDX-License-Identifier: GPL-2.0

//! The room that a shed LSP must fit in to return, which depends on its priority.

use crate::balance::knobs::Knob;
use crate::balance::snapshot::{Constraints, Snapshot};
use crate::units::{Rate, Share};

const PRIORITIES: usize = u8::MAX as usize + 1;

/// This takes a kilobyte, so make it where it is used and lend it from there.
pub(in crate::balance) struct Room {
    /// The capacity less the hysteresis. Outside a fade everything fits.
    whole: Rate,
    /// All that is here, on its way, or might be.
    taken: Rate,
    /// For each priority, the kbit/s of that which lower priorities would give up for it.
    yielded_kbit: [u32; PRIORITIES],
}

impl Default for Room {
    fn default() -> Self {
        Self {
            whole: Rate::UNLIMITED,
            taken: Rate::ZERO,
            yielded_kbit: [0; PRIORITIES],
        }
    }
}

impl Room {
    /// Works out the room for each priority that a gated LSP has.
    pub(in crate::balance) fn survey(&mut self, link: &Snapshot<'_>, constraints: &Constraints) {
        // A plan has weighed the room already, together with that of the other paths.
        if !link.shedding || link.rung.is_some() {
            return;
        }
        let hysteresis = Share::percent(constraints.config.get(Knob::HysteresisPercent));
        self.whole = link.capacity * hysteresis.rest();
        self.taken = link.committed() + link.totals.possible;

        // No priority is lower than 0, so most links need no pass over their LSPs.
        let Some(highest @ 1..) = link.totals.highest_gated else {
            return;
        };
        for lesser in link
            .services()
            .filter(|each| each.settings.priority < highest)
        {
            let held = if lesser.competes() {
                lesser.load
            } else {
                Rate::ZERO
            } + lesser.reserved;
            let above = usize::from(lesser.settings.priority) + 1;
            if let Some(kbit) = self.yielded_kbit.get_mut(above) {
                *kbit = kbit.saturating_add(held.as_kbit32());
            }
        }
        let mut below = 0u32;
        for kbit in self.yielded_kbit.iter_mut().take(usize::from(highest) + 1) {
            below = below.saturating_add(*kbit);
            *kbit = below;
        }
    }

    /// What is free, and what lower priorities hold.
    pub(in crate::balance) fn at(&self, priority: u8) -> Rate {
        let yielded = self.yielded_kbit.get(usize::from(priority));
        self.whole + Rate::from_kbit(yielded.copied().unwrap_or(0).into()) - self.taken
    }
}
