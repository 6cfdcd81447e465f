// SPDX-License-Identifier: GPL-2.0

//! One slot of a balancer's table, which holds what each stage keeps of an LSP.

use super::advice::Advice;
use super::estimate::Traffic;
use super::interlock::Interlock;
use super::knobs::Config;
use super::lifecycle::{Life, Phase, Timers};
use super::port::Sample;
use super::uapi::{Gateable, Protocol, Reason, State};
use crate::oam::ais::AisSchedule;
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
    /// Whether this is its service's protection path, which is watched and never shed.
    pub protects: bool,
    /// Whether it makes promises, or as a protection path may be gated to call its service back.
    pub recall: bool,
    /// The load that counts in place of the measured one, or 0.
    pub committed_kbit: u32,
    /// Whether local repair moves it, and no gate. A protection path is then a bypass.
    pub bypass: bool,
}

impl Settings {
    /// Whether the room that its LSP needs is simply what was measured.
    #[inline]
    pub(super) fn is_usual(&self) -> bool {
        !self.protects && self.committed_kbit == 0
    }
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
    pub(super) advice: Advice,
    pub(super) interlock: Interlock,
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
            advice: Advice::default(),
            interlock: match settings.recall && !settings.protects {
                true => Interlock::after_restart(now),
                false => Interlock::Free,
            },
        }
    }

    /// Its load, or for an LSP without traffic that of its checks.
    #[inline]
    pub(super) fn measured(&self) -> Rate {
        let load = self.traffic.data_load(self.life.phase());
        load.or_else(|| self.traffic.liveness().load())
            .unwrap_or_default()
    }

    /// The room that it needs. A protection path needs none for traffic that is elsewhere.
    #[inline]
    pub(super) fn demand(&self) -> Rate {
        match self.settings {
            settings if settings.is_usual() => self.measured(),
            Settings {
                protects: false,
                committed_kbit,
                ..
            } => Rate::from_kbit(committed_kbit.into()),
            _ if self.life.phase().is_here() => self.measured(),
            _ => self.traffic.liveness().load().unwrap_or_default(),
        }
    }

    /// The room that is kept for it in case its traffic starts again.
    pub(super) fn reserved(&self, now: Instant) -> Rate {
        match *self.life.phase() {
            Phase::Idle { room_until } if now < room_until && self.settings.is_usual() => {
                self.traffic.load().unwrap_or_default() - self.demand()
            }
            _ => Rate::ZERO,
        }
    }

    /// Until when it needs no tick if no frame passes, the deadline of its phase apart.
    pub(super) fn rests_until(&self, now: Instant) -> Instant {
        match self.life.phase() {
            // Their times are kept from tick to tick.
            phase if phase.is_gated() || matches!(phase, Phase::Returning { .. }) => now,
            _ => self.traffic.next_sign(now).min(self.ais.due()),
        }
    }

    /// Whether its checks are withheld: it is gated and is not being verified, or is being recalled.
    pub fn withholds_checks(&self) -> bool {
        self.life.phase().withholds() && !self.settings.bypass || self.interlock.withholds()
    }

    /// What binds its gate.
    pub fn interlock(&self) -> Interlock {
        self.interlock
    }

    /// What the plan says of it, while the balancer follows one.
    pub fn advice(&self) -> Advice {
        self.advice
    }

    /// The load of its checks while its session is up, if that ever was.
    pub fn checks_kbit(&self) -> Option<u32> {
        self.traffic.liveness().load().map(Rate::as_kbit32)
    }

    pub(super) fn session_is_up(&self, ticked_at: Instant) -> bool {
        let liveness = self.traffic.liveness();
        liveness.latest().is_some() && !liveness.is_down(ticked_at)
    }

    /// Whether PSC or APS has passed lately.
    pub fn is_switched(&self, now: Nanos) -> bool {
        (self.traffic.liveness()).is_protection(Instant::from_nanos(now))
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
            _ if self.settings.protects => Gateable::Protection,
            _ if self.settings.bypass => Gateable::Yes,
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
