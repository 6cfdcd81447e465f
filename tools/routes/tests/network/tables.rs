// SPDX-License-Identifier: GPL-2.0

//! The graph's keys, and the tables that follow from them.

use config::{File, Node};
use scenario::Scenario;
use text::load::Source;

use crate::graphs::{ladder, link, only, METHODS};

fn parse(text: &str) -> Result<Scenario, String> {
    scenario::parse(text, "test.toml".as_ref()).map_err(|why| why.to_string())
}

fn tables(text: &str) -> Vec<config::Repair> {
    let scenario = parse(text).unwrap();
    routes::plan(&scenario, &routes::Site::of(&scenario).unwrap().0)
        .unwrap()
        .nodes
}

/// The nodes of each bypass from the source to the sink.
fn bypasses(text: &str) -> Vec<String> {
    let scenario = parse(text).unwrap();
    let name = |node: usize| &*scenario.network.nodes[node].name;
    let way = |it: &scenario::Bypass| {
        Vec::from_iter(scenario.network.nodes_of(&it.legs).into_iter().map(name)).join(" ")
    };
    scenario.lsps[0].repair.as_ref().unwrap().bypasses[0]
        .iter()
        .map(way)
        .collect()
}

#[test]
fn a_bypass_goes_round_the_node_or_round_the_link() {
    let of = |keys: &str| bypasses(&ladder(3, keys, only(&[("p1-p2", "delay_ms = 1")])));
    assert_eq!(
        of("repair = 'facility'"),
        ["w0 p1 p2 w2", "w1 p1 p2 w3", "w2 p2 w3"]
    );
    assert_eq!(
        of("repair = 'facility'\naround = 'link'"),
        ["w0 p1 w1", "w1 p1 p2 w2", "w2 p2 w3"]
    );
    assert_eq!(
        of("repair = 'detour'"),
        ["w0 p1 p2 w3", "w1 p1 p2 w3", "w2 p2 w3"]
    );
    assert_eq!(of("repair = 'ordered'"), ["w0 p1 p2 w3"]);
}

#[test]
fn every_table_is_a_node_file_that_means_the_same() {
    for method in METHODS {
        for repair in tables(&ladder(
            4,
            &format!("repair = '{method}'\nbackpressure = true"),
            only(&[]),
        )) {
            let node = Node {
                repair,
                ..Node::default()
            };
            let file = File::parse(Source::new("node.toml", node.to_string()));
            assert_eq!(
                file.unwrap_or_else(|why| panic!("{method}: {why}")).node,
                node
            );
        }
    }
}

#[test]
fn facility_has_one_tunnel_for_all_lsps() {
    let on_the_way = |method: &str, lsps: usize| {
        let lsp = format!("[[lsp]]\nload = 0.1\nworking = ['a', 'b']\nrepair = '{method}'\n");
        let links = [link('a', 'b', ""), link('a', 'x', ""), link('x', 'b', "")];
        tables(&format!(
            "duration_s = 1\n{}{}",
            links.concat(),
            lsp.repeat(lsps)
        ))[2]
            .lsps
            .len()
    };
    assert_eq!(
        [
            on_the_way("facility", 1),
            on_the_way("facility", 9),
            on_the_way("one-to-one", 9)
        ],
        [2, 2, 18]
    );
}

#[test]
fn the_ends_leave_repair_its_time() {
    let ends = |keys: &str| {
        let text = ladder(3, "repair = 'ordered'", only(&[])).replacen("ends.wtr_s = 0.3", keys, 1);
        let scenario = parse(&text).unwrap();
        let ends = scenario.ends_of(&scenario.lsps[0]);
        (
            ends.working.tx_interval_us,
            ends.hold_off_ms,
            ends.sequencing,
            scenario.notes.len(),
        )
    };
    assert_eq!(ends(""), (60_000, 0, false, 0));
    assert_eq!(
        ends("ends = { bfd_interval_ms = 10, hitless = true }"),
        (10_000, 2120, true, 0)
    );
    assert_eq!(
        ends("ends = { bfd_interval_ms = 10, hold_off_ms = 0 }"),
        (10_000, 0, false, 1)
    );
}

