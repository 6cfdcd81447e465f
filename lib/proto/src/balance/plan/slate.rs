// SPDX-License-Identifier: GPL-2.0

//! A list of LSPs to choose among, and the ways of choosing that the planners share.

use core::cmp::Reverse;

use super::choose::{choose, keep_in_order, Candidate};
use super::policy::{Move, Note, Plan};
use crate::balance::advice::Advice;
use crate::balance::lifecycle::Phase;
use crate::balance::snapshot::{Service, Snapshot};
use crate::balance::uapi::Reason;
use crate::units::Rate;

/// An LSP's claim to room. Lower tiers are served first, and four things decide, in this order:
///
/// 1. One whose session is down displaces nobody.
/// 2. A higher priority goes ahead.
/// 3. An LSP with traffic goes ahead of one that has only its checks.
/// 4. Traffic that is here goes ahead of traffic on its way back, so nothing moves for an equal.
#[inline]
fn tier(service: &Service) -> u16 {
    let is_down = u16::from(matches!(service.phase, Phase::SessionDown { .. }));
    let is_returning = u16::from(matches!(service.phase, Phase::Returning { .. }));
    let rank = u16::from(u8::MAX - service.settings.priority);
    ((is_down << u8::BITS | rank) << 1 | u16::from(service.is_quiet)) << 1 | is_returning
}

pub(super) struct Slate<'a>(&'a mut [Candidate]);

impl<'a> Slate<'a> {
    /// Lists these LSPs, none of them kept yet.
    #[inline]
    pub(super) fn of(
        services: impl Iterator<Item = Service>,
        workspace: &'a mut [Candidate],
    ) -> Self {
        let (room, mut places) = (workspace.len(), workspace.iter_mut());
        services.for_each(
            #[inline(always)]
            |service| {
                if let Some(place) = places.next() {
                    place.enter(
                        tier(&service),
                        service.settings.order,
                        service.slot,
                        service.load,
                    );
                }
            },
        );
        let count = room - places.len();
        Self(workspace.get_mut(..count).unwrap_or_default())
    }

    /// Sorts the LSPs by their claims, and keeps as much load as fits in the `room` that each
    /// priority has. Returns the load kept.
    pub(super) fn keep_within(&mut self, link: &Snapshot<'_>, room: impl Fn(u8) -> Rate) -> Rate {
        let priority = |slot| link.service(slot).map_or(0, |each| each.settings.priority);
        choose(self.0, |slot| room(priority(slot)))
    }

    /// The same within the link's capacity, where `committed` is the load of these LSPs together
    /// with all other load. Returns all that would then be on the link.
    pub(super) fn keep_within_capacity(&mut self, link: &Snapshot<'_>, committed: Rate) -> Rate {
        let others = committed - self.0.iter().map(Candidate::load).sum();
        let room = link.capacity - others;
        others
            + match link.rung {
                None => self.keep_within(link, |_| room),
                Some(rung) => self.keep_as_advised(link, rung, room),
            }
    }

    /// Keeps what fits in `room`, and leaves out first the LSPs that the plan wants to go first.
    fn keep_as_advised(&mut self, link: &Snapshot<'_>, rung: u32, room: Rate) -> Rate {
        for each in self.0.iter_mut() {
            let advice = (link.service(each.slot())).map_or_else(Advice::default, |it| it.advice);
            let (tier, order) = (
                advice.rungs & rung != 0,
                Advice::LAST.saturating_sub(advice.rank),
            );
            each.enter(tier.into(), order.into(), each.slot(), each.load());
        }
        keep_in_order(self.0, room)
    }

    /// Each LSP, and whether it is kept.
    pub(super) fn entries<'s>(
        &'s self,
        link: &'s Snapshot<'_>,
    ) -> impl Iterator<Item = (Service, bool)> + 's {
        (self.0.iter()).filter_map(|each| Some((link.service(each.slot())?, each.kept)))
    }

    /// Strikes out those that `stays` does not name, and keeps the order of the rest.
    fn retain(self, stays: impl Fn(&Candidate) -> bool) -> Self {
        let mut count = 0;
        for at in 0..self.0.len() {
            let staying = self.0.get(at).copied().filter(&stays);
            if let Some((each, place)) = staying.zip(self.0.get_mut(count)) {
                place.take_after(&each);
                count += 1;
            }
        }
        Self(self.0.get_mut(..count).unwrap_or_default())
    }

    pub(super) fn kept(self) -> Self {
        self.retain(|each| each.kept)
    }

    pub(super) fn left_out(self) -> Self {
        self.retain(|each| !each.kept)
    }

    pub(super) fn only(self, link: &Snapshot<'_>, which: impl Fn(&Service) -> bool) -> Self {
        self.retain(|each| {
            link.service(each.slot())
                .is_some_and(|service| which(&service))
        })
    }

    /// The plan that closes the gates of all that are listed.
    pub(super) fn close(self, reason: Reason) -> Plan<'a> {
        Plan::to(Move::Close, self.0, reason)
    }

    /// The plan that opens them.
    pub(super) fn open(self, reason: Reason) -> Plan<'a> {
        Plan::to(Move::Open, self.0, reason)
    }
}

/// Answers the queue by shedding one LSP: of the lowest priority, the last in the configured order.
pub(super) fn shed_last<'a>(
    services: impl Iterator<Item = Service>,
    workspace: &'a mut [Candidate],
    reason: Reason,
) -> Plan<'a> {
    let last = services.max_by_key(|each| (Reverse(each.settings.priority), each.settings.order));
    let plan = Slate::of(last.into_iter(), workspace).close(reason);
    Plan {
        overload: last.is_none().then_some(reason),
        ..plan.noting(Note::QueueAnswered)
    }
}
