// SPDX-License-Identifier: GPL-2.0

//! What a node file means, and what its slips are answered with.

use config::{Changes, File, Node};
use proto::balance::knobs::Knob;
use proto::endpoint::config::{Mode, Oam, Protocol};
use proto::mac::Mac;
use proto::schema::{Kind, Settings};
use text::load::Source;

const NODE: &str = r#"[[epi]]
name = "epi0"
link = "eth1"
peer = "0200.0000.00ab"

[[balancer]]
dev = "epi0"
nominal_rate = "1.5 Gbit/s"
tick = "3.33ms"
middle_dscp = "46,48-49"

[[balancer.lsp]]
name = "voice \"<b>\" \\ é"
labels = [500, 1001]
vlans = 7
priority = 3

[[group]]
name = "pw1"
mode = "packet-1+1"
wtr = "2min"
interval = "10ms"
pw_label_in = 100
pw_label_out = 101

[group.working]
dev = "epi0"
label_in = 2001
label_out = 1001
local_mep = "0::192.0.2.1::7::1"

[group.protection]
dev = "eth2"
label_in = 2001
label_out = 1001
rx_interval = "1s"
peer = "02-00-00-00-00-AB"
"#;

fn parse(text: &str) -> Result<File, String> {
    File::parse(Source::new("n.toml", text)).map_err(|error| error.to_string())
}

#[test]
fn values_reach_the_modules_in_their_own_units() {
    let file = parse(NODE).unwrap();
    assert_eq!(Vec::from_iter(file.needs.keys()), ["eth1", "eth2"]);
    let (balancer, group) = (&file.node.balancers[0], &file.node.groups[0].config);
    assert_eq!(balancer.knobs.get(Knob::NominalKbit), 1_500_000);
    assert_eq!(balancer.knobs.get(Knob::TickUs), 3330);
    assert_eq!(
        balancer.knobs.get(Knob::MiddleDscp),
        1 << 46 | 1 << 48 | 1 << 49
    );
    assert_eq!(balancer.lsps[0].key.to_string(), "vlan 7 label 500/1001");
    assert_eq!((group.mode, group.wtr_ms), (Mode::Packet, 120_000));
    let protection = group.protection.unwrap();
    assert_eq!(group.working.rx_interval_us, 10_000);
    assert_eq!(
        (protection.tx_interval_us, protection.rx_interval_us),
        (10_000, 1_000_000)
    );
    assert_eq!(protection.peer, Mac([2, 0, 0, 0, 0, 0xab]));
    assert_eq!(protection.peer, file.node.epis[0].peer);
}

/// Gives every setting a value that is not its default, where it has one.
fn alter<T: Settings>(target: &mut T) {
    for setting in T::TABLE {
        let value = match setting.kind {
            Kind::Address => 2,
            kind => *kind.range().end(),
        };
        setting.set(target, value).unwrap();
    }
}

fn node(text: &str) -> Node {
    parse(text).unwrap().node
}

#[test]
fn every_setting_survives_being_written_and_read() {
    let mut node = node(NODE);
    node.balancers[0].lsps[0].name.push_str("\u{a0}\u{202e}");
    alter(&mut node.balancers[0].knobs);
    alter(&mut node.groups[0].config);
    alter(&mut node.groups[0].config.working);
    let config = &mut node.groups[0].config;
    (config.working.ifindex, config.customer_ifindex) = (0, 0);
    // The last of each would not go with the longest interval, or with signal degrade.
    (config.oam, config.protocol) = (Oam::G8113, Protocol::Aps);
    let written = node.to_string();
    assert!(!written.contains(['\u{a0}', '\u{202e}']), "{written}");
    assert_eq!(parse(&written).unwrap().node, node);
}

#[test]
fn a_written_file_is_plain_and_leaves_the_defaults_out() {
    let plain = "[[epi]]\nname = \"epi0\"\nlink = \"eth1\"\nethertype = 0x88b6\n\n\
        [[balancer]]\ndev = \"epi0\"\nnominal_rate = \"140Mbit\"\nmiddle_tc = [1, 5]\n\n\
        [[balancer.lsp]]\nname = \"voice\"\nlabels = [1001]\n\n\
        [[group]]\nname = \"pw1\"\npw_label_in = 100\npw_label_out = 101\n\n\
        [group.working]\ndev = \"eth0\"\nlabel_in = 16\nlabel_out = 17\n";
    let wordy = plain.replace("[1001]", "1001\npinned = false");
    assert_eq!(node(&wordy).to_string(), plain);
}

