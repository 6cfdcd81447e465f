// SPDX-License-Identifier: GPL-2.0

//! Brings each kind of end into service.

use anyhow::Result;
use proto::time::{Nanos, SECOND};
use scenario::{Kind, Side};

use super::plan::End;
use super::{bird, frr, ovs, wiring};
use crate::guest::Ns;
use crate::host::{find, Machine};
use crate::run::topology::Topology;

/// OSPF holds back a router's next link state for 5 s, which would slow the first move of a run.
const ROUTERS_SETTLE: Nanos = 6 * SECOND;
/// Open vSwitch reviews the CFM of a port only every 3.5 periods. This allows for two reviews.
const SWITCHES_SETTLE_PERIODS: u64 = 8;

/// The daemons that read a configuration, in the order in which they start.
fn daemons(kind: Kind) -> Vec<frr::Daemon> {
    match kind {
        Kind::FrrOspf => vec![frr::ZEBRA, frr::BFD, frr::OSPF],
        Kind::FrrIsis => vec![frr::ZEBRA, frr::BFD, frr::ISIS],
        Kind::FrrBgp => vec![frr::ZEBRA, frr::BFD, frr::BGP],
        Kind::BirdOspf => vec![(bird::PROGRAM, bird::configuration)],
        Kind::Mwlb | Kind::OvsCfm | Kind::OvsBfd => Vec::new(),
    }
}

fn end<'a>(topology: &'a Topology, node: usize) -> End<'a> {
    End {
        scenario: topology.scenario,
        node,
        namespace: topology.namespace(node),
    }
}

/// Gives a guest the programs that ends of this kind need.
pub fn equip(machine: &mut Machine, kind: Kind) -> Result<()> {
    let programs = &mut machine.programs;
    programs.extend(daemons(kind).iter().map(|daemon| daemon.0.into()));
    if matches!(kind, Kind::OvsCfm | Kind::OvsBfd) {
        programs.extend(ovs::PROGRAMS.map(String::from));
        let schema = find("ovsdb-tool")?.with_file_name(ovs::SCHEMA_FROM_TOOL);
        machine.files.push((schema, ovs::SCHEMA.into()));
    }
    Ok(())
}

/// Every daemon's configuration, with its name.
pub fn files(topology: &Topology) -> Vec<(String, String)> {
    let mut files = Vec::new();
    for node in topology.scenario.end_nodes() {
        let end = end(topology, node);
        for (program, configuration) in daemons(topology.scenario.kind) {
            files.push((end.file(program), configuration(&end)));
        }
    }
    files
}

/// The commands that make a node the end of its services.
pub fn script(topology: &Topology, node: usize) -> String {
    let (end, kind) = (end(topology, node), topology.scenario.kind);
    let start = match kind {
        Kind::BirdOspf => bird::start(&end),
        Kind::OvsCfm | Kind::OvsBfd => ovs::start(&end),
        _ => frr::start(&end, &daemons(kind)),
    };
    let devices = wiring::devices(topology, &end);
    format!(
        "ip link set lo up\n{devices}mkdir -p {}\n{start}",
        end.folder()
    )
}

/// Names a service that a router does not yet send on its working path, if there is one.
pub fn unrouted(topology: &Topology) -> Option<String> {
    let scenario = topology.scenario;
    if !scenario.kind.routes() {
        return None;
    }
    scenario.end_nodes().into_iter().find_map(|node| {
        let end = end(topology, node);
        let table = Ns::existing(end.namespace).read("/proc/thread-self/net/route");
        let late = end.services().find(|service| {
            let network = u32::from_ne_bytes(service.far().network().octets());
            let route = format!("{}\t{network:08X}\t", service.device(Side::Working));
            !table.lines().any(|line| line.starts_with(&route))
        })?;
        let name = text::printable(&scenario.lsps[late.lsp].name);
        Some(format!("{} has no working route for {name}", end.namespace))
    })
}

/// How long the ends need, once all is up, until they react as they would after a long calm.
pub fn settling(topology: &Topology) -> Nanos {
    match topology.scenario.kind {
        Kind::Mwlb => 0,
        Kind::OvsCfm | Kind::OvsBfd => {
            SWITCHES_SETTLE_PERIODS * topology.scenario.ends.bfd_interval()
        }
        _ => ROUTERS_SETTLE,
    }
}
