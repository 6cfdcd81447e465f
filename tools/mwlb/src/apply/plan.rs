// SPDX-License-Identifier: GPL-2.0

//! The steps that lead from the node as it is to the node that is wanted.
//!
//! Removing a device loses its addresses and routes, and replacing a qdisc its filters, which no
//! undoing brings back. So those steps come last, unless something new needs their place.

use std::collections::{HashMap, HashSet};

use proto::uapi::endpoint::LINK_KIND;
use proto::wire::mpls::{MAX_LABEL, MIN_LABEL};

use super::observe::Observed;
use super::record::BALANCER;
use super::step::{Action, Request, Step};
use crate::config::{Changes, Device, Epi, Group, Node};
use crate::link::Setting;
use crate::qdisc::Owner;
use crate::{drain, epi};

/// Whether the thing of this kind on the device with this index may be removed.
pub(super) type Removable<'a> = &'a dyn Fn(&str, u32) -> bool;

#[derive(Default)]
pub(super) struct Plan {
    pub(super) steps: Vec<Step>,
    /// What stays though the file does not have it.
    pub(super) notes: Vec<String>,
}

impl Plan {
    pub(super) fn new(observed: &Observed, wanted: &Node, removable: Removable) -> Self {
        let mut plan = Self::default();
        let mut now = observed.clone();
        let last = plan.removals(&mut now, wanted, removable);
        wanted.epis.iter().for_each(|epi| plan.epi(&now, epi));
        plan.groups(&now, wanted);
        let mut replacements = Vec::new();
        for balancer in &wanted.balancers {
            replacements.extend(super::plan_balancer::steps(&now, balancer, &mut plan.steps));
        }
        let (repairs, note) = super::plan_repair::steps(&now, &wanted.repair, removable);
        plan.notes.extend(note);
        plan.steps
            .extend(repairs.into_iter().chain(replacements).chain(last));
        plan
    }

    /// Has each new balancer start drained if its device was.
    pub(super) fn resume_drains(&mut self, drains: &drain::Memory) {
        let is_drained = |step: &&mut Step| step.makes() == Some(BALANCER) && drains.has(&step.dev);
        for step in self.steps.iter_mut().filter(is_drained) {
            step.requests.push(Request::Drain);
            self.notes.push(format!(
                "{} is still drained; \"mwlb undrain\" ends that",
                step.dev
            ));
        }
    }

    /// Removes what is in the way, from `now` too, and gives the removals that can wait.
    fn removals(&mut self, now: &mut Observed, wanted: &Node, removable: Removable) -> Vec<Step> {
        let kinds: HashMap<_, _> = devices(wanted)
            .map(|(one, kind)| (&one.name, kind))
            .collect();
        let mut goes = |kind: &str, object: &str, dev: &str| {
            let goes = now
                .links
                .get(dev)
                .is_some_and(|link| removable(kind, link.index));
            if !goes {
                self.notes
                    .push(format!("{object} {dev} stays: apply did not make it"));
            }
            goes
        };
        // The devices that go, each with its object and whether it is in the way.
        let mut devices = Vec::new();
        let labels: HashSet<_> = wanted.groups.iter().flat_map(received).collect();
        for group in now.node.groups.iter().rev() {
            let name = &group.device.name;
            let kind = kinds.get(name).copied();
            if kind != Some(LINK_KIND) && goes(LINK_KIND, "group", name) {
                let in_way = kind.is_some() || received(group).any(|one| labels.contains(&one));
                devices.push((name.clone(), "group", in_way));
            }
        }
        for old in now.node.epis.iter().rev() {
            let name = &old.device.name;
            match wanted.epis.iter().find(|new| new.device.name == *name) {
                Some(new) if new.link == old.link => {}
                Some(_) => devices.push((name.clone(), "epi", true)),
                None if goes(epi::KIND, "epi", name) => {
                    let has_link = wanted.epis.iter().any(|new| new.link == old.link);
                    devices.push((name.clone(), "epi", has_link || kinds.contains_key(name)));
                }
                None => {}
            }
        }

        let (mut first, mut last) = (Vec::new(), Vec::new());
        let in_way = |dev: &str| devices.iter().find(|one| one.0 == dev).map(|one| one.2);
        let mut remove = |object, dev: &str, request, in_way: Option<bool>| {
            let steps = if in_way == Some(true) {
                &mut first
            } else {
                &mut last
            };
            steps.push(Step::removal(object, dev, request));
        };
        let wanted_on = |dev: &str| wanted.balancers.iter().find(|one| one.dev == dev);
        let mut staying = Vec::new();
        for dev in now.balancers.keys() {
            let is_unwanted = wanted_on(dev).is_none();
            if in_way(dev).is_some() || (is_unwanted && goes(BALANCER, "balancer", dev)) {
                remove("balancer", dev, Request::Detach, in_way(dev));
            } else if is_unwanted {
                staying.push(dev);
            }
        }
        for dev in now.trees.keys().filter(|dev| now.owner(dev) == Owner::Mwlb) {
            let is_used =
                staying.contains(&dev) || wanted_on(dev).is_some_and(|one| one.build_qdisc);
            if in_way(dev).is_some() || !is_used {
                remove("qdisc", dev, Request::RemoveTree, in_way(dev));
            }
        }
        for (dev, object, in_way) in &devices {
            remove(object, dev, Request::DeleteLink, Some(*in_way));
        }
        self.steps = first;
        for (dev, ..) in devices.iter().filter(|one| one.2) {
            forget(now, dev);
        }
        last
    }

