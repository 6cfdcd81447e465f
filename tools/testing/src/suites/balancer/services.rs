// SPDX-License-Identifier: GPL-2.0

//! VLANs as services: their node file, and their frames.

use lab::guest::*;
use mwlb::balancer::Lsp;
use properties::checks::{ip, single_hop_bfd, udp, ELSEWHERE, FAR};

use super::rig::*;

/// A balancer with these keys, whose services `s1`, `s2` and so on have those.
pub fn managing(keys: &str, services: &[&str]) -> Rig {
    let rig = Rig::bare();
    let mut text = format!("[[balancer]]\ndev = '{PORT}'\nnominal_rate = '140 Mbit/s'\n{keys}\n");
    for (number, keys) in (1..).zip(services) {
        text += &format!("[[balancer.lsp]]\nname = 's{number}'\n{keys}\n");
    }
    std::fs::write("/tmp/node.toml", text).unwrap();
    sh("mwlb apply /tmp/node.toml");
    await_file("tree", "ok");
    rig
}

pub fn service(name: &str) -> Lsp {
    let mut lsps = balancer().lsps.into_iter();
    lsps.find(|lsp| lsp.name == name).unwrap()
}

/// The protocol of a service's checks, and their detection time in milliseconds.
pub fn checks_of(name: &str) -> (String, u32) {
    let lsp = service(name);
    (lsp.protocol.unwrap(), lsp.detect_us.unwrap() / 1000)
}

pub fn on_vlan(vlan: u16, digits: &str) -> Vec<u8> {
    padded(&format!("{TO_B} 8100 {vlan:04x} {digits}"), 64)
}

/// A frame that costs the radio 1,500 bytes.
pub fn vlan_data(vlan: u16) -> Vec<u8> {
    let payload = udp(9, &"00".repeat(1430));
    on_vlan(vlan, &ip([ELSEWHERE, FAR], 60, 17, &payload))
}

/// BFD at 10 ms on a VLAN, and data at this rate.
pub fn routed(vlan: u16, kbit: u64) -> [(Vec<u8>, u64); 2] {
    [
        (on_vlan(vlan, &single_hop_bfd()), ms(10)),
        (vlan_data(vlan), 1500 * 8_000_000 / kbit),
    ]
}

/// Whether a frame like `check` is withheld, as the wire shows.
pub fn withholds(rig: &Rig, check: &[u8]) -> bool {
    // Unlike any check that may still be in the queue.
    !rig.passes(&[check, &now().to_be_bytes()].concat())
}

/// The same for the BFD of a VLAN.
pub fn is_withheld(rig: &Rig, vlan: u16) -> bool {
    withholds(rig, &on_vlan(vlan, &single_hop_bfd()))
}
