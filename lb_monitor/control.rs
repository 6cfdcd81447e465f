// SPDX-License-Identifier: GPL-2.0

//! What an operator can change. Each change is made whole, or not at all.

use knet::code::{EBUSY, EEXIST, EINVAL, ENOENT, ENOSPC, ETIMEDOUT};
use knet::{Arc, Error, Rcu, Result, Rtnl};
use proto::balance::key::Key;
use proto::balance::knobs::Config;
use proto::balance::message::Pair;
use proto::balance::neighbours::Declared;
use proto::balance::uapi::Gateable;
use proto::balance::{Refusal, Settings};

use crate::decide::decide;
use crate::lsp::Lsp;
use crate::monitor::Monitor;
use crate::refusal::bad_value;

const NO_SUCH_LSP: Error = ENOENT.because(c"the balancer has no LSP of that name");
const FULL: Error = ENOSPC.because(c"the balancer manages 1024 LSPs already");
const PROTECTION: Error =
    EINVAL.because(c"the LSP carries PSC or APS, so it is a protection LSP, and must not be gated");

/// The settings that a request gives for an LSP.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wishes {
    pub(crate) priority: Option<u8>,
    pub(crate) pinned: Option<bool>,
    pub(crate) order: Option<u32>,
    pub(crate) other_route: Option<bool>,
    pub(crate) cfm_level: Option<Option<u8>>,
    pub(crate) multihop: Option<Option<Pair>>,
    pub(crate) protects: Option<bool>,
    pub(crate) recall: Option<bool>,
    pub(crate) committed_kbit: Option<u32>,
    pub(crate) bypass: Option<bool>,
}

impl Wishes {
    fn over(self, old: Settings) -> Result<Settings> {
        let settings = Settings {
            priority: self.priority.unwrap_or(old.priority),
            pinned: self.pinned.unwrap_or(old.pinned),
            order: self.order.unwrap_or(old.order),
            other_route: self.other_route.unwrap_or(old.other_route),
            protects: self.protects.unwrap_or(old.protects),
            recall: self.recall.unwrap_or(old.recall),
            committed_kbit: self.committed_kbit.unwrap_or(old.committed_kbit),
            bypass: self.bypass.unwrap_or(old.bypass),
        };
        if settings.bypass && settings.recall {
            return Err(
                EINVAL.because(c"an LSP with a bypass returns at once, and needs no recall")
            );
        }
        let is_of_working = settings.pinned || settings.other_route || settings.committed_kbit > 0;
        match settings.protects && is_of_working {
            true => Err(EINVAL
                .because(c"pinned, other_route and committed_kbit are not for a protection path")),
            false => Ok(settings),
        }
    }

    /// To a VLAN that protects, the working path is the other route.
    fn over_declared(self, old: Declared, key: Key, settings: Settings) -> Declared {
        Declared {
            other_route: settings.other_route || settings.protects && key.labels().next().is_none(),
            cfm_level: self.cfm_level.unwrap_or(old.cfm_level),
            multihop: self.multihop.unwrap_or(old.multihop),
        }
    }
}

pub(crate) fn refused(refusal: Refusal) -> Error {
    match refusal {
        Refusal::NoSuchLsp => NO_SUCH_LSP,
        Refusal::Pinned => EINVAL.because(c"the LSP is pinned"),
        Refusal::Protection => PROTECTION,
        Refusal::NoChecks => EINVAL
            .because(c"none of the LSP's continuity checks pass here, so a gate would not move it"),
        Refusal::NoOtherRoute => {
            EINVAL.because(c"the service does not declare other_route, so a gate could cut it off")
        }
        Refusal::RingFailure => EBUSY.because(c"the ring has a failure elsewhere"),
        Refusal::Draining => EBUSY.because(c"the link is being drained"),
        Refusal::NotRecallable => EINVAL.because(
            c"it needs recall: a working path to promise, and to be recalled a protection path on a balancer that does not only observe",
        ),
        Refusal::SessionDown => EBUSY.because(c"the LSP's session is down"),
        Refusal::Gated => EBUSY.because(c"the LSP's gate is closed, or is about to be"),
        Refusal::NoSwitching => EINVAL.because(c"no PSC or APS has been seen on the LSP"),
        Refusal::Late => ETIMEDOUT
            .because(c"the gate is closed already, or would be for longer than the promises hold"),
    }
}

/// Changes the knobs that `edit` sets. It runs under the lock.
pub(crate) fn configure(monitor: &Monitor, edit: impl FnOnce(&mut Config) -> Result) -> Result {
    decide(monitor, |balancer, now, port| {
        let mut config = *balancer.config();
        edit(&mut config)?;
        config.check().map_err(bad_value)?;
        monitor.rules.follow(&config);
        balancer.configure(now, config, port);
        monitor.audit_soon();
        Ok(())
    })
}

pub(crate) fn slot_of(monitor: &Monitor, name: &str, rtnl: &Rtnl) -> Result<usize> {
    monitor.table.named(name, rtnl).ok_or(NO_SUCH_LSP)
}