    fn epi(&mut self, now: &Observed, new: &Epi) {
        let name = &new.device.name;
        let settings = Request::SetEpi(new.peer, new.ethertype);
        let Some(old) = now.node.epis.iter().find(|old| old.device.name == *name) else {
            if now.links.get(&new.link).is_some_and(|port| !port.up) {
                let up = vec![Request::SetLink(Setting::Up(true))];
                self.steps
                    .push(Step::new(Action::Change, "link", &new.link, "up", up));
            }
            let mut requests = vec![
                Request::AddLink(epi::KIND, Some(new.link.clone())),
                settings,
            ];
            requests.extend(link_settings(None, &new.device));
            let detail = format!("on {}", new.link);
            return self
                .steps
                .push(Step::new(Action::Add, "epi", name, detail, requests));
        };
        let differs = old.peer != new.peer || new.ethertype.or(old.ethertype) != old.ethertype;
        let settings = differs.then_some(settings);
        self.change("epi", &old.device, &new.device, old.changes(new), settings);
    }

    fn groups(&mut self, now: &Observed, wanted: &Node) {
        let olds: HashMap<_, _> = now
            .node
            .groups
            .iter()
            .map(|one| (&one.device.name, one))
            .collect();
        let (ordered, circular) = in_order_of_labels(&olds, &wanted.groups);
        self.park(&olds, wanted, &circular);
        for new in ordered.into_iter().chain(circular) {
            let name = &new.device.name;
            let settings = Request::SetGroup(Box::new(new.clone()));
            let Some(old) = olds.get(name) else {
                let mut requests = vec![Request::AddLink(LINK_KIND, None), settings];
                requests.extend(link_settings(None, &new.device));
                let ports: Vec<_> = new.paths().map(|(port, _)| port).collect();
                let detail = format!("over {}", ports.join(" and "));
                self.steps
                    .push(Step::new(Action::Add, "group", name, detail, requests));
                continue;
            };
            let differs =
                (old.config, &old.ports, &old.customer) != (new.config, &new.ports, &new.customer);
            let (changes, settings) = (old.changes(new), differs.then_some(settings));
            self.change("group", &old.device, &new.device, changes, settings);
        }
    }

    /// Moves each path of `groups` that holds a label that another is to have to a spare label.
    fn park(&mut self, olds: &HashMap<&String, &Group>, wanted: &Node, groups: &[&Group]) {
        let all = olds.values().copied().chain(&wanted.groups);
        let used: HashSet<_> = all.flat_map(received).map(|(_, label)| label).collect();
        let mut spare = (MIN_LABEL..=MAX_LABEL)
            .rev()
            .filter(|one| !used.contains(one));
        let takers = groups.iter().flat_map(|new| {
            let name = &new.device.name;
            received(new).map(move |label| (label, name))
        });
        let takers: HashMap<_, _> = takers.collect();
        for old in groups.iter().filter_map(|new| olds.get(&new.device.name)) {
            let (name, mut config) = (&old.device.name, old.config);
            let paths = [Some(&mut config.working), config.protection.as_mut()];
            for (path, held) in paths.into_iter().flatten().zip(received(old)) {
                if takers.get(&held).is_some_and(|&taker| taker != name) {
                    path.label_in = spare.next().unwrap_or(path.label_in);
                }
            }
            if config != old.config {
                let request = Request::SetGroup(Box::new(Group {
                    config,
                    ..(*old).clone()
                }));
                let detail = "gives up a label to another group";
                let step = Step::new(Action::Change, "group", name, detail, vec![request]);
                self.steps.push(step);
            }
        }
    }

