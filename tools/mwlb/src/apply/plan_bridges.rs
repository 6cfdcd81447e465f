// SPDX-License-Identifier: GPL-2.0

//! The steps that make the bridges beside balancers and groups transparent, or no longer so.

use std::collections::{BTreeMap, HashSet};

use super::observe::Observed;
use super::plan::{devices, Removable};
use super::record::TRANSPARENT;
use super::step::{Action, Request, Step};
use crate::config::Node;
use crate::link::Setting;
use crate::transparency::{is_a_wire, ALL_LINK_LOCAL};

/// What these steps call their object.
pub(super) const OBJECT: &str = "port";

/// The steps to take after `earlier`. A mask that the operator has set is left alone.
pub(super) fn steps(
    now: &Observed,
    wanted: &Node,
    earlier: &[Step],
    removable: Removable,
) -> Vec<Step> {
    let is_deleted = |step: &&Step| matches!(step.requests[..], [Request::DeleteLink]);
    let deleted: HashSet<&str> = earlier
        .iter()
        .filter(is_deleted)
        .map(|step| &*step.dev)
        .collect();
    let wires = ports_of_wires(now, wanted, &deleted);
    let step = |dev: &str, mask, detail: &str| {
        let requests = vec![Request::SetLink(Setting::Forwarded(mask))];
        Step::new(Action::Change, OBJECT, dev, detail, requests)
    };

    // A device that is made anew, or that joins another bridge, starts without a mask.
    let joins = |request: &Request| matches!(request, Request::SetLink(Setting::Master(_)));
    let joining = earlier
        .iter()
        .filter(|step| step.requests.iter().any(joins));
    let reset: HashSet<&str> = joining.map(|step| &*step.dev).chain(deleted).collect();
    let kept = |dev: &str| {
        now.links
            .get(dev)
            .filter(|link| link.forwarded != 0 && !reset.contains(dev))
    };

    let opaque = wires.iter().filter(|dev| kept(dev).is_none());
    let opened = opaque.map(|dev| step(dev, ALL_LINK_LOCAL, "forwards link-local frames"));
    let ours = now
        .links
        .keys()
        .filter_map(|dev| kept(dev))
        .filter(|link| removable(TRANSPARENT, link.index));
    let unneeded = ours.filter(|link| !wires.contains(&&*link.name));
    let closed = unneeded.map(|link| step(&link.name, 0, "no longer forwards link-local frames"));
    opened.chain(closed).collect()
}

/// The ports of each bridge that will stand in for a wire.
fn ports_of_wires<'a>(
    now: &'a Observed,
    wanted: &'a Node,
    deleted: &HashSet<&str>,
) -> Vec<&'a str> {
    let staying = now
        .links
        .values()
        .filter(|link| !deleted.contains(&*link.name));
    let mut masters: BTreeMap<&str, Option<u32>> =
        staying.map(|link| (&*link.name, link.master)).collect();
    for (device, _) in devices(wanted) {
        if let Some(bridge) = &device.bridge {
            masters.insert(
                &device.name,
                now.links.get(bridge).map(|bridge| bridge.index),
            );
        }
    }
    let mut ports = BTreeMap::<u32, Vec<&str>>::new();
    for (port, master) in masters {
        master
            .into_iter()
            .for_each(|master| ports.entry(master).or_default().push(port));
    }

    // An observer changes nothing on the wire.
    let balancers = wanted
        .balancers
        .iter()
        .filter(|one| !one.knobs.observes_only());
    let groups = wanted.groups.iter().map(|group| &*group.device.name);
    let ours: HashSet<&str> = balancers.map(|one| &*one.dev).chain(groups).collect();
    let bridges = now
        .links
        .values()
        .filter_map(|link| Some((link, ports.remove(&link.index)?)));
    let wires = bridges.filter(|(bridge, ports)| {
        is_a_wire(bridge, ports.len()) && ports.iter().any(|port| ours.contains(port))
    });
    wires.flat_map(|(_, ports)| ports).collect()
}
