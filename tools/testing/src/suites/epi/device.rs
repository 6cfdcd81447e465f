// SPDX-License-Identifier: GPL-2.0

//! The device follows its lower one. A VLAN device beside it shows what to expect.

use lab::guest::*;
use testing::{guest, Test};

use super::rig::{count, customer, pair, A};

pub fn tests() -> Vec<Test> {
    vec![
        guest(the_mtu_follows_the_lower_and_cannot_exceed_it),
        guest(carrier_and_address_follow_the_lower),
        guest(offloads_follow_the_lower).programs(&["ethtool"]),
        guest(statistics_count_the_inner_frames),
        guest(it_goes_when_the_lower_does_and_stays_when_that_moves),
        guest(several_devices_keep_their_frames_apart),
        guest(a_wrong_request_is_refused_with_its_reason),
    ]
}

/// As [`pair`], with `vlan0` beside `epi0` in the first node.
fn beside_a_vlan() -> (Ns, Ns) {
    let (a, b) = pair();
    a.sh("ip link add link eth0 name vlan0 up type vlan id 5");
    (a, b)
}

/// Waits until a file of both devices reads `wanted`. The kernel reports carriers up to 1 s late.
#[track_caller]
fn both(node: &Ns, file: &str, wanted: &str) {
    for dev in ["vlan0", "epi0"] {
        let path = format!("/sys/class/net/{dev}/{file}");
        wait_until(&format!("{wanted} in {path}"), secs(5), || {
            node.read(&path) == wanted
        });
    }
}

fn the_mtu_follows_the_lower_and_cannot_exceed_it() {
    let (a, _) = beside_a_vlan();
    let mtus = || [a.number("/sys/class/net/vlan0/mtu"), count(&a, "mtu") + 22];
    assert_eq!(mtus(), [1500; 2]);
    a.sh("ip link set eth0 mtu 1000");
    assert_eq!(mtus(), [1000; 2]);
    a.sh("ip link set eth0 mtu 9000");
    assert_eq!(mtus(), [1000, 9000]);
    assert!(!a.try_sh("ip link set vlan0 mtu 9001").ok());
    assert!(!a.try_sh("ip link set epi0 mtu 8979").ok());
    a.sh("ip link set vlan0 mtu 9000; ip link set epi0 mtu 8978");
    assert_eq!(mtus(), [9000; 2]);

    a.sh("ip link set eth0 mtu 68");
    assert_eq!(count(&a, "mtu"), 68);
    assert!(dmesg().contains("epi0: cannot follow the MTU of eth0"));
    a.socket("epi0").send(&customer(82));
    assert_eq!(count(&a, "statistics/tx_dropped"), 1);
}

fn carrier_and_address_follow_the_lower() {
    let (a, b) = beside_a_vlan();
    both(&a, "operstate", "up");
    b.sh("ip link set eth0 down");
    both(&a, "carrier", "0");
    both(&a, "operstate", "lowerlayerdown");
    b.sh("ip link set eth0 up");
    both(&a, "operstate", "up");

    a.sh("ip link set eth0 down");
    for dev in ["vlan0", "epi0"] {
        assert!(!a.sh(format!("ip link show {dev}")).contains("LOWER_UP"));
    }
    a.sh("ip link set eth0 up");
    both(&a, "operstate", "up");

    a.sh("ip link set epi0 down; ip link set vlan0 down; ip link set eth0 down");
    for dev in ["vlan0", "epi0"] {
        let refusal = a.try_sh(format!("ip link set {dev} up")).stderr;
        assert!(refusal.contains("Network is down"), "{dev}: {refusal}");
    }
    a.sh("ip link set eth0 up");

    both(&a, "address", A);
    a.sh("ip link set eth0 address 02:00:00:00:00:11");
    both(&a, "address", "02:00:00:00:00:11");
    a.sh(
        "for dev in vlan0 epi0; do ip link set $dev address 02:00:00:00:00:22; done
          ip link set eth0 address 02:00:00:00:00:33",
    );
    both(&a, "address", "02:00:00:00:00:22");
    both(&a, "iflink", &a.read("/sys/class/net/eth0/ifindex"));
}

