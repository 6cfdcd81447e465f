// SPDX-License-Identifier: GPL-2.0

//! The manual is true: its commands work, and its files are the examples.

use std::fs;

use lab::guest::*;
use proto::balance::knobs::Knob;
use testing::host::{mwlb, root, run};
use testing::{guest, host, Test};

use super::network::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_linux_sp_and_pt_move_an_lsp_in_a_fade)
            .also_on_cards()
            .programs(&["ethtool"])
            .not_on_debug(),
        guest(an_sp_keeps_its_routes_while_its_balancer_is_replaced)
            .programs(&["ethtool"])
            .not_on_debug(),
        guest(a_bump_in_the_wire_goes_live)
            .also_on_cards()
            .programs(&["ethtool"])
            .not_on_debug(),
        host(the_files_in_the_guide_are_the_examples),
        host(every_key_and_command_is_in_the_manual),
    ]
}

fn a_linux_sp_and_pt_move_an_lsp_in_a_fade() {
    let network = Network::sp_and_pt();
    let [voice, _data] = network.start_traffic();
    assert_eq!(network.on_protection(), [0; 0]);
    for node in [&network.node, &network.radio, &network.a, &network.b] {
        node.sh("mwlb doctor");
    }
    follow(&network.radio, "On the PT, in a fade");
    network.wait_for_protection(&[2]);
    sleep(ms(200));
    assert_eq!(network.on_protection(), [2]);
    assert_eq!(voice.lost(), 0);
}

/// The manual's way to upgrade, with the command that a reload of the service runs.
fn an_sp_keeps_its_routes_while_its_balancer_is_replaced() {
    let network = Network::sp_and_pt();
    let [voice, _data] = network.start_traffic();
    let tap = network.b.socket("eth1");
    (network.node).sh("modprobe -r lb_monitor; mwlb apply /src/examples/sp.toml");
    sleep(ms(300));
    assert!(tap
        .drain()
        .iter()
        .all(|frame| frame.bytes.len() < FRAME_BYTES));
    network.node.sh("mwlb status --check");
    follow(&network.radio, "On the PT, in a fade");
    network.wait_for_protection(&[2]);
    assert_eq!(voice.lost(), 0);
}

fn a_bump_in_the_wire_goes_live() {
    let network = Network::bump();
    let [voice, _data] = network.start_traffic();
    let said = follow(&network.node, "On the balancer, once traffic flows");
    assert!(said.contains("shed by hand"), "{said}");
    network.settle();
    assert_eq!(network.on_protection(), [0; 0]);

    apply(&network.node, &example("bump").replace("eth-bn", "none"));
    sleep(ms(300));
    follow(&network.node, "On the balancer, after each poll");
    network.wait_for_protection(&[2]);
    assert_eq!(voice.lost(), 0);
}

fn page(path: &str) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

fn the_files_in_the_guide_are_the_examples() {
    let mut examples = Vec::new();
    for entry in fs::read_dir(root().join("examples")).unwrap() {
        let path = entry.unwrap().path();
        run(mwlb().arg("check").arg(&path));
        examples.push(fs::read_to_string(path).unwrap());
    }
    let shown = blocks(&page(GUIDE), "toml");
    assert_eq!(shown.len(), 6);
    for block in shown {
        let is_example = examples.iter().any(|example| example.contains(&block));
        assert!(is_example, "no example holds:\n{block}");
    }
}

fn every_key_and_command_is_in_the_manual() {
    let reference = page("Documentation/configuration.md") + &page("Documentation/reference.md");
    let mut keys = 0;
    for table in [
        "[[epi]]",
        "[[balancer]]",
        "[[group]]",
        "[agent]",
        "[[agent.hook]]",
        "[[agent.next_hop_group]]",
        "[[balancer]]\ndev = 'e'\nbuild_qdisc = false\n[[balancer.lsp]]",
        "[[group]]\nname = 'g'\npw_label_in = 16\npw_label_out = 16\n[group.working]",
    ] {
        // The refusal of an unknown key lists all that are known.
        fs::write("node.toml", format!("{table}\nzzz = 1")).unwrap();
        let refusal = testing::host::try_run(mwlb().args(["check", "node.toml"])).stderr;
        let (_, known) = refusal.split_once("one of ").expect(&refusal);
        for key in known.trim().split(", ") {
            assert!(reference.contains(&format!("`{key}`")), "{key} is left out");
            keys += 1;
        }
    }
    assert!(keys > Knob::ALL.len());

    let manual = page("Documentation/mwlb.md");
    let help = run(mwlb().arg("--help"));
    let (_, commands) = help.split_once("Commands:\n").unwrap();
    let commands = commands.lines().take_while(|line| !line.is_empty());
    for line in commands.filter(|line| !line.starts_with("   ")) {
        let command = line.split_whitespace().next().unwrap();
        let is_there = command == "help" || manual.contains(&format!("`{command}"));
        assert!(is_there, "{command} is left out");
    }
}
