// SPDX-License-Identifier: GPL-2.0

//! What a gate withholds, and that it opens.

use std::path::Path;

use lab::guest::*;
use testing::host::tshark;
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_gate_withholds_its_own_cc_and_cv_and_nothing_else),
        guest(a_gate_also_withholds_what_is_sent_past_the_qdisc),
        guest(leaving_in_a_fade_opens_every_gate_and_restores_the_class),
        guest(ais_is_raised_repeated_and_cleared).then(tshark_reads_the_ais),
        guest(a_managed_lsp_that_turns_out_to_carry_psc_is_ungated),
    ]
}

const PSC: &str = "42800000 00000000";

fn a_gate_withholds_its_own_cc_and_cv_and_nothing_else() {
    let rig = Rig::new("lsps=gated:1001,open:1002");
    sh("mwlb shed gated");
    let cv = format!("{BFD_UP} 0001000c 00000000 c0000201 00070001");
    for withheld in [
        check(1001),
        oam(1001, "0023", &cv),
        oam(1001, "0007", BFD_UP),
    ] {
        assert!(!rig.passes(&withheld), "{withheld:x?}");
    }
    let under = |stack: &str| padded(&format!("{TO_B} {stack} 10000022 {BFD_UP}"), 60);
    let lsp = label(1001, 0);
    for frame in [
        data(1001, 0, 1000),
        oam(1001, "0025", "00010001"),
        oam(1001, "0058", "10010201 00"),
        check(1002),
        check(1003),
        // Its pseudowire's session, an LSP within it, the link's own, and its label on a VLAN.
        under(&format!("8847 {lsp} 007d01ff")),
        under(&format!("8847 {lsp} 007d00ff 0000d101")),
        under("8847 0000d101"),
        under(&format!("8100 000a 8847 {lsp} 0000d101")),
    ] {
        assert!(rig.passes(&frame), "{frame:x?}");
    }
    assert_eq!(number(file("withheld")), 3);
    assert!(rig.passes(&oam(1001, "0024", PSC)));
}

fn a_gate_also_withholds_what_is_sent_past_the_qdisc() {
    let rig = Rig::new("lsps=gated:1001,open:1002");
    sh("mwlb shed gated");
    rig.port.skip_qdisc();
    assert!(rig.is_gated(1001) && !rig.is_gated(1002));
}

fn leaving_in_a_fade_opens_every_gate_and_restores_the_class() {
    let rig = Rig::bare();
    sh("mwlb qdisc add port 140Mbit");
    let tree = || sh("tc class show dev port; tc qdisc show dev port");
    let own = tree();
    for leave in [
        "echo port >/sys/module/lb_monitor/detach",
        "rmmod lb_monitor",
    ] {
        sh("modprobe lb_monitor
            echo port lsps=1001,1002 policy=queue-growth >/sys/module/lb_monitor/attach");
        under_traffic(PORT, &lsps(&[(1001, 4000), (1002, 4000)]), || {
            rig.report(1000);
            await_file("gated_lsps", "2");
            assert!(rig.is_gated(1001) && rig.is_gated(1002));
            assert_ne!(tree(), own);
            sh(leave);
            assert!(!rig.is_gated(1001) && !rig.is_gated(1002));
        });
        assert_eq!(tree(), own);
    }
}

fn ais_is_raised_repeated_and_cleared() {
    let rig = Rig::new("lsps=lsp:500/1001@10.20 signal=ais ais_node_id=3221225993");
    let stack = format!(
        "88a8 000a 8100 0014 8847 {} {}",
        label(500, 0),
        label(1001, 0)
    );
    assert!(rig.passes(&hex(&format!("{TO_B} {stack} 0000d101 10000022 {BFD_UP}"))));
    sh("mwlb shed lsp; sleep 2.5; mwlb restore lsp; sleep 4");
    let heard = rig.wire.drain();
    assert_eq!(heard.len() as u64, number(file("ais_sent")));
    for pair in [&heard[..2], &heard[1..3], &heard[3..5]] {
        assert!((ms(1000)..ms(1100)).contains(&(pair[1].at - pair[0].at)));
    }
    save_pcap("ais.pcap", &heard);
}

fn tshark_reads_the_ais(out: &Path) {
    let fields = [
        "eth.dst",
        "ieee8021ad.id",
        "vlan.id",
        "mpls.label",
        "mplstp_oam.message.type",
        "mplstp_oam.flag_l",
        "mplstp_oam.flag_r",
        "mplstp_oam.refresh.timer",
        "mplstp_oam.node_id",
    ];
    let read = tshark(out.join("ais.pcap"), "!_ws.malformed", &fields);
    let row = |removed| {
        [
            "02:00:00:00:00:0b",
            "10",
            "20",
            "500,1001,13",
            "1",
            "1",
            removed,
            "1",
            "192.0.2.9",
        ]
    };
    assert_eq!(read, ["0", "0", "0", "1", "1", "1"].map(row));
}

fn a_managed_lsp_that_turns_out_to_carry_psc_is_ungated() {
    let rig = Rig::new("lsps=1001");
    sh("mwlb shed 1001");
    assert!(rig.is_gated(1001));
    assert!(rig.passes(&oam(1001, "0024", PSC)));
    await_file("gated_lsps", "0");
    assert!(!rig.is_gated(1001));
    let refusal = try_sh("mwlb shed 1001");
    assert!(refusal.stderr.contains("protection LSP"), "{refusal:?}");
}