#[test]
fn changes_are_told_in_the_words_of_the_file() {
    let old = node(&NODE.replace("wtr =", "mtu = 1400\nwtr ="));
    let edited = NODE
        .replace("2min", "5min")
        .replace("local_mep", "remote_mep");
    let new = node(&edited.replace("3.33ms", "1ms"));
    assert_eq!(old.epis[0].changes(&new.epis[0]), [""; 0]);
    assert_eq!(
        old.balancers[0].changes(&new.balancers[0]),
        ["tick \"3.33ms\" -> \"1ms\""]
    );
    assert_eq!(
        old.groups[0].changes(&new.groups[0]),
        [
            "wtr \"2min\" -> \"5min\"",
            "working.remote_mep \"\" -> \"0::192.0.2.1::7::1\"",
            "working.local_mep \"0::192.0.2.1::7::1\" -> \"\"",
        ]
    );
    let bare = node(NODE.split("[group.protection]").next().unwrap());
    let changes = old.groups[0].changes(&bare.groups[0]);
    assert_eq!(changes, ["loses its protection path"]);
}

#[test]
fn slips_are_answered_with_their_place_and_the_remedy() {
    for (right, wrong, expected) in [
        ("nominal_rate", "nominal", "n.toml:8: balancer.nominal: unknown key; did you mean \"nominal_rate\"?"),
        ("tick =", "tick_us =", "n.toml:9: balancer.tick_us: unknown key; did you mean \"tick\"?"),
        ("[[group]]", "[[groups]]", "n.toml:18: groups: unknown key; did you mean \"group\"?"),
        ("nominal_rate = \"1.5 Gbit/s\"", "", "n.toml:6: balancer.nominal_rate: this key is required"),
        ("\"1.5 Gbit/s\"", "140", "n.toml:8: balancer.nominal_rate: expected a rate such as \"140Mbit\" or \"1.5 Gbit/s\", found \"140\", which has no unit"),
        ("3.33ms", "1us", "n.toml:9: balancer.tick: expected a time from 500us to 1s, found \"1us\""),
        ("3.33ms", "3.3333ms", "n.toml:9: balancer.tick: expected a time in steps of 1us, found \"3.3333ms\""),
        ("500, 1001", "13", "n.toml:14: balancer.lsp.labels: expected a whole number from 16 to 1048575, found 13"),
        ("priority = 3", "[[balancer.lsp]]\nname = 'b'\nvlans = [7]\nlabels = [500, 1001]", "n.toml:19: balancer.lsp.labels: \"voice \"<b>\" \\ é\" already has vlan 7 label 500/1001"),
        ("\"pw1\"", "\"epi0\"", "n.toml:19: group.name: another device in this file has the same name"),
        ("\"pw1\"", "\"pw%d\"", "n.toml:19: group.name: expected a device name of 1 to 15 bytes with no space, \"/\", \":\" or \"%\", found \"pw%d\""),
        ("\"eth2\"", "\"epi0\"", "n.toml:34: group.protection.label_in: pw1 already receives label 2001 on epi0"),
        ("\"eth1\"", "\"pw1\"", "n.toml:3: epi.link: \"pw1\" is not made yet here: EPI devices come first, then groups, in order"),
        ("0200.0000.00ab", "0100.0000.00ab", "n.toml:4: epi.peer: expected the address of one station, or \"ff:ff:ff:ff:ff:ff\", found \"0100.0000.00ab\""),
        ("peer = \"0200.0000.00ab\"", "ethertype = 0x8100", "n.toml:4: epi.ethertype: expected a number from 0x0600 to 0xffff that is not a VLAN tag's, found 0x8100"),
        ("wtr = \"2min\"", "bridge = \"eth2\"", "n.toml:21: group.bridge: eth2 is a port of pw1, whose frames would loop back into it"),
        ("wtr = \"2min\"", "control_word = false", "n.toml:18: group: hitless and packet-1+1 need the control word and sequencing"),
    ] {
        assert_eq!(parse(&NODE.replacen(right, wrong, 1)).unwrap_err(), expected);
    }
}