fn offloads_follow_the_lower() {
    let (a, _) = beside_a_vlan();
    let offloads = |dev: &str| {
        let all = a.sh(format!("ethtool -k {dev}"));
        ["tx-checksumming: on", "\ttx-scatter-gather: on"].map(|line| all.contains(line))
    };
    for (change, wanted) in [
        ("tx on sg on", [true, true]),
        ("sg off", [true, false]),
        ("tx off", [false, false]),
        ("tx on sg on", [true, true]),
    ] {
        a.sh(format!("ethtool -K eth0 {change}"));
        assert_eq!(["vlan0", "epi0"].map(offloads), [wanted; 2], "{change}");
    }
    assert!(a.sh("ethtool -i epi0").contains("driver: epi"));
    assert!(a.sh("ethtool epi0").contains("Link detected: yes"));
}

fn statistics_count_the_inner_frames() {
    let (a, b) = pair();
    let from = a.socket("epi0");
    for len in [60, 100, 1400] {
        from.send(&customer(len));
    }
    sleep(ms(20));
    let totals =
        |node, way| ["packets", "bytes"].map(|of| count(node, &format!("statistics/{way}_{of}")));
    assert_eq!([totals(&a, "tx"), totals(&b, "rx")], [[3, 1560]; 2]);
    assert_eq!([totals(&a, "rx"), totals(&b, "tx")], [[0, 0]; 2]);

    a.sh("tc qdisc add dev eth0 root pfifo limit 0");
    from.send(&customer(60));
    assert_eq!(totals(&a, "tx"), [3, 1560]);
    assert_eq!(count(&a, "statistics/tx_dropped"), 1);
    assert_eq!(count(&a, "epi/tx_unsent_drops"), 1);
}

fn it_goes_when_the_lower_does_and_stays_when_that_moves() {
    let (a, b) = beside_a_vlan();
    let devices = |node: &Ns| node.sh("echo $(ls /sys/class/net)");
    let c = Ns::new("c");
    a.sh("ip link set eth0 netns c; ip -n c link set eth0 name moved up");
    assert_eq!(devices(&a), "epi0 lo vlan0");
    both(&a, "operstate", "up");
    let (near, far) = (a.socket("epi0"), b.socket("epi0"));
    for (from, to) in [(&near, &far), (&far, &near)] {
        from.send(&customer(60));
        assert_eq!(to.recv(secs(1)).unwrap().bytes, customer(60));
    }
    drop((near, far));

    c.delete();
    for node in [&a, &b] {
        wait_until("the devices to go", secs(10), || devices(node) == "lo");
    }

    a.sh("ip link add d0 type dummy; ip link add link d0 name epi0 type epi; ip link delete d0");
    assert_eq!(devices(&a), "lo");
    a.sh("ip link add d0 type dummy; ip link add link d0 name epi0 type epi; rmmod epi_drv");
    assert_eq!(devices(&a), "d0 lo");
}

fn several_devices_keep_their_frames_apart() {
    let (a, b) = pair();
    veth(&a, "eth1", &b, "eth1");
    for node in [&a, &b] {
        node.sh("ip link add link eth1 name epi1 up type epi
                 ip link add link eth0 name vlan0 up type vlan id 5
                 ip link add link vlan0 name epi2 up type epi");
    }
    let names = ["epi0", "epi1", "epi2"];
    let sinks = names.map(|name| b.socket(name));
    for (index, name) in names.iter().enumerate() {
        a.socket(name).send(&customer(60 + index));
    }
    sleep(ms(20));
    for (index, sink) in sinks.iter().enumerate() {
        let heard: Vec<_> = sink.drain().into_iter().map(|frame| frame.bytes).collect();
        assert_eq!(heard, [customer(60 + index)]);
    }
}

fn a_wrong_request_is_refused_with_its_reason() {
    let node = Ns::new("a");
    // The first request loads the module, by its alias.
    node.sh(
        "ip link add d0 type dummy; ip link add link d0 name epi0 type epi
             ip link add d1 type dummy; ip link add tiny mtu 80 type dummy",
    );
    for (request, reason) in [
        ("", "name the lower device"),
        ("link lo", "not an Ethernet device"),
        ("link d0", "has one of this kind already"),
        ("link d1 mtu 1479", "MTU is too small"),
        ("link tiny", "MTU is too small"),
        ("link d1 mtu 67", "less than device minimum"),
        ("link d1 address 01:00:00:00:00:01", "not a unicast"),
    ] {
        let ran = node.try_sh(format!("ip link add name bad {request} type epi"));
        assert!(ran.stderr.contains(reason), "{request}: {ran:?}");
    }
    assert!(!node.try_sh("ip link show bad").ok());
}
