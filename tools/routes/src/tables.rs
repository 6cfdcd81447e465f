// SPDX-License-Identifier: GPL-2.0

//! The nodes' tables as they fill up, and the labels that they give out.

use std::collections::{BTreeSet, HashMap};

use config::{Repair, RepairLsp, RepairPort};
use proto::balance::uapi::MAX_NAME;
use proto::repair::uapi::{LspConfig, PortConfig, Way, MAX_LSPS, MAX_PORTS};
use proto::time::{MICROSECOND, MILLISECOND};
use proto::wire::mpls::MAX_LABEL;
use scenario::{kbit, Leg, Scenario};

use crate::names::node_id;
use crate::rates;
use crate::site::{Port, Site};

/// What a trail is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It is the bypass of the node at this position.
    Bypass(usize),
    /// It leads from the node at this position towards the ingress.
    Back(usize),
}

/// A way that repair has labels for.
#[derive(Clone, Debug)]
pub struct Trail {
    /// Whose it is.
    pub lsp: usize,
    /// The direction of that LSP.
    pub direction: usize,
    /// What it is for.
    pub purpose: Purpose,
    /// Each of its legs, with the labels that a frame has there, from the top.
    pub legs: Vec<(Leg, Vec<u32>)>,
}

/// All that repair needs in a network.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// By node.
    pub nodes: Vec<Repair>,
    /// Every way round and every way back.
    pub trails: Vec<Trail>,
}

/// A port in use: that of a leg, or with `None` its node's edge.
pub(crate) type Outlet = Option<Leg>;

pub(crate) struct Tables<'a> {
    scenario: &'a Scenario,
    site: &'a Site,
    pub(crate) plan: Plan,
    next_label: u32,
    /// The label that is swapped, on the way over a leg, for another or for none.
    relays: HashMap<(Leg, Option<u32>), u32>,
    /// The links that carry anything, and those that BFD watches.
    used: BTreeSet<usize>,
    pub(crate) watched: BTreeSet<usize>,
}

impl<'a> Tables<'a> {
    pub(crate) fn new(scenario: &'a Scenario, site: &'a Site) -> Self {
        Self {
            scenario,
            site,
            plan: Plan {
                nodes: vec![Repair::default(); scenario.network.nodes.len()],
                trails: Vec::new(),
            },
            next_label: site.first_repair_label,
            relays: HashMap::new(),
            used: BTreeSet::new(),
            watched: BTreeSet::new(),
        }
    }

    /// A label that nothing else in the network has.
    pub(crate) fn label(&mut self) -> u32 {
        self.next_label += 1;
        self.next_label - 1
    }

    fn port(&self, node: usize, outlet: Outlet) -> &'a Port {
        outlet.map_or(&self.site.edges[node], |leg| &self.site.ports[leg.index()])
    }

    /// Gives a node an LSP with these ports.
    pub(crate) fn add(
        &mut self,
        node: usize,
        name: &str,
        ports: &[(Way, Outlet)],
        config: LspConfig,
    ) {
        let ends = (0..=name.len().min(MAX_NAME)).rev();
        let mut lsp = RepairLsp {
            name: ends
                .filter_map(|end| name.get(..end))
                .next()
                .unwrap_or_default()
                .into(),
            ports: Default::default(),
            config,
        };
        for &(way, outlet) in ports {
            lsp.ports[way as usize].clone_from(&self.port(node, outlet).dev);
            self.used.extend(outlet.map(|leg| leg.link));
        }
        self.plan.nodes[node].lsps.push(lsp);
    }

    /// Makes the nodes along `legs` pass frames on, so that they arrive with the label `last`, or with
    /// their top label removed. Ways that end alike share their labels. Returns the label on each leg.
    ///
    /// Each node gets the settings `like`, and only the last keeps their `asks_first`.
    pub(crate) fn relay(
        &mut self,
        name: &str,
        legs: &[Leg],
        last: Option<u32>,
        mut like: LspConfig,
    ) -> Vec<Option<u32>> {
        let mut labels = vec![last];
        for &leg in legs[1..].iter().rev() {
            let out = labels[labels.len() - 1];
            let known = self.relays.get(&(leg, out)).copied();
            let label_in = known.unwrap_or_else(|| self.label());
            if known.is_none() {
                self.relays.insert((leg, out), label_in);
                let config = LspConfig {
                    label_in,
                    label_out: out.unwrap_or(0),
                    ..like
                };
                self.add(
                    self.scenario.network.ends(leg)[0],
                    name,
                    &[(Way::To, Some(leg))],
                    config,
                );
            }
            like.asks_first = false;
            labels.push(Some(label_in));
        }
        labels.reverse();
        labels
    }

    /// Gives each node the ports that are in use.
    pub(crate) fn finish(mut self) -> Result<Plan, String> {
        let network = &self.scenario.network;
        let wtr_ms =
            (self.scenario.ends.wtr() / MILLISECOND).min(PortConfig::DEFAULT.wtr_ms.into()) as u32;
        for node in self.scenario.end_nodes() {
            let config = PortConfig {
                edge: true,
                wtr_ms,
                ..PortConfig::DEFAULT
            };
            self.add_port(node, None, config);
        }
        let used = std::mem::take(&mut self.used);
        for leg in network.legs().filter(|leg| used.contains(&leg.link)) {
            let link = &network.links[leg.link];
            let config = PortConfig {
                bfd: self.watched.contains(&leg.link),
                wtr_ms,
                rate_kbit: kbit(rates::nominal(link)).max(1),
                delay_us: (link.delay / MICROSECOND) as u32,
                ..PortConfig::DEFAULT
            };
            self.add_port(network.ends(leg)[0], Some(leg), config);
        }
        for (repair, node) in self.plan.nodes.iter_mut().zip(&network.nodes) {
            repair.buffer_frames = node.buffer_frames.unwrap_or(repair.buffer_frames);
            let mut devs = BTreeSet::new();
            let twice = repair.ports.iter().find(|port| !devs.insert(&port.dev));
            let (ports, lsps) = (repair.ports.len(), repair.lsps.len());
            let why = if let Some(port) = twice {
                format!("two ports on the device \"{}\"", port.dev)
            } else if ports > MAX_PORTS {
                format!("{ports} ports; the limit is {MAX_PORTS}")
            } else if lsps > MAX_LSPS {
                format!("{lsps} LSPs and bypasses; the limit is {MAX_LSPS}")
            } else {
                continue;
            };
            return Err(format!("the node \"{}\" would have {why}", node.name));
        }
        match self.next_label > MAX_LABEL {
            true => Err("its bypasses need more labels than there are".into()),
            false => Ok(self.plan),
        }
    }

    fn add_port(&mut self, node: usize, outlet: Outlet, config: PortConfig) {
        let Port { dev, peer } = self.port(node, outlet).clone();
        let config = PortConfig {
            peer,
            node_id: node_id(node).into(),
            ..config
        };
        self.plan.nodes[node].ports.push(RepairPort { dev, config });
    }
}
