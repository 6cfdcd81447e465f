// SPDX-License-Identifier: GPL-2.0

//! Keeping the qdisc tree and the card in line with the policy, under RTNL.

use core::sync::atomic::Ordering::Relaxed;

use knet::{Rtnl, Vlans};
use proto::balance::knobs::Knob;
use proto::balance::uapi::{EventKind, Tree};
use proto::balance::Shaping;
use proto::time::NEVER;

use crate::decide::announce;
use crate::monitor::Monitor;
use crate::{listen, steer as tree};

/// Gives the tree these settings, or its own. Returns its state if that could be read.
pub(crate) fn steer(monitor: &Monitor, shaping: Option<Shaping>, rtnl: &Rtnl) -> Option<Tree> {
    let mut steering = *monitor.steering.lock();
    let tree = steering.steer(&monitor.dev, shaping, rtnl);
    *monitor.steering.lock() = steering;
    tree
}

/// Has the card let these VLANs in, or none.
pub(crate) fn listen(monitor: &Monitor, vlans: Option<Vlans>, rtnl: &Rtnl) {
    let old = monitor.core.lock().vlan_pass.take();
    let pass = listen::ask(&monitor.dev, old, vlans, rtnl);
    monitor.core.lock().vlan_pass = pass;
}

/// Brings the tree in line with the policy, without waiting for the next look.
pub(crate) fn audit(monitor: &Monitor, rtnl: &Rtnl) {
    let shaping = monitor.core.lock().balancer.shaping();
    let Some(tree) = steer(monitor, shaping, rtnl) else {
        return;
    };
    let vlans = listen::vlans(monitor.core.lock().balancer.config());
    listen(monitor, vlans, rtnl);
    monitor
        .rules
        .follow_marking(tree::marking(&monitor.dev, rtnl));
    let own_kbit = monitor.steering.lock().own_kbit;
    let mut core = monitor.core.lock();
    // Any newer shaping has asked for another look, which is about to come.
    core.behind_since = if core.balancer.shaping() == shaping {
        NEVER
    } else {
        knet::now()
    };
    monitor.policer.set(None);
    core.balancer.suggest_nominal(own_kbit);
    monitor.allowance.follow(
        shaping.map_or(own_kbit, |shaping| shaping.rate_kbit),
        core.balancer.config().get(Knob::OamPercent),
    );
    let banded = tree == Tree::Ok && !core.balancer.config().observes_only();
    monitor.rules.banded.store(banded, Relaxed);
    let changed = core::mem::replace(&mut core.journal.tree, tree) != tree;
    drop(core);
    if changed {
        announce(monitor, EventKind::Tree);
    }
}
