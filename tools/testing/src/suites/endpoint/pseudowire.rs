// SPDX-License-Identifier: GPL-2.0

//! The pseudowire (RFC 4448).

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use lab::guest::*;
use nix::sched::{sched_setaffinity, CpuSet};
use nix::unistd::Pid;
use proto::endpoint::config::{Config, Mode};
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(frames_are_byte_exact_with_and_without_the_control_word).also_on_cards(),
        guest(vlan_tags_are_kept_and_pause_frames_are_not).also_on_cards(),
        guest(numbers_wrap_past_zero).not_on_debug(),
        guest(late_frames_are_dropped_and_data_needs_no_session).also_on_cards(),
        guest(the_mtu_follows_the_narrowest_port),
        guest(offloaded_tcp_crosses_bridges_at_both_ends).also_on_cards(),
        guest(a_vlan_can_be_a_port_and_other_labels_pass).also_on_cards(),
        guest(one_plus_one_sends_on_both_paths_and_delivers_once).also_on_cards(),
        guest(the_merge_orders_frames_and_releases_a_backlog_whole).not_on_debug(),
        guest(the_merge_keeps_order_when_two_cpus_receive).parallel(),
    ]
}

fn frames_are_byte_exact_with_and_without_the_control_word() {
    let rig = Rig::new(&config());
    rig.a.ns.sh("ip link set working address 02:00:00:00:00:01");
    let (tap, source, sink) = (
        rig.z.ns.socket("working"),
        rig.a.customer(),
        rig.z.customer(),
    );
    let frame = customer_frame(7, 200);
    let cases = [
        (true, true, 0, "003e80ff 007d01ff 00000001"),
        (true, false, 5, "003e8aff 007d0bff 00000000"),
        (false, true, 0, "003e80ff 007d01ff"),
    ];
    for (control_word, sequencing, traffic_class, stack) in cases {
        let config = Config {
            control_word,
            sequencing,
            traffic_class,
            ..config()
        };
        rig.a.set(&config);
        rig.z.set(&config);
        source.send(&frame);
        assert_eq!(sink.recv(ms(50)).unwrap().bytes, frame);
        assert_eq!(data(&tap), [labelled(stack, &frame)]);
    }
    for (end, file, expected) in [(&rig.a, "tx_packets", 3), (&rig.z, "rx_bytes", 600)] {
        let path = format!("/sys/class/net/pw0/statistics/{file}");
        assert_eq!(end.ns.number(path), expected);
    }
}

fn vlan_tags_are_kept_and_pause_frames_are_not() {
    let rig = Rig::new(&config());
    let (source, sink) = (rig.a.customer(), rig.z.customer());
    for tags in [
        "8100 a064 88b6",
        "88a8 00c8 8100 27d1 88b6",
        "8100 e000 88b6",
        "0026 424203",
    ] {
        let mut frame = hex(&format!("0180c2000000 02000000000c {tags}"));
        source.send(&frame.iter().copied().chain([0; 8]).collect::<Vec<_>>());
        frame.resize(60, 0);
        assert_eq!(sink.recv(ms(50)).unwrap().bytes, frame);
    }
    source.send(&hex("0180c2000001 02000000000c 8808 0001 ffff"));
    assert_eq!(sink.recv(ms(50)), None);
    assert_eq!(rig.a.status().counters["tx_pause_drops"], 1);
}

fn numbers_wrap_past_zero() {
    let rig = Rig::new(&config());
    rig.a.ns.enter(|| Pktgen::new("pw0", 60, 65_533).run());
    let (tap, source, sink) = (
        rig.z.ns.socket("working"),
        rig.a.customer(),
        rig.z.customer(),
    );
    (1..=4).for_each(|number| source.send(&customer_frame(number, 60)));
    sleep(ms(1));
    let sequence = |frame: &Vec<u8>| u16::from_be_bytes([frame[24], frame[25]]);
    let sent: Vec<_> = data(&tap).iter().map(sequence).collect();
    assert_eq!(sent, [65_534, 65_535, 1, 2]);
    assert_eq!(numbers(&sink), [1, 2, 3, 4]);
}

