// SPDX-License-Identifier: GPL-2.0

//! Where the traffic goes, and what arrives.

use scenario::results::{Results, Summary};
use scenario::Side::{self, Protection, Working};

use crate::build::{link, lsp, parse, run};

fn moves(summary: &Summary) -> Vec<(&str, Side)> {
    let switches = summary.switches.iter();
    switches
        .map(|switch| (&*switch.lsp, switch.to.side()))
        .collect()
}

#[track_caller]
fn assert_mbit(results: &Results, lsp: usize, expected: f64) {
    let found = f64::from(*results.series.lsps[lsp].received_mbit.last().unwrap());
    assert!((found - expected).abs() < 0.01, "{found}, not {expected}");
}

#[test]
fn two_paths_give_the_same_results_as_links() {
    const FADES: &str = "rates = [[0, 140], [1, 70], [5, 20], [9, 140]]\ndelay_ms = 1";
    const DETOUR: &str = "rates = [[0, 140], [6, 60]]\ncuts = [[7, 8]]";
    let ends = String::from("[ends]\nwtr_s = 2\n");
    let loads = [("big", 50), ("small", 30)];
    let lsps = |routes: &str| {
        let table = |(name, load)| format!("[[lsp]]\nname = '{name}'\nload = {load}\n{routes}\n");
        loads.map(table).concat()
    };
    let paths = format!("[working]\n{FADES}\n[protection]\n{DETOUR}\n");
    let short = run(20, &[paths, ends.clone(), lsps("")]).summary;
    let links = link("ab", FADES) + &link("ap", DETOUR) + &link("pb", "");
    let routes = "working = ['a', 'b']\nprotection = ['a', 'p', 'b']";
    assert!(
        short.switches.len() >= 4 && short.best_delivered_percent < Some(100.0),
        "{short:?}"
    );
    let mut long = run(20, &[links, ends, lsps(routes)]).summary;
    for (hop, same) in long.hops.iter_mut().zip(&short.hops) {
        (hop.name, hop.link) = (same.name.clone(), same.link);
    }
    assert_eq!(long, short);
}

#[test]
fn a_hop_fades_for_a_service_whichever_way_it_crosses() {
    let hop = link("ab", "rates = [[0, 100], [1, 40]]");
    let links = hop + &link("ac", "") + &link("bc", "");
    let results = run(5, &[links, lsp("ab", "acb", 30.0), lsp("ba", "bca", 50.0)]);
    assert_eq!(moves(&results.summary), [("ba", Protection)]);
    assert_eq!(results.summary.lsps["ab"].forward.lost, 0);
    let names: Vec<_> = results
        .series
        .radios
        .iter()
        .map(|radio| &radio.name)
        .collect();
    assert_eq!(names, ["a-b", "b-a"]);
}

#[test]
fn traffic_that_arrives_on_a_protection_path_displaces_a_working_one() {
    let links = [
        link("ab", "cuts = [[2, 99]]"),
        link("ac", "rates = [[0, 100], [1, 60]]"),
        link("cb", "") + &link("ad", "") + &link("dc", ""),
    ];
    let results = run(
        9,
        &[
            links.concat(),
            lsp("ab", "acb", 40.0),
            lsp("ac", "adc", 30.0),
        ],
    );
    let summary = &results.summary;
    assert_eq!(moves(summary), [("ab", Protection), ("ac", Protection)]);
    assert_mbit(&results, 0, 40.0);
    assert_eq!(summary.best_delivered_percent, Some(100.0));
}

#[test]
fn overloads_that_feed_each_other_round_a_ring_settle() {
    let links = ["ab", "bc", "ca"]
        .map(|ends| link(ends, "rates = 50"))
        .concat();
    let lsps = ["abc", "bca", "cab"].map(|route| lsp(route, "", 40.0));
    let results = run(20, &[links, lsps.concat()]);
    // Each hop passes the share p of a new load and of one that has crossed a hop already.
    let room: f64 = (50.0 * 0.995 - 2.0 * 0.2304) * 1400.0 / 1450.0;
    let p = ((1.0 + 4.0 * room / 40.0).sqrt() - 1.0) / 2.0;
    for lsp in 0..3 {
        assert_mbit(&results, lsp, 40.0 * p * p);
    }
    let delivered = results.summary.delivered_percent;
    assert!((delivered - 100.0 * p * p).abs() < 1.0, "{delivered}");
}

#[test]
fn a_line_carries_its_rate() {
    let results = run(5, &[link("ab", "line_rate = 10"), lsp("ba", "", 15.0)]);
    assert_mbit(&results, 0, (10.0 - 0.165) * 1400.0 / 1426.0);
}

#[test]
fn a_dead_node_stops_what_passes_it_and_what_ends_at_it() {
    let links = ["ab", "bc", "ac"].map(|ends| link(ends, "")).concat();
    let rest = "[[node]]\nname = 'b'\noutages = [[1, 2]]\n[ends]\nwtr_s = 1\n";
    let lsps = lsp("abc", "ac", 11.2) + &lsp("cb", "cab", 11.2);
    let summary = run(6, &[links, rest.into(), lsps]).summary;
    assert_eq!(moves(&summary), [("abc", Protection), ("abc", Working)]);
    // Each sends a frame in a millisecond, and the ends notice in 8.5 ms.
    let lost = ["abc", "cb"].map(|lsp| summary.lsps[lsp].forward.lost);
    assert_eq!(lost, [9, 1000]);
}

#[test]
fn a_ring_of_as_many_nodes_as_a_file_may_have_is_run() {
    const NODES: usize = 2048;
    let names = |nodes: Vec<usize>| {
        let names = nodes.iter().map(|node| format!("n{}", node % NODES));
        format!("{:?}", names.collect::<Vec<_>>())
    };
    let mut text = String::from("duration_s = 2\n");
    for node in 0..NODES {
        let keys = match node {
            5 => "rates = [[0, 100], [1, 40]]",
            _ if node % 64 == 0 => "rates = 100",
            _ => "",
        };
        text += &format!("[[link]]\nends = {}\n{keys}\n", names(vec![node, node + 1]));
    }
    for (from, to, load) in [(0, 1000, 30), (3, 9, 20)] {
        let working = names((from..=to).collect());
        let protection = names((to..=from + NODES).rev().collect());
        text +=
            &format!("[[lsp]]\nload = {load}\nworking = {working}\nprotection = {protection}\n");
    }
    let summary = model::run(&parse(&text)).unwrap().summary;
    assert_eq!(moves(&summary), [("lsp2", Protection)]);
    assert!(summary.delivered_percent > 99.5);
}
