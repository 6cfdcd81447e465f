// SPDX-License-Identifier: GPL-2.0

//! The checks of a node file that need the kernel. They all come before the first change.

use std::collections::{HashMap, HashSet};

use proto::uapi::endpoint::LINK_KIND;

use super::observe::Observed;
use super::plan::{self, received, Removable};
use crate::config::File;
use crate::link::{self, Link};
use crate::qdisc::Owner;
use crate::{epi, Error, Result};

/// Refuses a file that cannot be applied to this node, and gives warnings about one that can.
pub(super) fn check(
    file: &File,
    now: &Observed,
    removable: Removable,
    replace_qdisc: bool,
) -> Result<Vec<String>> {
    let warnings = needs(file, now, removable)?;
    devices(file, now, removable)?;
    mtus(file, now)?;
    labels(file, now, removable)?;
    super::plan_repair::check(now, &file.node.repair)?;
    for balancer in file
        .node
        .balancers
        .iter()
        .filter(|one| one.build_qdisc && !replace_qdisc)
    {
        let dev = &balancer.dev;
        let fault = now.trees.get(dev).and_then(|tree| tree.fault());
        if let (Owner::Other(root), Some(fault)) = (now.owner(dev), fault) {
            return Err(Error::new(format!(
                "{dev} has someone else's qdisc, {root}, which the balancer cannot use ({fault}); \
                 --replace-qdisc replaces it, and \"build_qdisc = false\" keeps it"
            )));
        }
    }
    Ok(warnings)
}

/// The devices that the file stands on.
fn needs(file: &File, now: &Observed, removable: Removable) -> Result<Vec<String>> {
    let bridges = plan::devices(&file.node).filter_map(|(one, _)| one.bridge.as_ref());
    let bridges: HashSet<_> = bridges.collect();
    let mut warnings = Vec::new();
    for name in file.needs.keys() {
        let refuse = |message: String| Err(Error::new(file.blame(name, message)));
        let Some(link) = now.links.get(name) else {
            let links: Vec<Link> = now.links.values().cloned().collect();
            return refuse(link::missing(name, &links).to_string());
        };
        if !link.ethernet {
            return refuse(format!("{name} is not an Ethernet device"));
        }
        if bridges.contains(name) && link.kind != "bridge" {
            return refuse(format!("{name} is not a bridge"));
        }
        if [epi::KIND, LINK_KIND].contains(&link.kind.as_str()) && removable(&link.kind, link.index)
        {
            return refuse(format!(
                "{name} would be removed, since the file no longer makes it"
            ));
        }
        if !link.up && file.node.epis.iter().all(|epi| epi.link != *name) {
            warnings.push(format!(
                "{name} is down; \"ip link set {name} up\" brings it up"
            ));
        }
    }
    Ok(warnings)
}

/// The devices that the file makes.
fn devices(file: &File, now: &Observed, removable: Removable) -> Result<()> {
    for (device, kind) in plan::devices(&file.node) {
        let other = now.links.get(&device.name).filter(|link| link.kind != kind);
        if other.is_some_and(|link| !removable(&link.kind, link.index)) {
            let name = &device.name;
            return Err(Error::new(format!(
                "{name} exists, and is not of kind {kind}"
            )));
        }
    }
    for new in &file.node.epis {
        let link = &new.link;
        let Some(port) = now.links.get(link) else {
            continue;
        };
        epi::check_sysfs(port)?;
        let stays = |other: &String| {
            let in_file = file.node.epis.iter().any(|epi| epi.device.name == *other);
            !in_file && !removable(epi::KIND, now.links[other].index)
        };
        let mut on_port = now.node.epis.iter().filter(|old| old.link == *link);
        if let Some(old) = on_port.find(|old| stays(&old.device.name)) {
            let other = &old.device.name;
            return Err(Error::new(format!(
                "{link} already carries {other}, which apply did not make"
            )));
        }
    }
    Ok(())
}

/// The MTUs that the file gives, against those of the ports that it does not make.
fn mtus(file: &File, now: &Observed) -> Result<()> {
    let epis = file.node.epis.iter();
    let epis = epis.map(|epi| (&epi.device, epi.link.as_str(), epi::OVERHEAD));
    let groups = file.node.groups.iter().flat_map(|group| {
        let overhead = group.config.mtu_overhead();
        (group.paths()).map(move |(port, _)| (&group.device, port, overhead))
    });
    for (device, port, overhead) in epis.chain(groups) {
        let link = now
            .links
            .get(port)
            .filter(|_| file.needs.contains_key(port));
        let sizes = device.mtu.zip(link.map(|link| link.mtu));
        if let Some((mtu, has)) = sizes.filter(|(mtu, has)| mtu + overhead > *has) {
            let (name, needed) = (&device.name, mtu + overhead);
            return Err(Error::new(format!(
                "an MTU of {mtu} on {name} needs {needed} on {port}, which has {has}"
            )));
        }
    }
    Ok(())
}

/// The labels that groups outside the file hold on to.
fn labels(file: &File, now: &Observed, removable: Removable) -> Result<()> {
    let in_file: HashSet<_> = file
        .node
        .groups
        .iter()
        .map(|one| &one.device.name)
        .collect();
    let mut taken = HashMap::new();
    for group in &now.node.groups {
        let name = &group.device.name;
        if !in_file.contains(name) && !removable(LINK_KIND, now.links[name].index) {
            taken.extend(received(group).map(|label| (label, name)));
        }
    }
    let mut wanted = file.node.groups.iter().flat_map(received);
    match wanted.find_map(|label| taken.get_key_value(&label)) {
        None => Ok(()),
        Some(((port, label), other)) => Err(Error::new(format!(
            "{other}, which apply did not make, already receives label {label} on {port}"
        ))),
    }
}
