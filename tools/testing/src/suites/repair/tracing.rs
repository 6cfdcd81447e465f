// SPDX-License-Identifier: GPL-2.0

//! `mwlb trace`, between two end points beyond the triangle's edges.

use std::path::Path;

use lab::guest::*;
use proto::wire::mpls::Entry;
use serde_json::{json, Value};
use testing::host::tshark;
use testing::{guest, Test};

use super::rig::{self, assert_has, repair, to, Triangle, CARRIER_ONLY, LABELS};
use super::rig::{LONG_LABELS, PATIENCE, WITH_LONG_LSP};

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_trace_shows_each_hop_and_follows_a_repair).then(tshark_reads_the_trace),
        guest(a_trace_names_the_broken_hop_or_the_wrong_label),
        guest(a_flood_of_requests_is_limited_and_counted).not_on_debug(),
    ]
}

/// The groups `long` and `video` are at the source, and their far ends at the sink.
fn with_end_points() -> Triangle {
    let rig = Triangle::new(WITH_LONG_LSP, CARRIER_ONLY);
    let group = |(name, dev, label, [here, there]): (&str, &str, u32, [u8; 2])| {
        format!(
            "[[group]]\nname = '{name}'\npw_label_in = 100\npw_label_out = 100\n\
             [group.working]\ndev = '{dev}'\npeer = '{}'\nlabel_in = {label}\nlabel_out = {label}\n\
             tx_interval = '1s'\nrx_interval = '1s'\n\
             local_mep = '0::192.0.2.{here}::1::1'\nremote_mep = '0::192.0.2.{there}::1::1'\n",
            rig::address("lan")
        )
    };
    let groups = [
        ("long", "source", LONG_LABELS[0], [1, 2]),
        ("long-far", "sink", LONG_LABELS[3], [2, 1]),
        ("video", "source", LABELS[0], [3, 4]),
        ("video-far", "sink", LABELS[2], [4, 3]),
    ];
    write("/tmp/ends.toml", groups.map(group).concat());
    rig.outside.sh("mwlb apply --quiet /tmp/ends.toml");
    rig
}

/// Traces a group, checks how that ends, and gives the hops.
#[track_caller]
fn trace(rig: &Triangle, group: &str, status: i32, findings: &str, message: &str) -> Value {
    let wait = if on_debug_kernel() { "2s" } else { "50ms" };
    let ran = (rig.outside).try_sh(format!("mwlb trace --json -W {wait} {group}"));
    let summary: Value = serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}"));
    let hops = summary["hops"].as_array().unwrap().iter();
    let found = Vec::from_iter(hops.map(|hop| hop["finding"].as_str().unwrap())).join(" ");
    assert_eq!((ran.status, &*found), (status, findings), "{summary:#}");
    assert_has(summary["message"].as_str().unwrap(), &[message]);
    summary["hops"].clone()
}

/// Applies a node's file with an edit.
fn apply(node: &Ns, edit: &str) {
    let file = format!("/tmp/nodes/node-{}.toml", node.name());
    node.sh(format!(
        "sed '{edit}' {file} >/tmp/new.toml; mwlb apply --quiet /tmp/new.toml"
    ));
}

fn await_failure(node: &Ns) {
    wait_until("the failure", PATIENCE, || {
        repair(node).ports.iter().any(|it| it.health == "failed")
    });
}

fn a_trace_shows_each_hop_and_follows_a_repair() {
    let rig = with_end_points();
    let link = rig.a.enter(|| Socket::both_ways("ax"));
    let screen = rig.outside.sh("mwlb trace long working");
    save_pcap("link.pcap", &link.drain());
    println!("{screen}");
    assert_has(
        &screen,
        &[
            "long working leaves as 1005 on source 1 0.0.0.1",
            "1005 on lan -> 1006 on ax 2 0.0.0.3",
            "1006 on xa -> 1007 on xb 3 0.0.0.2",
            "1007 on bx -> 1008 on lan 4 192.0.2.2",
            "the LSP reaches its far end in 4 hops",
        ],
    );
    trace(
        &rig,
        "long-far",
        0,
        "switched switched switched reached",
        "4 hops",
    );
    trace(
        &rig,
        "long --max-hops 2",
        3,
        "switched switched",
        "within 2 hops",
    );

    apply(&rig.x, "/^reverse_label_in/d");
    trace(
        &rig,
        "long --max-silent 1",
        0,
        "switched silent switched reached",
        "4 hops",
    );
    let unanswered = |port: &mwlb::repair::Port| port.counters["echo_no_reverse_drops"];
    assert_eq!(repair(&rig.x).ports.iter().map(unanswered).sum::<u64>(), 2);

    // The answers go round the failure too.
    rig.b.sh("ip link set ba down");
    await_failure(&rig.a);
    let hops = trace(
        &rig,
        "video",
        0,
        "switched silent switched reached",
        "4 hops",
    );
    assert_eq!(
        [&hops[0]["state"], &hops[0]["port_out"], &hops[2]["port_in"]],
        ["bypassed", "ax", "bx"]
    );
}

