// SPDX-License-Identifier: GPL-2.0

//! What a planner is given: a view of the link and its LSPs, and the operator's constraints.

use super::advice::Advice;
use super::estimate::Verdict;
use super::knobs::Config;
use super::lifecycle::{Cause, Phase, Timers};
use super::lsp::{Lsp, Settings};
use super::uapi::{Gateable, Wish};
use crate::units::{Instant, Rate};

/// The managed LSPs' loads, by where they are.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    /// Here, and not expected to go.
    pub(super) staying: Rate,
    /// Gated, and still here.
    pub(super) going: Rate,
    /// Away, and will come by themselves.
    pub(super) coming: Rate,
    /// Might come: those that are idle, and a guess for those never yet measured.
    pub(super) possible: Rate,
    /// What the contracts of the LSPs that are here count for, and what those LSPs really offer.
    pub(super) contracted: Rate,
    pub(super) under_contract: Rate,
    pub(super) any_leaving: bool,
    pub(super) any_verifying: bool,
    /// The highest priority of a gated LSP, if there is any.
    pub(super) highest_gated: Option<u8>,
    pub(super) any_stuck: bool,
    pub(super) any_shed_by_hand: bool,
}

impl Totals {
    pub(super) fn of(now: Instant, lsps: &[Lsp]) -> Self {
        let mut totals = Self::default();
        let (mut measured, mut measured_load, mut unmeasured) = (0, Rate::ZERO, 0);
        for lsp in lsps.iter().filter(|lsp| lsp.used) {
            let known = lsp.traffic.load();
            let load = lsp.demand();
            if !lsp.settings.is_usual() {
                if lsp.settings.protects {
                    totals.staying += load;
                    continue;
                }
                if lsp.life.phase().is_here() || matches!(lsp.life.phase(), Phase::Idle { .. }) {
                    totals.contracted += load;
                    totals.under_contract += lsp.measured();
                }
            }
            totals.any_shed_by_hand |= lsp.shed_by_hand;
            measured += u64::from(known.is_some());
            measured_load += known.unwrap_or_default();
            if lsp.is_gated() {
                totals.highest_gated = totals.highest_gated.max(Some(lsp.settings.priority));
            }
            match *lsp.life.phase() {
                Phase::Carried { .. } | Phase::Refusing(_) => totals.staying += load,
                Phase::Stuck { .. } => {
                    totals.staying += load;
                    totals.any_stuck = true;
                }
                Phase::Leaving(_) => {
                    totals.going += load;
                    totals.any_leaving = true;
                }
                // No other service is shed to make room for it.
                Phase::Returning { .. } | Phase::SessionDown { .. } if lsp.life.is_reprieved() => {}
                Phase::Returning { .. } | Phase::SessionDown { .. } => {
                    totals.coming += load;
                    unmeasured += u64::from(load == Rate::ZERO);
                }
                Phase::Idle { .. } => {
                    totals.staying += load;
                    totals.possible += lsp.reserved(now);
                }
                Phase::Verifying(_) => totals.any_verifying = true,
                Phase::Shed(_) | Phase::Absent => {}
            }
        }
        // One that has never been seen here is taken to be like the others.
        let mean_kbit = measured_load.as_kbit().checked_div(measured).unwrap_or(0);
        totals.possible += Rate::from_kbit(mean_kbit * unmeasured);
        totals
    }

    /// Follows an LSP that was carried and is now leaving, as most are whose gate closes.
    pub(super) fn note_departure(&mut self, lsp: &Lsp) {
        let load = lsp.demand();
        (self.staying, self.going) = (self.staying - load, self.going + load);
        self.any_leaving = true;
        self.highest_gated = self.highest_gated.max(Some(lsp.settings.priority));
    }
}

/// One LSP, as a planner sees it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Service {
    pub(super) slot: usize,
    pub(super) settings: Settings,
    pub(super) shed_by_hand: bool,
    pub(super) phase: Phase,
    /// When it entered that phase.
    pub(super) since: Instant,
    /// The room that it needs, or zero if that is unknown.
    pub(super) load: Rate,
    /// Whether it has no traffic, so that this is only the load of its checks.
    pub(super) is_quiet: bool,
    /// The room that is kept for it while it is idle.
    pub(super) reserved: Rate,
    pub(super) is_steady: bool,
    /// Whether it has been let back at `away_limit_s`, and is not here yet.
    pub(super) is_reprieved: bool,
    pub(super) gateable: Gateable,
    /// When its hold-up time ends, if it is gated and there is room for it.
    pub(super) held_up_until: Option<Instant>,
    pub(super) advice: Advice,
    /// Whether the interlock lets its gate close.
    pub(super) may_close: bool,
}

