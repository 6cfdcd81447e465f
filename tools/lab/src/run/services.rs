// SPDX-License-Identifier: GPL-2.0

//! What each balancer is told of the services that cross its radio.

use config::{Direction, Lsp};
use proto::balance::key::Key;
use proto::balance::uapi::is_valid_name;
use routes::{Plan, Purpose};
use scenario::{Kind, Lane, Leg, Side};

use super::agents;
use super::peers::plan;
use super::topology::Topology;

/// The services of the balancer that sends on `leg`, which `lanes` cross.
pub fn on(
    topology: &Topology,
    plan: &Plan,
    leg: Leg,
    lanes: &[Lane],
    overhead_bytes: u32,
) -> Vec<Lsp> {
    let scenario = topology.scenario;
    // A balancer knows a name once, so a radio that both paths cross has only the working one.
    let is_watched = |lane: &Lane| {
        let works_here = |other: &Lane| other.lsp == lane.lsp && other.side == Side::Working;
        let lsp = &scenario.lsps[lane.lsp];
        scenario.coordinate && lsp.managed && lsp.repair.is_none() && !lanes.iter().any(works_here)
    };
    let is_told = |lane: &&Lane| match lane.side {
        Side::Working => scenario.is_managed(**lane),
        Side::Protection => is_watched(lane),
    };
    let told = lanes.iter().filter(is_told);
    let mut services =
        Vec::from_iter(told.map(|&lane| service(topology, leg, lane, overhead_bytes)));
    for bypass in bypasses(topology, plan, leg).filter(|_| scenario.coordinate) {
        if (services.iter()).all(|other| other.name != bypass.name && other.key != bypass.key) {
            services.push(bypass);
        }
    }
    services
}

/// The position of the node whose bypass a fade of `leg` puts a lane on, if repair moves it.
fn fork(topology: &Topology, lane: Lane, leg: Leg) -> Option<usize> {
    let position = topology.scenario.legs(lane).position(|it| it == leg)?;
    let repair = topology.scenario.lsps[lane.lsp].repair.as_ref()?;
    Some(repair.after_fade(lane.direction, position)?.from)
}

/// The forks of a working lane's radios.
fn forks<'a>(topology: &'a Topology, lane: Lane) -> impl Iterator<Item = usize> + 'a {
    let radios = (topology.scenario.legs(lane))
        .filter(|&leg| topology.scenario.network.radio(leg).is_some());
    radios.filter_map(move |leg| fork(topology, lane, leg))
}

/// What the plan calls the traffic that one fork moves. Each direction has its own forks, and moves
/// by itself.
fn moved_name(topology: &Topology, lane: Lane, fork: usize) -> String {
    let back = ["", " back"][lane.direction];
    let place = match forks(topology, lane).all(|other| other == fork) {
        true => String::new(),
        false => format!(" from {fork}"),
    };
    let names = [
        &topology.scenario.lsps[lane.lsp].name,
        &format!("lsp+{}", lane.lsp + 1),
    ];
    let [name, short] = names.map(|name| format!("{name}{back}{place}"));
    if is_valid_name(&name) {
        name
    } else {
        short
    }
}

/// The bypasses that cross `leg`, and that a fade elsewhere may put a service on.
fn bypasses<'a>(
    topology: &'a Topology,
    plan: &'a Plan,
    leg: Leg,
) -> impl Iterator<Item = Lsp> + 'a {
    plan.trails.iter().filter_map(move |trail| {
        let (lsp, direction) = (trail.lsp, trail.direction);
        let (lane, given) = (
            Lane {
                lsp,
                side: Side::Working,
                direction,
            },
            &topology.scenario.lsps[lsp],
        );
        let (_, labels) = trail.legs.iter().find(|it| it.0 == leg && given.managed)?;
        let fork = forks(topology, lane).find(|&fork| trail.purpose == Purpose::Bypass(fork))?;
        Some(Lsp {
            priority: given.priority,
            protects: true,
            bypass: true,
            direction: Some(Direction::Forward),
            ..Lsp::new(
                moved_name(topology, lane, fork),
                Key::new(&[], labels).ok()?,
            )
        })
    })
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
    let recall =
        scenario.coordinate && scenario.recall && is_ours && lsp.protected && lsp.repair.is_none();
    let mut common = Lsp {
        priority: lsp.priority,
        direction: (scenario.coordinate).then_some(Direction::ALL[lane.direction]),
        ..Lsp::new(&lsp.name, key(topology, leg, lane))
    };
    if let Some(fork) = fork(topology, lane, leg) {
        common.bypass = true;
        if scenario.coordinate {
            (common.name, common.direction) =
                (moved_name(topology, lane, fork), Some(Direction::Forward));
        }
    }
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
