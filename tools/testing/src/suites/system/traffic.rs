// SPDX-License-Identifier: GPL-2.0

//! Traffic that is not evenly paced full frames.

use testing::scenario::{run, Protection};
use testing::{Target, Test};

use super::helpers::{assert_sessions_held, lsps, timed};

pub fn tests() -> Vec<Test> {
    vec![
        timed(bursts_whose_mean_fits_move_nothing),
        timed(a_burst_that_the_queue_absorbs_moves_nothing).also_on_cards(),
        timed(greedy_tcp_settles_and_fills_the_radio),
        timed(greedy_tcp_settles_whatever_the_seed).target(Target::Long),
        timed(young_tcp_is_not_shed_to_leave_the_radio_idle),
        timed(young_tcp_is_not_shed_for_a_lower_priority),
        timed(with_64_byte_frames_the_radio_drops_nothing),
    ]
}

fn bursts_whose_mean_fits_move_nothing() {
    let run = run(&format!(
        "duration_s = 6\nworking.rates = [[0, 140], [1, 70]]{}",
        lsps([
            "load = 30; traffic = 'bursty'",
            "load = 20; traffic = 'bursty'"
        ])
    ));
    assert_eq!((run.moves(), run.delivered_percent), (vec![], 100.0));
}

fn a_burst_that_the_queue_absorbs_moves_nothing() {
    let run = run(&format!(
        "duration_s = 3\nworking.rates = [[0, 140], [0.5, 40]]{}",
        lsps([
            "load = 20",
            "load = [[0, 10], [1.5, 60], [1.515, 10], [2.204, 60], [2.219, 10]]"
        ])
    ));
    assert_eq!((run.moves(), run.delivered_percent), (vec![], 100.0));
    assert!(run.flow("lsp1").max_delay_ms > 10.0);
}

fn greedy_tcp_settles_and_fills_the_radio() {
    greedy_tcp_settles(1);
}

fn greedy_tcp_settles_whatever_the_seed() {
    (2..=17).for_each(greedy_tcp_settles);
}

fn young_tcp_is_not_shed_to_leave_the_radio_idle() {
    let run = run(&format!(
        "duration_s = 4\nworking.rates = [[0, 8], [1, 5]]\nends.bfd_interval_ms = 20{}",
        lsps(["traffic = 'tcp'"])
    ));
    assert_eq!(run.moves(), []);
    assert!(run.radio_used(1.0..4.0) >= 90.0);
}

fn young_tcp_is_not_shed_for_a_lower_priority() {
    let run = run(&format!(
        "duration_s = 5\nworking.rates = [[0, 12], [1, 6]]{}",
        lsps([
            "traffic = 'tcp'; priority = 7",
            "load = [[0, 0.3], [2.5, 5]]"
        ])
    ));
    assert_eq!(run.moves(), [("lsp2", Protection)]);
    assert!(run.radio_used(1.0..5.0) >= 90.0);
}

fn greedy_tcp_settles(seed: u64) {
    let run = run(&format!(
        "seed = {seed}\nduration_s = 12\nworking.rates = [[0, 40], [2, 20]]\nends.wtr_s = 1{}",
        lsps(["traffic = 'tcp'", "traffic = 'tcp'", "load = 4"])
    ));
    assert_sessions_held(&run);
    println!("the radio was {:.1}% used", run.radio_used(2.0..12.0));
    assert!(run.radio_used(2.0..12.0) >= 90.0);
    assert!(run.switches.iter().all(|switch| switch.at_s < 7.0));
    assert_eq!(run.air_drops, 0);
}

fn with_64_byte_frames_the_radio_drops_nothing() {
    // On the air each is 114 bytes long, so 3 Mbit/s becomes 5.3.
    let run = run(&format!(
        "duration_s = 2\nworking.rates = [[0, 14], [1, 7]]{}",
        lsps(["load = 3; frame_bytes = 64", "load = 2; frame_bytes = 64"])
    ));
    assert_eq!(
        (run.moves(), run.air_drops),
        (vec![("lsp2", Protection)], 0)
    );
    assert_eq!(run.flow("lsp1").lost, 0);
}
