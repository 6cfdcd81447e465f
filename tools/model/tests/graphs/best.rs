// SPDX-License-Identifier: GPL-2.0

//! The best placements.

use fastrand::Rng;
use scenario::results::Summary;

use crate::build::{assert_near, link, lsp, run};

/// The load that a radio of this rate carries beside the checks of so many LSPs.
fn room(rate: f64, lsps: f64) -> f64 {
    (rate - 0.2304 * lsps) * 1400.0 / 1450.0
}

fn best(summary: &Summary) -> [f64; 2] {
    [
        summary.best_delivered_percent,
        summary.best_by_priority_percent,
    ]
    .map(Option::unwrap)
}

#[test]
fn two_services_do_not_both_count_on_one_detour() {
    let links = link("ab", "rates = 20") + &link("cb", "rates = 10") + &link("db", "rates = 45");
    let lsps = lsp("ab", "adb", 40.0) + &lsp("cb", "cdb", 40.0);
    let summary = run(1, &[links, link("ad", ""), link("cd", ""), lsps]).summary;
    let expected = 100.0 * (room(20.0, 0.5) + 40.0) / 80.0;
    assert_near(best(&summary)[0], expected, 0.02);
    assert!(!summary.notes.concat().contains("upper bound"));
}

#[test]
fn a_pin_holds_until_its_path_is_down() {
    let links = link("ab", "rates = [[0, 20], [1, 0]]") + &link("ac", "") + &link("cb", "");
    for rule in ["pinned = true", "managed = false"] {
        let summary = run(2, &[links.clone(), lsp("ab", "acb", 40.0), rule.into()]).summary;
        let [free, obedient] = best(&summary);
        assert_eq!((free, summary.yardsticks().count()), (100.0, 2));
        assert_near(obedient, 100.0 * (room(20.0, 1.0) + 40.0) / 80.0, 0.001);
    }
}

#[test]
fn the_highest_priority_comes_before_the_total() {
    // The protection path's queue knows no priorities, so the first LSP needs it for itself.
    let paths = "[working]\nrates = 10\n[protection]\nrates = 100\n";
    let lsps = "[[lsp]]\nload = 60\npriority = 1\n[[lsp]]\nload = 50\n[[lsp]]\nload = 40\n";
    let with = |keys: &str| best(&run(1, &[paths, lsps, keys].map(String::from)).summary);
    let ([free, obedient], [_, with_agents]) = (with(""), with("[balancer]\ncoordinate = true"));
    assert_near(with_agents, free, 0.001);
    assert_near(
        free,
        100.0 * (room(10.0, 1.0) + room(100.0, 2.0)) / 150.0,
        0.001,
    );
    assert_near(obedient, 100.0 * (room(10.0, 2.0) + 60.0) / 150.0, 0.001);
}

#[test]
fn a_queue_that_favours_small_frames_does_not_beat_it() {
    let paths = "[working]\nrates = 50\nnominal_rate = 99\n[protection]\ncuts = [[0, 9]]\n";
    let lsps = "[[lsp]]\nload = 20\nframe_bytes = 100\npriority = 1\n[[lsp]]\nload = 60\n";
    let summary = run(9, &[paths.into(), lsps.into()]).summary;
    assert_near(summary.delivered_percent, best(&summary)[0], 0.2);
}

/// A ring of five hops that each fade twice, with eight LSPs of any kind.
fn ring(seed: u64) -> Vec<String> {
    const NODES: &str = "abcdeabcde";
    let mut random = Rng::with_seed(seed);
    let mut tables = vec![String::from("[ends]\nwtr_s = 1\n")];
    for hop in 0..5 {
        let [one, two] = [(); 2].map(|()| [0, 20, 40, 70, 100, 100][random.usize(..6)]);
        let rates = format!("rates = [[0, 100], [1, {one}], [30, {two}]]");
        tables.push(link(&NODES[hop..hop + 2], &rates));
    }
    for number in 0..8 {
        let (from, hops) = (number % 5, 1 + number / 5);
        let back: String = NODES[from + hops..=from + 5].chars().rev().collect();
        tables.push(lsp(
            &NODES[from..=from + hops],
            &back,
            random.u32(5..50).into(),
        ));
        let (back, size) = (random.u32(..20), [200, 1400][random.usize(..2)]);
        let (priority, pinned) = (random.u8(..3), random.u8(..6) == 0);
        tables.push(format!(
            "reverse_load = {back}\nframe_bytes = {size}\npriority = {priority}\npinned = {pinned}\n"
        ));
    }
    tables
}

#[test]
fn no_policy_beats_it_on_a_ring() {
    for seed in 0..6 {
        let summary = run(60, &ring(seed)).summary;
        let [best, _] = best(&summary);
        assert!(
            best < 100.0 && !summary.notes.concat().contains("too many"),
            "{seed}"
        );
        for row in &summary.policies {
            // A queue holds 100 ms of traffic at the end of the run.
            assert!(
                row.delivered_percent <= best + 0.2,
                "{seed}: {row:?} beats {best}"
            );
        }
    }
}