#[test]
fn what_cannot_be_repaired_is_refused_or_pointed_out() {
    let chain = format!(
        "duration_s = 1\n{}{}",
        link('a', 'b', ""),
        link('b', 'c', "")
    );
    let lsp = |links: &str, keys: &str| {
        parse(&format!(
            "{chain}{links}[[lsp]]\nload = 1\nworking = ['a', 'b', 'c']\n{keys}"
        ))
    };
    for (keys, why) in [
        ("repair = 'facility'", "no way round any link"),
        ("repair = 'ordered'", "needs a protection route"),
        ("repair = 'orderd'", "\"ordered\""),
        ("backpressure = true", "it needs repair"),
        (
            "repair = 'notify'\naround = 'link'",
            "it is for the repairs",
        ),
    ] {
        let error = lsp("", keys).unwrap_err();
        assert!(error.contains(why), "{error}");
    }
    let scenario = lsp(
        &(link('a', 'x', "") + &link('x', 'b', "")),
        "repair = 'one-to-one'",
    )
    .unwrap();
    let gaps = Vec::from_iter(scenario::gaps_in_repair(&scenario));
    assert_eq!(
        gaps,
        ["The repair of \"lsp1\" has no way round the link \"b-c\"."]
    );
    let nodes = routes::plan(&scenario, &routes::Site::of(&scenario).unwrap().0)
        .unwrap()
        .nodes;
    assert!(
        nodes[2].lsps[0].config.no_repair_upstream && !nodes[1].lsps[0].config.no_repair_upstream
    );
}

#[test]
fn a_graph_names_the_real_devices() {
    let ports = "ports = [{ dev = 'enp1', address = '02:00:00:00:0a:01' }, { dev = 'enp2', address = '02:00:00:00:0b:01' }]";
    let text = ladder(2, "repair = 'ordered'", only(&[("w0-w1", ports)]))
        + "[[node]]\nname = 'w0'\nedge = { dev = 'lan', peer = '02:00:00:00:0c:01' }";
    let ports = Vec::from_iter(
        tables(&text)[0]
            .ports
            .iter()
            .map(|it| format!("{} {}", it.dev, it.config.peer)),
    );
    assert_eq!(
        ports[..2],
        ["lan 02:00:00:00:0c:01", "enp1 02:00:00:00:0b:01"]
    );
    let error = parse(&text.replace("enp2", "en/p2")).unwrap_err();
    assert!(error.contains("the name of a device"), "{error}");
}

#[test]
fn a_graph_without_repair_gives_what_a_trace_and_an_alarm_need() {
    let links = "[[link]]\nends = ['a', 'b']\n[[link]]\nends = ['b', 'c']\n";
    let ends = "ends = { oam = 'g8113', oam_channel = 0x7ffa }";
    let graph =
        format!("duration_s = 1\n{ends}\n{links}[[lsp]]\nload = 1\nworking = ['a', 'b', 'c']");
    let repair = tables(&graph).remove(1);
    let node = Node {
        repair,
        ..Node::default()
    };
    let text = node.to_string();
    assert!(node.repair.ports.iter().all(|it| it.config.has_session()));
    for (line, count) in [
        ("node_id = \"0.0.0.2\"", 1),
        ("reverse_label_in = 1001", 1),
        ("reverse_label_in = 1002", 1),
        ("oam = \"g8113\"", 2),
        ("oam_channel = ", 2),
        ("from = ", 2),
    ] {
        assert_eq!(text.matches(line).count(), count, "{line} in {text}");
    }
    let refusal = |right, wrong| {
        let source = Source::new("node.toml", text.replace(right, wrong));
        File::parse(source).err().unwrap().to_string()
    };
    assert!(refusal("reverse_label_in = 1001", "").contains("no LSP has label_in = 1002"));
    assert!(refusal("0.0.0.2", "north").contains("expected an identifier"));
}
