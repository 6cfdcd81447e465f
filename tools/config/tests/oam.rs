// SPDX-License-Identifier: GPL-2.0

//! The keys of a group's OAM, and of its customer's port.

use config::File;
use proto::endpoint::config::{Oam, Protocol};
use text::load::Source;

const NODE: &str = r#"[[group]]
name = "pw1"
bridge = "br1"
customer = "eth2"
pw_label_in = 100
pw_label_out = 101
oam = "g8113"
protocol = "aps"
oam_channel = 0x7FFA
interval = "10ms"
measure_interval = "1s"
working = { dev = "eth0", label_in = 16, label_out = 16, meg = "ACME01", mep_id = 4 }
protection = { dev = "eth1", label_in = 16, label_out = 16, degrade_delay = "20ms" }
"#;

fn parse(text: &str) -> Result<File, String> {
    File::parse(Source::new("n.toml", text)).map_err(|error| error.to_string())
}

#[test]
fn every_key_is_read_and_written_back() {
    let file = parse(NODE).unwrap();
    assert!(file.needs.contains_key("eth2"));
    let (group, config) = (&file.node.groups[0], file.node.groups[0].config);
    assert_eq!(group.customer.as_deref(), Some("eth2"));
    assert_eq!(
        (config.oam, config.protocol, config.oam_channel),
        (Oam::G8113, Protocol::Aps, 0x7ffa)
    );
    assert_eq!(
        (config.working.meg, config.working.mep_id),
        ("ACME01".parse().ok(), 4)
    );
    let protection = config.protection.unwrap();
    assert_eq!(
        (protection.measure_interval_ms, protection.degrade_delay_us),
        (1000, 20_000)
    );
    assert_eq!(parse(&file.node.to_string()).unwrap().node, file.node);
}

#[test]
fn what_cannot_work_is_refused_with_its_cause() {
    let cases = [
        ("\"aps\"", "\"y1720\"", "needs oam y1711"),
        ("\"aps\"", "\"psc\"", "psc-aps and aps"),
        ("\"10ms\"", "\"20ms\"", "3.333 ms, 10 ms, 100 ms"),
        ("0x7FFA", "0x8847", "0x8902"),
        ("\"g8113\"", "\"bfd\"", "meg: it needs oam = \"g8113\""),
        (
            "mep_id = 4",
            "local_ttsi = '192.0.2.1:7'",
            "it needs oam = \"y1711\"",
        ),
        (
            "mep_id = 4",
            "remote_ttsi = '192.0.2.1'",
            "such as 192.0.2.1:7",
        ),
        ("ACME01", "ACME01 LINK", "without spaces"),
        ("\"eth2\"", "\"br1\"", "the customer's own port"),
        ("\"eth2\"", "\"eth0\"", "the group's own paths"),
        ("\"eth2\"", "\"pw1\"", "its own customer"),
        ("measure_interval = \"1s\"", "", "needs a measure_interval"),
    ];
    for (old, new, cause) in cases {
        let error = parse(&NODE.replacen(old, new, 1)).err().unwrap_or_default();
        assert!(error.contains(cause), "{new}: {error}");
    }
}
