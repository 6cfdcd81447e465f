// SPDX-License-Identifier: GPL-2.0

//! Links, nodes and routes, and what is said of a graph that is wrong.

use scenario::{Leg, Medium, Scenario, Side};
use text::units::{MBIT, SECOND};

use crate::refusal::{parse, refuses_in};

const TRIANGLE: &str = r#"duration_s = 10
[[link]]
ends = ["a", "b"]
rates = 140
[[link]]
ends = ["c", "b"]
[[link]]
ends = ["a", "c"]
[[lsp]]
load = 50
working = ["a", "b"]
protection = ["a", "c", "b"]
"#;

/// The nodes of the first LSP's route.
fn nodes(scenario: &Scenario, side: Side) -> String {
    let (network, lsp) = (&scenario.network, &scenario.lsps[0]);
    let onward = lsp.route(side).iter().map(|&leg| network.ends(leg)[1]);
    let nodes = [lsp.ends[0]].into_iter().chain(onward);
    let names: Vec<_> = nodes.map(|node| &*network.nodes[node].name).collect();
    names.join(" ")
}

fn radios(text: &str) -> Vec<String> {
    let scenario = parse(text).unwrap();
    let radios = scenario.network.radios();
    radios.map(|radio| radio.name().into()).collect()
}

#[test]
fn a_route_takes_each_link_in_the_direction_that_it_needs() {
    let text = TRIANGLE.replace("[\"a\", \"c\"]", "[\"a\", \"c\"]\nline_rate = 10");
    let text = text.replace("[\"c\", \"b\"]", "[\"b\", \"c\"]");
    let scenario = parse(&(text + "[[node]]\nname = 'c'\noutages = [[2, 3]]")).unwrap();
    let legs = [(2, 0), (1, 1)].map(|(link, direction)| Leg { link, direction });
    assert_eq!(scenario.lsps[0].route(Side::Protection), legs);
    let media = [1, 2].map(|link| scenario.network.links[link].medium.clone());
    assert_eq!(media, [1000, 10].map(|rate| Medium::Fibre(rate * MBIT)));
    assert_eq!(scenario.network.cuts(&legs), [(2 * SECOND, 3 * SECOND)]);
    assert_eq!(scenario.events(), [0, 2 * SECOND, 3 * SECOND]);
}

#[test]
fn the_two_paths_are_shorthand_for_a_graph() {
    let text =
        "duration_s = 1\nlsp = [{ load = 1 }]\nworking = { rates = 9, hop = [{ rates = 9 }] }";
    let one_way = parse(text).unwrap();
    assert_eq!(nodes(&one_way, Side::Working), "a sp sp2 b");
    assert_eq!(nodes(&one_way, Side::Protection), "a b");
    let two_way = text.replace("load = 1", "load = 1, reverse_load = 1") + "\nprotection.rates = 9";
    let scenario = parse(&two_way).unwrap();
    assert_eq!(nodes(&scenario, Side::Working), "a sp far-sp sp2 far-sp2 b");
    let expected = "pt far-pt pt2 far-pt2 protection-pt protection-far-pt";
    assert_eq!(radios(&two_way).join(" "), expected);
}

#[test]
fn a_hop_has_a_far_radio_where_traffic_crosses_it_backwards() {
    assert_eq!(radios(TRIANGLE), ["a-b"]);
    let turned = TRIANGLE.replacen("[\"a\", \"b\"]", "[\"b\", \"a\"]", 1);
    assert_eq!(radios(&turned), ["b-a", "a-b"]);
    assert_eq!(
        radios(&format!("{TRIANGLE}reverse_load = 1")),
        ["a-b", "b-a"]
    );
    assert_eq!(
        radios(&turned.replace("140", "140\nfar_radio = false")),
        ["b-a"]
    );
}

#[test]
fn a_link_may_have_further_hops() {
    let text = TRIANGLE.replace("140", "140\n[[link.hop]]\nrates = 70");
    assert_eq!(nodes(&parse(&text).unwrap(), Side::Working), "a a-b-sp2 b");
    assert_eq!(radios(&text), ["a-b", "a-b-2"]);
}

