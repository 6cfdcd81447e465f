// SPDX-License-Identifier: GPL-2.0

//! Measurement's own frames, and what becomes of it when the far end is not as it should be. The
//! `system` suite times it between real end points.

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use lab::guest::*;
use proto::gauge::{Tally, Witness};
use proto::wire::measure::{Marker, Receipt};
use testing::host::tshark;
use testing::{guest, tcp, Test};

use super::hop::*;
use super::rig::*;

pub fn tests() -> Vec<Test> {
    let timed = [
        guest(a_lost_far_end_opens_the_gates_and_its_return_finds_the_fade_again),
        guest(a_far_end_that_restarts_opens_the_gates),
        guest(a_far_clock_may_be_off_by_100_ppm),
        guest(a_flood_of_markers_gets_only_so_many_receipts),
        guest(tcp_is_counted_frame_by_frame_where_the_far_card_joins_it).programs(&["ethtool"]),
    ];
    let others = [
        guest(it_says_why_it_does_not_measure),
        guest(its_frames_come_only_from_the_peer_and_go_no_further),
        guest(tshark_reads_a_receipt_as_a_delay_measurement).then(receipts_decode),
        guest(a_vendors_message_is_counted_and_passed_on),
    ];
    (timed.map(Test::not_on_debug).into_iter().chain(others)).collect()
}

const NEAR_HEX: &str = "020000000101";
const FAR_HEX: &str = "020000000102";
const FAR_HOST: &str = "020000000202";
const STRANGER: &str = "020000000066";

fn has_type(frame: &Frame, ethertype: u16) -> bool {
    frame.bytes[12..14] == ethertype.to_be_bytes()
}

fn is_ours(frame: &Frame) -> bool {
    has_type(frame, Marker::ETHERTYPE) || has_type(frame, Receipt::ETHERTYPE)
}

/// Fades a hop of 10 Mbit/s under LSP 1002, which never leaves, and waits for its gate.
fn fade_until_gated(rig: &Rig) {
    set_radio(5000);
    wait_until("the gate to close", ms(200), || {
        read(file("gated_lsps")) == "1"
    });
    assert!(rig.is_gated(1002));
}

/// The time that a gated LSP is given to leave, which outlasts these tests.
const PATIENT: &str = "lsps=1001,1002 hold_off_ms=60000";

fn a_lost_far_end_opens_the_gates_and_its_return_finds_the_fade_again() {
    let rig = silent_hop(10_000, PATIENT);
    attach_far();
    under_traffic(PORT, &lsps(&[(1001, 3500), (1002, 3000)]), || {
        sleep(ms(300));
        fade_until_gated(&rig);
        sleep(ms(500));
        assert!(shaper_error(5000) < 3.0, "{}", class());

        detach_far();
        await_file("measuring", "unanswered");
        sleep(settling());
        assert_eq!(read(file("radio")), "silent");
        assert!(!rig.is_gated(1002) && shaper_error(10_000) < 0.1);
        assert!(dmesg().contains("measurement: far-end-lost"));

        // The radio's buffer is now full, and no marker has ever seen it empty.
        sleep(ms(300));
        attach_far();
        wait_until("the gate to close", secs(3), || {
            read(file("gated_lsps")) == "1"
        });
        sleep(ms(500));
        assert!(
            rig.is_gated(1002) && shaper_error(5000) < 3.0,
            "{}",
            class()
        );
    });
}

fn a_far_end_that_restarts_opens_the_gates() {
    let rig = silent_hop(10_000, PATIENT);
    attach_far();
    under_traffic(PORT, &lsps(&[(1001, 3500), (1002, 3000)]), || {
        sleep(ms(300));
        fade_until_gated(&rig);
    });
    detach_far();
    write(
        "/sys/module/lb_monitor/attach",
        format!("{FAR} measure=1 measure_peer={NEAR_ADDRESS}"),
    );
    wait_until("the restart to be noticed", ms(400), || {
        read(file("restores")) == "1"
    });
    assert!(!rig.is_gated(1002));
    await_file("measuring", "working");
    assert!(shaper_error(10_000) < 0.1);
}

