// SPDX-License-Identifier: GPL-2.0

//! `check`, with files as people and their editors write them.

use std::fs::{self, File};
use std::path::Path;

use testing::host::{mwlb, root, try_run, Ran};
use testing::{host, Test};

use super::network::ends_with;

pub fn tests() -> Vec<Test> {
    vec![
        host(a_file_from_windows_means_the_same),
        host(a_refusal_names_the_place_and_the_remedy),
        host(long_frames_are_judged_by_mpls_tps_interval_only_for_lsps),
        host(a_key_that_lacks_its_counterpart_is_named),
        host(the_manuals_graph_gives_valid_files_and_its_gaps_are_named),
    ]
}

fn example() -> String {
    fs::read_to_string(root().join("examples/sp.toml")).unwrap()
}

fn a_file_from_windows_means_the_same() {
    let meaning = |bytes: &[u8]| {
        fs::write("node.toml", bytes).unwrap();
        mwlb::config::File::read(Path::new("node.toml"))
            .unwrap()
            .node
    };
    let clean = meaning(example().as_bytes());
    let windows = format!("\u{feff}{}", example().replace('\n', "\r\n"));
    assert_eq!(meaning(windows.as_bytes()), clean);
    let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(meaning(&wide), clean);
    let typed = (example().replace("140Mbit", "0,14\u{a0}Gbit/s"))
        .replace("5min", "300 s")
        .replace("02:00:00:00:00:02", "02-00-00-00-00-02")
        .replace("\"epi\"", "\"EPI\"");
    assert_eq!(meaning(typed.as_bytes()), clean);
}

fn check() -> Ran {
    try_run(mwlb().args(["check", "node.toml"]))
}

fn a_refusal_names_the_place_and_the_remedy() {
    ends_with(check(), 2, "node.toml: cannot read it");
    for (right, wrong, words) in [
        (
            "priority",
            "priorty",
            "node.toml:17: balancer.lsp.priorty: unknown key; did you mean \"priority\"?",
        ),
        (
            "\"140Mbit\"",
            "140Mbit",
            ":10: nominal_rate: a value with a unit needs quotes",
        ),
        (
            "140Mbit",
            "1,400 Mbit",
            "the comma is ambiguous; write 1400 or 1.400",
        ),
        ("140Mbit", "17 MB/s", "\"B\" means bytes"),
        (
            "\"voice\"",
            "“voice”",
            ":15: name: expected straight quotes",
        ),
        ("[1002]", "['1002']", "to 1048575, without quotes"),
        (
            "[[epi]]",
            "```toml\n[[epi]]",
            ":3: this line is Markdown's fence",
        ),
        ("[[epi]]", "[epi]", "expected [[epi]], with double brackets"),
        (&example(), "# Nothing yet", "\"mwlb down\" removes all"),
    ] {
        fs::write("node.toml", example().replace(right, wrong)).unwrap();
        ends_with(check(), 2, words);
    }
    let huge = File::create("node.toml").unwrap();
    huge.set_len(1 << 30).unwrap();
    ends_with(check(), 2, "larger than the limit of 4 MiB");
    huge.set_len(0).unwrap();
}

fn long_frames_are_judged_by_mpls_tps_interval_only_for_lsps() {
    let said = |file: &str| {
        fs::write("node.toml", file).unwrap();
        let ran = check();
        assert!(ran.ok(), "{ran:?}");
        ran.stderr
    };
    let jumbo = example().replace("link = ", "mtu = 9000\nlink = ");
    assert!(said(&jumbo).contains("use a BFD interval of"));
    assert_eq!(said(&jumbo.replace("labels = ", "vlans = ")), "");
}

fn a_key_that_lacks_its_counterpart_is_named() {
    let with = |keys: &str, tables: &str| {
        let file = example().replace("[1002]", &format!("[1002]\n{keys}"));
        fs::write("node.toml", file + tables).unwrap();
        check()
    };
    ends_with(with("bypass = true", ""), 0, "and label_out = 1002");
    ends_with(with("recall = true", ""), 0, "needs [agent.coordinate]");
    assert_eq!(with("recall = true", "[agent.coordinate]").stderr, "");
}

fn the_manuals_graph_gives_valid_files_and_its_gaps_are_named() {
    let manual = fs::read_to_string(root().join("Documentation/repair.md")).unwrap();
    let graph = manual.split("```toml").nth(1).unwrap();
    let graph = graph.split("```").next().unwrap();
    let routes = |right: &str, wrong: &str| {
        fs::write("network.toml", graph.replace(right, wrong)).unwrap();
        try_run(mwlb().args(["routes", "network.toml", "--out", "."]))
    };
    assert!(routes("", "").ok());
    let balancer = "[[balancer]]\ndev = 'eth1'\nnominal_rate = '100M'
                    lsp = [{ name = 'mobile', labels = [1001], bypass = true }]";
    let north = fs::read_to_string("node-north.toml").unwrap();
    fs::write("node.toml", north + balancer).unwrap();
    let checked = check();
    assert!(checked.ok() && !checked.stderr.contains("bypass"));

    ends_with(routes("repair =", "#"), 2, "nothing to write");
    ends_with(routes("ports =", "#"), 3, "ports");
    ends_with(
        routes("eth2", "eth1"),
        2,
        "two ports on the device \"eth1\"",
    );
}
