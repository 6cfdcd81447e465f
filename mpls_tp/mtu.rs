// SPDX-License-Identifier: GPL-2.0

//! Keeping each group's MTU within what its ports carry.

use core::sync::atomic::Ordering::Relaxed;

use knet::{info, warn, Rtnl};

use crate::group::Group;
use crate::node::Node;
use crate::plan::Plan;

/// Gives a group the MTU that it was last asked to have, or as much of it as its ports carry. Says
/// whether that changed it.
pub(crate) fn fit(group: &Group, plan: &Plan, rtnl: &Rtnl) -> bool {
    let dev = &*plan.dev;
    let (old, wanted) = (dev.mtu(), dev.mtu().max(group.lowered_from.load(Relaxed)));
    let mtu = wanted.min(plan.largest_mtu());
    if mtu == old || !dev.is_registered() {
        return false;
    }
    let changed = dev.set_mtu(mtu, rtnl);
    group.lowered_from.store(wanted, Relaxed);
    let verb = if mtu < old { "lowered" } else { "raised" };
    match changed {
        Ok(()) => info!("{dev}: MTU {verb} to {mtu}, to fit its ports"),
        Err(error) => warn!("{dev}: cannot change the MTU to {mtu}: {error}"),
    }
    changed.is_ok()
}

/// Fits every group's MTU to what its ports carry.
///
/// A port may stand on a group, even on its own, and then follows it down and calls this from
/// within. Such a call is left to the next pass, since the stack has room for only a few.
pub(crate) fn fit_all(node: &Node, rtnl: &Rtnl) {
    if node.fitting.swap(true, Relaxed) {
        return;
    }
    while node
        .plans()
        .filter(|(group, plan)| fit(group, plan, rtnl))
        .count()
        > 0
    {}
    node.fitting.store(false, Relaxed);
}
