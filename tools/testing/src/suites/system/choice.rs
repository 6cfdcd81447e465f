// SPDX-License-Identifier: GPL-2.0

//! Which LSPs move, and how soon.

use testing::scenario::{example, run, Protection, Run, Working};
use testing::Test;

use super::helpers::{assert_moves, assert_sessions_held, departures, lsps, timed};

pub fn tests() -> Vec<Test> {
    vec![
        timed(rain_fade_by_rate_takes_12_ms_with_the_gate),
        timed(rain_fade_by_rate_takes_2_ms_with_ais),
        timed(the_least_traffic_moves),
        timed(priority_goes_before_size),
        timed(pinned_and_unmanaged_traffic_stays_and_counts),
        timed(of_64_lsps_what_stays_is_within_2_percent_of_the_best),
        timed(load_that_rises_in_a_fade_is_shed_within_50_ms),
        timed(queue_threshold_sheds_one_lsp_for_each_step),
        timed(slow_end_points_move_no_more_lsps),
    ]
}

fn rain_fade_by_rate(signal: &str, limit_ms: f64) {
    let policy = format!("policy = 'rate'\nsignal = '{signal}'");
    let run = run(&example("rain-fade").replace("policy = \"queue-growth\"", &policy));
    let away = departures(&run);
    assert_eq!((away.len(), run.switches.len()), (5, 10));
    assert!(away.iter().all(|&(_, took_ms)| took_ms <= limit_ms));
    let seconds: Vec<_> = run
        .switches_of("lsp1")
        .iter()
        .map(|switch| switch.at_s as u32)
        .collect();
    assert_eq!([seconds[0], seconds[2]], [12, 24]);
    assert_eq!(run.air_drops, 0);
    assert_sessions_held(&run);
}

fn rain_fade_by_rate_takes_12_ms_with_the_gate() {
    rain_fade_by_rate("gate", 12.0);
}

fn rain_fade_by_rate_takes_2_ms_with_ais() {
    rain_fade_by_rate("ais", 2.0);
}

/// The radio falls from 140 Mbit/s after a second.
fn fade(mbit: u32, rest: &str) -> Run {
    run(&format!(
        "duration_s = 2.5\nworking.rates = [[0, 140], [1, {mbit}]]\n{rest}"
    ))
}

fn the_least_traffic_moves() {
    let at_40 = run(&example("least-moved"));
    assert_eq!(
        (at_40.moves(), at_40.flow("lsp2").lost),
        (vec![("lsp1", Protection)], 0)
    );
    let at_70 = fade(70, &lsps(["load = 50", "load = 30"]));
    assert_eq!(
        (at_70.moves(), at_70.flow("lsp1").lost),
        (vec![("lsp2", Protection)], 0)
    );
}

fn priority_goes_before_size() {
    let run = fade(70, &lsps(["load = 50", "load = 30; priority = 1"]));
    assert_eq!(run.moves(), [("lsp1", Protection)]);
}

fn pinned_and_unmanaged_traffic_stays_and_counts() {
    let loads = [
        "load = 12",
        "load = 6",
        "load = 10; pinned = true",
        "load = 10; managed = false",
    ];
    assert_eq!(fade(30, &lsps(loads)).moves(), [("lsp1", Protection)]);
}

fn of_64_lsps_what_stays_is_within_2_percent_of_the_best() {
    let loads: Vec<usize> = (0..64).map(|at| 300 + at * 577 % 1500).collect();
    let keys = loads.iter().map(|kbit| format!("load = '{kbit}kbit'"));
    let run = run(&format!(
        "duration_s = 1.5\nworking.rates = [[0, 140], [1, 40]]\nends.bfd_interval_ms = 10{}",
        lsps(keys)
    ));

    // On the air a frame has 26 bytes of pseudowire and 24 of the radio's, and checks add 77 kbit/s.
    let on_air: Vec<usize> = loads.iter().map(|kbit| kbit * 1450 / 1400 + 77).collect();
    let room = 40_000 * 98 / 100;
    let mut reached = vec![false; room + 1];
    reached[0] = true;
    for &kbit in &on_air {
        (kbit..=room)
            .rev()
            .for_each(|sum| reached[sum] |= reached[sum - kbit]);
    }
    let best = reached.iter().rposition(|&reached| reached).unwrap();
    let stays = |at: &usize| run.lsps[&format!("lsp{}", at + 1)].final_path == Working;
    let stayed: usize = (0..64).filter(stays).map(|at| on_air[at]).sum();
    println!("{stayed} kbit/s stayed, and the best is {best}");
    assert!((best * 98 / 100..39_800).contains(&stayed));
    assert!(run.switches.iter().all(|switch| switch.to == Protection));
    assert!(run
        .lsps
        .values()
        .all(|lsp| lsp.final_path == Protection || lsp.forward.lost == 0));
    assert_sessions_held(&run);
}

fn load_that_rises_in_a_fade_is_shed_within_50_ms() {
    // A steep rise, and then one that barely passes the rate.
    let run = run(&format!(
        "duration_s = 3.5\nworking.rates = [[0, 140], [0.5, 70]]{}",
        lsps([
            "load = [[0, 45], [2.507, 60]]",
            "load = [[0, 10], [1.502, 35]]",
            "load = 9"
        ])
    ));
    let away = departures(&run);
    assert_eq!(run.moves().len(), 2);
    assert!(away.iter().all(|&(_, took_ms)| took_ms <= 50.0));
    assert!(run
        .lsps
        .values()
        .all(|lsp| lsp.final_path == Protection || lsp.forward.lost == 0));
}

fn queue_threshold_sheds_one_lsp_for_each_step() {
    let run = run(&format!(
        "duration_s = 3
         working.rates = [[0, 70], [1, 52], [2, 35]]
         balancer = {{ policy = 'queue-threshold', threshold_us = 5000 }}{}",
        lsps(["load = 15"; 4])
    ));
    assert_eq!(run.moves(), [("lsp4", Protection), ("lsp3", Protection)]);
    // The backlog grows by a fifth and then by a third of the time that passes.
    let took: Vec<f64> = departures(&run).iter().map(|away| away.1).collect();
    assert!((24.0..42.0).contains(&took[0]) && (14.0..32.0).contains(&took[1]));
}

fn slow_end_points_move_no_more_lsps() {
    let four = lsps(["load = 15"; 4]);
    for policy in ["rate", "queue-threshold"] {
        let slow = format!(
            "balancer.policy = '{policy}'\nends = {{ bfd_interval_ms = 100, hold_off_ms = 100 }}"
        );
        assert_moves(&fade(52, &format!("{slow}{four}")), &[("lsp4", Protection)]);
    }
}
