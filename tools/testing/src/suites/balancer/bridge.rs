// SPDX-License-Identifier: GPL-2.0

//! A bump in the wire: the port belongs to a plain bridge, between a router and an ETH-BN radio.

use lab::guest::*;
use mwlb::balancer::Client;
use mwlb::config::Lsp;
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(an_lsp_in_a_tunnel_under_two_tags_is_shed),
        guest(what_passes_is_listed_and_a_protection_lsp_is_refused),
    ]
}

const ROUTER: &str = "router";

/// Returns the rig with the router's end in place of its port.
fn bridged(parameters: &str) -> Rig {
    let rig = Rig::new(parameters);
    sh("ip link add router up type veth peer name inside
        ip link add br0 up type bridge mcast_snooping 0
        ip link set inside master br0 up; ip link set port master br0");
    let rig = Rig {
        port: Socket::open(ROUTER),
        ..rig
    };
    wait_until("the bridge", secs(3), || rig.passes(&data(99, 0, 60)));
    rig
}

fn frame(headers: &str, len: usize) -> Vec<u8> {
    padded(&format!("{TO_B} {headers}"), len)
}

fn an_lsp_in_a_tunnel_under_two_tags_is_shed() {
    let rig = bridged("lsps=big:500/1001@10.20,small:500/1002@10.20 hold_off_ms=10000");
    let stack = |inner: u16, lsp| {
        format!(
            "88a8 000a 8100 {inner:04x} 8847 {} {}",
            label(500, 0),
            label(lsp, 0)
        )
    };
    let check = |inner, lsp| {
        frame(
            &format!("{} 0000d101 10000022 {BFD_UP}", stack(inner, lsp)),
            60,
        )
    };
    let data = |inner, lsp| frame(&format!("{} 007d01ff", stack(inner, lsp)), 1476);
    // 4, 2 and 3 Mbit/s. The third has the first's labels on another VLAN, and is not managed.
    let streams = [(20, 1001, 3), (20, 1002, 6), (21, 1001, 4)]
        .map(|(inner, lsp, gap)| [(check(inner, lsp), us(3333)), (data(inner, lsp), ms(gap))]);
    under_traffic(ROUTER, streams.as_flattened(), || {
        sleep(ms(500));
        let report = notification(RADIO, "8100 000a", 0, 7, 0);
        rig.wire.send(&report);
        let forwarded = rig
            .port
            .recv_matching(ms(100), |heard| heard.bytes == report);
        assert!(forwarded.is_some(), "the router must still hear its radio");
        sleep(ms(20));
        assert!(!rig.passes(&check(20, 1001)));
        assert!(rig.passes(&check(20, 1002)) && rig.passes(&check(21, 1001)));
        assert!(rig.passes(&data(20, 1001)));
    });
}

fn what_passes_is_listed_and_a_protection_lsp_is_refused() {
    let rig = bridged("lsps=managed:1001,silent:1006,popped:@30,quiet:1007");
    let cc = format!("0000d101 10000022 {BFD_UP}");
    for passing in [
        check(1001),
        check(1002),
        check(1003),
        oam(1003, "0024", "42800000"),
        data(1004, 0, 60),
        frame(&format!("8847 {} 0000e101 07", label(1005, 0)), 60),
        data(1006, 0, 60),
        frame(&format!("8100 001e 8847 {cc}"), 60),
        frame(&format!("8100 001f 8847 {cc}"), 60),
        frame(
            &format!("8100 000a 8847 {} {} {cc}", label(500, 0), label(1002, 0)),
            60,
        ),
    ] {
        assert!(rig.passes(&passing));
    }
    sleep(ms(100));
    let state = balancer();
    let seen: Vec<_> = (state.seen.iter())
        .map(|seen| format!("{:?} {:?} {}", seen.vlans, seen.labels, seen.gateable))
        .collect();
    let expected = [
        "[] [99] no-cc",
        "[] [1002] yes",
        "[] [1003] protection",
        "[] [1004] no-cc",
        "[] [1005] other-oam",
        "[10] [500, 1002] yes",
        "[31] [] label-popped",
    ];
    assert_eq!(seen, expected);
    let managed: Vec<_> = state.lsps.iter().map(|lsp| &*lsp.gateable).collect();
    assert_eq!(managed, ["yes", "no-cc", "label-popped", "unseen"]);

    let protection = Lsp::new("spare", "1003".parse().unwrap());
    let refusal = Client::open()
        .unwrap()
        .add_lsp(index(), &protection, None)
        .unwrap_err();
    assert!(refusal.to_string().contains("protection LSP"), "{refusal}");

    sleep(secs(62));
    assert_eq!(balancer().seen, []);
}
