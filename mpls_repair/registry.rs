// SPDX-License-Identifier: GPL-2.0

//! The nodes, one for each network namespace that has a port, and what happens to their devices.

use knet::code::{EBUSY, ENODEV};
use knet::{Arc, Device, Event, Mutex, Net, Rcu, Result, Rtnl, Scheduler, Vec, Watch};
use proto::repair::uapi::PortConfig;

use crate::lsp::Lsp;
use crate::node::Node;
use crate::port::Port;
use crate::section;

const NO_PORTS: knet::Error = ENODEV.because(c"the namespace has no port for repair");

pub(crate) struct Registry {
    /// They are changed under RTNL too. Each has at least one port.
    nodes: Mutex<Vec<Node>>,
    ports: Scheduler<Port>,
    pub(crate) lsps: Scheduler<Lsp>,
}

/// The place of the node that has a device as a port, and that port.
fn find(nodes: &[Node], is_it: impl Fn(&Device) -> bool) -> Option<(usize, Arc<Port>)> {
    let mut each = nodes.iter().enumerate();
    each.find_map(|(place, node)| Some((place, node.port(&is_it)?.clone())))
}

fn remove(nodes: &mut Vec<Node>, (place, port): (usize, Arc<Port>), rtnl: &Rtnl) {
    nodes[place].remove_port(&port, rtnl);
    if nodes[place].ports().next().is_none() {
        nodes.remove(place);
    }
}

impl Registry {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            nodes: knet::mutex!(Vec::new(), "mpls_repair_registry")?,
            ports: Scheduler::new()?,
            lsps: Scheduler::new()?,
        })
    }

    /// Lends `work` the node of a namespace, if it has one.
    pub(crate) fn with<R>(&self, net: &Net, work: impl FnOnce(&mut Node) -> R) -> Result<R> {
        let mut nodes = self.nodes.lock();
        let (place, _) = find(&nodes, |dev| dev.is_in(net)).ok_or(NO_PORTS)?;
        Ok(work(&mut nodes[place]))
    }

    pub(crate) fn set_port(&self, dev: &Device, config: &PortConfig, rtnl: &Rtnl) -> Result {
        let mut nodes = self.nodes.lock();
        let place = match find(&nodes, |other| other.is_beside(dev)) {
            Some((place, _)) => place,
            None => nodes.push(Node::new()?).map(|()| nodes.len() - 1)?,
        };
        let outcome = nodes[place].set_port(dev, config, &self.ports, rtnl);
        if nodes[place].ports().next().is_none() {
            nodes.remove(place);
        }
        outcome
    }

    pub(crate) fn remove_port(&self, dev: &Device, rtnl: &Rtnl) -> Result {
        let mut nodes = self.nodes.lock();
        let found = find(&nodes, |own| own.is(dev));
        let (place, port) = found.ok_or(ENODEV.because(c"the device is not a port for repair"))?;
        if nodes[place].lsps().any(|lsp| lsp.uses(&port.link)) {
            return Err(EBUSY.because(c"an LSP still uses the port"));
        }
        remove(&mut nodes, (place, port), rtnl);
        Ok(())
    }

    /// The LSPs go first, so that none takes the going of a port for a failure.
    pub(crate) fn clear(&self, rtnl: &Rtnl) {
        let mut nodes = self.nodes.lock();
        nodes.iter_mut().for_each(|node| node.remove_lsps(rtnl));
        while let Some(found) = find(&nodes, |_| true) {
            remove(&mut nodes, found, rtnl);
        }
    }
}

impl Watch for Registry {
    fn event(&self, dev: &Device, event: Event, rtnl: &Rtnl) {
        let mut nodes = self.nodes.lock();
        match (find(&nodes, |own| own.is(dev)), event) {
            (Some(found), Event::Unregister) => remove(&mut nodes, found, rtnl),
            (Some((_, port)), Event::Up | Event::Down | Event::Change) => {
                section::step(&port, &Rcu::lock(), |_, _| ());
            }
            _ => {}
        }
    }

    fn needs_ethernet(&self, dev: &Device, _: &Rtnl) -> bool {
        find(&self.nodes.lock(), |own| own.is(dev)).is_some()
    }
}