#[test]
fn a_wrong_graph_is_refused_with_its_line_and_cause() {
    let (working, protection) = (
        "working = [\"a\", \"b\"]",
        "protection = [\"a\", \"c\", \"b\"]",
    );
    let node = |keys: &str| format!("[[node]]\n{keys}\n[[lsp]]");
    #[rustfmt::skip]
    refuses_in(TRIANGLE, &[
        ("[\"a\", \"c\"]", "['a', 'd']", "s.toml:12: lsp.protection: there is no link between \"a\" and \"c\""),
        (working, "working = ['a', 'B']", "s.toml:11: lsp.working: no link ends at \"B\"; did you mean \"b\"?"),
        (working, "working = ['a', 'c', 'a', 'b']", "s.toml:11: lsp.working: the route comes to \"a\" twice"),
        (working, "working = ['a']", "s.toml:11: lsp.working: a route needs at least two nodes"),
        (working, "working = 'a b'", "s.toml:11: lsp.working: expected a list"),
        (working, "", "s.toml:9: lsp.working: this key is required"),
        (protection, "protection = ['b', 'c', 'a']", "s.toml:12: lsp.protection: this route leads from \"b\" to \"a\""),
        (protection, "protected = true", "s.toml:9: lsp.protection: this key is required"),
        ("[\"c\", \"b\"]", "['b', 'a']", "s.toml:6: link.ends: there is a link between \"b\" and \"a\" already"),
        ("[\"c\", \"b\"]", "['b', 'b']", "s.toml:6: link.ends: both ends are \"b\""),
        ("[\"c\", \"b\"]", "['a', 'b', 'c']", "s.toml:6: link.ends: expected a pair"),
        ("[\"c\", \"b\"]", "['', 'b']", "s.toml:6: link.ends: expected 1 to 63 bytes"),
        ("[\"c\", \"b\"]", "[\"c\\n\", 'b']", "s.toml:6: link.ends: expected 1 to 63 bytes"),
        ("[\"c\", \"b\"]", "['c ', 'b']", "s.toml:6: link.ends: expected a name with no space"),
        ("ends = [\"c\", \"b\"]", "", "s.toml:5: link.ends: this key is required"),
        ("[[lsp]]", "[[link]]\nends = ['a', 'a-b']\n[[lsp]]", "s.toml:2: link: its radio would be called \"a-b\""),
        ("rates = 140", "rates = 140\nline_rate = 9", "s.toml:5: link.line_rate: this is for a link with no radio"),
        ("rates = 140", "line_rate = 0", "s.toml:4: link.line_rate: expected a rate above 0"),
        ("rates = 140", "feed = 'epi'", "s.toml:2: link: a radio needs rates or trace"),
        ("[[lsp]]", "[working]\nrates = 9\n[[lsp]]", "s.toml:9: working: give [working] and [protection], or [[link]]"),
        ("[[lsp]]", &node("name = 'x'"), "s.toml:10: node.name: no link ends at \"x\""),
        ("[[lsp]]", &node("name = 'a'\n[[node]]\nname = 'a'"), "s.toml:12: node.name: two nodes are called \"a\""),
        ("[[lsp]]", &node("name = 'a'\noutages = [[2, 1]]"), "s.toml:11: node.outages: expected an end after 2s"),
    ]);
    #[rustfmt::skip]
    refuses_in("duration_s = 1\n[working]\nrates = 9\n[[lsp]]\nload = 1", &[
        ("load", "working = ['a', 'b']\nload", "s.toml:5: lsp.working: a route needs [[link]] tables"),
        ("rates", "ends = ['x', 'y']\nrates", "s.toml:3: working.ends: this is a key of [[link]]"),
        ("[working]\nrates = 9", "", "s.toml: a scenario needs [working], or [[link]] tables"),
    ]);
}

#[test]
fn a_graph_past_a_limit_is_refused() {
    let chain = |nodes: usize, lsps: usize| {
        let link = |to: usize| format!("[[link]]\nends = ['{}', '{to}']\n", to - 1);
        let route: Vec<_> = (0..nodes.min(2048)).map(|node| node.to_string()).collect();
        let lsps = format!("[[lsp]]\nload = 1\nworking = {route:?}\n").repeat(lsps);
        format!(
            "duration_s = 1\n{}{lsps}",
            (1..nodes).map(link).collect::<String>()
        )
    };
    assert_eq!(parse(&chain(2048, 1)).unwrap().network.nodes.len(), 2048);
    for (text, expected) in [
        (
            chain(2049, 1),
            "link: this makes 2049 nodes; the limit is 2048",
        ),
        (chain(4098, 1), "link: 4097 entries; the limit is 4096"),
        (
            chain(2048, 123),
            "lsp: the routes so far take 251781 links in all; the limit is 250000",
        ),
    ] {
        let error = parse(&text).unwrap_err();
        assert!(error.ends_with(expected), "{error}");
    }
}
