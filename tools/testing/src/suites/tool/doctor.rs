// SPDX-License-Identifier: GPL-2.0

//! `doctor` on a running node. Where its advice is a command, running that must mend the fault.

use lab::guest::*;
use mwlb::doctor::{Finding, Report, Verdict};
use testing::{guest, Test};

use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(its_commands_mend_what_it_finds),
        guest(a_silent_radio_is_told_from_a_filtered_one),
        guest(ports_too_small_for_a_pseudowire_are_found),
    ]
}

/// What the doctor finds wrong, when a user without privilege asks.
#[track_caller]
pub fn faults(node: &Ns, check: &str) -> Vec<Finding> {
    let ran = node.try_sh(as_nobody("mwlb doctor --json /tmp/node.toml"));
    let report: Report = serde_json::from_str(&ran.stdout).expect(&ran.stderr);
    assert_eq!(ran.status, if report.faults() == 0 { 0 } else { 3 });
    let is_wanted = |one: &Finding| one.check == check && one.verdict != Verdict::Ok;
    report.findings.into_iter().filter(is_wanted).collect()
}

/// Breaks something, and mends it as the doctor says.
#[track_caller]
fn mend(node: &Ns, damage: &str, check: &str, words: &str) {
    assert_eq!(faults(node, check), []);
    node.sh(damage);
    let found = faults(node, check);
    assert!(
        found.len() == 1 && found[0].found.contains(words),
        "{found:?}"
    );
    node.sh(found[0].mend.as_ref().unwrap());
    sleep(secs(2));
    assert_eq!(faults(node, check), []);
}

fn its_commands_mend_what_it_finds() {
    let node = lone_node();
    node.sh("ip link set eth1 mtu 1522; ip link add br0 up type bridge
             ip link set eth0 master br0");
    let file = example("sp").replace("link = ", "bridge = 'br0'\nlink = ");
    apply(&node, &file);
    for (damage, check, words) in [
        (
            "echo 999 >/sys/class/net/epi0/lb_monitor/tick_us",
            "file",
            "tick \"999us\" -> \"3.333ms\"",
        ),
        ("tc qdisc del dev epi0 root", "qdisc", "is not htb 1:"),
        ("tc qdisc del dev epi0 parent 1:1", "qdisc", "prio 11:"),
        (
            "tc qdisc replace dev epi0 root handle 5: pfifo",
            "qdisc",
            "pfifo 5:",
        ),
        ("ip link set eth0 mtu 1600", "mtu", "less than eth0's 1600"),
        ("ethtool -K eth0 gro on", "offloads", "eth0 merges frames"),
    ] {
        mend(&node, damage, check, words);
    }
    assert_eq!(node.number("/sys/class/net/eth1/mtu"), 1622);
    assert!(faults(&node, "lsps")[0].found.starts_with("voice, data"));
}

fn a_silent_radio_is_told_from_a_filtered_one() {
    let node = lone_node();
    let radio = Ns::existing("far");
    let finding = || {
        let Finding { found, mend, .. } = faults(&node, "radio").remove(0);
        format!("{found}: {}", mend.unwrap_or_default())
    };
    let with_peer = |peer| example("sp").replace("feed = ", &format!("peer = '{peer}'\nfeed = "));
    apply(&node, &with_peer("02:00:00:00:00:77"));
    assert!(finding().contains("never been heard: check that the radio's end sends reports"));

    radio.sh(
        "ip link add link eth1 name epi0 up type epi; modprobe pt_sim
              echo epi0 eth0 >/sys/module/pt_sim/attach; sleep 1",
    );
    assert!(finding().contains("never been heard: make feed, peer"));

    apply(&node, &with_peer("any"));
    sleep(secs(2));
    assert_eq!(faults(&node, "radio"), []);
    radio.sh("ip link set eth1 down; sleep 5");
    let finding = finding();
    assert!(finding.contains("is silent") && finding.contains("no carrier"));
}

fn ports_too_small_for_a_pseudowire_are_found() {
    let node = lone_node();
    node.sh("ip link set eth0 mtu 1600; ip link set eth1 mtu 1600");
    apply(&node, &example("end-a"));
    let words = "eth1's 1500 is less than the 1530 that full frames of pw1, pw2 need";
    mend(&node, "ip link set eth1 mtu 1500", "mtu", words);
    assert_eq!(node.number("/sys/class/net/pw2/mtu"), 1500);
}
