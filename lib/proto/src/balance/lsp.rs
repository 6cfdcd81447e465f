// SPDX-License-Identifier: GPL-2.0

//! One slot of a balancer's table, which holds what each stage keeps of an LSP.

use super::ais::AisSchedule;
use super::estimate::Traffic;
use super::knobs::Config;
use super::lifecycle::{Life, Phase, Timers};
use super::port::Sample;
use super::uapi::{Gateable, Protocol, Reason, State};
use crate::time::Nanos;
use crate::units::{Instant, Rate};

/// What the operator says of an LSP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// Higher is shed later.
    pub priority: u8,
    /// Whether it is never shed.
    pub pinned: bool,
    /// Among equals, the highest is shed first.
    pub order: u32,
    /// Whether its traffic has another route, which only a routed service has to declare.
    pub other_route: bool,
}

/// A managed LSP. The default value is an empty slot.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lsp {
    pub(super) used: bool,
    pub(super) settings: Settings,
    pub(super) shed_by_hand: bool,
    /// Whether a ring that this port belongs to is broken elsewhere.
    pub(super) ring_is_broken: bool,
    pub(super) added_at: Instant,
    pub(super) traffic: Traffic,
    pub(super) life: Life,
    pub(super) ais: AisSchedule,
}

impl Lsp {
    /// An LSP whose counters start at `sample`.
    pub(super) fn new(now: Instant, settings: Settings, sample: Sample) -> Self {
        Self {
            used: true,
            settings,
            shed_by_hand: false,
            ring_is_broken: false,
            added_at: now,
            traffic: Traffic::new(sample),
            life: Life::new(now),
            ais: AisSchedule::default(),
        }
    }

    /// The room that it needs: its load, or for an LSP without traffic that of its checks.
    #[inline]
    pub(super) fn demand(&self) -> Rate {
        let load = self.traffic.data_load(self.life.phase());
        load.or_else(|| self.traffic.liveness().load())
            .unwrap_or_default()
    }

    /// The room that is kept for it in case its traffic starts again.
    pub(super) fn reserved(&self, now: Instant) -> Rate {
        match *self.life.phase() {
            Phase::Idle { room_until } if now < room_until => {
                self.traffic.load().unwrap_or_default() - self.demand()
            }
            _ => Rate::ZERO,
        }
    }

    /// Whether its checks are withheld: it is gated, and is not being verified just now.
    pub fn withholds_checks(&self) -> bool {
        self.life.phase().withholds()
    }

    /// What the operator said of it.
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Where its traffic is, why, and since when.
    pub fn state(&self) -> (State, Reason, Nanos) {
        let life = &self.life;
        (life.phase().state(), life.reason(), life.since().as_nanos())
    }

    /// Whether its gate is closed, or with `observe_only` would be.
    pub fn is_gated(&self) -> bool {
        self.life.phase().is_gated()
    }

    /// Whether it was shed by hand.
    pub fn is_manual(&self) -> bool {
        self.shed_by_hand
    }

    /// How often its gate has closed.
    pub fn sheds(&self) -> u64 {
        self.life.closings()
    }

    /// Its load with its OAM: measured while it is here, remembered while it is away.
    pub fn load_kbit(&self) -> Option<u32> {
        self.traffic.load().map(Rate::as_kbit32)
    }

    /// The state in its latest check, and how long its far end takes to notice a gate.
    pub fn session(&self) -> Option<(u8, Nanos)> {
        let liveness = self.traffic.liveness();
        Some((liveness.latest()?.state, liveness.detection().as_nanos()))
    }

    /// The protocol of its checks, once one has passed.
    #[inline]
    pub fn protocol(&self) -> Option<Protocol> {
        Some(self.traffic.liveness().latest()?.protocol)
    }

    /// Why a gate could cut it off although it has checks to withhold, if that is so.
    #[inline]
    pub(super) fn lacks_a_way_out(&self) -> Option<Gateable> {
        match self.protocol()? {
            protocol if protocol.is_mpls() => None,
            _ if !self.settings.other_route => Some(Gateable::NoOtherRoute),
            Protocol::Cfm if self.ring_is_broken => Some(Gateable::RingFailure),
            _ => None,
        }
    }

    /// Whether a gate would move it.
    #[inline]
    pub fn gateable(&self, now: Nanos) -> Gateable {
        match self.traffic.gateable(Instant::from_nanos(now)) {
            Gateable::Protection => Gateable::Protection,
            by_its_checks => self.lacks_a_way_out().unwrap_or(by_its_checks),
        }
    }

    /// When its hold-up time ends, or when it may be tried again.
    pub fn until(&self, config: &Config) -> Option<Nanos> {
        let until = match *self.life.phase() {
            Phase::Stuck { retry_at } => Some(retry_at),
            _ => self.life.held_up_until(&Timers::new(config)),
        };
        until.map(Instant::as_nanos)
    }
}
