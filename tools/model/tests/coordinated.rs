// SPDX-License-Identifier: GPL-2.0

//! Networks whose agents plan together.

use scenario::results::Summary;
use scenario::Scenario;
use scenario::Side::{self, Protection, Working};

/// Ends that wait five minutes, and ends that never revert.
const SLOW_ENDS: [&str; 2] = ["wtr_s = 300", "revertive = false"];

fn scenario(text: &str) -> Scenario {
    scenario::parse(text, "test.toml".as_ref()).unwrap()
}

fn run(text: &str) -> Summary {
    let text = format!("balancer.coordinate = true\n{text}");
    model::run(&scenario(&text)).unwrap().summary
}

fn alone(text: &str) -> Summary {
    model::run(&scenario(text)).unwrap().summary
}

fn moves(summary: &Summary) -> Vec<(&str, Side)> {
    let switches = summary.switches.iter();
    switches
        .map(|switch| (&*switch.lsp, switch.to.side()))
        .collect()
}

/// One of the shipped scenarios, coordinated and with other ends.
fn example(name: &str, ends: &str) -> Summary {
    let path = format!("{}/../../scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(&path).unwrap();
    let lines = text
        .lines()
        .map(|it| if it.starts_with("wtr_s") { ends } else { it });
    let text = lines.collect::<Vec<_>>().join("\n") + "\n[balancer]\ncoordinate = true";
    let scenario = scenario::parse(&text, path.as_ref()).unwrap();
    model::compare(&scenario).unwrap().summary
}

fn delivered(summary: &Summary, policy: &str) -> f64 {
    let mut rows = summary.policies.iter();
    rows.find(|row| row.policy == policy)
        .unwrap()
        .delivered_percent
}

#[test]
fn a_long_wait_costs_nothing() {
    for ends in SLOW_ENDS {
        let summary = example("long-wait", ends);
        assert!(summary.delivered_percent >= 99.9, "{summary:?}");
        assert_eq!(moves(&summary), [("lsp2", Protection), ("lsp2", Working)]);
        assert!(summary.switches[1].took_ms < 3000.0);
        assert!(delivered(&summary, "uncoordinated") < 78.0);
    }
}

#[test]
fn the_shower_is_within_half_a_point_of_the_best_that_obeys_priorities() {
    for ends in SLOW_ENDS {
        let summary = example("shower", ends);
        let best = summary.best_by_priority_percent.unwrap();
        println!("{ends}: {} of {best}", summary.delivered_percent);
        assert!(summary.delivered_percent > best - 0.5);
    }
}

const FADE: &str = "duration_s = 20\nworking.rates = [[0, 140], [2, 70], [10, 140]]\n\
    lsp = [{ load = 50 }, { load = 30 }]\n";

#[test]
fn a_fade_is_acted_on_as_soon_as_without_agents() {
    for signal in ["gate", "ais"] {
        let text = format!("{FADE}protection.rates = 140\nbalancer.signal = '{signal}'");
        assert_eq!(run(&text).switches[0], alone(&text).switches[0]);
    }
}

#[test]
fn without_recall_a_service_waits_for_its_ends() {
    let text = format!("{FADE}protection.rates = 140\nbalancer.recall = false\nends.wtr_s = 5");
    assert_eq!(run(&text).switches.len(), 2);
    assert!(run(&text).switches[1].took_ms > 6000.0);
}

#[test]
fn nothing_moves_to_a_path_that_is_full_or_down() {
    for protection in ["rates = 5", "rates = 140\ncuts = [[1, 20]]"] {
        let text = format!("{FADE}[protection]\n{protection}");
        let summary = run(&text);
        assert_eq!(moves(&summary), [], "{protection}");
        assert!(summary.delivered_percent > alone(&text).delivered_percent - 0.1);
    }
}

#[test]
fn the_two_ends_of_a_hop_and_hops_in_a_row_choose_the_same() {
    let both_ways = "duration_s = 3\nworking.rates = [[0, 140], [2, 30]]\n\
        lsp = [{ load = 7, reverse_load = 14 }, { load = 14, reverse_load = 7 },\
        { load = 12, reverse_load = 12 }]";
    let in_a_row = "duration_s = 3\nlsp = [{ load = 40 }, { load = 30 }, { load = 20 }]\n\
        working = { rates = [[0, 140], [2, 70]], hop = [{ rates = [[0, 140], [2, 58]] }] }";
    for text in [both_ways, in_a_row] {
        assert_eq!(
            (run(text).switches.len(), alone(text).switches.len()),
            (1, 2)
        );
        assert!(run(text).delivered_percent > 99.8);
    }
}

#[test]
fn two_hops_that_fade_at_once_do_not_count_on_the_same_room() {
    let text = r#"duration_s = 10
        link = [
            { ends = ["a", "b"], rates = [[0, 140], [2, 45]] },
            { ends = ["c", "d"], rates = [[0, 140], [2, 45]] },
            { ends = ["x", "y"], rates = 55 },
            { ends = ["a", "x"] }, { ends = ["c", "x"] }, { ends = ["y", "b"] }, { ends = ["y", "d"] },
        ]
        lsp = [
            { load = 50, working = ["a", "b"], protection = ["a", "x", "y", "b"] },
            { load = 50, working = ["c", "d"], protection = ["c", "x", "y", "d"] },
        ]"#;
    let (together, alone) = (run(text), alone(text));
    assert_eq!((together.switches.len(), alone.switches.len()), (1, 2));
    assert!(together.delivered_percent > alone.delivered_percent + 25.0);
}

#[test]
fn a_contract_is_planned_with_whatever_the_load() {
    let text = "duration_s = 3\nworking.rates = [[0, 140], [2, 70]]\n\
        lsp = [{ load = 10, committed_rate = 50 }, { load = 10, committed_rate = 30 }]";
    for summary in [run(text), alone(text)] {
        assert_eq!(moves(&summary), [("lsp2", Protection)]);
    }
}

#[test]
fn commanded_ends_go_and_return_although_no_balancer_watches_the_other_path() {
    for ends in SLOW_ENDS {
        let summary = run(&format!("{FADE}[ends]\ncommanded = true\n{ends}"));
        assert_eq!(moves(&summary), [("lsp2", Protection), ("lsp2", Working)]);
        assert!(summary.switches.iter().all(|it| it.took_ms < 1000.0));
        assert!(summary.delivered_percent > 99.99);
    }
}

#[test]
fn a_flapping_path_is_not_followed() {
    let cuts: Vec<_> = (0..100).map(|at| [2 + 5 * at, 3 + 5 * at]).collect();
    let summary = run(&format!(
        "duration_s = 500\nprotection.rates = 140\nlsp = [{{ load = 50 }}]\n\
         [working]\nrates = 140\ncuts = {cuts:?}"
    ));
    assert!(
        (4..24).contains(&summary.switches.len()),
        "{:?}",
        summary.switches
    );
}
