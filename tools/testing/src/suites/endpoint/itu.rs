// SPDX-License-Identifier: GPL-2.0

//! Y.1711 and G.8113.1 on the wire, and ends that differ in their OAM.

use std::path::Path;

use lab::guest::*;
use proto::endpoint::config::{Config, Oam, Protocol};
use proto::wire::ach::channel;
use proto::wire::y1711::{defect, Function, Indication, Packet, Rate};
use proto::wire::y1731::{self, opcode};
use testing::{guest, on_debug_kernel, Test};

use super::decoded::{assert_rows, assert_well_formed};
use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(y1711_finds_each_defect).then(tshark_reads_y1711),
        guest(y1711_counts_unavailable_time),
        guest(g8113_checks_loops_back_and_locks).then(tshark_reads_g8113),
        guest(ends_with_other_checks_raise_an_alarm_and_deliver),
    ]
}

/// The node `own`, with FFD on the working path and CV on the other.
fn y1711(own: u8, other: u8) -> Config {
    let mut config = speaking(Oam::Y1711, Protocol::Y1720, 50_000);
    config.working.local_ttsi = format!("192.0.2.{own}:7").parse().ok();
    config.working.remote_ttsi = format!("192.0.2.{other}:7").parse().ok();
    config.protection.as_mut().unwrap().tx_interval_us = 1_000_000;
    config
}

fn alert(function: Function, node: Option<u8>) -> Vec<u8> {
    let ttsi = node.map(|node| format!("192.0.2.{node}:7").parse().unwrap());
    labelled("003e80ff 0000e101", &Packet { function, ttsi }.emit())
}

#[track_caller]
fn wait_for_defects(end: &End, defects: &[&str]) {
    wait_until(&format!("{defects:?}"), secs(5), || {
        end.working().defects == defects
    });
}

fn y1711_finds_each_defect() {
    let rig = Rig::with(&y1711(1, 2), &y1711(2, 1));
    let (a, z) = (&rig.a, &rig.z);
    let taps = ["working", "protection"].map(|path| a.ns.socket(path));
    let (wire, ffd) = (
        a.ns.socket("working"),
        Function::Check(Rate::of(50_000).unwrap()),
    );
    // Each defect moves both directions: the sink's by itself, and the source's by BDI.
    let moves_and_returns = |mend: &dyn Fn()| {
        wait_for_defects(a, &["remote-down"]);
        rig.assert_on("protection");
        mend();
        wait_for_defects(z, &[]);
        wait_for_defects(a, &[]);
        rig.settle();
        rig.assert_on("working");
    };

    a.cut("working");
    wait_for_defects(z, &["loss-of-continuity"]);
    moves_and_returns(&|| a.mend("working"));

    a.set(&y1711(9, 2));
    wait_for_defects(z, &["mismatch"]);
    let sink = z.customer();
    wire.send(&data_frame(0, &customer_frame(5, 60)));
    sleep(ms(5));
    assert_eq!(
        numbers(&sink),
        [0; 0],
        "another LSP's data is not delivered"
    );
    sleep(secs(1));
    moves_and_returns(&|| a.set(&y1711(1, 2)));

    wire.send(&alert(ffd, Some(9)));
    wait_for_defects(z, &["mismerge"]);
    moves_and_returns(&|| ());

    for _ in 0..30 {
        wire.send(&alert(ffd, Some(1)));
        sleep(ms(50));
    }
    wait_for_defects(z, &["excess"]);
    moves_and_returns(&|| ());

    let fdi = |defect| {
        alert(
            Function::Forward(Indication {
                defect,
                location: 64496,
            }),
            None,
        )
    };
    wire.send(&fdi(defect::UNKNOWN));
    wait_for_defects(z, &["unknown"]);
    moves_and_returns(&|| ());

    wire.send(&fdi(defect::SERVER));
    a.cut("working");
    wait_for_defects(z, &["loss-of-continuity", "ais"]);
    sleep(ms(2700));
    assert_eq!(z.status().alarms, [""; 0]);
    wait_until("the alarm", secs(4), || {
        z.status().alarms == ["working-lost"]
    });
    save_pcap(
        "sent.pcap",
        &Vec::from_iter(taps.iter().flat_map(Socket::drain)),
    );
}

fn tshark_reads_y1711(out: &Path) {
    assert_well_formed(out);
    assert_rows(
        out,
        "mpls_y1711.function_type != 3",
        "mpls.label mpls.exp mpls.bottom mpls.ttl mpls_y1711.function_type mpls_y1711.lsr_id
         mpls_y1711.lsp_id mpls_y1711.frequency",
        &[
            "1000,14 7,0 0,1 255,1 0x07 192.0.2.2 7 0x03",
            "1001,14 7,0 0,1 255,1 0x01 0.0.0.0 1001",
        ],
    );
    assert_rows(
        out,
        "mpls_y1711.function_type == 3",
        "mpls.label mpls_y1711.defect_type mpls_y1711.defect_location",
        &[
            "1000,14 0x0101 64496",
            "1000,14 0x0201 0",
            "1000,14 0x0202 0",
            "1000,14 0x0203 0",
            "1000,14 0x0204 0",
            "1000,14 0x02ff 64496",
        ],
    );
}

