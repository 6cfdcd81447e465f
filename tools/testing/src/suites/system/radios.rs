// SPDX-License-Identifier: GPL-2.0

//! Radios that are less kind, and more than one of them.

use testing::scenario::{run, Protection, Run, Working};
use testing::Test;

use super::helpers::{assert_moves, assert_sessions_held, lsps, timed};

pub fn tests() -> Vec<Test> {
    vec![
        timed(an_eth_bn_radio_moves_an_lsp_and_brings_it_back),
        timed(late_reports_move_the_right_lsps),
        timed(lost_reports_only_delay_the_move),
        timed(an_overstated_rate_is_mended_by_the_usable_share),
        timed(a_radio_without_oam_priority_is_safe_only_behind_the_shaper),
        timed(both_ends_of_a_hop_choose_the_same_lsps),
        timed(with_unequal_loads_the_two_ends_settle),
        timed(two_hops_in_a_row_settle),
    ]
}

/// Of 25 and 15 Mbit/s, only the first fits once the rate has halved.
fn halved(duration_s: u32, working: &str, rest: &str) -> Run {
    run(&format!(
        "duration_s = {duration_s}\nworking = {{ rates = [[0, 70], [1, 35], [4, 70]], {working} }}\n{rest}{}",
        lsps(["load = 25", "load = 15"])
    ))
}

fn an_eth_bn_radio_moves_an_lsp_and_brings_it_back() {
    let run = halved(9, "feed = 'eth-bn'", "ends.wtr_s = 1");
    assert_eq!(run.moves(), [("lsp2", Protection), ("lsp2", Working)]);
    assert!(run.switches[0].took_ms <= 12.0 && run.air_drops == 0);
    assert!(!std::fs::read_to_string(run.out.join("dmesg.txt"))
        .unwrap()
        .contains("epi_drv"));
}

fn late_reports_move_the_right_lsps() {
    for late_ms in [50.0, 1000.0] {
        let run = halved(3, &format!("report_delay_ms = {late_ms}"), "");
        assert_eq!(run.moves(), [("lsp2", Protection)]);
        assert!((late_ms..late_ms + 12.0).contains(&run.switches[0].took_ms));
    }
}

fn lost_reports_only_delay_the_move() {
    let lose = |at_s, percent| {
        let write = format!("echo {percent} >/sys/class/net/epi0/pt_sim/report_loss_percent");
        format!("{{ at_s = {at_s}, node = 'pt', run = '{write}' }}")
    };
    let actions = format!("action = [{}, {}]", lose(0.9, 100), lose(1.4, 0));
    let run = halved(2, "feed = 'epi'", &actions);
    assert_eq!(run.moves(), [("lsp2", Protection)]);
    assert!((1.4..1.55).contains(&run.switches[0].at_s));
}

fn an_overstated_rate_is_mended_by_the_usable_share() {
    let believed = halved(2, "report_scale_percent = 125", "");
    assert!(believed.moves().is_empty() && believed.air_drops > 100);
    let mended = halved(
        2,
        "report_scale_percent = 125",
        "balancer.usable_percent = 80",
    );
    assert_eq!(
        (mended.moves(), mended.air_drops),
        (vec![("lsp2", Protection)], 0)
    );
}

fn a_radio_without_oam_priority_is_safe_only_behind_the_shaper() {
    let prompt = halved(2, "oam_priority = false", "");
    assert_eq!(prompt.moves(), [("lsp2", Protection)]);
    assert_sessions_held(&prompt);
    let late = run(&format!(
        "duration_s = 2\nworking = {{ rates = [[0, 70], [0.5, 5]], oam_priority = false, buffer_ms = 50, report_delay_ms = 1000 }}{}",
        lsps(["load = 30", "load = 10"])
    ));
    assert!(late.lab().session_drops.iter().any(|drop| !drop.gated));
}

/// A hop that falls to 30 Mbit/s both ways, with these loads each way.
fn two_way(loads: &[(u32, u32)]) -> Run {
    let keys = loads
        .iter()
        .map(|(there, back)| format!("load = {there}; reverse_load = {back}"));
    let run = run(&format!(
        "duration_s = 9\nworking.rates = [[0, 70], [1, 30]]\nends.wtr_s = 1{}",
        lsps(keys)
    ));
    assert_eq!(run.air_drops, 0);
    assert_sessions_held(&run);
    run
}

fn both_ends_of_a_hop_choose_the_same_lsps() {
    let run = two_way(&[(9, 9), (9, 9), (9, 9), (9, 9), (5, 5)]);
    assert_moves(&run, &[("lsp4", Protection), ("lsp5", Protection)]);
}

fn with_unequal_loads_the_two_ends_settle() {
    // Moving lsp3 alone would do for both directions. Each end has a cheaper choice of its own.
    let run = two_way(&[(7, 14), (14, 7), (12, 12)]);
    assert_moves(&run, &[("lsp1", Protection), ("lsp2", Protection)]);
    assert_eq!(run.flow("lsp3").lost, 0);
}

fn two_hops_in_a_row_settle() {
    let run = run(&format!(
        "duration_s = 9
         ends.wtr_s = 1
         [working]
         rates = [[0, 70], [1, 36]]
         hop = [{{ rates = [[0, 70], [1, 24]] }}]{}",
        lsps(["load = 10"; 4])
    ));
    assert_moves(&run, &[("lsp3", Protection), ("lsp4", Protection)]);
    assert_eq!(run.flow("lsp1").lost + run.flow("lsp2").lost, 0);
}
