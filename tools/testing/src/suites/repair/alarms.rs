// SPDX-License-Identifier: GPL-2.0

//! The alarm that a node sends downstream of a failure, in the terms of each LSP's own OAM.

use std::path::Path;

use lab::guest::*;
use mwlb::endpoint::{Client, Group};
use testing::host::tshark;
use testing::{guest, Target, Test};

use super::rig::{Triangle, CARRIER_ONLY, PATIENCE};

pub fn tests() -> Vec<Test> {
    vec![
        guest(each_lsp_is_told_in_its_own_oam)
            .then(tshark_reads_each)
            .not_on_debug(),
        guest(one_cut_under_a_hundred_clients_raises_one_alarm)
            .target(Target::Long)
            .not_on_debug(),
    ]
}

/// Three LSPs without repair share the link with `video`, which is repaired.
fn each_lsp_is_told_in_its_own_oam() {
    let lsp = |name| format!("[[lsp]]\nname = '{name}'\nload = 1\nworking = ['a', 'b']\n");
    let keys = format!(
        "repair = 'facility'\n{}",
        ["cv", "ccm", "old"].map(lsp).concat()
    );
    let edits = [
        ("video", "oam = 'y1711'"),
        ("cv", "oam = 'y1711'"),
        ("ccm", "oam = 'g8113'\\noam_level = 5"),
        ("old", "oam = 'g8113'\\noam_channel = 0x7ffa"),
    ];
    let edits = edits.map(|(name, keys)| format!("s/^name = .{name}.$/&\\n{keys}/; "));
    let rig = Triangle::new(&keys, &(edits.concat() + CARRIER_ONLY));
    let sink = rig.outside.socket("sink");
    rig.a.sh("ip link set ab down");
    let cut = now();
    sleep(ms(2500));
    rig.a.sh("ip link set ab up");
    sleep(secs(2));
    let mut alarms = sink.drain();
    alarms.retain(|it| it.bytes[12..14] == [0x88, 0x47]);
    assert_eq!(alarms.len(), 9);
    for (at, alarm) in alarms.iter().enumerate() {
        let due = cut + secs(at as u64 / 3);
        assert!(
            alarm.at.abs_diff(due) < ms(20),
            "{at}: {} for {due}",
            alarm.at
        );
    }
    let old = hex("003f90fe 0000df01 10007ffa e0210400 00");
    assert!(
        alarms.iter().any(|it| it.bytes[14..].starts_with(&old)),
        "{alarms:02x?}"
    );
    save_pcap("sink.pcap", &alarms);
}

fn tshark_reads_each(out: &Path) {
    let capture = out.join("sink.pcap");
    let fields = [
        "mpls.label",
        "mpls_y1711.function_type",
        "mpls_y1711.defect_type",
    ];
    assert_eq!(
        tshark(&capture, "mpls.label == 14", &fields),
        [["1007,14", "0x02", "0x0101"]; 3]
    );
    let fields = [
        "mpls.label",
        "cfm.opcode",
        "cfm.md.level",
        "cfm.flags.ais_lck_Period",
    ];
    assert_eq!(
        tshark(&capture, "cfm", &fields),
        [["1012,13", "33", "5", "4"]; 3]
    );
}

const CLIENTS: u32 = 100;
/// A client notices a loss in 1.5 s, an FDI holds for 3.5 s at most, and an alarm waits 2.5 s.
const ALL_IS_SAID: u64 = secs(7);
const ADDRESS: &str = "02:00:00:00:00:01";

fn group(name: &str, keys: &str, dev: &str, label: u32, interval: &str) -> String {
    format!(
        "[[group]]\nname = '{name}'\npw_label_in = 100\npw_label_out = 100\n\
         oam = 'y1711'\nprotocol = 'y1720'\n{keys}\n\
         [group.working]\ndev = '{dev}'\npeer = '{ADDRESS}'\n\
         label_in = {label}\nlabel_out = {label}\ntx_interval = '{interval}'\n"
    )
}

/// A node that switches the clients between `lan` and the server LSP's device.
fn transit_file() -> String {
    let mut file = group("server", "pass_faults = true", "wan", 500, "50ms");
    for (dev, keys) in [("lan", "edge = true"), ("server", "bfd = false")] {
        file += &format!("[[repair.port]]\ndev = '{dev}'\npeer = '{ADDRESS}'\n{keys}\n");
    }
    for client in 0..CLIENTS {
        let (outer, inner) = (1000 + client, 2000 + client);
        let lsp = format!("[[repair.lsp]]\nname = 'client{client}'\noam = 'y1711'\n");
        file += &format!("{lsp}label_in = {outer}\nto = 'server'\nlabel_out = {inner}\n");
        file +=
            &format!("{lsp}from = 'server'\nlabel_in = {inner}\nto = 'lan'\nlabel_out = {outer}\n");
    }
    file
}

