// SPDX-License-Identifier: GPL-2.0

//! The nodes that run `mwlb agent`, and the management network on which they plan together.
//!
//! Each has the device `mgmt`, which leads to one bridge. No fade, cut or outage touches it.

use std::collections::BTreeSet;
use std::fs;
use std::net::{Ipv4Addr, SocketAddr};

use anyhow::Result;
use config::{Coordinate, Network};
use proto::balance::uapi::is_valid_name;
use scenario::{Feed, Scenario};
use serde_json::Value;

use super::exchange::{node_file_name, INPUT};
use super::topology::Topology;
use crate::guest::{run_last, Background, Ns, OUT};

/// The bridge's namespace. No station's can have this name.
const MANAGEMENT: &str = "lab+mgmt";
/// The first of the addresses that RFC 2544 keeps for labs.
const FIRST_ADDRESS: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 1);
const PORT: u16 = 9672;
const KEY_FILE: &str = "/tmp/peers.key";
/// Each agent is told of this many, and learns of the rest.
const SEEDS: usize = 3;

/// The nodes whose agents plan.
pub fn planning(scenario: &Scenario) -> BTreeSet<usize> {
    let radios = scenario.network.radios().filter(|_| scenario.coordinate);
    let protected = (scenario.lsps.iter()).filter(|lsp| scenario.commanded && lsp.protected);
    (radios.map(|radio| scenario.network.ends(radio.leg)[0]))
        .chain(protected.flat_map(|lsp| lsp.ends))
        .collect()
}

/// The nodes that have an agent, to plan or to poll.
pub fn all(scenario: &Scenario) -> BTreeSet<usize> {
    let polled = (scenario.network.radios()).filter(|radio| radio.hop.feed == Feed::Snmp);
    let mut nodes = planning(scenario);
    nodes.extend(polled.map(|radio| scenario.network.ends(radio.leg)[0]));
    nodes
}

/// What the agents call a node.
pub fn name(topology: &Topology, node: usize) -> String {
    match topology.namespace(node) {
        name if is_valid_name(name) => name.into(),
        _ => format!("node+{node}"),
    }
}

fn address(node: usize) -> SocketAddr {
    (
        Ipv4Addr::from_bits(FIRST_ADDRESS.to_bits() + node as u32),
        PORT,
    )
        .into()
}

/// The `[agent.coordinate]` table of one of the `planning` nodes. One that is alone has no network.
pub fn settings(topology: &Topology, planning: &BTreeSet<usize>, node: usize) -> Coordinate {
    Coordinate {
        name: Some(name(topology, node)),
        network: (planning.len() > 1).then(|| Network {
            listen: address(node),
            peers: planning.iter().copied().take(SEEDS).map(address).collect(),
            key_file: KEY_FILE.into(),
        }),
    }
}

/// The part of the script that builds the management network, if one is needed.
pub fn script(topology: &Topology) -> String {
    let nodes = planning(topology.scenario);
    if nodes.len() < 2 {
        return String::new();
    }
    let (mut ports, mut hosts) = (String::new(), String::new());
    for node in nodes {
        let (there, host) = (topology.namespace(node), address(node).ip());
        ports +=
            &format!("link add to{node} up master br0 type veth peer name mgmt netns {there}\n");
        hosts += &format!(
            "ip -n {there} -batch - <<END\naddress add {host}/16 dev mgmt\nlink set mgmt up\nEND\n"
        );
    }
    format!(
        "\n(umask 077; head -c 32 /dev/urandom | base64 >{KEY_FILE})\n\
         ip netns add {MANAGEMENT}\n\
         ip -n {MANAGEMENT} -batch - <<END\nlink add br0 up type bridge\n{ports}END\n{hosts}"
    )
}

/// Starts the agents, which run until they are dropped. Starting many takes a while, so `meanwhile`
/// is called after each.
pub fn start(
    topology: &Topology,
    mut meanwhile: impl FnMut() -> Result<()>,
) -> Result<Vec<Background>> {
    let start = |node| {
        let node = topology.namespace(node);
        let file = node_file_name(node);
        let agent = Ns::existing(node).spawn(format!(
            "exec mwlb agent {INPUT}/{file} 2>{OUT}/agent-{node}.log"
        ));
        // On a real network each would have a processor to itself.
        if topology.scenario.coordinate {
            run_last(agent.id());
        }
        fs::write(format!("{INPUT}/agent-{node}.pid"), agent.id().to_string())?;
        meanwhile().map(|()| agent)
    };
    all(topology.scenario).into_iter().map(start).collect()
}

/// The agents that are not yet known to have their plans in force.
pub struct Starting<'a> {
    topology: &'a Topology<'a>,
    nodes: BTreeSet<usize>,
    others: usize,
}

impl<'a> Starting<'a> {
    pub fn new(topology: &'a Topology) -> Self {
        let nodes = planning(topology.scenario);
        let others = nodes.len().saturating_sub(1);
        Self {
            topology,
            nodes,
            others,
        }
    }

    /// Names one of them, if any is left.
    pub fn late(&mut self) -> Option<String> {
        while let Some(&node) = self.nodes.first() {
            let name = self.topology.namespace(node);
            let status = Ns::existing(name).try_sh("exec mwlb status --json").stdout;
            let status = serde_json::from_str(&status).unwrap_or_default();
            if let Some(lack) = lack(&status, self.others) {
                return Some(format!("the agent in {name} {lack}; see agent-{name}.log"));
            }
            self.nodes.remove(&node);
        }
        None
    }
}

/// What an agent has still to do, by its node's status, when there are so many `others`.
fn lack(status: &Value, others: usize) -> Option<&'static str> {
    let each = |list: &'_ Value| list.as_array().cloned().unwrap_or_default();
    let (plan, balancers) = (&status["coordination"], each(&status["balancers"]));
    let lsps = |balancer: &Value| each(&balancer["lsps"]);
    let peers = each(&plan["peers"]);
    if plan.is_null() {
        Some("does not plan")
    } else if peers.iter().filter(|it| it["state"] == "fresh").count() < others {
        Some("has not heard all the others")
    } else if (balancers.iter()).any(|it| it["advised"] != true && !lsps(it).is_empty()) {
        Some("has no plan in force")
    } else if (balancers.iter().flat_map(lsps)).any(|it| !it["promised_until_ns"].is_null()) {
        Some("still keeps a gate open for a recall")
    } else {
        None
    }
}
