// SPDX-License-Identifier: GPL-2.0

//! Reading a node's configuration back from the kernel.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use proto::balance::knobs::Knob;
use proto::repair::uapi::Way;
use proto::uapi::endpoint::LINK_KIND;

use crate::config::{Balancer, Device, Epi, Group, Node, Repair, RepairLsp, RepairPort};
use crate::link::{self, Link};
use crate::netlink::Socket;
use crate::qdisc::{Owner, Tree};
use crate::repair::routes::{self, Route};
use crate::{balancer, endpoint, epi, repair, Result};

/// A node as it is.
#[derive(Clone, Debug, Default)]
pub(super) struct Observed {
    /// Its configuration, whoever made it. A port that has gone has an empty name.
    pub(super) node: Node,
    pub(super) links: BTreeMap<String, Link>,
    /// The balancers' state, by device.
    pub(super) balancers: BTreeMap<String, balancer::Balancer>,
    /// The trees that matter, by device.
    pub(super) trees: BTreeMap<String, Tree>,
    /// The kernel's label routes, each with whether `apply` made it; the labels that the kernel has
    /// room for; and the devices from which it takes labelled frames.
    pub(super) routes: BTreeMap<u32, (Route, bool)>,
    pub(super) label_room: u32,
    pub(super) label_inputs: BTreeSet<String>,
}

/// What `mpls_repair` has been told. `name` gives a device's name.
fn read_repair(name: impl Fn(Option<u32>) -> String) -> Result<Repair> {
    let mut repair = Repair::default();
    let Some(mut client) = repair::Client::open_if_loaded()? else {
        return Ok(repair);
    };
    for (mut config, buffer_frames) in client.ports()? {
        let dev = name(Some(std::mem::take(&mut config.ifindex)));
        repair.buffer_frames = buffer_frames;
        repair.ports.push(RepairPort { dev, config });
    }
    for (own_name, mut config) in client.lsps()? {
        let ports = Way::ALL.map(|way| {
            let port = name(config.port(way));
            way.setting().setting().put(&mut config, 0);
            port
        });
        repair.lsps.push(RepairLsp {
            name: own_name,
            ports,
            config,
        });
    }
    Ok(repair)
}

impl Observed {
    /// Reads the node, and the trees of the devices that `wanted` gives a balancer.
    pub(super) fn read(route: &mut Socket, wanted: &Node) -> Result<Self> {
        let mut links = link::list(route)?;
        links.sort_by_key(|link| link.index);
        let by_index: HashMap<u32, &Link> = links.iter().map(|link| (link.index, link)).collect();
        let name = |index: Option<u32>| {
            let link = index.and_then(|index| by_index.get(&index));
            link.map(|link| link.name.clone()).unwrap_or_default()
        };
        let device = |link: &Link| Device {
            name: link.name.clone(),
            address: Some(link.address),
            mtu: Some(link.mtu),
            bridge: Some(name(link.master)),
            up: link.up,
        };
        let mut observed = Self::default();

        for link in links.iter().filter(|link| link.kind == epi::KIND) {
            let (peer, ethertype) = epi::settings(link)?;
            observed.node.epis.push(Epi {
                device: device(link),
                link: name(link.lower),
                peer,
                ethertype: Some(ethertype),
            });
        }

        let client = endpoint::Client::open_if_loaded()?;
        let configs = client.map(|mut client| client.configs()).transpose()?;
        let configs: HashMap<_, _> = configs.into_iter().flatten().collect();
        for link in links.iter().filter(|link| link.kind == LINK_KIND) {
            let mut config = configs.get(&link.index).copied().unwrap_or_default();
            let paths = [Some(&mut config.working), config.protection.as_mut()];
            let ports = paths.map(|path| name(path.map(|path| std::mem::take(&mut path.ifindex))));
            let customer = name(Some(std::mem::take(&mut config.customer_ifindex)));
            let device = device(link);
            observed.node.groups.push(Group {
                device,
                ports,
                customer: Some(customer).filter(|name| !name.is_empty()),
                config,
                commanded: None,
            });
        }

        for link in &links {
            if link.qdisc == "htb" || wanted.balancers.iter().any(|one| one.dev == link.name) {
                observed
                    .trees
                    .insert(link.name.clone(), Tree::read(route, link.index)?);
            }
        }

        let client = balancer::Client::open_if_loaded()?;
        for state in client
            .map(|mut client| client.list())
            .transpose()?
            .into_iter()
            .flatten()
        {
            observed.node.balancers.push(Balancer {
                dev: state.dev.clone(),
                build_qdisc: observed.owner(&state.dev) == Owner::Mwlb,
                knobs: state.config(),
                poll: None,
                lsps: state.services().map(balancer::Lsp::config).collect(),
            });
            observed.balancers.insert(state.dev.clone(), state);
        }

        observed.node.repair = read_repair(name)?;
        observed.label_room = routes::room();
        if observed.label_room > 0 {
            observed.routes = routes::list(route, name)?;
        }
        let is_ours = |link: &&Link| link.kind == LINK_KIND;
        let names = links
            .iter()
            .filter(|link| !is_ours(link))
            .map(|link| link.name.clone());
        observed.label_inputs = names.filter(|dev| routes::has_input(dev)).collect();

        observed.links = links
            .into_iter()
            .map(|link| (link.name.clone(), link))
            .collect();
        Ok(observed)
    }

