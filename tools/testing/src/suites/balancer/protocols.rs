// SPDX-License-Identifier: GPL-2.0

//! What a gate withholds for each protocol, and what it lets pass.

use lab::guest::*;
use properties::checks::*;
use testing::{guest, Test};

use super::rig::*;
use super::services::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(each_kind_of_check_on_an_lsp_is_named_and_withheld),
        guest(a_customers_bfd_and_other_itu_oam_pass_a_gated_lsp),
        guest(a_gated_vlan_withholds_its_routers_and_nothing_in_transit),
        guest(only_bfd_is_withheld_on_its_way_in_too),
        guest(malformed_and_fragmented_checks_are_data),
        guest(multihop_is_withheld_only_between_named_addresses),
        guest(the_best_check_speaks_for_a_vlan),
        guest(cfm_is_withheld_at_one_level_and_spares_its_customers),
        guest(a_vlan_without_another_route_is_never_gated),
        guest(a_whole_port_is_a_service),
    ]
}

fn under_label(lsp: u32, is_bottom: bool, rest: &str) -> Vec<u8> {
    let entry = lsp << 12 | u32::from(is_bottom) << 8 | 255;
    padded(&format!("{TO_B} 8847 {entry:08x} {rest}"), 60)
}

fn each_kind_of_check_on_an_lsp_is_named_and_withheld() {
    let kinds = Vec::from_iter((1001..).zip(of_lsps()));
    let labels = Vec::from_iter(kinds.iter().map(|(label, _)| label.to_string()));
    let rig = Rig::new(&format!("lsps={}", labels.join(",")));
    for (lsp, (is_bottom, rest, protocol, detect_ms)) in kinds {
        let (name, frame) = (lsp.to_string(), under_label(lsp, is_bottom, &rest));
        assert!(rig.passes(&frame), "{rest}");
        sh(format!("mwlb shed {name}"));
        assert_eq!(checks_of(&name), (protocol.into(), detect_ms), "{rest}");
        assert!(!rig.passes(&frame), "{rest}");
        sh(format!("mwlb restore {name}"));
        assert!(rig.passes(&frame), "{rest}");
    }
}

fn a_customers_bfd_and_other_itu_oam_pass_a_gated_lsp() {
    let rig = Rig::new("lsps=1001");
    let check = oam(1001, "8902", &ccm(7));
    assert!(rig.passes(&check));
    sh("mwlb shed 1001");
    let in_a_vpn = format!("007d01ff {}", &bfd([NEAR, "7f000001"], 1, 3784)[4..]);
    for frame in [
        under_label(1001, true, &single_hop_bfd()[4..]),
        under_label(1001, false, &in_a_vpn),
        oam(1001, "8902", "e0210400 00"),
        under_label(1001, false, &format!("0000e101 02{}", "00".repeat(43))),
    ] {
        assert!(rig.passes(&frame), "{frame:02x?}");
    }
    assert!(!rig.passes(&check));

    assert!(rig.passes(&oam(1001, "8902", &aps(7))));
    sleep(ms(100));
    assert!(rig.passes(&check), "APS marks a protection LSP");
    assert_eq!(service("1001").gateable, "protection");
}

/// A gated VLAN 10 with these further keys, whose ends have sent `check`.
fn gated_vlan(keys: &str, check: &str) -> Rig {
    let rig = managing("", &[&format!("vlans = [10]\nother_route = true\n{keys}")]);
    assert!(rig.passes(&on_vlan(10, check)));
    sh("mwlb shed s1");
    assert!(!rig.passes(&on_vlan(10, check)));
    rig
}

fn a_gated_vlan_withholds_its_routers_and_nothing_in_transit() {
    let rig = gated_vlan("", &single_hop_bfd());
    for own in of_routers() {
        assert!(!rig.passes(&on_vlan(10, &own)), "{own}");
        assert!(rig.passes(&on_vlan(11, &own)), "{own}");
        assert!(
            rig.passes(&on_vlan(10, &format!("8100 0005 {own}"))),
            "{own}"
        );
    }
    for other in [
        bfd([ELSEWHERE, FAR], 254, 3784),
        bfd([ELSEWHERE, FAR], 255, 4784),
        bfd([ELSEWHERE, FAR], 60, 3785),
        ip([NEAR, ELSEWHERE], 255, 6, BGP),
        ip([ELSEWHERE, FAR], 1, 6, BGP),
        ospf2_ack(ELSEWHERE, 64),
        "0806 00010800 06040001".into(),
    ] {
        assert!(rig.passes(&on_vlan(10, &other)), "{other}");
    }
    assert!(is_withheld(&rig, 10));
    assert!(rig.passes(&on_vlan(10, &format!("8902 {}", ccm(5)))));
    assert!(
        !is_withheld(&rig, 10),
        "CFM of any level shows an Ethernet service"
    );
    sleep(secs(151));
    assert!(is_withheld(&rig, 10));
    sh("rmmod lb_monitor");
    assert!(rig.passes(&on_vlan(10, &single_hop_bfd())));
}

fn only_bfd_is_withheld_on_its_way_in_too() {
    let rig = gated_vlan("", &single_hop_bfd());
    sh(format!(
        "ip link add router up type veth peer name inside; ip link add br0 up type bridge
         ip link set inside master br0 up; ip link set {PORT} master br0"
    ));
    let (port, wire) = (rig.wire, Socket::open("router"));
    let inward = Rig { port, wire };
    let answer = |vlan| on_vlan(vlan, &bfd([FAR, NEAR], 255, 3784));
    wait_until("the bridge", secs(3), || inward.passes(&answer(11)));
    assert!(!inward.passes(&answer(10)));
    assert!(inward.passes(&on_vlan(10, &ospf2_hello())));
    assert!(inward.passes(&on_vlan(10, &bfd([FAR, ELSEWHERE], 64, 4784))));
    sh("mwlb restore s1");
    assert!(inward.passes(&answer(10)));
}

