// SPDX-License-Identifier: GPL-2.0

//! The rare ways in which the kernel calls a module: for a dump that outlasts its devices, from
//! within the module's own call, and with a short aggregate.

use std::fs::File;
use std::io::{Read, Write};
use std::net::UdpSocket;

use lab::guest::*;
use mwlb::netlink::Family;
use mwlb::{balancer, endpoint};
use nix::sys::socket::{
    setsockopt, socket, sockopt, AddressFamily, SockFlag, SockProtocol, SockType,
};
use proto::balance::uapi as lb;
use proto::uapi::endpoint as tp;
use testing::{guest, Test};

use super::network::{group, index, lsp, PATIENCE};

pub fn tests() -> Vec<Test> {
    vec![
        guest(an_unread_dump_of_lsps_keeps_its_module_but_no_device),
        guest(an_unread_dump_of_groups_keeps_its_module_but_no_device),
        guest(a_group_that_carries_its_own_port_ends_at_the_least_mtu),
        guest(a_chain_of_groups_follows_the_mtu_of_its_first_port),
        guest(groups_in_the_bridge_that_is_their_port_do_not_multiply_frames),
        guest(pseudowires_that_carry_another_are_no_loop),
        guest(a_group_in_a_bridge_with_a_qdisc_that_is_its_port_does_not_wait_for_itself),
        guest(groups_that_cross_two_bridges_do_not_wait_for_a_qdisc_of_either),
        guest(a_short_aggregate_is_not_padded).programs(&["ethtool"]),
    ]
}

/// Of both families.
const VERSION: u8 = 1;
/// Netlink's header and that of generic netlink.
const HEADERS_LEN: usize = 20;
/// The kernel makes a dump's rounds no larger than the reader's buffer, or than a page.
const ROUND_LEN: usize = 4096;

/// A generic netlink socket that reads only when it is told to.
struct Reader(File);

impl Reader {
    /// Asks for a dump, and reads none of it.
    fn dump(family: &str, command: u8) -> Self {
        let family = Family::open(family, VERSION).unwrap().unwrap().id();
        let message = [
            &(HEADERS_LEN as u32).to_ne_bytes()[..],
            &family.to_ne_bytes(),
            &((libc::NLM_F_REQUEST | libc::NLM_F_DUMP) as u16).to_ne_bytes(),
            &[0; 8],
            &[command, VERSION, 0, 0],
        ];
        let (domain, protocol) = (AddressFamily::Netlink, SockProtocol::NetlinkGeneric);
        let socket = socket(domain, SockType::Raw, SockFlag::SOCK_CLOEXEC, protocol);
        let mut socket = File::from(socket.unwrap());
        socket.write_all(&message.concat()).unwrap();
        Self(socket)
    }

    /// Reading one round makes the kernel write the next.
    fn round(&mut self) -> Vec<u8> {
        let mut bytes = vec![0; ROUND_LEN];
        let len = self.0.read(&mut bytes).unwrap();
        bytes.truncate(len);
        bytes
    }
}

/// One dump is read to its end once `removal` has emptied the table, and another is abandoned.
fn outlast(module: &str, family: &str, command: u8, removal: &str) {
    let [mut finished, abandoned] = [(); 2].map(|()| Reader::dump(family, command));
    let users = || number(format!("/sys/module/{module}/refcnt"));
    assert_eq!(users(), 2);
    sh(removal);
    assert!(!try_sh(format!("rmmod {module}")).ok());

    finished.round();
    assert_eq!(
        finished.round()[4..6],
        (libc::NLMSG_DONE as u16).to_ne_bytes()
    );
    assert_eq!(users(), 1);
    drop(abandoned);
    sh(format!("rmmod {module}"));
}

fn an_unread_dump_of_lsps_keeps_its_module_but_no_device() {
    sh("ip link add d0 up type dummy; modprobe lb_monitor dev=d0");
    let (mut client, dev) = (balancer::Client::open().unwrap(), index("d0"));
    for at in 0..64 {
        let lsp = lsp(&format!("{at:063}"), 16 + at);
        client.add_lsp(dev, &lsp, None).unwrap();
    }
    let command = lb::Command::GetLsp as u8;
    outlast("lb_monitor", lb::FAMILY, command, "ip link del d0");
}