fn late_frames_are_dropped_and_data_needs_no_session() {
    let rig = Rig::bare();
    rig.z.create(&config());
    let (wire, sink) = (rig.a.ns.socket("working"), rig.z.customer());
    let send = |sequences: &[u16]| {
        for &sequence in sequences {
            wire.send(&data_frame(sequence, &customer_frame(sequence.into(), 60)));
        }
        sleep(ms(5));
        numbers(&sink)
    };
    assert_eq!(
        send(&[65_000, 65_535, 3, 2, 3, 0, 4]),
        [65_000, 65_535, 3, 0, 4]
    );
    assert_eq!(rig.z.status().counters["rx_out_of_order_drops"], 2);
    assert_eq!(rig.z.working().defects, ["loss-of-continuity"]);

    rig.z.set(&Config {
        sequencing: false,
        ..config()
    });
    assert_eq!(send(&[5, 0]), [0]);
    assert_eq!(rig.z.status().alarms, ["unexpected-sequence"]);
}

fn the_mtu_follows_the_narrowest_port() {
    let rig = Rig::new(&config());
    let mtu = |end: &End| end.ns.number("/sys/class/net/pw0/mtu");
    assert_eq!(mtu(&rig.a), 1470);
    assert!(!rig.a.ns.try_sh("ip link set pw0 mtu 1471").ok());

    let (tap, source, sink) = (
        rig.z.ns.socket("working"),
        rig.a.customer(),
        rig.z.customer(),
    );
    let mut tagged = hex("ffffffffffff 02000000000c 8100 0064 88b6");
    tagged.resize(1470 + 18, 1);
    source.send(&tagged);
    assert_eq!(sink.recv(ms(50)).unwrap().bytes, tagged);
    assert_eq!(data(&tap)[0].len(), 1500 + 14);

    rig.z.ns.sh("ip link set protection mtu 1400");
    assert_eq!(mtu(&rig.z), 1370);
    for (number, len) in [(1, 1370 + 15), (2, 1370 + 14)] {
        source.send(&customer_frame(number, len));
    }
    sleep(ms(5));
    assert_eq!(numbers(&sink), [2]);
    assert_eq!(rig.z.status().counters["rx_oversize_drops"], 1);
}