fn y1711_counts_unavailable_time() {
    let rig = Rig::with(&y1711(1, 2), &y1711(2, 1));
    let start = rig.z.working().bfd_since_ns.unwrap();
    for (cut_s, sound_s) in [(2, 5), (12, 14)] {
        rig.a.cut("working");
        sleep(secs(cut_s));
        rig.a.mend("working");
        sleep(secs(sound_s));
    }
    let (sink, source, whole_ms) = (rig.z.working(), rig.a.working(), (now() - start) / ms(1));
    let [available, unavailable] = [sink.available_ms, sink.unavailable_ms].map(Option::unwrap);
    let slack_ms = if on_debug_kernel() { 1000 } else { 200 };
    assert!(unavailable.abs_diff(12_000) < slack_ms, "{sink:?}");
    assert!(
        (available + unavailable).abs_diff(whole_ms) < slack_ms,
        "{sink:?}"
    );
    assert_eq!(
        (sink.short_breaks, source.unavailable_ms),
        (Some(1), Some(0))
    );
    // The last BDI stands for three seconds.
    assert!(
        (13_500..15_500).contains(&source.far_unavailable_ms.unwrap()),
        "{source:?}"
    );
    let sample = format!(
        "path_unavailable_seconds_total{{group=\"pw0\",path=\"working\"}} {}",
        unavailable / 1000
    );
    assert!(rig.z.ns.sh("mwlb metrics").contains(&sample));
}

fn g8113(own: u32, other: u32) -> Config {
    let mut config = speaking(Oam::G8113, Protocol::Psc, 100_000);
    (config.working.mep_id, config.working.remote_mep_id) = (own, other);
    (config.working.meg, config.oam_level) = ("ACME01LINK007".parse().ok(), 5);
    config
}

fn g8113_checks_loops_back_and_locks() {
    let rig = Rig::with(&g8113(1, 2), &g8113(2, 1));
    let (a, z) = (&rig.a, &rig.z);
    let (tap, wire) = (z.ns.socket("working"), a.ns.socket("working"));
    for end in [a, z] {
        assert!(end.ns.sh("mwlb ping pw0 -c 1").contains("1 answered"));
    }

    z.cut("working");
    wait_for_defects(a, &["loss-of-continuity"]);
    wait_for_defects(z, &["remote-down"]);
    rig.assert_on("protection");
    z.mend("working");
    rig.settle();

    a.ns.sh("mwlb lock pw0 working");
    assert!(a.ns.sh("mwlb status").contains("working locked"));
    wait_for_defects(z, &["locked", "locked-there"]);
    rig.assert_on("protection");
    a.ns.sh("mwlb unlock pw0 working");
    rig.settle();
    save_pcap("sent.pcap", &tap.drain());

    let mut other_group = g8113(1, 2);
    other_group.working.meg = "OTHER".parse().ok();
    for (wrong, defect) in [(g8113(9, 2), "unexpected-mep"), (other_group, "mismerge")] {
        a.set(&wrong);
        wait_for_defects(z, &["loss-of-continuity", defect]);
        a.set(&g8113(1, 2));
        wait_for_defects(z, &[]);
    }
    wait_for_defects(a, &[]);
    wire.send(&oam_frame(channel::Y1731, &y1731::notice(opcode::AIS, 5)));
    wait_for_defects(z, &["ais"]);

    for (end, config) in [(a, g8113(1, 2)), (z, g8113(2, 1))] {
        end.set(&Config {
            oam_channel: 0x7ffa,
            ..config
        });
    }
    tap.drain();
    sleep(secs(5));
    wait_for_defects(z, &[]);
    let heard = tap.drain();
    assert!(heard.len() >= 49 && heard.iter().all(|it| oam(it).unwrap().0 == 0x7ffa));
}

fn tshark_reads_g8113(out: &Path) {
    assert_well_formed(out);
    assert_rows(
        out,
        "cfm.opcode == 1",
        "pwach.channel_type cfm.md.level cfm.flags.rdi cfm.flags.interval cfm.ccm.ma.ep.id
         cfm.maid.ma.name.format cfm.maid.ma.name.string",
        &[
            "0x8902 5 0 3 1 32 ACME01LINK007",
            "0x8902 5 1 3 1 32 ACME01LINK007",
        ],
    );
    assert_rows(
        out,
        "cfm.opcode != 1",
        "cfm.md.level cfm.opcode cfm.lb.transaction.id cfm.flags.ais_lck_Period cfm.tlv.type",
        &["5 3 1  33,3,0", "5 2 1  34,3,0", "5 35  4 0"],
    );
}

fn ends_with_other_checks_raise_an_alarm_and_deliver() {
    let g8113 = speaking(Oam::G8113, Protocol::Psc, 100_000);
    let kinds = [
        speaking(Oam::Bfd, Protocol::Psc, 100_000),
        speaking(Oam::Y1711, Protocol::Y1720, 100_000),
        g8113,
        Config {
            oam_channel: 0x7ffa,
            ..g8113
        },
        Config {
            oam_level: 3,
            ..g8113
        },
    ];
    let rig = Rig::new(&kinds[0]);
    for (one, other) in [(0, 1), (2, 1), (2, 0), (2, 3), (2, 4)] {
        rig.a.set(&kinds[one]);
        rig.z.set(&kinds[other]);
        sleep(secs(4));
        for end in [&rig.a, &rig.z] {
            assert!(
                end.status().alarms.contains(&"oam-mismatch".into()),
                "{one} {other}"
            );
        }
        rig.assert_on("working");
    }
    assert!(rig
        .a
        .ns
        .try_sh("mwlb status --check")
        .stdout
        .contains("differ in their continuity checks"));
}
