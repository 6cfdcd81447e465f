// SPDX-License-Identifier: GPL-2.0

//! The kernel's own IP stack across a pair of devices.

use std::net::UdpSocket;
use std::time::Duration;

use lab::guest::*;
use nix::sys::socket::{socket, AddressFamily, SockFlag, SockProtocol, SockType};
use testing::tcp::transfer;
use testing::{guest, Test};

use super::rig::{count, pair};

pub fn tests() -> Vec<Test> {
    vec![
        guest(ping_works_at_every_size_up_to_the_mtu),
        guest(bulk_tcp_works_with_offloads_on_and_off).programs(&["ethtool"]),
    ]
}

fn ping_works_at_every_size_up_to_the_mtu() {
    let (a, b) = pair();
    a.sh("ip address add 192.0.2.1/24 dev epi0");
    b.sh("ip address add 192.0.2.2/24 dev epi0");
    a.write("/proc/sys/net/ipv4/ping_group_range", "0 0");
    let (family, kind) = (AddressFamily::Inet, SockType::Datagram);
    let icmp = a.enter(|| socket(family, kind, SockFlag::empty(), SockProtocol::Icmp));
    let icmp = UdpSocket::from(icmp.unwrap());
    icmp.connect("192.0.2.2:0").unwrap();
    icmp.set_read_timeout(Some(Duration::from_secs(5))).unwrap();
    let wire = b.socket("eth0");

    let largest = count(&a, "mtu") as usize - 28;
    let mut reply = [0; 2000];
    let step = if on_debug_kernel() { 29 } else { 1 };
    for size in (0..=largest).step_by(step) {
        let payload = (0..size).map(|at| (at + size) as u8);
        let request = Vec::from_iter([8, 0, 0, 0, 0, 0, 0, 0].into_iter().chain(payload));
        icmp.send(&request).unwrap();
        let len = icmp.recv(&mut reply).expect("a reply");
        assert_eq!(reply[8..len], request[8..], "{size} bytes");
    }
    let longest = wire.drain().iter().map(|frame| frame.bytes.len()).max();
    assert_eq!(longest, Some(1510), "the largest ping was in one piece");
}

fn bulk_tcp_works_with_offloads_on_and_off() {
    let (a, b) = pair();
    for (node, host) in [(&a, 1), (&b, 2)] {
        node.sh(format!(
            "ip address add 192.0.2.{host}/24 dev epi0
             ip link add link epi0 name vlan0 up type vlan id 5
             ip address add 198.51.100.{host}/24 dev vlan0"
        ));
    }
    let offloads = a.sh("ethtool -k epi0");
    for offload in ["tx-checksumming", "generic-segmentation-offload"] {
        assert!(offloads.contains(&format!("{offload}: on")), "{offloads}");
    }
    transfer(&a, &b, "192.0.2.2");
    transfer(&a, &b, "198.51.100.2");
    // Now the checksums are really computed, and the receiver really checks them.
    a.sh("ethtool -K eth0 tx off");
    b.sh("ethtool -K eth0 rx off gro on");
    transfer(&a, &b, "192.0.2.2");
    transfer(&a, &b, "198.51.100.2");
    for file in ["rx_errors", "tx_errors"] {
        let file = format!("statistics/{file}");
        assert_eq!([count(&a, &file), count(&b, &file)], [0, 0], "{file}");
    }
    // A burst can overflow the ring that veth uses with GRO. No drop may be EPI's own.
    for node in [&a, &b] {
        let of_veth = node.number("/sys/class/net/eth0/statistics/tx_dropped");
        assert_eq!(count(node, "statistics/tx_dropped"), of_veth);
    }
    let checksum_errors = b.sh("awk '/^Tcp: [0-9]/ { print $NF }' /proc/net/snmp");
    assert_eq!(checksum_errors, "0");
}
