// SPDX-License-Identifier: GPL-2.0

//! Giving a port that has come back what the applied file has on it.
//!
//! The kernel removes a balancer, a qdisc tree and an EPI device along with their port, and a
//! group loses its path. Nothing here removes anything, or touches what stands on other ports.

use std::collections::{BTreeMap, HashSet};
use std::convert::Infallible;
use std::os::fd::AsFd;

use proto::time::{Nanos, MILLISECOND, NEVER};
use text::load::Source;

use super::observe::Observed;
use super::plan::Plan;
use super::record::{self, Record};
use super::step::{Change, Runner};
use super::{check, execute, plan_bridges};
use crate::config::{Device, File, Node};
use crate::link::{self, Link};
use crate::netlink::Socket;
use crate::{clock, drain, privilege, Result};

/// A new port is renamed, sized and bridged in a burst of changes, which this lets pass.
const SETTLING: Nanos = 200 * MILLISECOND;

/// What matters of each device, by its name: which it is, its MTU and its bridge.
type Ports = BTreeMap<String, (u32, u32, Option<u32>)>;

/// Mends the node whenever a port has changed, and tells `mended` how each attempt went. One that
/// failed is made again at the next change.
pub fn keep(mut mended: impl FnMut(Result<Vec<Change>>) -> Result<()>) -> Result<Infallible> {
    privilege::require()?;
    let (mut route, mut changes) = (Socket::route()?, link::Changes::subscribe()?);
    let (mut seen, mut unmended) = (Ports::new(), HashSet::new());
    loop {
        let port = |link: Link| (link.name, (link.index, link.mtu, link.master));
        let ports: Ports = link::list(&mut route)?.into_iter().map(port).collect();
        if ports != seen {
            let changed = ports
                .iter()
                .filter(|&(name, port)| seen.get(name) != Some(port));
            unmended.extend(changed.map(|(name, _)| name.clone()));
            let outcome = mend(&unmended);
            if outcome.is_ok() {
                unmended.clear();
            }
            mended(outcome)?;
            seen = ports;
        }
        clock::wait(&[changes.as_fd()], NEVER)?;
        clock::wait(&[], clock::now() + SETTLING)?;
        changes.discard();
    }
}

fn mend(changed: &HashSet<String>) -> Result<Vec<Change>> {
    let mut route = Socket::route()?;
    let _lock = record::lock(&route)?;
    let record = Record::load(&route)?;
    // After an apply that was killed, neither its file nor the one before is in force.
    if !record.intended.is_empty() {
        return Ok(Vec::new());
    }
    let whole = record.applied()?;
    let now = Observed::read(&mut route, &whole)?;
    let part = standing_on(changed, &whole, &now);
    let file = File::parse(Source::new("the applied file", part.to_string()))?;
    let never = |_: &str, _| false;
    check::check(&file, &now, &never, false)?;

    let mut plan = Plan::new(&now, &part, &never);
    // A port that is still away has no bridge to make transparent.
    let is_made = |device: &Device| part.groups.iter().any(|it| it.device == *device);
    let mut bridged = whole.clone();
    bridged
        .groups
        .retain(|group| now.links.contains_key(&group.device.name) || is_made(&group.device));
    plan.steps
        .extend(plan_bridges::steps(&now, &bridged, &plan.steps, &never));
    plan.resume_drains(&drain::Memory::open(&route)?);
    if !plan.steps.is_empty() {
        execute::carry_out(Runner::new(route, record), &plan.steps, &now, &part, |_| {
            Ok(())
        })?;
    }
    Ok(plan.steps.into_iter().map(|step| step.change).collect())
}

/// The part of a node that stands on any of the `changed` devices, and has all that it needs.
fn standing_on(changed: &HashSet<String>, whole: &Node, now: &Observed) -> Node {
    let (mut part, mut made) = (whole.clone(), HashSet::<String>::new());
    let mut is_due = |device: Option<&Device>, ports: &[&str]| {
        let bridge = device
            .and_then(|device| device.bridge.as_deref())
            .filter(|name| !name.is_empty());
        let mut needs = ports.iter().copied().chain(bridge);
        let is_due = needs
            .clone()
            .all(|name| now.links.contains_key(name) || made.contains(name))
            && needs.any(|name| changed.contains(name) || made.contains(name));
        made.extend(device.filter(|_| is_due).map(|device| device.name.clone()));
        is_due
    };
    part.epis
        .retain(|epi| is_due(Some(&epi.device), &[&epi.link]));
    part.groups.retain_mut(|group| {
        // A path's port must not wait for the customer's.
        (group.customer).take_if(|port| !now.links.contains_key(port));
        let ports = group.paths().map(|path| path.0);
        let ports = Vec::from_iter(ports.chain(group.customer.as_deref()));
        is_due(Some(&group.device), &ports)
    });
    if !is_due(
        None,
        &Vec::from_iter(whole.repair.ports.iter().map(|port| &*port.dev)),
    ) {
        part.repair = Default::default();
    }
    part.balancers
        .retain(|balancer| is_due(None, &[&balancer.dev]));
    part
}