    /// Who made the tree of `dev`.
    pub(super) fn owner(&self, dev: &str) -> Owner {
        self.trees.get(dev).map_or(Owner::Kernel, Tree::owner)
    }

    /// What a node file can say of this node, and a remark for each thing that it cannot.
    pub(super) fn into_file(mut self) -> (Node, Vec<String>) {
        let mut remarks = Vec::new();
        self.node.epis.retain_mut(|epi| {
            let Some(lower) = self.links.get(&epi.link) else {
                let name = &epi.device.name;
                remarks.push(format!(
                    "{name} is left out: its port is in another namespace"
                ));
                return false;
            };
            // These two follow the port unless someone has set them.
            epi.device
                .address
                .take_if(|address| *address == lower.address);
            epi.device
                .mtu
                .take_if(|mtu| *mtu + epi::OVERHEAD == lower.mtu);
            true
        });
        self.node.groups.retain(|group| {
            let is_whole = group.paths().all(|(port, _)| !port.is_empty());
            let name = &group.device.name;
            if !is_whole {
                remarks.push(format!("{name} is left out: it lacks a port"));
            }
            is_whole
        });
        self.node.repair.lsps.retain(|lsp| {
            let lacks = |way: Way| {
                lsp.ports[way as usize].is_empty()
                    && (way == Way::To || lsp.config.label_on(way).is_some())
            };
            let is_whole = !Way::ALL.into_iter().any(lacks);
            remarks
                .extend((!is_whole).then(|| format!("{} is left out: it lacks a port", lsp.name)));
            is_whole
        });
        for Group { device, ports, .. } in &mut self.node.groups {
            if let Some(bridge) = device
                .bridge
                .take_if(|bridge| !bridge.is_empty() && ports.contains(bridge))
            {
                let name = &device.name;
                remarks.push(format!("the bridge of {name} is left out: {bridge} is also its port, so its frames loop"));
            }
        }
        for balancer in &mut self.node.balancers {
            if balancer.knobs.lacks_a_far_end() && balancer.knobs.set(Knob::Measure, 0).is_ok() {
                let dev = &balancer.dev;
                remarks.push(format!("measure is left out: {dev} has no measure_peer"));
            }
            let is_sound = self
                .trees
                .get(&balancer.dev)
                .is_some_and(|tree| tree.fault().is_none());
            let has_nominal = balancer.knobs.get(Knob::NominalKbit) != 0;
            balancer.build_qdisc = has_nominal && (is_sound || balancer.build_qdisc);
            if is_sound && !has_nominal {
                let dev = &balancer.dev;
                remarks.push(format!(
                    "the qdisc tree of {dev} is left out: it needs nominal_rate"
                ));
            }
        }
        (self.node, remarks)
    }
}
