// SPDX-License-Identifier: GPL-2.0

//! Who loses frames when the queue fills all the same: the lowest priority.
//!
//! All data shares one queue, so that no LSP is ever reordered. Each lower priority is admitted to
//! less of it. The lowest then holds the backlog at its own limit, and leaves room for the others.

use crate::balance::port::QueueShare;
use crate::balance::snapshot::Snapshot;
use crate::balance::tuning::{LEAST_QUEUE_SHARE, PRECEDENCE_SPAN, STANDING_BYTES};

const WORD_BITS: u8 = u64::BITS as u8;

/// The share of the queue for each priority. The default gives all of it to all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::balance) struct Precedence {
    /// A bit for each priority that has traffic on the link.
    present: [u64; 4],
    /// How many thousandths of the queue each of them has less than the one above it.
    step: u64,
}

impl Precedence {
    pub(in crate::balance) fn plan(link: &Snapshot<'_>) -> Self {
        let mut plan = Self::default();
        // A queue that does not stand is far from dropping anything, and frames pass faster so.
        if !link.queue.stands || !link.shedding && link.rung.is_none() {
            return plan;
        }
        for each in link
            .services()
            .filter(|each| each.phase.is_here() && !each.is_quiet)
        {
            let priority = each.settings.priority;
            if let Some(word) = plan.present.get_mut(usize::from(priority / WORD_BITS)) {
                *word |= 1 << (priority % WORD_BITS);
            }
        }
        let priorities: u32 = plan.present.iter().map(|word| word.count_ones()).sum();
        if priorities < 2 {
            return Self::default();
        }
        let whole = QueueShare::WHOLE.thousandths();
        // A step must hold the frames that a higher priority sends while one is taken out.
        let least_step = (STANDING_BYTES * whole).div_ceil(link.queue_bytes.max(1));
        plan.step = (PRECEDENCE_SPAN.of(whole) / u64::from(priorities - 1)).max(least_step);
        plan
    }

    pub(in crate::balance) fn share(&self, priority: u8) -> QueueShare {
        let mut words = self.present.iter().skip(usize::from(priority / WORD_BITS));
        let beside = words
            .next()
            .map_or(0, |word| word >> (priority % WORD_BITS) >> 1);
        let above = beside.count_ones() + words.map(|word| word.count_ones()).sum::<u32>();
        let whole = QueueShare::WHOLE.thousandths();
        let share = whole.saturating_sub(u64::from(above) * self.step);
        QueueShare::from_thousandths(share.max(LEAST_QUEUE_SHARE.of(whole)))
    }
}