impl Service {
    /// Whether a policy has a say in its share of the link: it has a load, it may go, and no plan
    /// has other wishes for it.
    #[inline]
    pub(super) fn competes(&self) -> bool {
        self.load > Rate::ZERO && self.advice.wish == Wish::Ready && self.may_go()
    }

    /// Whether it is here or on its way, and a gate may and would move it.
    #[inline]
    pub(super) fn may_go(&self) -> bool {
        (self.phase.is_carried()
            || self.phase.is_coming()
            || matches!(self.phase, Phase::Idle { .. }))
            && self.may_close
            && !self.settings.pinned
            && !self.is_reprieved
            && self.gateable == Gateable::Yes
    }
}

/// All that is known of a link at one moment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Snapshot<'a> {
    pub(super) now: Instant,
    /// Whether the radio is below its nominal rate, under a policy that sheds.
    pub(super) shedding: bool,
    /// Whether closing a gate withholds anything. An observer's does not.
    pub(super) gates_work: bool,
    /// While the balancer follows a plan, the bit of that plan's rung for the present capacity.
    pub(super) rung: Option<u32>,
    /// The rate at which the queue drains.
    pub(super) shaped: Rate,
    /// What the loads must fit in: a little less, by the headroom.
    pub(super) capacity: Rate,
    /// What the data queue holds.
    pub(super) queue_bytes: u64,
    /// The load that belongs to no managed LSP.
    pub(super) unmanaged: Rate,
    pub(super) totals: Totals,
    pub(super) queue: Verdict,
    /// What has happened since the last tick that calls for a look at the loads.
    pub(super) cause: Option<Cause>,
    /// Whether stuck LSPs have just become candidates again.
    pub(super) has_retried: bool,
    /// Whether it has been said already that the load does not fit and nothing more can go.
    pub(super) overload_is_known: bool,
    /// The earliest that a set may again be chosen to return.
    pub(super) next_review: Instant,
    pub(super) timers: Timers,
    pub(super) lsps: &'a [Lsp],
}

impl Snapshot<'_> {
    /// All the load that is here to stay, or on its way here.
    pub(super) fn committed(&self) -> Rate {
        self.unmanaged + self.totals.staying + self.totals.coming
    }

    #[inline(always)]
    pub(super) fn service(&self, slot: usize) -> Option<Service> {
        self.view(slot, self.lsps.get(slot)?)
    }

    #[inline(always)]
    fn view(&self, slot: usize, lsp: &Lsp) -> Option<Service> {
        let lsp = Some(lsp).filter(|lsp| lsp.used)?;
        Some(Service {
            slot,
            settings: lsp.settings,
            shed_by_hand: lsp.shed_by_hand,
            phase: *lsp.life.phase(),
            since: lsp.life.since(),
            load: lsp.demand(),
            is_quiet: lsp.traffic.data_load(lsp.life.phase()).is_none()
                && lsp.settings.committed_kbit == 0,
            reserved: lsp.reserved(self.now),
            is_steady: lsp.traffic.is_steady(),
            is_reprieved: lsp.life.is_reprieved(),
            gateable: lsp.gateable(self.now.as_nanos()),
            held_up_until: lsp.life.held_up_until(&self.timers),
            advice: lsp.advice,
            may_close: lsp.interlock.may_close(),
        })
    }

    /// Every managed LSP, in the order of their slots.
    #[inline(always)]
    pub(super) fn services(&self) -> impl Iterator<Item = Service> + '_ {
        // Once inlined, a pass over them works out only the fields that it reads.
        self.lsps.iter().enumerate().filter_map(
            #[inline(always)]
            |(slot, lsp)| self.view(slot, lsp),
        )
    }
}

/// What is laid down from outside, and holds whatever the policy would like.
#[derive(Clone, Copy, Debug)]
pub(super) struct Constraints {
    pub(super) config: Config,
    /// Whether every LSP that may go must go.
    pub(super) draining: bool,
}

impl Constraints {
    /// Whether the gate of an LSP with these settings must be closed.
    pub(super) fn force(&self, settings: Settings, shed_by_hand: bool) -> bool {
        (shed_by_hand || self.draining) && !settings.pinned
    }

    /// The same, of an LSP in a snapshot.
    pub(super) fn force_out(&self, service: &Service) -> bool {
        self.force(service.settings, service.shed_by_hand)
    }
}