fn groups(node: &Ns) -> Vec<Group> {
    node.enter(|| Client::open()?.list()).unwrap()
}

fn count(node: &Ns, is_so: impl Fn(&Group) -> bool) -> u32 {
    groups(node).into_iter().filter(is_so).count() as u32
}

fn has_defect(group: &Group, name: &str) -> bool {
    (group.working.iter()).any(|path| path.defects.iter().any(|it| it == name))
}

/// ```text
/// near ─ lan [p] wan ─ wan [q] lan ─ far
/// ```
fn one_cut_under_a_hundred_clients_raises_one_alarm() {
    let [near, p, q, far] = ["near", "p", "q", "far"].map(Ns::new);
    veth(&near, "lan", &p, "lan");
    veth(&p, "wan", &q, "wan");
    veth(&q, "lan", &far, "lan");
    let client = |at| group(&format!("client{at}"), "", "lan", 1000 + at, "500ms");
    write(
        "/tmp/ends.toml",
        String::from_iter((0..CLIENTS).map(client)),
    );
    write("/tmp/transit.toml", transit_file());
    let (ends, transits) = ([&near, &far], [&p, &q]);
    let set_address = |dev| format!("ip link set {dev} address {ADDRESS}");
    for node in transits {
        let [lan, wan, server] = ["lan", "wan", "server"].map(set_address);
        node.sh(format!(
            "{lan}; {wan}; mwlb apply --quiet /tmp/transit.toml; {server}"
        ));
    }
    for node in ends {
        node.sh(set_address("lan") + "; mwlb apply --quiet /tmp/ends.toml");
    }
    let is_sound = |group: &Group| {
        let path = group.working.as_ref().unwrap();
        group.alarms.is_empty() && path.defects.is_empty() && path.bfd_state == "up"
    };
    let await_rest = || {
        let deadline = now() + PATIENCE;
        while ends.map(|node| count(node, is_sound)) != [CLIENTS; 2]
            || transits.map(|node| count(node, is_sound)) != [1; 2]
        {
            assert!(
                now() < deadline,
                "{:#?}",
                [&near, &p, &q, &far].map(|it| groups(it).remove(0))
            );
            sleep(secs(1));
        }
    };
    let on_the_link = |command| transits.map(|node| node.sh(format!("tc qdisc {command}")));
    let (cut, mend) = ("add dev wan root netem loss 100%", "delete dev wan root");
    let is_lost = |group: &Group| group.alarms == ["working-lost"];
    await_rest();

    let (wire, events) = (
        far.socket("lan"),
        ends.map(|it| it.spawn("exec mwlb events --json")),
    );
    sleep(ms(500));
    on_the_link(cut);
    let was_cut = now();
    sleep(ALL_IS_SAID);
    assert_eq!(transits.map(|node| count(node, is_lost)), [1; 2]);
    let is_explained = |group: &Group| has_defect(group, "ais") && group.alarms.is_empty();
    assert_eq!(ends.map(|node| count(node, is_explained)), [CLIENTS; 2]);
    let frames = wire.drain();
    for client in 0..CLIENTS {
        // The label 14, FDI, and the defect type of a server layer.
        let fdi = hex(&format!("8847 {:05x}0fe 0000e101 0200 0101", 1000 + client));
        let own = frames.iter().filter(|it| it.bytes[12..].starts_with(&fdi));
        let times = Vec::from_iter(own.map(|it| it.at));
        assert!(
            times.len() >= 7 && times[0] - was_cut < ms(250),
            "{client}: {times:?}"
        );
        assert!(times
            .windows(2)
            .all(|it| (it[1] - it[0]).abs_diff(secs(1)) < ms(20)));
    }
    on_the_link(mend);
    await_rest();
    for told in events.map(|it| it.stop().stdout) {
        assert!(told.contains("\"ais\"") && !told.contains("working-lost"));
    }

    for node in transits {
        node.sh(
            "sed '/^from/d' /tmp/transit.toml >/tmp/mute.toml; mwlb apply --quiet /tmp/mute.toml",
        );
    }
    on_the_link(cut);
    sleep(ALL_IS_SAID);
    assert_eq!(ends.map(|node| count(node, is_lost)), [CLIENTS; 2]);
}
