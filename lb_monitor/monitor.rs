// SPDX-License-Identifier: GPL-2.0

//! The state of one device's balancer.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use knet::{
    Arc, Box, Deferred, Device, DeviceRef, PolledCounters, Result, SpinLock, Timer, Vec, VlanPass,
    Work,
};
use proto::balance::knobs::Config;
use proto::balance::uapi::{Counter, MAX_LSPS};
use proto::balance::{self, Allowance, Candidate, Session, Shaping, SESSION_PLACES};
use proto::time::{Nanos, NEVER};

use crate::journal::Journal;
use crate::meter::Meter;
use crate::police::Policer;
use crate::ring::RingAlarms;
use crate::rules::Rules;
use crate::seen::Seen;
use crate::shortcut::Shortcut;
use crate::steer::Steering;
use crate::table::Table;

/// The place in [`Monitor::counters`] that no [`Counter`] has.
pub(crate) const UNMANAGED_BYTES: usize = 0;

/// The bit of [`Monitor::scrutiny`] that follows the knob `measure`.
pub(crate) const MEASURING: u32 = 1 << 31;

pub(crate) type Balancer = balance::Balancer<Vec<balance::Lsp>, Vec<Candidate>>;

/// All that decisions read and write.
pub(crate) struct Core {
    pub(crate) balancer: Box<Balancer>,
    pub(crate) journal: Journal,
    /// When the timer is set for.
    pub(crate) due: Nanos,
    /// What the tree was last asked to be, how it looked, and when it is next read.
    pub(crate) asked: (Option<Shaping>, Option<u32>),
    pub(crate) audit_at: Nanos,
    /// Since when the tree has been waiting for another shaping.
    pub(crate) behind_since: Nanos,
    /// What the card has been asked to let in. It changes only under RTNL.
    pub(crate) vlan_pass: Option<VlanPass>,
}

pub(crate) struct Monitor {
    pub(crate) dev: DeviceRef,
    pub(crate) rules: Rules,
    pub(crate) shortcut: Shortcut,
    pub(crate) policer: Policer,
    pub(crate) allowance: Allowance<Vec<Session>>,
    pub(crate) ring_alarms: RingAlarms,
    /// Why frames that arrive need a closer look: [`MEASURING`], plus the number of gated services
    /// that declare another route. It changes only under `core`.
    pub(crate) scrutiny: AtomicU32,
    pub(crate) meter: Meter,
    pub(crate) table: Table,
    pub(crate) seen: Seen,
    pub(crate) counters: PolledCounters<{ Counter::ALL.len() + 1 }>,
    pub(crate) core: SpinLock<Core>,
    /// Written only under RTNL.
    pub(crate) steering: SpinLock<Steering>,
    pub(crate) timer: Timer,
    pub(crate) teller: Work,
    steerer: Deferred,
}

/// A balancer takes a kilobyte of stack on its way to the heap, so that has a frame of its own.
#[inline(never)]
fn new_balancer(now: Nanos, config: &Config) -> Result<Box<Balancer>> {
    let slots = Vec::from_fn(MAX_LSPS, |_| balance::Lsp::default())?;
    let scratch = Vec::from_fn(MAX_LSPS, |_| Candidate::default())?;
    knet::boxed(Balancer::new(now, *config, slots, scratch))
}

impl Monitor {
    /// Never inlined, so that its large frame is gone before the caller goes deeper.
    #[inline(never)]
    pub(crate) fn new(dev: &Device, config: &Config, steerer: Deferred) -> Result<Arc<Self>> {
        let now = knet::now();
        let (journal, table, seen) = (Journal::new()?, Table::new()?, Seen::new(now)?);
        let (counters, timer, teller) = (PolledCounters::new()?, Timer::new()?, Work::new()?);
        let meter = Meter::new()?;
        let sessions = Vec::from_fn(SESSION_PLACES, |_| Session::default())?;
        let core = Core {
            balancer: new_balancer(now, config)?,
            journal,
            due: NEVER,
            asked: (None, None),
            audit_at: 0,
            behind_since: NEVER,
            vlan_pass: None,
        };
        knet::arc(Self {
            core: knet::spin_lock!(core, "lb_monitor_core")?,
            dev: dev.hold(),
            rules: Rules::new(),
            shortcut: Shortcut::default(),
            policer: Policer::default(),
            allowance: Allowance::new(sessions),
            ring_alarms: RingAlarms::default(),
            scrutiny: AtomicU32::new(0),
            meter,
            table,
            seen,
            counters,
            steering: knet::spin_lock!(Steering::default(), "lb_monitor_steering")?,
            timer,
            teller,
            steerer,
        })
    }

    #[inline]
    pub(crate) fn count(&self, counter: Counter) {
        self.counters.add(counter as usize, 1);
    }

    #[inline(always)]
    pub(crate) fn measures(&self) -> bool {
        self.scrutiny.load(Relaxed) & MEASURING != 0
    }

    /// Asks for a look at the tree now, because something that bears on it has changed.
    pub(crate) fn audit_soon(&self) {
        self.steerer.kick();
    }
}