fn an_unread_dump_of_groups_keeps_its_module_but_no_device() {
    sh(
        "for dev in d0 d1; do ip link add $dev mtu 1600 up type dummy; done
        for at in $(seq 0 15); do ip link add pw$at group 7 type mpls_tp; done",
    );
    let mut client = endpoint::Client::open().unwrap();
    for at in 0..16 {
        let config = group(["d0", "d1"].map(index), 1001 + 10 * at, 1_000_000);
        client.set(index(&format!("pw{at}")), &config).unwrap();
    }
    outlast(
        "mpls_tp",
        tp::FAMILY,
        tp::Cmd::Get as u8,
        "ip link del group 7",
    );
}

/// Gives a group one path, on `port`. Returns how much of the port's MTU that takes.
fn carry(name: &str, port: &str) -> u32 {
    carry_on(name, port, 1001)
}

fn carry_on(name: &str, port: &str, label: u32) -> u32 {
    let mut config = group([index(port); 2], label, 1_000_000);
    config.protection = None;
    let mut client = endpoint::Client::open().unwrap();
    client.set(index(name), &config).unwrap();
    config.mtu_overhead()
}

/// On a newer kernel, a VLAN device follows its lower one from a work item.
fn await_mtu(dev: &str, mtu: u32) {
    wait_until(&format!("{dev} to have MTU {mtu}"), PATIENCE, || {
        number(format!("/sys/class/net/{dev}/mtu")) == u64::from(mtu)
    });
}

/// Each time that the group's MTU is lowered to fit the port, the port's follows it down.
fn a_group_that_carries_its_own_port_ends_at_the_least_mtu() {
    for kind in ["vlan id 1", "epi"] {
        sh("ip link add pw0 mtu 9000 type mpls_tp");
        sh(format!("ip link add link pw0 name port type {kind}"));
        carry("pw0", "port");
        await_mtu("pw0", 68);
        sh("ip link del pw0");
    }
}

/// Each group's port is a VLAN of the group that was made after it.
fn a_chain_of_groups_follows_the_mtu_of_its_first_port() {
    const GROUPS: u32 = 64;
    sh(format!(
        "ip link add port{GROUPS} mtu 9000 type dummy
        for at in $(seq {GROUPS}); do
            ip link add pw$at mtu 9000 type mpls_tp
            ip link add link pw$at name port$((at - 1)) type vlan id 1
        done"
    ));
    let mut overhead = 0;
    for at in (1..=GROUPS).rev() {
        overhead += carry(&format!("pw{at}"), &format!("port{at}"));
    }
    await_mtu("pw1", 9000 - overhead);
    sh(format!("ip link set port{GROUPS} mtu 8000"));
    await_mtu("pw1", 8000 - overhead);
}

/// Sends a customer's frame into `dev`, and says how many frames on `wire` then hold it.
fn copies(dev: &str, len: usize, wire: &Socket) -> usize {
    let mut frame = hex("ffffffffffff 02000000000c 88b6");
    frame.resize(len, 0x5a);
    Socket::sender(dev).send(&frame);
    sleep(ms(50));
    let seen = wire.drain();
    seen.iter().filter(|it| it.bytes.ends_with(&frame)).count()
}

fn loop_drops() -> u64 {
    let groups = endpoint::Client::open().unwrap().list().unwrap();
    groups.iter().map(|it| it.counters["tx_loop_drops"]).sum()
}

/// The bridge floods each frame that a group sends to every group, which sends it to the bridge.
fn groups_in_the_bridge_that_is_their_port_do_not_multiply_frames() {
    const GROUPS: u32 = 32;
    sh(format!(
        "ip link add br0 up type bridge
        ip link add near up master br0 type veth peer name far
        ip link set far up
        ip link set br0 mtu 1400
        for at in $(seq {GROUPS}); do ip link add pw$at up master br0 type mpls_tp; done"
    ));
    for at in 1..=GROUPS {
        carry_on(&format!("pw{at}"), "br0", 1000 + at);
    }
    let wire = Socket::open("far");
    sleep(secs(3));
    // A check is the GAL's last bytes and the channel's header, however often it was wrapped.
    let check = hex("df01 10000022");
    let has_check = |bytes: &[u8]| bytes.windows(check.len()).position(|it| it == check);
    let seen = wire.drain();
    let places: Vec<_> = seen.iter().filter_map(|it| has_check(&it.bytes)).collect();
    assert!(places.len() >= 2 * GROUPS as usize, "{places:?}");
    assert!(places.iter().all(|&place| place == 20), "{places:?}");

    // The longer frame would outgrow the bridge's MTU before it had been through one group twice.
    for len in [60, 1350] {
        assert_eq!(copies("pw16", len, &wire), 1);
        assert_eq!(copies("br0", len, &wire), 1 + GROUPS as usize);
    }
    assert!(loop_drops() > 0);
    assert!(dmesg().contains("dropped a frame for br0: it has looped back"));
}

