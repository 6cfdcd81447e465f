// SPDX-License-Identifier: GPL-2.0

//! IP and Ethernet services, as `apply`, `status`, `drain` and `doctor` treat them.

use lab::guest::frames::*;
use lab::guest::*;
use testing::{guest, Test};

use super::doctor::faults;
use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(their_keys_reach_the_kernel_and_come_back),
        guest(status_and_metrics_name_each_protocol),
        guest(a_drain_leaves_a_service_without_another_route),
        guest(the_doctors_advice_fits_the_protocol),
        guest(the_doctor_reports_control_frames_only_while_they_flood),
    ]
}

/// As `showconf` writes it.
const NODE: &str = r#"[[balancer]]
dev = "eth1"
nominal_rate = "10Mbit"

[[balancer.lsp]]
name = "routed"
vlans = [10]
other_route = true
multihop = ["192.0.2.9", "192.0.2.8"]

[[balancer.lsp]]
name = "switched"
vlans = [20]
other_route = true
cfm_level = 2

[[balancer.lsp]]
name = "slow"
vlans = [30]
other_route = true

[[balancer.lsp]]
name = "bare"
vlans = [40]
other_route = true

[[balancer.lsp]]
name = "rest"
whole_port = true"#;

/// A node with that file, whose services have been heard.
fn busy_node(file: &str) -> (Ns, Sender) {
    let node = lone_node();
    apply(&node, file);
    let checks = [bfd(10), ccm(20, 2), ospf_hello(30), bfd(UNTAGGED)];
    let loads = [10, 20, 30, 40, UNTAGGED].map(|vlan| data(vlan, 200));
    let sender = Sender::start(&node, "eth1", [&checks[..], &loads].concat());
    sleep(secs(3));
    (node, sender)
}

fn their_keys_reach_the_kernel_and_come_back() {
    let node = lone_node();
    apply(&node, NODE);
    assert_eq!(node.sh("mwlb showconf"), NODE);
    assert_eq!(apply(&node, NODE), "nothing to change");

    for (old, new, change) in [
        (
            "192.0.2.",
            "2001:db8::",
            "+ lsp routed: vlan 10, other_route, multihop 2001:db8::9 2001:db8::8 on",
        ),
        (
            "cfm_level = 2",
            "cfm_level = 0",
            "+ lsp switched: vlan 20, other_route, cfm_level 0 on",
        ),
        (
            "other_route = true\ncfm_level = 2\n",
            "",
            "+ lsp switched: vlan 20 on",
        ),
        (
            "whole_port = true",
            "vlans = [50]",
            "- lsp rest: whole port on",
        ),
        (
            "whole_port = true",
            "whole_port = true\npriority = 1",
            "~ lsp rest: priority 0 -> 1",
        ),
    ] {
        let edited = NODE.replace(old, new);
        ends_with(try_apply(&node, "", &edited), 0, change);
        assert_eq!(node.sh("mwlb showconf"), edited);
        apply(&node, NODE);
    }
}

fn status_and_metrics_name_each_protocol() {
    let (node, _sender) = busy_node(NODE);
    let (screen, metrics) = (node.sh("mwlb status"), node.sh("mwlb metrics"));
    println!("{screen}");
    let balancer = status(&node).balancers.remove(0);
    for (name, protocol, shown, seconds) in [
        ("routed", "ip-bfd", "300ms", 0.3),
        ("switched", "cfm", "3.5s", 3.5),
        ("slow", "ospf", "40s", 40.0),
    ] {
        assert_eq!(
            balancer.lsp(name).unwrap().protocol.as_deref(),
            Some(protocol)
        );
        let row = screen.lines().find(|line| line.contains(name)).unwrap();
        assert!(row.contains(&format!("{protocol} {shown} up")), "{row}");
        let labels = format!("dev=\"eth1\",lsp=\"{name}\"");
        let info = format!("mwlb_lsp_protocol_info{{{labels},protocol=\"{protocol}\"}} 1");
        assert!(metrics.contains(&info), "{metrics}");
        let metric = format!("mwlb_lsp_detection_seconds{{{labels}}} ");
        let value = metrics.lines().find_map(|line| line.strip_prefix(&metric));
        assert_eq!(value.unwrap().parse(), Ok(seconds));
    }
    assert!(screen.contains("whole port"));

    let problem = "rest is carried: not gateable: no other_route is declared";
    ends_with(node.try_sh("mwlb status --check"), 3, problem);
    apply(&node, &format!("{NODE}\npinned = true"));
    assert!(!node.try_sh("mwlb status --check").stdout.contains("rest"));
}

fn a_drain_leaves_a_service_without_another_route() {
    let (node, _sender) = busy_node(&example("routers").replace("other_route = true", ""));
    let (wire, start) = (Ns::existing("far").socket("eth1"), now());
    let stays = "voice stays on the link: not gateable: no other_route is declared";
    ends_with(node.try_sh("mwlb drain"), 0, stays);
    ends_with(node.try_sh("mwlb drain --wait 1min"), 3, stays);
    assert!(now() - start < secs(5));
    wire.drain();
    let is_check = |frame: &Frame| frame.bytes.ends_with(&ccm(20, 2)[16..]);
    assert!(wire.recv_matching(secs(1), is_check).is_some());
}

fn the_doctors_advice_fits_the_protocol() {
    let (node, _sender) = busy_node(NODE);
    let found = faults(&node, "lsps");
    let expected = [
        (
            "bare on eth1: not gateable: no continuity checks",
            "BFD between its routers or CFM",
        ),
        (
            "rest on eth1: not gateable: no other_route",
            "set other_route = true",
        ),
        (
            "slow on eth1: OSPF runs without BFD, so a move takes the dead interval, 40s",
            "turn on BFD",
        ),
    ];
    assert_eq!(found.len(), expected.len(), "{found:#?}");
    for (finding, (found, mend)) in found.iter().zip(expected) {
        let fits = finding.mend.as_ref().unwrap().contains(mend);
        assert!(finding.found.starts_with(found) && fits, "{finding:?}");
    }

    assert_eq!(faults(&node, "signal"), []);
    apply(&node, &NODE.replace("dev =", "signal = 'ais'\ndev ="));
    assert!(faults(&node, "signal")[0]
        .found
        .contains("does nothing for IP and CFM"));

    let _ring = Sender::start(&node, "eth1", vec![ring_failure(20)]);
    sleep(ms(100));
    let broken = "not gateable: its ring has failed elsewhere";
    let found = faults(&node, "lsps");
    assert_eq!(found[2].found, format!("switched on eth1: {broken}"));
    ends_with(node.try_sh("mwlb status --check"), 3, broken);
    ends_with(
        node.try_sh("mwlb drain"),
        0,
        &format!("switched stays on the link: {broken}"),
    );
}

fn the_doctor_reports_control_frames_only_while_they_flood() {
    let (node, _sender) = busy_node(NODE);
    assert_eq!(faults(&node, "oam"), []);
    // About 2 Mbit/s on VLANs of no service, which is twice the share of control frames.
    let flood = Sender::start(&node, "eth1", (100..125).map(ospf_hello).collect());
    sleep(secs(1));
    assert!(faults(&node, "oam")[0]
        .found
        .starts_with("oam_excess is rising on eth1"));
    drop(flood);
    sleep(secs(1));
    assert_eq!(faults(&node, "oam"), []);
}
