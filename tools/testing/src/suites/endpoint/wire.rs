// SPDX-License-Identifier: GPL-2.0

//! tshark reads every kind of frame that an end point sends as it was meant.

use std::path::Path;

use lab::guest::*;
use proto::endpoint::config::{Config, Mode};
use testing::{guest, Test};

use super::decoded::{assert_rows, assert_well_formed};
use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![guest(every_kind_of_frame_is_sent).then(tshark_agrees)]
}

fn every_kind_of_frame_is_sent() {
    let paced = |local, remote| {
        let mut config = named(local, remote);
        for path in [&mut config.working]
            .into_iter()
            .chain(&mut config.protection)
        {
            (path.tx_interval_us, path.rx_interval_us) = (50_000, 60_000);
        }
        // Only A is to see a failure, so that it is the end that sends WTR and DNR.
        config.hold_off_ms = if local == 1 { 0 } else { 10_000 };
        config
    };
    let rig = Rig::bare();
    let (a, z) = (&rig.a, &rig.z);
    let taps = ["working", "protection"].map(|path| z.ns.socket(path));
    a.create(&paced(1, 2));
    z.create(&paced(2, 1));
    rig.settle();
    let arp = "ffffffffffff 02000000000a 8100 a064 0806 00010800 06040001
               02000000000a c6336401 000000000000 c6336402";
    a.customer().send(&hex(arp));
    for end in [a, z] {
        end.ns
            .sh("for path in working protection; do mwlb ping pw0 -c 1 $path; done");
    }
    a.ns.sh("for command in manual force lockout clear; do mwlb $command pw0; done");
    let mended = |state| {
        z.cut("working");
        a.wait_for("working-failed-local");
        z.mend("working");
        a.wait_for(state);
    };
    mended("wait-to-restore");
    rig.settle();
    for (end, config) in [(a, paced(1, 2)), (z, paced(2, 1))] {
        end.set(&Config {
            mode: Mode::OnePlusOne,
            revertive: false,
            ..config
        });
    }
    mended("do-not-revert");
    a.ns.sh("mwlb admin pw0 working down");

    let frames: Vec<_> = taps.iter().flat_map(Socket::drain).collect();
    save_pcap("sent.pcap", &frames);
    let discriminators =
        [a, z].map(|end| format!("{:#010x}", end.working().discriminator.unwrap()));
    write(format!("{OUT}/discriminators"), discriminators.join(" "));
}

fn tshark_agrees(out: &Path) {
    let check = |filter, fields, expected: &[&str]| assert_rows(out, filter, fields, expected);
    let discriminators = std::fs::read_to_string(out.join("discriminators")).unwrap();

    assert_well_formed(out);
    check(
        "pwach",
        "eth.dst mpls.label mpls.exp mpls.bottom mpls.ttl pwach.ver pwach.channel_type",
        &[
            "01:00:5e:90:00:00 1000,13 7,7 0,1 255,1 0 0x0022",
            "01:00:5e:90:00:00 1000,13 7,7 0,1 255,1 0 0x0023",
            "01:00:5e:90:00:00 1000,13 7,7 0,1 255,1 0 0x0025",
            "01:00:5e:90:00:00 1001,13 7,7 0,1 255,1 0 0x0022",
            "01:00:5e:90:00:00 1001,13 7,7 0,1 255,1 0 0x0024",
            "01:00:5e:90:00:00 1001,13 7,7 0,1 255,1 0 0x0025",
        ],
    );
    check(
        "arp",
        "mpls.label pweth.cw.sequence_number vlan.id vlan.priority arp.dst.proto_ipv4",
        &["1000,2000 1 100 5 198.51.100.2"],
    );
    check(
        "bfd && bfd.flags.f == 0 && !(bfd.sta == 2 && bfd.diag == 1)",
        "bfd.version bfd.sta bfd.diag bfd.flags.p bfd.detect_time_multiplier bfd.message_length
         bfd.desired_min_tx_interval bfd.required_min_rx_interval bfd.required_min_echo_interval",
        &[
            "1 0x00 0x07 0 3 24 1000000 1000000 0",
            "1 0x01 0x00 0 3 24 1000000 1000000 0",
            "1 0x01 0x01 0 3 24 1000000 1000000 0",
            "1 0x02 0x00 0 3 24 1000000 1000000 0",
            "1 0x03 0x00 0 3 24 50000 60000 0",
            "1 0x03 0x00 1 3 24 50000 60000 0",
        ],
    );
    check(
        "mpls.label == 1000 && bfd.flags.f == 1",
        "bfd.flags.p bfd.my_discriminator bfd.your_discriminator",
        &[&format!("0 {}", discriminators.trim())],
    );
    check(
        "pwach.channel_type == 0x23",
        "bfd.mep.type bfd.mep.len bfd.mep.global.id bfd.mep.node.id bfd.mep.tunnel.no bfd.mep.lsp.no",
        &["1 12 64496 192.0.2.1 7 1"],
    );
    check(
        "mpls_psc && !(mpls_psc.req == 0 && mpls_psc.pt == 3)",
        "mpls_psc.ver mpls_psc.req mpls_psc.fpath mpls_psc.dpath mpls_psc.pt mpls_psc.rev mpls_psc.tlvlen",
        &[
            "1 0 0 0 2 1 0",
            "1 0 0 1 2 1 0",
            "1 1 0 1 3 0 0",
            "1 4 0 1 2 1 0",
            "1 5 1 1 2 1 0",
            "1 10 0 0 2 1 0",
            "1 10 1 1 2 1 0",
            "1 10 1 1 3 0 0",
            "1 12 1 1 2 1 0",
            "1 14 0 0 2 1 0",
        ],
    );
    check(
        "mpls-echo",
        "mpls_echo.msg_type mpls_echo.reply_mode mpls_echo.return_code mpls_echo.return_subcode
         mpls_echo.sequence mpls_echo.tlv.type mpls_echo.tlv.fec.type
         mpls_echo.tlv.fec.nil_label mpls_echo.lspping.tlv.src.nid mpls_echo.lspping.tlv.dst.nid",
        &[
            "1 4 0 0 1 1 16 1001",
            "1 4 0 0 1 1 22  192.0.2.1 192.0.2.2",
            "2 4 3 1 1 3",
            "2 4 3 1 1 16 22  192.0.2.1 192.0.2.2",
        ],
    );
}