fn tshark_reads_the_trace(out: &Path) {
    let fields = [
        "mpls.label",
        "mpls_echo.return_code",
        "mpls_echo.lspping.tlv.src.addr.nid",
        "mpls_echo.tlv.ilso_ipv4.label",
        "mpls_echo.tlv.dd_map.addr_type",
        "mpls_echo.lspping.tlv.dd_map.mtu",
        "mpls_echo.subtlv.label",
    ];
    let filter = "mpls_echo.sequence == 2 && !_ws.malformed";
    assert_eq!(
        tshark(out.join("link.pcap"), filter, &fields),
        [
            ["1006,13", "0", "", "", "5", "0", "1006"],
            ["1006,13", "8", "0.0.0.3", "1006,13", "5", "1500", "1007"],
        ]
    );
}

fn a_trace_names_the_broken_hop_or_the_wrong_label() {
    let rig = with_end_points();
    let fault = |findings, message| trace(&rig, "long", 3, findings, message);

    // The node before has a wrong label in its file, and then only in its kernel.
    apply(&rig.x, "s/^label_out = 1007/label_out = 777/");
    let wrong = "the label from hop 2 (0.0.0.3) to hop 3 (0.0.0.2) is wrong: 777 on bx arrives in place of 1007";
    fault("switched switched wrong-label", wrong);
    apply(&rig.x, "");
    rig.x.sh(format!(
        "ip -f mpls route replace 1006 as 1001 via link {} dev xb proto 109",
        rig::address("bx")
    ));
    let hops = fault("switched switched wrong-label", "1001 on bx");
    assert_eq!(
        json!([
            hops[2]["code"],
            hops[2]["label_in"],
            hops[2]["label_expected"]
        ]),
        json!([10, 1001, 1007])
    );

    rig.x.sh("ip -f mpls route delete 1006");
    fault(
        "switched no-route",
        "hop 2 (0.0.0.3) has no route for the label 1006 on xa",
    );
    apply(&rig.x, "");

    rig.x.sh("mwlb transit-loopback long on --label 1006");
    fault("switched looped", "a loopback stops the LSP at hop 2");
    trace(&rig, "long-far", 3, "switched looped", "at hop 2");
    rig.x.sh("mwlb transit-loopback long off");

    rig.x.sh("tc qdisc add dev xb root netem loss 100%");
    let silence = "nothing answers beyond hop 2 (0.0.0.3), which sends the LSP as 1007 on xb";
    fault("switched switched silent silent silent", silence);
    rig.b.sh("ip link set bx down");
    await_failure(&rig.x);
    fault("switched link-down", "the link is down after hop 2");

    rig.a.sh("mwlb down");
    trace(
        &rig,
        "long",
        1,
        "silent silent silent",
        "beyond this end point",
    );
}

fn a_flood_of_requests_is_limited_and_counted() {
    let rig = Triangle::new(WITH_LONG_LSP, CARRIER_ONLY);
    let echo = "0000d101 10000025 0001 0000 01040000 00000001 00000001";
    let fec = "0001 0008 0010 0004 003ed000";
    let top = Entry::new(LONG_LABELS[0], 0, false, 1).emit();
    let request = to("lan", &[&top, &hex(echo), &[0; 16], &hex(fec)]);
    let (source, began) = (rig.outside.socket("source"), now());
    for number in 0..200 {
        sleep_until(began + ms(number));
        source.send(&request);
    }
    sleep(ms(10));
    let replies = source.drain().into_iter();
    let replies = replies
        .filter(|it| it.bytes[12..14] == [0x88, 0x47])
        .count() as u64;
    assert!((39..=41).contains(&replies), "{replies}");
    let counters = &repair(&rig.a).ports[0].counters;
    assert_eq!(
        [counters["echo_replies"], counters["echo_limit_drops"]],
        [replies, 200 - replies]
    );
}