/// Makes an LSP, if its tags and labels may be managed. It may take over the key `replaced`.
fn admit(
    monitor: &Monitor,
    name: &str,
    (key, declared): (Key, Declared),
    settings: Settings,
    replaced: Option<Key>,
) -> Result<Arc<Lsp>> {
    if Some(key) != replaced && monitor.table.exact(key, &Rcu::lock()).is_some() {
        return Err(EEXIST.because(c"another LSP has the same tags and labels"));
    }
    if key.labels().next().is_some() && declared != Declared::default() {
        return Err(
            EINVAL.because(c"other_route, cfm_level and multihop are for a service without labels")
        );
    }
    if settings.bypass && (key.labels().next().is_none() || key.vlans().next().is_some()) {
        return Err(EINVAL.because(c"bypass is for an LSP with labels and no VLANs"));
    }
    let seen = monitor.seen.get(key).filter(|_| !settings.protects);
    if seen.is_some_and(|seen| seen.gateable == Gateable::Protection) {
        return Err(PROTECTION);
    }
    Lsp::new(name, key, declared)
}

fn enter(monitor: &Monitor, lsp: Arc<Lsp>, settings: Settings, rtnl: &Rtnl) -> Result {
    decide(monitor, |balancer, now, port| {
        let slot = balancer.free_slot().ok_or(FULL)?;
        monitor.table.insert(slot, lsp, rtnl);
        balancer.add(now, settings, port).map(drop).ok_or(FULL)
    })
}

/// The settings of a new LSP, which goes before all others.
fn last_in_order(monitor: &Monitor, _: &Rtnl) -> Settings {
    let core = monitor.core.lock();
    let orders = core.balancer.lsps().map(|(_, lsp)| lsp.settings().order);
    Settings {
        order: orders.max().map_or(0, |order| order.saturating_add(1)),
        ..Settings::default()
    }
}

fn forget(monitor: &Monitor, slot: usize, rtnl: &Rtnl) {
    let retired = decide(monitor, |balancer, now, port| {
        balancer.remove(now, slot, port);
        monitor.table.remove(slot, rtnl)
    });
    drop(retired);
}

pub(crate) fn add_lsp(
    monitor: &Monitor,
    name: &str,
    key: Key,
    wishes: Wishes,
    rtnl: &Rtnl,
) -> Result {
    if monitor.table.named(name, rtnl).is_some() {
        return Err(EEXIST.because(c"another LSP has that name"));
    }
    let settings = wishes.over(last_in_order(monitor, rtnl))?;
    let declared = wishes.over_declared(Declared::default(), key, settings);
    let lsp = admit(monitor, name, (key, declared), settings, None)?;
    enter(monitor, lsp, settings, rtnl)
}

/// With other tags, labels or declarations, or as the other path, it is another LSP, which starts with an open gate.
pub(crate) fn change_lsp(
    monitor: &Monitor,
    name: &str,
    key: Option<Key>,
    wishes: Wishes,
    rtnl: &Rtnl,
) -> Result {
    let slot = slot_of(monitor, name, rtnl)?;
    let old = monitor
        .core
        .lock()
        .balancer
        .lsp(slot)
        .map(|lsp| lsp.settings());
    let old = old.ok_or(NO_SUCH_LSP)?;
    let settings = wishes.over(old)?;
    let was = (monitor.table.get(slot, &Rcu::lock())).map(|lsp| (lsp.key, lsp.declared()));
    let (old_key, old_declared) = was.ok_or(NO_SUCH_LSP)?;
    let key = key.unwrap_or(old_key);
    let wanted = (key, wishes.over_declared(old_declared, key, settings));
    if Some(wanted) == was && (settings.protects, settings.bypass) == (old.protects, old.bypass) {
        decide(monitor, |balancer, now, port| {
            balancer.update(now, slot, settings, port)
        });
        return Ok(());
    }
    let lsp = admit(monitor, name, wanted, settings, Some(old_key))?;
    forget(monitor, slot, rtnl);
    enter(monitor, lsp, settings, rtnl)
}

pub(crate) fn remove_lsp(monitor: &Monitor, name: &str, rtnl: &Rtnl) -> Result {
    slot_of(monitor, name, rtnl).map(|slot| forget(monitor, slot, rtnl))
}

pub(crate) fn shed(monitor: &Monitor, name: &str, rtnl: &Rtnl) -> Result {
    let slot = slot_of(monitor, name, rtnl)?;
    decide(monitor, |balancer, now, port| {
        // Whether the gate would work goes by the checks up to now, and not up to the last tick.
        balancer.tick(now, port);
        balancer.shed(now, slot, port)
    })
    .map_err(refused)
}

pub(crate) fn restore(monitor: &Monitor, name: &str, rtnl: &Rtnl) -> Result {
    let slot = slot_of(monitor, name, rtnl)?;
    decide(monitor, |balancer, now, port| {
        balancer.restore(now, slot, port)
    })
    .map_err(refused)
}
