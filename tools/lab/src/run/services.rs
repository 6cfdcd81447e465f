// SPDX-License-Identifier: GPL-2.0

//! What each balancer is told of the services that cross its radio.

use config::{Direction, Lsp};
use proto::balance::key::Key;
use scenario::{Kind, Lane, Leg, Side};

use super::agents;
use super::peers::plan;
use super::topology::Topology;

/// The services of the balancer that sends on `leg`, which `lanes` cross.
pub fn on(topology: &Topology, leg: Leg, lanes: &[Lane], overhead_bytes: u32) -> Vec<Lsp> {
    let scenario = topology.scenario;
    // A balancer knows a name once, so a radio that both paths cross has only the working one.
    let is_watched = |lane: &Lane| {
        let works_here = |other: &Lane| other.lsp == lane.lsp && other.side == Side::Working;
        scenario.coordinate && scenario.lsps[lane.lsp].managed && !lanes.iter().any(works_here)
    };
    let is_told = |lane: &&Lane| match lane.side {
        Side::Working => scenario.is_managed(**lane),
        Side::Protection => is_watched(lane),
    };
    let told = lanes.iter().filter(is_told);
    told.map(|&lane| service(topology, leg, lane, overhead_bytes))
        .collect()
}

fn key(topology: &Topology, leg: Leg, lane: Lane) -> Key {
    let stretches = topology.stretches(lane);
    let here = stretches.iter().find(|stretch| stretch.leg == Some(leg));
    let key = match topology.scenario.kind {
        Kind::Mwlb => Key::new(&[], &[here.expect("the lane crosses the radio").label]),
        _ => Key::new(&[plan::vlan(lane.lsp, lane.side)], &[]),
    };
    key.expect("the lab's labels and VLANs are valid")
}

fn service(topology: &Topology, leg: Leg, lane: Lane, overhead_bytes: u32) -> Lsp {
    let (scenario, lsp) = (topology.scenario, &topology.scenario.lsps[lane.lsp]);
    let is_ours = scenario.kind == Kind::Mwlb;
    let recall = scenario.coordinate && scenario.recall && is_ours && lsp.protected;
    let common = Lsp {
        priority: lsp.priority,
        direction: (scenario.coordinate).then_some(Direction::ALL[lane.direction]),
        ..Lsp::new(&lsp.name, key(topology, leg, lane))
    };
    match lane.side {
        Side::Working => Lsp {
            pinned: lsp.pinned,
            other_route: !is_ours && lsp.protected,
            committed_kbit: scenario.committed_kbit(lsp, overhead_bytes),
            recall,
            ..common
        },
        Side::Protection => {
            let recall_after = Vec::from_iter(working_ports(topology, lane.lsp).filter(|_| recall));
            Lsp {
                protects: true,
                recall: !recall_after.is_empty(),
                recall_after,
                ..common
            }
        }
    }
}

/// Every balancer of an LSP's working path, as `node:dev`.
fn working_ports<'a>(topology: &'a Topology, lsp: usize) -> impl Iterator<Item = String> + 'a {
    let scenario = topology.scenario;
    let legs = (0..2).flat_map(move |direction| scenario.lsps[lsp].legs(Side::Working, direction));
    legs.filter_map(|leg| scenario.network.radio(leg))
        .map(|radio| {
            let [port, _] = topology.cable(radio.leg, 0);
            format!("{}:{}", agents::name(topology, port.station), port.device())
        })
}
