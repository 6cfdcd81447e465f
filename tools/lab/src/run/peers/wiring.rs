// SPDX-License-Identifier: GPL-2.0

//! The bridges and devices that carry the VLANs.

use std::collections::BTreeSet;

use scenario::Lane;

use super::plan::{vlan, End, HOST_MAC, LAN_MAC, PREFIX};
use crate::run::labels::pseudowire;
use crate::run::topology::Topology;

fn batch(program: &str, lines: &str) -> String {
    format!("{program} -batch - <<LINES\n{lines}LINES\n")
}

/// Makes a node bridge each VLAN that passes it, between that path's two ports alone.
pub fn bridge(topology: &Topology, node: usize) -> String {
    let mut members = BTreeSet::new();
    for lane in topology.scenario.lanes() {
        let onward = topology.stretches(lane).into_iter().skip(1);
        for stretch in onward.filter(|stretch| stretch.from.station == node) {
            members.insert((stretch.from.device(), vlan(lane.lsp, lane.side)));
        }
    }
    let mut links = String::from(
        "link add br0 up type bridge vlan_filtering 1 vlan_default_pvid 0 mcast_snooping 0\n",
    );
    for port in BTreeSet::from_iter(members.iter().map(|member| member.0)) {
        links += &format!("link set {port} master br0\n");
    }
    let member = |(port, vlan): &_| format!("vlan add dev {port} vid {vlan}\n");
    batch("ip", &links) + &batch("bridge", &String::from_iter(members.iter().map(member)))
}

/// Makes an end's devices, and gives a router its addresses.
pub fn devices(topology: &Topology, end: &End) -> String {
    let mtu = end.scenario.customer_mtu();
    let (mut links, mut addresses) = (String::new(), String::new());
    for service in end.services() {
        let (lan, customer) = (service.lan(), pseudowire(service.lsp));
        links += &format!(
            "link add {lan} address {LAN_MAC} mtu {mtu} up type veth peer name {customer} mtu {mtu}\n\
             link set {customer} arp off up\n"
        );
        addresses += &format!(
            "address add {}/{PREFIX} dev {lan}\nneighbour add {} lladdr {HOST_MAC} dev {lan}\n",
            service.gateway(),
            service.host()
        );
        for side in end.sides(service) {
            let lane = Lane {
                lsp: service.lsp,
                side,
                direction: service.end,
            };
            let (port, device) = (topology.stretches(lane)[0].from, service.device(side));
            links += &format!(
                "link add {device} link {} address {} mtu {mtu} up type vlan id {}\n",
                port.device(),
                service.mac(),
                vlan(service.lsp, side)
            );
            addresses += &format!(
                "address add {}/{PREFIX} dev {device}\n",
                service.address(side)
            );
        }
    }
    match end.scenario.kind.routes() {
        true => batch("ip", &(links + &addresses)) + "echo 1 >/proc/sys/net/ipv4/ip_forward\n",
        false => batch("ip", &links),
    }
}
