// SPDX-License-Identifier: GPL-2.0

//! When LSPs return, and those that will not go.

use testing::scenario::{run, Protection, Run, Working};
use testing::Test;

use super::helpers::{assert_moves, lsps, timed};

pub fn tests() -> Vec<Test> {
    vec![
        timed(flicker_moves_each_lsp_at_most_twice),
        timed(only_what_fits_returns_and_priority_goes_first),
        timed(a_fall_during_wtr_keeps_the_lsp_away),
        timed(an_lsp_that_grew_while_away_is_shed_again),
        timed(an_lsp_that_will_not_leave_is_replaced_and_retried),
        timed(an_lsp_that_comes_back_though_gated_is_replaced),
        timed(unloading_in_a_fade_brings_everything_back),
    ]
}

fn log(run: &Run) -> String {
    std::fs::read_to_string(run.out.join("dmesg.txt")).unwrap()
}

fn flicker_moves_each_lsp_at_most_twice() {
    let flips =
        (0..150).map(|flip| format!("[{:.1}, {}]", 1.0 + 0.2 * flip as f64, [70, 140][flip % 2]));
    let run = run(&format!(
        "duration_s = 40\nworking.rates = [[0, 140], {}]\nends.wtr_s = 1{}",
        flips.collect::<Vec<_>>().join(", "),
        lsps([
            "load = 50; frame_bytes = 4000",
            "load = 30; frame_bytes = 4000"
        ])
    ));
    assert_eq!(run.moves(), [("lsp2", Protection), ("lsp2", Working)]);
    assert_eq!(run.flow("lsp1").lost, 0);
}

fn only_what_fits_returns_and_priority_goes_first() {
    let run = run(&format!(
        "duration_s = 7\nworking.rates = [[0, 50], [0.5, 12], [1, 24]]\nends.wtr_s = 1{}",
        lsps([
            "load = 10; priority = 2",
            "load = 10",
            "load = 8; priority = 1"
        ])
    ));
    assert_moves(
        &run,
        &[
            ("lsp2", Protection),
            ("lsp3", Protection),
            ("lsp3", Working),
        ],
    );
}

fn a_fall_during_wtr_keeps_the_lsp_away() {
    // The gate opens at 2 s, the session is up by 3 s, and WTR would end between 5 and 6 s.
    let run = run(&format!(
        "duration_s = 8\nworking.rates = [[0, 28], [0.5, 14], [1, 28], [4.9, 14]]\nends.wtr_s = 3{}",
        lsps(["load = 10", "load = 6"])
    ));
    assert_eq!(run.moves(), [("lsp2", Protection)]);
    assert_eq!(log(&run).matches("lsp2: gate closed").count(), 2);
}

fn an_lsp_that_grew_while_away_is_shed_again() {
    let run = run(&format!(
        "duration_s = 9\nworking.rates = [[0, 40], [0.5, 14], [1.5, 20]]\nends.wtr_s = 1{}",
        lsps(["load = 10; priority = 1", "load = [[0, 6], [1, 15]]"])
    ));
    assert_eq!(
        run.moves(),
        [
            ("lsp2", Protection),
            ("lsp2", Working),
            ("lsp2", Protection)
        ]
    );
    assert!(run.switches[2].at_s - run.switches[1].at_s < 0.1);
    assert_eq!(run.flow("lsp1").lost, 0);
}

fn an_lsp_that_will_not_leave_is_replaced_and_retried() {
    let run = run(&format!(
        "duration_s = 9
         working.rates = [[0, 28], [1, 14]]
         balancer.retry_ms = 2500
         ends.wtr_s = 1
         action = [
            {{ at_s = 0.2, node = 'a', run = 'mwlb lockout pw2' }},
            {{ at_s = 3, node = 'a', run = 'mwlb clear pw2' }},
         ]{}",
        lsps(["load = 10", "load = 6"])
    ));
    assert_eq!(
        run.moves(),
        [
            ("lsp1", Protection),
            ("lsp2", Protection),
            ("lsp1", Working)
        ]
    );
    assert!(run.switches[0].took_ms < 150.0);
    assert!(log(&run).contains("lsp2: gate opened (wont-leave)"));
}

fn an_lsp_that_comes_back_though_gated_is_replaced() {
    let run = run(&format!(
        "duration_s = 3
         working.rates = [[0, 28], [1, 14]]
         action = [{{ at_s = 2, node = 'b', run = 'mwlb lockout pw2' }}]{}",
        lsps(["load = 10", "load = 6"])
    ));
    assert_eq!(
        run.moves(),
        [
            ("lsp2", Protection),
            ("lsp2", Working),
            ("lsp1", Protection)
        ]
    );
    assert!(run.switches[2].took_ms < 100.0);
    assert!(log(&run).contains("lsp2: gate opened (came-back)"));
}

fn unloading_in_a_fade_brings_everything_back() {
    let run = run(&format!(
        "duration_s = 5
         working.rates = [[0, 28], [0.5, 5]]
         balancer.signal = 'ais'
         ends.wtr_s = 1
         action = [{{ at_s = 1, node = 'sp', run = 'rmmod lb_monitor' }}]{}",
        lsps(["load = 10", "load = 6"])
    ));
    assert_moves(
        &run,
        &[
            ("lsp1", Protection),
            ("lsp1", Working),
            ("lsp2", Protection),
            ("lsp2", Working),
        ],
    );
    // The class has its own rate again, so the excess is the radio's to drop.
    assert!(run.air_drops > 100);
}
