// SPDX-License-Identifier: GPL-2.0

//! The messages on the wire, and what a node does when the next one never comes.

use std::path::Path;

use lab::guest::*;
use testing::host::tshark;
use testing::{guest, Test};

use super::rig::{data, label, numbers, repair, to, Triangle, LABELS, MERGE_LABEL};

pub fn tests() -> Vec<Test> {
    vec![
        guest(one_session_watches_the_link_and_ais_follows_its_fall)
            .then(tshark_reads_both)
            .not_on_debug(),
        guest(a_stream_waits_for_the_end_of_the_last_and_not_for_ever).not_on_debug(),
        guest(a_node_that_is_not_ready_is_not_waited_for_for_ever).not_on_debug(),
        guest(an_edge_takes_no_message),
    ]
}

const WAIT: &str = "s/^wait = .*/wait = '200ms'/";
const BACKPRESSURE: &str = "repair = 'one-to-one'\nbackpressure = true";
/// The labels of a marker, and the header of a signal, as the manual gives them.
const MARKER: &str = "0000f001 000f0101";
const SIGNAL: &str = "0000df01 10007ff8";

fn marker(dev: &str, top: u32, body: &str) -> Vec<u8> {
    to(dev, &[&label(top), &hex(MARKER), &hex(body)])
}

/// The second LSP has no repair, so its AIS has the flag that makes end points switch.
fn one_session_watches_the_link_and_ais_follows_its_fall() {
    let rig = Triangle::new(
        "repair = 'facility'\n[[lsp]]\nload = 1\nworking = ['a', 'b']",
        "",
    );
    let (link, sink) = (rig.b.socket("ba"), rig.outside.socket("sink"));
    sleep(ms(100));
    rig.cut(true);
    sleep(ms(1500));
    let heard = link.drain();
    rig.cut(false);
    rig.await_rest();
    let alarms = sink.drain();
    let silence = alarms
        .iter()
        .find(|it| it.bytes[12..14] == [0x88, 0x47])
        .unwrap()
        .at
        - heard[heard.len() - 1].at;
    assert!((us(9999)..ms(11)).contains(&silence), "{silence}");
    save_pcap("link.pcap", &heard);
    save_pcap("sink.pcap", &alarms);
}

fn tshark_reads_both(out: &Path) {
    let fields = [
        "mpls.label",
        "pwach.channel_type",
        "bfd.sta",
        "bfd.desired_min_tx_interval",
        "bfd.my_discriminator",
    ];
    let mut checks = tshark(out.join("link.pcap"), "mpls", &fields);
    assert!(checks.len() > 30);
    checks.dedup();
    assert_eq!(
        (checks.len(), &checks[0][..4]),
        (1, &["13", "0x0022", "0x03", "3333"].map(String::from)[..])
    );

    let fields = ["mpls.label", "mplstp_oam.flag_l", "mplstp_oam.flag_r"];
    let alarms = tshark(out.join("sink.pcap"), "mpls", &fields);
    for (labels, link_down) in [("1002,13", "0"), ("1007,13", "1")] {
        let own = Vec::from_iter(alarms.iter().filter(|it| it[0] == labels));
        let cleared = String::from_iter(own.iter().map(|it| &*it[2]));
        assert!(
            own.iter().all(|it| it[1] == link_down)
                && cleared.starts_with("00")
                && cleared.ends_with('1'),
            "{alarms:?}"
        );
    }
}

fn a_stream_waits_for_the_end_of_the_last_and_not_for_ever() {
    let rig = Triangle::new(BACKPRESSURE, WAIT);
    let (old, new, sink) = (
        rig.a.socket("ab"),
        rig.x.socket("xb"),
        rig.outside.socket("sink"),
    );
    let overlap = || {
        new.send(&marker("bx", MERGE_LABEL, "01 01 00 01 01"));
        (2..5).for_each(|number| new.send(&data("bx", MERGE_LABEL, number)));
        (0..2).for_each(|number| old.send(&data("ba", LABELS[1], number)));
        sleep(ms(100));
        assert_eq!(numbers(&sink.drain()), [0, 1]);
    };
    overlap();
    old.send(&marker("ba", LABELS[1], "01 03 00 00 00"));
    sleep(ms(5));
    let released = sink.drain();
    assert_eq!((numbers(&released), released.len()), (vec![2, 3, 4], 3));
    let ready = [hex(SIGNAL), hex("01020000 000186a0")].concat();
    assert!(new
        .drain()
        .iter()
        .any(|frame| frame.bytes[14..].starts_with(&ready)));

    sleep(ms(300));
    let began = now();
    overlap();
    sleep(ms(200));
    let released = sink.drain();
    assert_eq!(numbers(&released), [2, 3, 4]);
    assert!((ms(200)..ms(202)).contains(&(released[0].at - began)));
    assert_eq!(repair(&rig.b).lsps[0].counters["timeouts"], 1);
}

fn a_node_that_is_not_ready_is_not_waited_for_for_ever() {
    let rig = Triangle::new(BACKPRESSURE, WAIT);
    let (source, next, sink) = (
        rig.outside.socket("source"),
        rig.b.socket("ba"),
        rig.outside.socket("sink"),
    );
    let began = now();
    // It may send 130 bytes, which is two frames.
    next.send(&to(
        "ab",
        &[&hex(SIGNAL), &hex("01010000 000003e9 00000082 00000009")],
    ));
    (0..5).for_each(|number| source.send(&data("lan", LABELS[0], number)));
    sleep(ms(190));
    assert_eq!(
        (numbers(&sink.drain()), repair(&rig.a).held_frames),
        (vec![0, 1], 3)
    );
    sleep(ms(100));
    let released = sink.drain();
    assert_eq!(
        (numbers(&released), repair(&rig.a).held_frames),
        (vec![2, 3, 4], 0)
    );
    assert!(released[0].at - began < ms(210));
}

fn an_edge_takes_no_message() {
    let rig = Triangle::new("repair = 'ordered'", "");
    let forged = [
        marker("lan", LABELS[0], "01 04 00 00 00"),
        marker("lan", LABELS[0], "01 01 01 01 02"),
        to(
            "lan",
            &[&hex(SIGNAL), &hex("01030000 000003e9 00000000 00000000")],
        ),
        to(
            "lan",
            &[&hex(
                "0000df01 10000022 20400318 00000001 00000000 000f4240 000f4240 00000000",
            )],
        ),
    ];
    let source = rig.outside.socket("source");
    forged.iter().for_each(|frame| source.send(frame));
    // The label on which the protection route of the other direction arrives.
    let merged = sh("sed -n 's/^protection_label_in = //p' /tmp/nodes/node-a.toml");
    source.send(&marker(
        "lan",
        merged.trim().parse().unwrap(),
        "01 03 00 00 00",
    ));
    rig.assert_passes();
    let state = repair(&rig.a);
    assert_eq!(state.ports[0].counters["rx_edge_drops"], 5);
    assert!(state.lsps.iter().all(|lsp| lsp.counters["repairs"] == 0));
}
