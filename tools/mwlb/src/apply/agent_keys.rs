// SPDX-License-Identifier: GPL-2.0

//! The keys of a node file that only the agent reads. The kernel knows nothing of them.

use std::collections::{BTreeMap, HashMap};

use crate::config::{Lsp, Node};

/// Whether an agent that has read `old` would act otherwise on `new`.
pub(super) fn differ(old: &Node, new: &Node) -> bool {
    let keys = |node: &Node| {
        let polls =
            (node.balancers.iter()).filter_map(|one| Some((one.dev.clone(), one.poll.clone()?)));
        let told =
            lsps(node).filter(|(_, lsp)| lsp.direction.is_some() || !lsp.recall_after.is_empty());
        let told = told.map(|(dev, lsp)| {
            let place = (dev.to_owned(), lsp.name.clone());
            (place, (lsp.direction, lsp.recall_after.clone()))
        });
        let commanded = (node.groups.iter())
            .filter_map(|one| Some((one.device.name.clone(), one.commanded.clone()?)));
        (
            node.agent.clone(),
            BTreeMap::from_iter(polls),
            BTreeMap::from_iter(told),
            BTreeMap::from_iter(commanded),
        )
    };
    keys(old) != keys(new)
}

/// Each service with the device of its balancer.
fn lsps(node: &Node) -> impl Iterator<Item = (&str, &Lsp)> {
    (node.balancers.iter()).flat_map(|one| one.lsps.iter().map(|lsp| (&*one.dev, lsp)))
}

/// Gives `node`, which was read from the kernel, those of the `applied` file. Returns a remark for
/// each thing that then cannot be said.
pub(super) fn restore(node: &mut Node, applied: &Node) -> Vec<String> {
    let mut remarks = Vec::new();
    node.agent = applied.agent.clone();
    let services: HashMap<_, _> = lsps(applied)
        .map(|(dev, lsp)| ((dev, &*lsp.name), lsp))
        .collect();
    for balancer in &mut node.balancers {
        let dev = &*balancer.dev;
        let same = applied.balancers.iter().find(|one| one.dev == dev);
        balancer.poll = same.and_then(|one| one.poll.clone());
        for lsp in &mut balancer.lsps {
            let same = services.get(&(dev, &*lsp.name)).copied();
            lsp.direction = same.and_then(|one| one.direction);
            if lsp.protects && lsp.recall {
                lsp.recall_after = same.map(|one| one.recall_after.clone()).unwrap_or_default();
                lsp.recall = !lsp.recall_after.is_empty();
                remarks.extend((!lsp.recall).then(|| {
                    let name = text::quoted(&lsp.name);
                    format!("recall is left out: no applied file lists the balancers for {name} on {dev}")
                }));
            }
        }
    }
    let groups: HashMap<_, _> = (applied.groups.iter())
        .map(|one| (&one.device.name, one))
        .collect();
    for group in &mut node.groups {
        // A group that has since lost its protection path, or changed its mode, takes no command.
        let config = group.config;
        let same = groups.get(&group.device.name);
        let same = same.filter(|one| one.config.mode == config.mode && config.protection.is_some());
        group.commanded = same.and_then(|one| one.commanded.clone());
    }
    remarks
}