fn malformed_and_fragmented_checks_are_data() {
    let rig = gated_vlan("", &single_hop_bfd());
    let piece = |bits| ipv4_piece(bits, [NEAR, FAR], 255, 17, &udp(3784, BFD));
    let with = |good, bad| ip([NEAR, FAR], 255, 17, &udp(3784, &BFD.replace(good, bad)));
    let whole = on_vlan(10, &single_hop_bfd());
    let mut bad_checksum = whole.clone();
    bad_checksum[28] ^= 1;
    let mut frames = vec![bad_checksum, whole[..whole.len() - 1].into()];
    frames.extend(
        [
            format!("0800 {}", piece(0x2000)),
            format!("0800 {}", piece(1)),
            format!("86dd {}", piece(0)),
            ip(
                [NEAR6, FAR6],
                255,
                44,
                &format!("11000001 00000001 {}", udp(3784, BFD)),
            ),
            with("20c00318", "40c00318"),
            with("20c00318", "20c00018"),
            with("20c00318", "20c00319"),
            with("00000011", "00000000"),
            ip([NEAR, "e0000005"], 1, 89, "02010030 c0000201"),
            ISIS_HELLO.replace("0003 0014", "0003 05d9"),
        ]
        .map(|digits| on_vlan(10, &digits)),
    );
    for frame in frames {
        assert!(rig.passes(&frame), "{frame:02x?}");
    }
    assert!(!rig.passes(&whole));
}

fn multihop_is_withheld_only_between_named_addresses() {
    let named = "multihop = ['198.51.100.7', '192.0.2.1']";
    let rig = gated_vlan(named, &bfd([NEAR, ELSEWHERE], 64, 4784));
    assert!(!rig.passes(&on_vlan(10, &ip([NEAR, ELSEWHERE], 64, 6, BGP))));
    assert!(rig.passes(&on_vlan(10, &bfd([NEAR, FAR], 64, 4784))));
}

fn the_best_check_speaks_for_a_vlan() {
    let rig = managing("", &["vlans = [10]", "vlans = [20]", "vlans = [30]"]);
    for (name, vlan, check, protocol, detect_ms) in [
        ("s1", 10, ospf2_hello(), "ospf", 4000),
        ("s1", 10, single_hop_bfd(), "ip-bfd", 30),
        ("s1", 10, ospf2_hello(), "ip-bfd", 30),
        ("s1", 10, format!("8902 {}", ccm(2)), "cfm", 35),
        ("s1", 10, single_hop_bfd(), "cfm", 35),
        ("s2", 20, ospf3_hello(), "ospf", 4000),
        ("s3", 30, ISIS_HELLO.into(), "isis", 3000),
    ] {
        assert!(rig.passes(&on_vlan(vlan, &check)));
        sleep(ms(60));
        assert_eq!(checks_of(name), (protocol.into(), detect_ms), "{check}");
    }
}

fn cfm_is_withheld_at_one_level_and_spares_its_customers() {
    let cfm = |message: String| on_vlan(10, &format!("8902 {message}"));
    for (keys, own) in [("", 1), ("cfm_level = 4", 4)] {
        let rig = gated_vlan(keys, &format!("8902 {}", ccm(own)));
        for level in own + 1..8 {
            assert!(rig.passes(&cfm(ccm(level))) && rig.passes(&cfm(aps(level))));
        }
        for customers in of_routers() {
            assert!(rig.passes(&on_vlan(10, &customers)), "{customers}");
        }
        assert!(rig.passes(&on_vlan(10, &ring_aps(0, 1))));
        assert!(rig.passes(&cfm(ccm(own)[..41].into())), "cut short");
        assert!(!rig.passes(&cfm(ccm(own))));

        assert!(rig.passes(&cfm(aps(own))));
        sleep(ms(100));
        assert!(rig.passes(&cfm(ccm(own))), "APS marks a protection path");
        sh(format!("mwlb down; ip link del {PORT}"));
    }
}

fn a_vlan_without_another_route_is_never_gated() {
    let rig = managing("", &["vlans = [10]"]);
    let check = on_vlan(10, &single_hop_bfd());
    // Before its first check, nothing says that the gate must stay open.
    sh("mwlb shed s1");
    assert!(rig.passes(&check));
    sleep(ms(100));
    let state = service("s1");
    assert_eq!((&*state.gateable, state.gated), ("no-other-route", false));
    let refusal = try_sh("mwlb shed s1");
    assert!(refusal.status == 1 && refusal.stderr.contains("other_route"));
    under_traffic(PORT, &routed(10, 8000), || {
        sleep(ms(300));
        rig.report(4000);
        sleep(ms(300));
        assert!(!is_withheld(&rig, 10));
    });
}

fn a_whole_port_is_a_service() {
    let rig = managing(
        "",
        &["whole_port = true\nother_route = true", "vlans = [10]"],
    );
    let untagged = |digits: &str| padded(&format!("{TO_B} {digits}"), 60);
    let streams = [
        (untagged(&single_hop_bfd()), ms(10)),
        (vlan_data(20), ms(3)),
        (data(1001, 0, 1476), ms(3)),
    ];
    under_traffic(PORT, &streams, || {
        sleep(ms(500));
        let load = service("s1").load_kbit.unwrap();
        assert!((7800..8400).contains(&load), "{load}");
        rig.report(6000);
        assert!(!rig.passes(&untagged(&ospf2_hello())));
        assert!(rig.passes(&on_vlan(10, &ospf2_hello())));
        assert!(rig.passes(&on_vlan(20, &ospf2_hello())));
    });
}