/// Calls `work` while this process answers markers at the far port, on a clock of its own.
fn with_a_far_clock(ppm: i64, work: impl FnOnce()) {
    let (socket, stopped) = (Socket::open(FAR), AtomicBool::new(false));
    let answer = || {
        run_first(60);
        let (tally, mut witness) = (Tally::default(), Witness::new(ppm as u32));
        while !stopped.load(Relaxed) {
            let Some(frame) = socket.recv(ms(10)) else {
                continue;
            };
            let at =
                (frame.at + secs(1_000_000)).wrapping_add_signed(frame.at as i64 * ppm / 1_000_000);
            tally.count(at, 1, frame.bytes.len() as u32);
            let marker = Marker::parse(&frame.bytes[14..]).ok();
            if let Some(receipt) = marker.and_then(|marker| witness.marker(at, &marker, &tally)) {
                let header = hex(&format!("{NEAR_HEX} {FAR_HEX} 8902"));
                socket.send(&[&header[..], &receipt.emit()].concat());
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(answer);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        stopped.store(true, Relaxed);
        outcome.unwrap();
    });
}

fn a_far_clock_may_be_off_by_100_ppm() {
    drop(silent_hop(8000, ""));
    for ppm in [100, -100] {
        with_a_far_clock(ppm, || {
            under_traffic(PORT, &[(data(1001, 0, 1476), ms(2))], || {
                // The clocks drift apart by more than any backlog that is overlooked.
                sleep(secs(1));
                let since = balancer().since_ns;
                sleep(secs(20));
                let steady = balancer();
                assert_eq!((&*steady.radio, steady.since_ns), ("nominal", since));
                set_radio(5000);
                sleep(ms(500));
                assert!(shaper_error(5000) < 3.0, "{}", class());
                set_radio(8000);
                wait_until("the rise", secs(2), || shaper_error(8000) < 0.1);
            });
        });
    }
}

fn tcp_is_counted_frame_by_frame_where_the_far_card_joins_it() {
    drop(silent_hop(400_000, ""));
    let (near, far) = (Ns::new("near"), Ns::new("far"));
    for (node, port, address) in [(&near, PORT, "192.0.2.1"), (&far, FAR, "192.0.2.2")] {
        let name = node.name();
        sh(format!(
            "ip link add to-{name} up type veth peer name host netns {name}
             ip link add br-{name} type bridge mcast_snooping 0
             echo 1 >/proc/sys/net/ipv6/conf/br-{name}/disable_ipv6; ip link set br-{name} up
             ip link set {port} master br-{name}
             ip link set to-{name} master br-{name}"
        ));
        node.sh(format!(
            "ip address add {address}/24 dev host; ip link set host up"
        ));
    }
    far.sh("ip link set host address 02:00:00:00:02:02");
    // The card now waits this long for more frames to join.
    sh(format!("ethtool -K {FAR} gro on; ethtool -K air tso off"));
    write(format!("/sys/class/net/{FAR}/gro_flush_timeout"), us(300));
    attach_far();
    let (joined, single) = (Socket::open(FAR), Socket::both_ways("air"));
    sleep(ms(300));
    set_radio(100_000);
    tcp::transfer(&near, &far, "192.0.2.2");
    assert!(shaper_error(100_000) < 10.0, "{}", class());
    assert!(joined.drain().iter().any(|frame| frame.bytes.len() > 2000));
    set_radio(400_000);
    sleep(ms(600));

    // Between two markers that it answered, the far end has counted just what crossed the air.
    let (mut crossed, mut totals, mut uncounted) = (HashMap::new(), (0, 0), Vec::new());
    let far_sources = [hex(FAR_HEX), hex(FAR_HOST)];
    for Frame { bytes, .. } in single.drain() {
        if !far_sources.iter().any(|source| bytes[6..12] == **source) {
            totals = (totals.0 + 1, totals.1 + bytes.len().max(60) as i64);
            crossed.extend(Marker::parse(&bytes[14..]).map(|marker| (marker.sent, totals)));
        } else if let Ok(receipt) = Receipt::parse(&bytes[14..]) {
            let counted = receipt.arrivals;
            let gap = |&(frames, bytes): &(i64, i64)| {
                (
                    i64::from(counted.frames) - frames,
                    counted.bytes as i64 - bytes,
                )
            };
            uncounted.extend(
                crossed
                    .get(&receipt.sent)
                    .filter(|_| counted.longest_aggregate == 0)
                    .map(gap),
            );
        }
    }
    assert!(totals.1 > 2 << 20 && uncounted.len() > 2);
    assert_eq!(uncounted.first(), uncounted.last(), "{uncounted:?}");
}

fn it_says_why_it_does_not_measure() {
    let rig = silent_hop(10_000, "");
    let sends = || {
        sleep(ms(100));
        rig.wire.drain();
        rig.wire.recv_matching(ms(300), is_ours).is_some()
    };
    await_file("measuring", "unanswered");
    assert!(sends() && read(file("radio")) == "unheard");
    for (knob, value, state, back) in [
        ("measure_peer", "any", "no-peer", FAR_ADDRESS),
        ("observe_only", "1", "not-shaping", "0"),
        ("policy", "off", "not-shaping", "rate"),
        ("measure", "0", "off", "1"),
    ] {
        write(file(knob), value);
        await_file("measuring", state);
        assert!(!sends(), "{knob}");
        write(file(knob), back);
    }
    attach_far();
    assert_eq!(read(file("source")), "measured");

    sh(format!(
        "tc qdisc del dev {PORT} root
         tc qdisc add dev {PORT} root handle 1: stab overhead 24 htb default 1
         tc class add dev {PORT} parent 1: classid 1:1 htb rate 10mbit
         tc qdisc add dev {PORT} parent 1:1 handle 11: prio bands 3"
    ));
    sleep(ms(1500));
    assert_eq!(
        [read(file("tree")), read(file("measuring"))],
        ["ok", "not-shaping"]
    );

    // Without a tree it measures nothing, and still lets the far end measure.
    sh(format!("tc qdisc del dev {PORT} root"));
    sleep(secs(2));
    assert_eq!(read(file("measuring")), "not-shaping");
    assert_eq!(
        read(format!("/sys/class/net/{FAR}/lb_monitor/measuring")),
        "working"
    );
}

fn its_frames_come_only_from_the_peer_and_go_no_further() {
    let rig = silent_hop(10_000, "");
    sh(format!(
        "ip link add inside up type veth peer name customer; ip link set customer up
         ip link add bridge up type bridge; ip link set inside master bridge
         ip link set {PORT} master bridge"
    ));
    let (customer, far) = (Socket::open("customer"), Socket::open(FAR));
    attach_far();
    let heard = |socket: &Socket, ethertype| {
        let frame = socket.recv_matching(secs(1), |frame| has_type(frame, ethertype));
        frame.unwrap().bytes.split_off(12)
    };
    let bodies = [
        heard(&far, Marker::ETHERTYPE),
        heard(&far, Receipt::ETHERTYPE),
    ];
    let frame = |to: &str, from: &str, body: &[u8]| [&hex(&format!("{to} {from}")), body].concat();
    let mut refused = 0;
    for body in &bodies {
        let mut marked = body.clone();
        marked.extend(b"forged");
        let mut future = body.clone();
        future[body.windows(2).position(|pair| pair == b"mw").unwrap() + 2] = 2;
        rig.wire.send(&frame("ffffffffffff", STRANGER, body));
        rig.wire.send(&frame("ffffffffffff", FAR_HEX, &future));
        customer.send(&frame(FAR_HEX, NEAR_HEX, &marked));
        for tags in ["8100 e000", "88a8 0000"] {
            let tagged = frame(FAR_HEX, NEAR_HEX, &[&hex(tags)[..], &marked].concat());
            customer.send(&tagged);
            // A packet socket leaves the tag in the frame's bytes.
            rig.port.send(&tagged);
        }
        refused += 7;
    }
    sleep(ms(300));
    assert_eq!(number(file("measure_refused")), refused);
    assert!(!customer.drain().iter().any(is_ours));
    assert!(!far
        .drain()
        .iter()
        .any(|frame| frame.bytes.ends_with(b"forged")));
    assert_eq!(read(file("measuring")), "working");

    // Somebody else's delay measurement, and another use of the markers' type, are data.
    for other in ["8902 e02d0010", "88b6 0000"] {
        let other = padded(&format!("ffffffffffff {STRANGER} {other}"), 80);
        rig.wire.send(&other);
        assert!(customer
            .recv_matching(ms(100), |frame| frame.bytes == other)
            .is_some());
    }
}

fn a_flood_of_markers_gets_only_so_many_receipts() {
    let rig = silent_hop(10_000, "");
    let marker = padded(&format!("{NEAR_HEX} {FAR_HEX} 88b6 6d770101"), 60);
    let start = now();
    (0..2000).for_each(|_| rig.wire.send(&marker));
    let allowed = 50 + (now() - start) / ms(1);
    sleep(ms(200));
    let frames = rig.wire.drain();
    let receipts = frames
        .iter()
        .filter(|frame| has_type(frame, Receipt::ETHERTYPE));
    assert!((30..allowed).contains(&(receipts.count() as u64)));
}

fn tshark_reads_a_receipt_as_a_delay_measurement() {
    drop(silent_hop(10_000, ""));
    let port = Socket::open(PORT);
    attach_far();
    save_pcap("receipts.pcap", &port.drain());
}

fn receipts_decode(out: &Path) {
    let fields = [
        "cfm.md.level",
        "cfm.opcode",
        "cfm.tlv.type",
        "_ws.malformed",
    ];
    let rows = tshark(out.join("receipts.pcap"), "cfm", &fields);
    assert!(rows.len() > 20);
    assert!(
        rows.iter().all(|row| row == &["7", "45", "3,0", ""]),
        "{rows:?}"
    );
}

fn a_vendors_message_is_counted_and_passed_on() {
    let rig = Rig::new("");
    sh(format!(
        "ip link add inside up type veth peer name router; ip link set router up
         ip link add bridge up type bridge; ip link set inside master bridge
         ip link set {PORT} master bridge"
    ));
    let router = Socket::open("router");
    let message = padded(&format!("0180c2000030 {RADIO} 8902 00330004 00000c 01"), 60);
    rig.wire.send(&message);
    assert!(router
        .recv_matching(ms(100), |frame| frame.bytes == message)
        .is_some());
    assert_eq!(number(file("reports_vendor")), 1);
    assert_eq!(read(file("radio")), "unheard");
}