fn offloaded_tcp_crosses_bridges_at_both_ends() {
    let rig = Rig::new(&config());
    let hosts = [(&rig.a, 1), (&rig.z, 2)].map(|(end, number)| {
        let host = Ns::new(&format!("host{number}"));
        veth(&host, "eth0", &end.ns, "customer");
        host.sh(format!(
            "ip link set eth0 mtu 1470; ip addr add 192.0.2.{number}/24 dev eth0"
        ));
        end.ns.sh("ip link add br0 up type bridge
             ip link set customer master br0; ip link set pw0 master br0");
        host
    });
    let offered = rig.a.ns.socket("customer");
    let listener = hosts[1]
        .enter(|| TcpListener::bind("192.0.2.2:5000"))
        .unwrap();
    let mut client = hosts[0]
        .enter(|| TcpStream::connect("192.0.2.2:5000"))
        .unwrap();
    let sent: Vec<u8> = (0..1_000_000u32).map(|at| (at % 251) as u8).collect();
    let mut received = Vec::new();
    std::thread::scope(|scope| {
        let sent = &sent;
        scope.spawn(move || client.write_all(sent).unwrap());
        let (mut server, _) = listener.accept().unwrap();
        server.read_to_end(&mut received).unwrap();
    });
    assert!(received == sent, "the stream was damaged");
    // TCP makes its aggregates smaller on a slow machine.
    let large = if on_debug_kernel() { 2500 } else { 10_000 };
    assert!(offered
        .drain()
        .iter()
        .any(|frame| frame.bytes.len() > large));
    assert_eq!(
        rig.a.ns.number("/sys/class/net/pw0/statistics/tx_dropped"),
        0
    );
}

fn a_vlan_can_be_a_port_and_other_labels_pass() {
    let rig = Rig::bare();
    for end in [&rig.a, &rig.z] {
        end.ns
            .sh("ip link add link working name tagged up type vlan id 7");
        let mut config = config();
        config.working.ifindex = end.index("tagged");
        // The same label, untagged on the same wire, is the protection LSP.
        config.protection = Some(config.working);
        config.protection.as_mut().unwrap().ifindex = end.index("working");
        end.create(&config);
    }
    rig.settle();
    let (source, sink) = (rig.a.customer(), rig.z.customer());
    source.send(&customer_frame(1, 100));
    sleep(ms(5));
    assert_eq!(numbers(&sink), [1]);

    rig.z.ns.sh("ip link set working address 02:00:00:00:00:02
         echo 2000 >/proc/sys/net/mpls/platform_labels
         echo 1 >/proc/sys/net/mpls/conf/working/input
         ip -f mpls route add 500 as 501 dev protection");
    // Without a next hop the frame goes to its sender's own address, which a card would keep back.
    rig.a.ns.sh("ip link set protection promisc on");
    let onward = rig.a.ns.socket("protection");
    let transit = hex("020000000002 020000000001 8847 001f40ff 0000df01 10000022 0000000000");
    rig.a.ns.socket("working").send(&transit);
    assert_eq!(onward.recv(ms(50)).unwrap().bytes[14..17], hex("001f50"));
}

fn one_plus_one_sends_on_both_paths_and_delivers_once() {
    let permanent = Config {
        mode: Mode::OnePlusOne,
        ..config()
    };
    let rig = Rig::new(&permanent);
    assert_eq!(rig.paths_in_use(), [["working", "protection"]; 2]);
    rig.a.cut("working");
    rig.z.wait_for("working-failed-local");
    assert_eq!(
        rig.paths_in_use(),
        [&["protection"][..], &["working", "protection"]]
    );
}

/// A data frame of the working LSP (0) or of the protection LSP (1).
fn numbered_frame(path: usize, sequence: u16) -> Vec<u8> {
    let mut frame = data_frame(sequence, &customer_frame(sequence.into(), 60));
    frame[16] |= (path as u8) << 4;
    frame
}

fn the_merge_orders_frames_and_releases_a_backlog_whole() {
    let rig = Rig::bare();
    rig.z.create(&Config {
        hitless: true,
        merge_skew_us: 100_000,
        ..config()
    });
    let wires = ["working", "protection"].map(|path| rig.a.ns.enter(|| Socket::sender(path)));
    let sink = rig.z.customer();
    let send = |path: usize, sequence| wires[path].send(&numbered_frame(path, sequence));
    // This is more than the kernel's receive backlog takes at once.
    send(0, 1);
    (3..=2500).for_each(|sequence| send(1, sequence));
    assert_eq!(numbers(&sink), [1]);
    send(0, 2);
    send(0, 3);
    sleep(ms(50));
    assert!(numbers(&sink).into_iter().eq(2..=2500));

    // A gap that is never filled ends by the timer.
    let before = now();
    send(1, 2502);
    let waited = sink.recv(ms(200)).unwrap().at - before;
    assert!((ms(100)..ms(101)).contains(&waited), "{waited}");
    assert_eq!(rig.z.status().counters["merge_skipped"], 1);
}

fn the_merge_keeps_order_when_two_cpus_receive() {
    const FRAMES: u16 = 900;
    let rig = Rig::bare();
    rig.z.create(&Config {
        mode: Mode::Packet,
        ..config()
    });
    let (sink, ns) = (rig.z.customer(), &rig.a.ns);
    let wires = ["working", "protection"].map(|path| ns.enter(|| Socket::sender(path)));
    let together = std::sync::Barrier::new(2);
    // A veth pair's frames are received on the CPU that sends them.
    std::thread::scope(|scope| {
        for (path, wire) in wires.iter().enumerate() {
            let together = &together;
            scope.spawn(move || {
                let mut cpus = CpuSet::new();
                cpus.set(path).unwrap();
                sched_setaffinity(Pid::from_raw(0), &cpus).unwrap();
                for sequence in 1..=FRAMES {
                    if sequence % 30 == 1 {
                        together.wait();
                    }
                    wire.send(&numbered_frame(path, sequence));
                }
            });
        }
    });
    let mut received = Vec::new();
    wait_until("every frame", secs(60), || {
        received.extend(numbers(&sink));
        received.len() >= FRAMES.into()
    });
    assert!(
        received.iter().copied().eq(1..=FRAMES.into()),
        "{received:?}"
    );
}
