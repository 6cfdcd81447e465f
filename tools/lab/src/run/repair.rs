// SPDX-License-Identifier: GPL-2.0

//! Local repair on a topology: every node's table, and whether the nodes are ready.

use anyhow::{anyhow, Result};
use proto::repair::uapi::PortConfig;
use routes::{Plan, Port, Site};
use scenario::{Lane, Side};
use serde_json::Value;

use super::labels::LABELS;
use super::topology::Topology;
use crate::guest::Ns;

/// The tables, or an empty plan if the scenario repairs nothing. Otherwise they hold every label route.
pub fn plan(topology: &Topology) -> Result<Plan> {
    let (scenario, network) = (topology.scenario, &topology.scenario.network);
    if !scenario.has_repair() {
        return Ok(Plan::default());
    }
    let port = |leg| Port {
        dev: topology.cable(leg, 0)[0].device().into(),
        peer: topology.far_port(leg).address,
    };
    let edge = |node| {
        let [end_point, switch] = Topology::inner_cable(node);
        Port {
            dev: switch.wire,
            peer: end_point.address,
        }
    };
    let labels = |lsp| {
        Side::BOTH.map(|side| {
            let stretches = topology.stretches(Lane {
                lsp,
                side,
                direction: 0,
            });
            stretches.iter().map(|stretch| stretch.label).collect()
        })
    };
    let site = Site {
        ports: network.legs().map(port).collect(),
        edges: (0..network.nodes.len()).map(edge).collect(),
        labels: (0..scenario.lsps.len()).map(labels).collect(),
        first_repair_label: LABELS,
    };
    routes::plan(scenario, &site).map_err(|why| anyhow!(why))
}

/// The nodes that are not yet known to watch their links.
pub struct Starting<'a> {
    topology: &'a Topology<'a>,
    nodes: Vec<usize>,
}

impl<'a> Starting<'a> {
    pub fn new(topology: &'a Topology, plan: &Plan) -> Self {
        let watches = |node: &usize| {
            plan.nodes[*node]
                .ports
                .iter()
                .any(|it| it.config.has_session())
        };
        let nodes = (0..plan.nodes.len()).filter(watches).collect();
        Self { topology, nodes }
    }

    /// Names one of them, if any is left.
    pub fn late(&mut self) -> Option<String> {
        while let Some(&node) = self.nodes.last() {
            let name = self.topology.namespace(node);
            let status = Ns::existing(name).try_sh("exec mwlb status --json").stdout;
            let status: Value = serde_json::from_str(&status).unwrap_or_default();
            if !is_ready(&status["repair"]) {
                return Some(format!("the links of {name} are not all sound and watched"));
            }
            self.nodes.pop();
        }
        None
    }
}

fn is_ready(repair: &Value) -> bool {
    let detection_us = PortConfig::DEFAULT.interval_us * PortConfig::DEFAULT.multiplier;
    let is_sound = |port: &Value| {
        port["health"] == "sound"
            && (port["bfd_state"].is_null() || port["detection_us"] == detection_us)
    };
    let all = |list: &str, is_so: &dyn Fn(&Value) -> bool| {
        repair[list]
            .as_array()
            .is_some_and(|it| it.iter().all(is_so))
    };
    all("ports", &is_sound) && all("lsps", &|lsp| lsp["state"] == "normal")
}
