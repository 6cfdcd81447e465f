// SPDX-License-Identifier: GPL-2.0

//! Letting an LSP that does not fit stay all the same, because its traffic may slow down to suit.
//!
//! The load of greedy TCP is what it was given, so it never fits a slower link. If the traffic does
//! not slow down, the queue's verdict turns to unyielding within half a second, and then it goes.

use super::slate::Slate;
use crate::balance::estimate::Pressure;
use crate::balance::lifecycle::Cause;
use crate::balance::snapshot::{Service, Snapshot};
use crate::balance::tuning::{BARELY_OVER, FULL_WITHIN, HALF_USED, IDLE_LINK};
use crate::units::Rate;

/// An LSP that stays on trial.
pub(super) enum Trial {
    /// It stays beside those that fit.
    Beside(Service),
    /// It stays, and the lower priorities that would have had its room go.
    Alone(Service),
}

/// The trial that is worth making, given the `slate`'s choice, which leaves `remaining` on the link.
pub(super) fn choose(
    link: &Snapshot<'_>,
    slate: &Slate<'_>,
    remaining: Rate,
    cause: Cause,
) -> Option<Trial> {
    let here = || {
        slate
            .entries(link)
            .filter(|(each, _)| each.phase.is_carried() && !each.is_quiet)
    };
    // It will fill the queue, so no LSP of a higher priority may be here to suffer from that.
    let top_priority = here().next()?.0.settings.priority;
    let left_out = here().filter(|&(each, kept)| !kept && each.settings.priority == top_priority);
    let left_out = left_out.map(|(each, _)| each);
    let barely_over = link.shaped + link.shaped * BARELY_OVER;

    if link.queue.pressure == Pressure::Unyielding {
        // Something does not slow down. If this LSP is no more than the link takes, it may be
        // the lower priorities, whose frames it has been crowding out.
        let spared = left_out.min_by_key(|each| each.load)?;
        let (best_kept, _) = here().find(|&(_, kept)| kept)?;
        let only_lower_stay = best_kept.settings.priority < top_priority;
        // TCP that has slowed down to suit the link still has the mean of its faster past.
        let overstated = link.unmanaged + link.totals.staying - link.queue.offered;
        let would_fit = spared.load - overstated <= barely_over;
        return (only_lower_stay && would_fit).then_some(Trial::Alone(spared));
    }

    let is_greedy = link.queue.pressure == Pressure::Elastic || link.queue.was_pushed;
    // The surer it is that the traffic will slow down, the less waste it takes to try.
    let goes_to_waste = match (link.queue.pressure, link.queue.was_pushed) {
        (Pressure::Elastic, _) => remaining < link.capacity - link.capacity * FULL_WITHIN,
        (_, true) => remaining < link.capacity * HALF_USED,
        (_, false) => remaining < link.capacity * IDLE_LINK,
    };
    if !goes_to_waste {
        return None;
    }
    let has_just_filled_it = cause != Cause::RateFell && link.committed() <= barely_over;
    let eligible = left_out.filter(|each| is_greedy || has_just_filled_it || !each.is_steady);
    eligible.min_by_key(|each| each.load).map(Trial::Beside)
}
