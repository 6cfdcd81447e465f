// SPDX-License-Identifier: GPL-2.0

//! tshark reads the requests of `psc-aps` and of `aps` as they were meant.

use std::path::Path;

use lab::guest::*;
use proto::endpoint::config::{Config, Mode, Protocol};
use proto::endpoint::status::Command::*;
use testing::host::tshark_with;
use testing::{guest, Test};

use super::protocols::obey;
use crate::suites::endpoint::rig::*;

pub fn tests() -> Vec<Test> {
    vec![guest(the_requests_of_both_protocols_are_sent).then(tshark_agrees)]
}

fn the_requests_of_both_protocols_are_sent() {
    let rig = Rig::new(&config());
    let (a, z) = (&rig.a, &rig.z);
    for protocol in [Protocol::PscAps, Protocol::Aps] {
        let mut config = Config {
            protocol,
            oam_level: 5,
            wtr_ms: 300_000,
            ..config()
        };
        // Only A is to see a failure.
        let set = |config: &Config| {
            a.set(config);
            z.set(&Config {
                hold_off_ms: 10_000,
                ..*config
            });
            sleep(ms(20));
        };
        set(&config);
        let tap = z.ns.socket("protection");
        let command = |end, command| {
            obey(end, command).unwrap();
            sleep(ms(20));
        };
        command(z, Exercise);
        command(z, Clear);
        for it in [
            Exercise,
            ManualWorking,
            Clear,
            Manual,
            Force,
            Lockout,
            Clear,
        ] {
            command(a, it);
        }
        for (path, after) in [("working", "wait-to-restore"), ("protection", "normal")] {
            z.cut(path);
            a.wait_for(&format!("{path}-failed-local"));
            z.mend(path);
            a.wait_for(after);
        }
        (config.mode, config.revertive, config.oam_channel) = (Mode::OnePlusOne, false, 0x7ffa);
        set(&config);
        for it in [Force, Clear] {
            command(a, it);
        }
        save_pcap(&format!("{protocol}.pcap"), &tap.drain());
    }
}

fn tshark_agrees(out: &Path) {
    let check = |capture: &str, filter: &str, fields: &str, expected: &[&str]| {
        let fields: Vec<_> = fields.split_whitespace().collect();
        let options = ["-d", "pwach.channel_type==0x7ffa,cfm"];
        let rows = tshark_with(&options, out.join(capture), filter, &fields);
        let mut rows: Vec<_> = rows.iter().map(|row| row.join(" ")).collect();
        rows.dedup();
        assert_eq!(rows, expected, "{capture}: {fields:?}");
    };
    for capture in ["psc-aps.pcap", "aps.pcap"] {
        let faults = "_ws.malformed || _ws.expert.severity >= warning";
        check(capture, faults, "frame.number", &[]);
    }

    let fields = "mpls_psc.req mpls_psc.fpath mpls_psc.dpath";
    let requests = [
        "2 0 0", "0 0 0", "3 0 0", "5 0 0", "0 0 0", "5 1 1", "12 1 1", "14 0 0", "0 0 0",
        "10 1 1", "4 0 1", "10 0 0", "0 0 0", "12 1 1", "1 0 1",
    ];
    check("psc-aps.pcap", "mpls_psc", fields, &requests);
    let fields = "mpls_psc.ver mpls_psc.pt mpls_psc.rev";
    check("psc-aps.pcap", "mpls_psc", fields, &["1 2 1", "1 3 0"]);
    // tshark does not decode the TLV, so its bytes are compared with RFC 7271's.
    let lacks_tlv = "mpls_psc && !(frame[30:12] == 00:08:00:00:00:01:00:04:f8:00:00:00)";
    check("psc-aps.pcap", lacks_tlv, "frame.number", &[]);

    let fields = "cfm.raps.req.st cfm.aps.req.sgnl cfm.aps.brdgd.sgnl";
    let requests = [
        "2 0x00 0x00",
        "0 0x00 0x00",
        "4 0x00 0x00",
        "7 0x00 0x00",
        "0 0x00 0x00",
        "7 0x01 0x01",
        "13 0x01 0x01",
        "15 0x00 0x00",
        "0 0x00 0x00",
        "11 0x01 0x01",
        "5 0x01 0x01",
        "14 0x00 0x00",
        "0 0x00 0x00",
        "0 0x00 0x01",
        "13 0x01 0x01",
        "1 0x01 0x01",
    ];
    check("aps.pcap", "cfm", fields, &requests);
    let fields = "pwach.channel_type cfm.md.level cfm.opcode cfm.first.tlv.offset
                  cfm.aps.protec.type.A cfm.aps.protec.type.B cfm.aps.protec.type.D
                  cfm.aps.protec.type.R cfm.aps.bridge.type";
    let types = ["0x8902 5 39 4 1 1 1 1 0x00", "0x7ffa 5 39 4 1 0 1 0 0x00"];
    check("aps.pcap", "cfm", fields, &types);
}
