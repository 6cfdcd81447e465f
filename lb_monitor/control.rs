// SPDX-License-Identifier: GPL-2.0

//! What an operator can change. Each change is made whole, or not at all.

use knet::code::{EBUSY, EEXIST, EINVAL, ENOENT, ENOSPC};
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
}

impl Wishes {
    fn over(self, old: Settings) -> Settings {
        Settings {
            priority: self.priority.unwrap_or(old.priority),
            pinned: self.pinned.unwrap_or(old.pinned),
            order: self.order.unwrap_or(old.order),
            other_route: self.other_route.unwrap_or(old.other_route),
        }
    }

    fn over_declared(self, old: Declared) -> Declared {
        Declared {
            other_route: self.other_route.unwrap_or(old.other_route),
            cfm_level: self.cfm_level.unwrap_or(old.cfm_level),
            multihop: self.multihop.unwrap_or(old.multihop),
        }
    }
}

fn refused(refusal: Refusal) -> Error {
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

fn slot_of(monitor: &Monitor, name: &str, rtnl: &Rtnl) -> Result<usize> {
    monitor.table.named(name, rtnl).ok_or(NO_SUCH_LSP)
}

/// Makes an LSP, if its tags and labels may be managed. It may take over the key `replaced`.
fn admit(
    monitor: &Monitor,
    name: &str,
    (key, declared): (Key, Declared),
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
    if (monitor.seen.get(key)).is_some_and(|seen| seen.gateable == Gateable::Protection) {
        return Err(PROTECTION);
    }
    Lsp::new(name, key, declared)
}

fn enter(monitor: &Monitor, lsp: Arc<Lsp>, wishes: Wishes, rtnl: &Rtnl) -> Result {
    decide(monitor, |balancer, now, port| {
        let slot = balancer.free_slot().ok_or(FULL)?;
        let orders = balancer.lsps().map(|(_, lsp)| lsp.settings().order);
        let last = Settings {
            order: orders.max().map_or(0, |order| order.saturating_add(1)),
            ..Settings::default()
        };
        monitor.table.insert(slot, lsp, rtnl);
        balancer
            .add(now, wishes.over(last), port)
            .map(drop)
            .ok_or(FULL)
    })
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
    let declared = wishes.over_declared(Declared::default());
    let lsp = admit(monitor, name, (key, declared), None)?;
    enter(monitor, lsp, wishes, rtnl)
}

/// With other tags, labels or declarations it is another LSP, which starts with an open gate.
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
    let settings = wishes.over(old.ok_or(NO_SUCH_LSP)?);
    let was = (monitor.table.get(slot, &Rcu::lock())).map(|lsp| (lsp.key, lsp.declared()));
    let (old_key, old_declared) = was.ok_or(NO_SUCH_LSP)?;
    let wanted = (key.unwrap_or(old_key), wishes.over_declared(old_declared));
    if Some(wanted) == was {
        decide(monitor, |balancer, now, port| {
            balancer.update(now, slot, settings, port)
        });
        return Ok(());
    }
    let lsp = admit(monitor, name, wanted, Some(old_key))?;
    forget(monitor, slot, rtnl);
    let wishes = Wishes {
        priority: Some(settings.priority),
        pinned: Some(settings.pinned),
        order: Some(settings.order),
        other_route: Some(settings.other_route),
        ..wishes
    };
    enter(monitor, lsp, wishes, rtnl)
}

pub(crate) fn remove_lsp(monitor: &Monitor, name: &str, rtnl: &Rtnl) -> Result {
    slot_of(monitor, name, rtnl).map(|slot| forget(monitor, slot, rtnl))
}

pub(crate) fn shed(monitor: &Monitor, name: &str, rtnl: &Rtnl) -> Result {
    let slot = slot_of(monitor, name, rtnl)?;
    decide(monitor, |balancer, now, port| {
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