#[test]
fn the_table_of_lsps_has_a_limit() {
    let file = |count: u32| {
        let lsp = |at| format!("[[balancer.lsp]]\nname = 'l{at}'\nlabels = [{}]\n", at + 16);
        let lsps: Vec<_> = (0..count).map(lsp).collect();
        parse(&format!(
            "[[balancer]]\ndev = 'e'\nnominal_rate = '1G'\n{}",
            lsps.concat()
        ))
    };
    assert_eq!(file(1024).unwrap().node.balancers[0].lsps.len(), 1024);
    assert!(file(1025)
        .unwrap_err()
        .ends_with("1025 entries; the limit is 1024"));
}

const SERVICES: &str = r#"[[balancer]]
dev = "eth1"
nominal_rate = "1Gbit"

[[balancer.lsp]]
name = "data"
vlans = [10]
other_route = true
multihop = ["192.0.2.1", "192.0.2.2"]

[[balancer.lsp]]
name = "rest"
whole_port = true
cfm_level = 0
"#;

#[test]
fn ip_and_ethernet_services_survive_being_written_and_read() {
    let node = node(&SERVICES.replace("192.0.2.2", "::ffff:192.0.2.2"));
    let [data, rest] = &node.balancers[0].lsps[..] else {
        panic!("{node}");
    };
    assert!(data.other_route && !rest.other_route);
    assert_eq!((data.cfm_level, rest.cfm_level), (None, Some(0)));
    assert_eq!(rest.key, proto::balance::key::Key::PORT);
    assert_eq!(node.to_string(), SERVICES);
}

#[test]
fn slips_in_a_service_name_their_cause() {
    let labelled = "it is for a VLAN or the whole port, and this service has labels";
    for (right, wrong, expected) in [
        (
            "vlans = [10]",
            "labels = [16]",
            &*format!("8: balancer.lsp.other_route: {labelled}"),
        ),
        (
            "vlans = [10]\nother_route = true",
            "labels = [16]",
            &format!("8: balancer.lsp.multihop: {labelled}"),
        ),
        (
            "whole_port = true",
            "labels = [16]",
            &format!("14: balancer.lsp.cfm_level: {labelled}"),
        ),
        (
            "cfm_level = 0",
            "vlans = 5",
            "13: balancer.lsp.whole_port: it stands in place of labels and vlans",
        ),
        (
            "whole_port = true",
            "whole_port = false",
            "11: balancer.lsp: an LSP needs labels or vlans",
        ),
        (
            "vlans = [10]",
            "whole_port = true",
            "13: balancer.lsp.whole_port: \"data\" already has whole port",
        ),
        (
            "cfm_level = 0",
            "cfm_level = 8",
            "14: balancer.lsp.cfm_level: expected a whole number from 0 to 7",
        ),
        (
            "192.0.2.2",
            "2001:db8::2",
            "9: balancer.lsp.multihop: expected two addresses of one family",
        ),
        (
            "192.0.2.2",
            "192.0.2.1",
            "9: balancer.lsp.multihop: expected the unicast addresses",
        ),
        (
            "192.0.2.2",
            "0.0.0.0",
            "9: balancer.lsp.multihop: expected the unicast addresses",
        ),
        (
            "192.0.2.2",
            "192.0.2.2/32",
            "9: balancer.lsp.multihop: expected two addresses, such as",
        ),
        (
            ", \"192.0.2.2\"",
            "",
            "9: balancer.lsp.multihop: expected two addresses, such as",
        ),
    ] {
        let refusal = parse(&SERVICES.replacen(right, wrong, 1)).unwrap_err();
        assert!(
            refusal.starts_with(&format!("n.toml:{expected}")),
            "{refusal}"
        );
    }
}

#[test]
fn a_service_is_gated_on_only_one_of_its_paths() {
    let backup = SERVICES.replace("eth1", "eth2");
    let refusal = parse(&format!("{SERVICES}{backup}")).unwrap_err();
    let expected = "n.toml:22: balancer.lsp.other_route: \"data\" already declares it on eth1";
    assert!(refusal.starts_with(expected), "{refusal}");
    parse(&(SERVICES.to_owned() + &backup.replace("other_route = true", ""))).unwrap();
}

#[test]
fn measure_needs_the_far_ends_address() {
    let with =
        |peer: &str| parse(&NODE.replace("tick =", &format!("measure = true\n{peer}\ntick =")));
    for peer in ["", "measure_peer = 'any'"] {
        let error = with(peer).unwrap_err();
        assert!(
            error.starts_with("n.toml:9: balancer.measure: needs measure_peer"),
            "{error}"
        );
    }
    let file = with("measure_peer = '02:00:00:00:00:07'").unwrap();
    assert!(file.node.balancers[0].knobs.measures());
}