/// The bridge's qdisc may hold a lock while it floods a frame to the group.
fn a_group_in_a_bridge_with_a_qdisc_that_is_its_port_does_not_wait_for_itself() {
    sh("ip link add br0 up type bridge
        ip link add near up master br0 type veth peer name far
        ip link set far up
        ip link set br0 mtu 1400
        tc qdisc add dev br0 root pfifo
        ip link add pw0 up master br0 type mpls_tp");
    carry_on("pw0", "br0", 1001);
    let wire = Socket::open("far");
    sleep(secs(3));
    sh("ip address add 192.0.2.1/24 dev br0; ping -c 1 -W 1 192.0.2.2 || true");
    let is_wrapped_arp = |bytes: &[u8]| bytes.get(38..40) == Some(&[8, 6]);
    let seen = wire.drain();
    assert!(seen.iter().any(|it| it.bytes[12..14] == [8, 6]));
    assert!(!seen.iter().any(|it| is_wrapped_arp(&it.bytes)));
    assert_eq!(copies("pw0", 60, &wire), 1);
}

/// Each group is in one bridge, and has the other for its port. A frame that the first bridge's qdisc
/// floods comes to that qdisc again by way of both groups.
fn groups_that_cross_two_bridges_do_not_wait_for_a_qdisc_of_either() {
    sh("for at in 0 1; do
            ip link add br$at up type bridge
            ip link add near$at up master br$at type veth peer name far$at
            ip link set far$at up
            ip link set br$at mtu 1400
            tc qdisc add dev br$at root pfifo
            ip link add pw$at up master br$at type mpls_tp
        done");
    carry_on("pw0", "br1", 1001);
    carry_on("pw1", "br0", 1002);
    let wires = ["far0", "far1"].map(Socket::open);
    sleep(secs(3));
    assert_eq!(copies("br0", 60, &wires[0]), 1);
    assert!(loop_drops() > 0);
    wires[1].drain();
    assert_eq!(copies("br0", 60, &wires[1]), 1);
}

/// The inner group's port is a bridge of the outer ones, and floods to them all.
fn pseudowires_that_carry_another_are_no_loop() {
    const OUTER: usize = 6;
    sh(format!(
        "ip link add near mtu 1600 up type veth peer name far mtu 1600
        ip link set far up
        ip link add br0 up type bridge
        ip link add inner up type mpls_tp
        for at in $(seq {OUTER}); do ip link add outer$at up master br0 type mpls_tp; done"
    ));
    for at in 1..=OUTER {
        carry_on(&format!("outer{at}"), "near", 1000 + at as u32);
    }
    wait_until("the bridge to forward", PATIENCE, || {
        (1..=OUTER).all(|at| number(format!("/sys/class/net/outer{at}/brport/state")) == 3)
    });
    carry("inner", "br0");
    // The kernel starts a device's queue some time after its carrier has come.
    wait_until("the devices to be up", PATIENCE, || {
        let state = |dev| read(format!("/sys/class/net/{dev}/operstate"));
        ["br0", "inner"].map(state) == ["up", "up"]
    });
    let wire = Socket::open("far");
    for _ in 0..10 {
        assert_eq!(copies("inner", 60, &wire), OUTER);
    }
    assert_eq!(loop_drops(), 0);
}

/// Padding would be cut into further datagrams, by the port that segments the aggregate.
fn a_short_aggregate_is_not_padded() {
    let [near, radio, far] = ["near", "radio", "far"].map(Ns::new);
    veth(&near, "eth0", &radio, "port");
    veth(&far, "eth0", &radio, "air");
    radio.sh("ethtool -K port tx off; modprobe pt_sim port=port air=air");
    near.sh("ip address add 192.0.2.1/24 dev eth0");
    far.sh("ip address add 192.0.2.2/24 dev eth0");
    let receiver = near.enter(|| UdpSocket::bind("192.0.2.1:9")).unwrap();
    let sender = far.enter(|| UdpSocket::bind("192.0.2.2:9")).unwrap();
    let patience = std::time::Duration::from_nanos(PATIENCE);
    receiver.set_read_timeout(Some(patience)).unwrap();

    setsockopt(&sender, sockopt::UdpGsoSegment, &4).unwrap();
    for text in ["rainfade", "over"] {
        sender.send_to(text.as_bytes(), "192.0.2.1:9").unwrap();
    }
    for wanted in [b"rain", b"fade", b"over"] {
        let mut bytes = [0; 64];
        let len = receiver.recv(&mut bytes).unwrap();
        assert_eq!(&bytes[..len], wanted);
    }
}
