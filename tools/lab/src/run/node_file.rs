// SPDX-License-Identifier: GPL-2.0

//! What `mwlb apply` is to set up in each namespace.

use config::{Balancer, Device, Epi, Group, Node};
use proto::balance::knobs::Knob;
use proto::endpoint::config::{Config, PathConfig};
use routes::Plan;
use scenario::{Kind, Lane, Side};

use super::labels::{pseudowire, vlan};
use super::topology::Topology;
use super::{agents, polling, services};

/// Each station's configuration. That of a station with nothing to set up is empty.
pub fn nodes(topology: &Topology, plan: &Plan) -> Vec<Node> {
    let scenario = topology.scenario;
    let mut nodes = vec![Node::default(); topology.stations.len()];
    for (port, peer) in topology
        .cables()
        .flat_map(|[one, other]| [(one, other), (other, one)])
    {
        nodes[port.station]
            .epis
            .extend(port.epi.as_ref().map(|name| Epi {
                device: Device {
                    address: Some(port.address),
                    ..Device::named(name)
                },
                link: port.wire.clone(),
                peer: peer.address,
                ethertype: None,
            }));
    }

    for (node, repair) in nodes.iter_mut().zip(&plan.nodes) {
        node.repair.clone_from(repair);
    }

    let crossings = scenario.crossings();
    for radio in scenario.network.radios() {
        let (lanes, [port, _]) = (&crossings[radio.leg.index()], topology.cable(radio.leg, 0));
        let mut knobs = scenario.balancer_of(radio.hop, lanes);
        if knobs.measures() {
            let peer = topology.far_port(radio.leg).address;
            (knobs.set(Knob::MeasurePeer, peer.to_bits())).expect("an address");
        }
        let overhead_bytes = knobs.get(Knob::OverheadBytes) as u32;
        nodes[port.station].balancers.push(Balancer {
            dev: port.device().into(),
            build_qdisc: !knobs.observes_only(),
            knobs,
            poll: polling::settings(radio),
            lsps: services::on(topology, plan, radio.leg, lanes, overhead_bytes),
        });
    }

    let planning = agents::planning(scenario);
    for node in agents::all(scenario) {
        let agent = &mut nodes[node].agent;
        // The lab has its own account of the run.
        agent.history = false;
        agent.coordinate =
            (planning.contains(&node)).then(|| agents::settings(topology, &planning, node));
    }

    if scenario.kind != Kind::Mwlb {
        return nodes;
    }
    for (index, lsp) in scenario.lsps.iter().enumerate() {
        for (direction, node) in lsp.ends.into_iter().enumerate() {
            nodes[node].groups.push(group(topology, index, direction));
        }
    }
    nodes
}

/// The protection group of the end of an LSP that sends in `direction`.
fn group(topology: &Topology, lsp: usize, direction: usize) -> Group {
    let (ends, protected) = (
        topology.scenario.ends_of(&topology.scenario.lsps[lsp]),
        topology.scenario.lsps[lsp].protected,
    );
    let path = |side| {
        let first = topology.stretches(Lane {
            lsp,
            side,
            direction,
        })[0];
        let config = PathConfig {
            label_in: first.label,
            label_out: first.label,
            peer: first.to.address,
            ..ends.working
        };
        (first.from.device().to_owned(), config)
    };
    let (working_port, working) = path(Side::Working);
    let (protection_port, protection) = protected.then(|| path(Side::Protection)).unzip();
    Group {
        device: Device {
            mtu: Some(topology.scenario.customer_mtu()),
            ..Device::named(pseudowire(lsp))
        },
        ports: [working_port, protection_port.unwrap_or_default()],
        customer: None,
        config: Config {
            working,
            protection,
            pw_label_in: vlan(lsp).into(),
            pw_label_out: vlan(lsp).into(),
            sequencing: ends.sequencing,
            oam: ends.oam,
            oam_channel: ends.oam_channel,
            // The other settings of `[ends]` are about protection.
            ..if protected { **ends } else { Config::DEFAULT }
        },
        commanded: (topology.scenario.commanded && protected)
            .then(|| topology.scenario.lsps[lsp].name.clone()),
    }
}