    /// Sends `settings` if there are any, and sets what differs of the device itself.
    fn change(
        &mut self,
        object: &str,
        old: &Device,
        new: &Device,
        changes: Vec<String>,
        settings: Option<Request>,
    ) {
        let mut requests = Vec::from_iter(settings);
        requests.extend(link_settings(Some(old), new));
        if !requests.is_empty() {
            let step = Step::new(
                Action::Change,
                object,
                &new.name,
                changes.join(", "),
                requests,
            );
            self.steps.push(step);
        }
    }
}

/// The devices that `node` makes, each with its kind.
pub(super) fn devices(node: &Node) -> impl Iterator<Item = (&Device, &'static str)> {
    let epis = node.epis.iter().map(|epi| (&epi.device, epi::KIND));
    epis.chain(node.groups.iter().map(|group| (&group.device, LINK_KIND)))
}

/// The ports and labels that a group receives on. No two groups can share one.
pub(super) fn received(group: &Group) -> impl Iterator<Item = (&str, u32)> {
    group.paths().map(|(port, path)| (port, path.label_in))
}

/// `wanted`, with each group after those that give up a label to it; and apart from them the
/// groups for which there is no such order, as when two swap their labels.
fn in_order_of_labels<'a>(
    olds: &HashMap<&String, &Group>,
    wanted: &'a [Group],
) -> (Vec<&'a Group>, Vec<&'a Group>) {
    let holders = olds
        .iter()
        .flat_map(|(&name, old)| received(old).map(move |one| (one, name)));
    let holders: HashMap<_, _> = holders.collect();
    let mut pending: Vec<&Group> = wanted.iter().collect();
    let mut unset: HashSet<&String> = wanted.iter().map(|one| &one.device.name).collect();
    let mut ordered = Vec::new();
    loop {
        let before = pending.len();
        pending.retain(|&group| {
            let name = &group.device.name;
            let mut from = received(group).filter_map(|label| holders.get(&label));
            let waits = from.any(|&holder| holder != name && unset.contains(holder));
            if !waits {
                unset.remove(name);
                ordered.push(group);
            }
            waits
        });
        if pending.len() == before {
            return (ordered, pending);
        }
    }
}

fn link_settings(old: Option<&Device>, new: &Device) -> impl Iterator<Item = Request> {
    let address = new
        .address
        .filter(|_| old.is_none_or(|old| old.address != new.address));
    let mtu = new.mtu.filter(|_| old.is_none_or(|old| old.mtu != new.mtu));
    let bridge = new
        .bridge
        .clone()
        .filter(|_| old.is_none_or(|old| old.bridge != new.bridge));
    let settings = [
        address.map(Setting::Address),
        mtu.map(Setting::Mtu),
        bridge.map(|name| Setting::Master(Some(name).filter(|name| !name.is_empty()))),
        (old.is_some_and(|old| old.up) != new.up).then_some(Setting::Up(new.up)),
    ];
    settings.into_iter().flatten().map(Request::SetLink)
}

/// Takes a device out of `now`, with all that the kernel removes along with it.
fn forget(now: &mut Observed, dev: &str) {
    now.links.remove(dev);
    now.trees.remove(dev);
    now.balancers.remove(dev);
    now.node.balancers.retain(|balancer| balancer.dev != dev);
    now.node.epis.retain(|epi| epi.device.name != dev);
    now.node.groups.retain(|group| group.device.name != dev);
    for group in &mut now.node.groups {
        group.customer.take_if(|port| port == dev);
    }
    now.label_inputs.remove(dev);
    now.node.repair.ports.retain(|port| port.dev != dev);
    let routes = now.routes.values_mut().map(|(route, _)| &mut route.dev);
    let of_lsps = now
        .node
        .repair
        .lsps
        .iter_mut()
        .flat_map(|lsp| &mut lsp.ports);
    let ports = now
        .node
        .groups
        .iter_mut()
        .flat_map(|group| &mut group.ports);
    (ports.chain(routes).chain(of_lsps))
        .filter(|port| *port == dev)
        .for_each(String::clear);
}
