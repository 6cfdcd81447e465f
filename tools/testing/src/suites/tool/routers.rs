// SPDX-License-Identifier: GPL-2.0

//! The deployment guide's first example, with FRR as router A and BIRD as router B.

use std::net::UdpSocket;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::Arc;

use lab::guest::*;
use testing::{guest, Test};

use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![guest(the_guides_routers_move_one_vlan_in_a_fade)
        .programs(&["bird", "zebra", "bfdd", "ospfd"])
        .not_on_debug()]
}

/// The VLANs of the voice and of the data.
const VLANS: [u32; 2] = [10, 20];
/// With its headers, a datagram of this size every 10 ms is about 1.2 Mbit/s.
const DATAGRAM_BYTES: usize = 1400;
/// A rate that has room for one of the two flows. ETH-BN tells only whole Mbit/s.
const NARROW_KBIT: u32 = 2000;
/// Several of OSPF's hellos, which come every 10 s.
const ADJACENCY_S: u64 = 60;

/// The guest cannot run `vtysh`, so this deals the guide's file out to the daemons as that would.
fn start_frr(router: &Ns) -> Background {
    let file = block("text", "! /etc/frr/frr.conf");
    let (bfd, ospf): (Vec<_>, Vec<_>) = file
        .split("\n!\n")
        .partition(|part| part.starts_with("bfd\n"));
    write("/tmp/zebra.conf", "");
    write("/tmp/bfdd.conf", bfd.join("\n"));
    write("/tmp/ospfd.conf", ospf.join("\n"));
    router.spawn(
        "grep -q frrvty /etc/group || echo frrvty:x:99:root >>/etc/group
         mkdir -p /run/frr /var/tmp
         # Its libraries have the places that they have on the host.
         export LD_LIBRARY_PATH=$(dirname $(find / -xdev -name libfrr.so.0))
         for daemon in zebra bfdd ospfd; do
             $daemon -u root -g root -P 0 -f /tmp/$daemon.conf --log stdout -i /tmp/$daemon.pid \
                 -z /tmp/zebra --vty_socket /run/frr 2>&1 &
             sleep 1
         done
         wait",
    )
}

fn start_bird(router: &Ns) -> Background {
    write("/tmp/bird.conf", block("text", "# /etc/bird/bird.conf"));
    router.sh("bird -p -c /tmp/bird.conf");
    router.spawn("exec bird -f -c /tmp/bird.conf -s /tmp/bird.socket")
}

/// Waits until both routers send the voice and the data by these devices.
#[track_caller]
fn await_routes(network: &Network, devices: [&str; 2], limit: u64) {
    wait_until(&format!("routes by {devices:?}"), limit, || {
        sleep(ms(250));
        [(&network.a, 2), (&network.b, 1)]
            .iter()
            .all(|(router, far)| {
                VLANS.iter().zip(devices).all(|(vlan, dev)| {
                    let route = router.try_sh(format!("ip route get 10.{vlan}.{far}.1"));
                    route.stdout.contains(&format!(" dev {dev} "))
                })
            })
    });
}

/// Sends to both of B's networks until the flag is set.
fn start_traffic(router: &Ns) -> Arc<AtomicBool> {
    let socket = router.enter(|| UdpSocket::bind("10.10.1.1:0")).unwrap();
    let stop = Arc::new(AtomicBool::new(false));
    let stopped = stop.clone();
    std::thread::spawn(move || {
        while !stopped.load(Relaxed) {
            for vlan in VLANS {
                // A route may be missing for a moment while it is replaced.
                let _ = socket.send_to(&[0; DATAGRAM_BYTES], format!("10.{vlan}.2.1:9"));
            }
            sleep(ms(10));
        }
    });
    stop
}

fn the_guides_routers_move_one_vlan_in_a_fade() {
    let network = Network::bridged();
    let node = &network.node;
    let commands = block("sh", "# On each router, with n=1 on A and n=2 on B");
    for (n, router) in [(1, &network.a), (2, &network.b)] {
        router.sh("ip link add eth2 type dummy; ip link add eth3 type dummy");
        router.sh(format!("n={n}\n{commands}"));
    }
    let (frr, _bird) = (start_frr(&network.a), start_bird(&network.b));
    await_routes(&network, ["eth0.10", "eth0.20"], secs(ADJACENCY_S));
    let log = frr.stdout();
    assert!(!log.contains("on config line"), "{log}");
    let stop = start_traffic(&network.a);

    follow(node, "On the machine in the cable, for a first trial");
    println!("{}", read("/tmp/trial.toml"));
    sleep(secs(1));
    let trial = status(node).balancers.remove(0);
    assert!(trial.observe_only);
    for name in ["vlan10", "vlan20"] {
        let lsp = trial.lsp(name).expect(name);
        let checks = (lsp.protocol.as_deref(), lsp.detect_us);
        assert_eq!(checks, (Some("ip-bfd"), Some(300_000)));
    }

    follow(node, "On the machine in the cable, to go live");
    sleep(secs(2));
    network.set_rate(NARROW_KBIT);
    await_routes(&network, ["eth0.10", "eth1.20"], secs(10));
    // Long enough for OSPF to have tried again.
    sleep(secs(15));
    println!("{}", node.sh("mwlb status"));
    await_routes(&network, ["eth0.10", "eth1.20"], secs(1));
    network.set_rate(140_000);
    await_routes(&network, ["eth0.10", "eth0.20"], secs(ADJACENCY_S));
    stop.store(true, Relaxed);
}
