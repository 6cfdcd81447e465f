// SPDX-License-Identifier: GPL-2.0

//! Moving LSPs by hand.

use lab::guest::{ms, sleep};
use testing::{guest, Test};

use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(shed_and_drain_move_traffic_until_they_are_withdrawn).not_on_debug(),
        guest(a_slip_or_a_lack_of_privilege_is_refused),
    ]
}

fn shed_and_drain_move_traffic_until_they_are_withdrawn() {
    let network = Network::bump();
    let node = &network.node;
    let _flows = network.start_traffic();

    node.sh("mwlb shed voice");
    network.wait_for_protection(&[1]);
    assert_eq!(apply(node, &example("bump")), "nothing to change");
    ends_with(node.try_sh("mwlb status --check"), 3, "shed by hand");
    node.sh("mwlb restore voice");
    network.settle();
    network.wait_for_protection(&[]);

    node.sh("mwlb drain --wait 2s");
    assert_eq!(network.on_protection(), [1, 2]);
    node.sh("mwlb undrain");
    network.settle();
    network.wait_for_protection(&[]);

    apply(
        node,
        &example("bump").replace("priority = 1", "pinned = true"),
    );
    let drained = node.try_sh("mwlb drain --wait 2s");
    ends_with(drained, 3, "voice stays on the link: it is pinned");
    assert_eq!(network.on_protection(), [2]);

    node.sh("mwlb undrain");
    apply(node, &example("bump").replace("1001", "1099"));
    sleep(ms(500));
    ends_with(
        node.try_sh("mwlb drain --wait 2s"),
        0,
        "no managed LSP stay on the link",
    );
}

fn a_slip_or_a_lack_of_privilege_is_refused() {
    let node = lone_node();
    ends_with(node.try_sh("mwlb drain"), 1, "lb_monitor is not loaded");
    apply(&node, &example("bump"));
    for (command, status, words) in [
        ("shed vioce", 1, "did you mean \"voice\"?"),
        ("drain eth2", 1, "did you mean \"eth1\"?"),
        ("rate eth1 70", 2, "which has no unit"),
        ("rate eth1 auto --timeout 1s", 2, "not with \"auto\""),
    ] {
        ends_with(node.try_sh(format!("mwlb {command}")), status, words);
    }
    for command in ["shed voice", "drain", "rate eth1 1Mbit", "down"] {
        let ran = node.try_sh(as_nobody(&format!("mwlb {command}")));
        ends_with(ran, 1, "needs root");
    }
    assert_eq!(node.number("/sys/class/net/eth1/lb_monitor/gated_lsps"), 0);
}
