// SPDX-License-Identifier: GPL-2.0

//! The policy `queue-growth`, shaping alone, and a cut.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use testing::host::tshark;
use testing::scenario::{example, run, Protection, Run, Working};
use testing::{host, on_debug_kernel, Target, Test};

use super::helpers::{assert_moves, assert_sessions_held, departures, lsps, timed};

pub fn tests() -> Vec<Test> {
    vec![
        timed(rain_fade),
        timed(rain_fade_with_five_minutes_to_restore).target(Target::Long),
        timed(each_modulation_step_moves_one_lsp),
        timed(oam_has_priority_at_twice_the_capacity).also_on_cards(),
        timed(without_shaping_the_radio_drops),
        timed(a_cut_moves_every_lsp_within_12_ms),
        host(a_slow_fade_moves_an_lsp_and_it_returns).also_on_cards(),
        // It keeps every core busy, and so holds up the tests that run beside it.
        timed(two_runs_agree_while_the_host_is_busy).target(Target::Long),
    ]
}

/// `falls` are the times of the falls to 70, to 30, to 70 and on to 30.
#[track_caller]
fn assert_four_fades(run: &Run, falls: [f64; 4], rises: &[f64], wtr_s: f64) {
    let away: Vec<_> = run
        .switches
        .iter()
        .filter(|switch| switch.to == Protection)
        .collect();
    let expected = [
        ("lsp2", 0, 35.0),
        ("lsp2", 1, 35.0),
        ("lsp1", 1, 60.0),
        ("lsp2", 2, 35.0),
        ("lsp1", 3, 35.0),
    ];
    assert_eq!(away.len(), expected.len());
    for (switch, (lsp, fall, limit_ms)) in away.iter().zip(expected) {
        let took_ms = (switch.at_s - falls[fall]) * 1e3;
        assert!(
            switch.lsp == lsp && (0.0..=limit_ms).contains(&took_ms),
            "{switch:?}"
        );
    }
    for switch in run.switches.iter().filter(|switch| switch.to == Working) {
        let rise = rises.iter().rfind(|&&rise| rise < switch.at_s).unwrap();
        assert!(
            (wtr_s..wtr_s + 2.5).contains(&(switch.at_s - rise)),
            "{switch:?}"
        );
    }
    assert!(run.delivered_percent > 99.5);
    assert_eq!(run.air_drops, 0);
    assert_sessions_held(run);
}

fn rain_fade() {
    let run = run(&example("rain-fade"));
    assert_four_fades(&run, [2.0, 12.0, 22.0, 24.0], &[4.0, 14.0, 26.0], 3.0);
    assert_eq!(run.switches.len(), 10);
    assert!(run.lsps.values().all(|lsp| lsp.final_path == Working));

    for (path, kinds) in [
        ("working", &["0x0022"][..]),
        ("protection", &["0x0022", "0x0024"]),
    ] {
        let fields = ["pwach.channel_type", "_ws.malformed", "_ws.expert"];
        let mut read = tshark(run.out.join(format!("{path}.pcap")), "frame", &fields);
        assert!(read.len() > 10_000);
        read.sort();
        read.dedup();
        let clean: Vec<_> = kinds.iter().map(|&kind| [kind, "", ""]).collect();
        assert_eq!(read, clean);
    }
    let text = |name: &str| std::fs::read_to_string(run.out.join(name)).unwrap();
    assert!(text("dmesg.txt").contains("lsp2: gate closed (queue-growth)"));
    assert!(text("report.html").contains("<svg"));
}

fn rain_fade_with_five_minutes_to_restore() {
    let run = run(&example("rain-fade-full"));
    assert_four_fades(&run, [60.0, 480.0, 900.0, 960.0], &[120.0, 540.0], 300.0);
    assert_eq!(run.switches.len(), 8);
}

fn each_modulation_step_moves_one_lsp() {
    let run = run(&example("modulation-steps"));
    assert_eq!(
        run.moves()[..2],
        [("lsp4", Protection), ("lsp3", Protection)]
    );
    assert_eq!([0, 1].map(|at| run.switches[at].at_s.floor()), [2.0, 4.0]);
    assert_moves(
        &run,
        &[
            ("lsp4", Protection),
            ("lsp4", Working),
            ("lsp3", Protection),
            ("lsp3", Working),
        ],
    );
    assert_eq!(run.flow("lsp1").lost + run.flow("lsp2").lost, 0);
    // lsp3 is one of the others until its own step.
    assert!(run.flow("lsp3").losses.iter().all(|loss| loss.from_s > 3.9));
}

fn overloaded(policy: &str, duration_s: u32) -> Run {
    run(&format!(
        "duration_s = {duration_s}
         working.rates = [[0, 140], [0.5, 20]]
         balancer.policy = '{policy}'{}",
        lsps(["load = 25", "load = 15"])
    ))
}

fn oam_has_priority_at_twice_the_capacity() {
    let run = overloaded("shape-only", 11);
    assert_eq!((run.moves(), run.air_drops), (vec![], 0));
    assert_eq!(run.lab().session_drops, []);
    assert!(run.delivered_percent < 55.0 && run.radio_used(1.0..11.0) > 98.0);
}

fn without_shaping_the_radio_drops() {
    let run = overloaded("off", 2);
    let lost: u64 = run.flows().map(|flow| flow.lost).sum();
    assert!(lost > 2000);
    assert_eq!((run.moves(), run.air_drops), (vec![], lost));
}

fn a_cut_moves_every_lsp_within_12_ms() {
    let run = run(&example("cut"));
    let away = departures(&run);
    assert!(away.len() == 3 && away.iter().all(|&(_, took_ms)| took_ms <= 12.0));
    assert_eq!(run.switches.len(), 6);
    assert!(run.switches[3..]
        .iter()
        .all(|switch| switch.to == Working && switch.at_s >= 3.0));
}

/// Light and slow enough for any kernel.
fn a_slow_fade_moves_an_lsp_and_it_returns() {
    let run = run(&format!(
        "duration_s = 7
         working.rates = [[0, 14], [1, 3], [2, 14]]
         balancer.signal = 'ais'
         ends = {{ wtr_s = 1, bfd_interval_ms = 50, hitless = true }}{}",
        lsps(["load = 2", "load = 1.5"])
    ));
    assert_eq!(run.moves(), [("lsp2", Protection), ("lsp2", Working)]);
    // The debug kernel runs late enough for the radio's buffer to overflow.
    let excused = if on_debug_kernel() { run.air_drops } else { 0 };
    assert!(run.flow("lsp1").lost <= excused);
}

fn two_runs_agree_while_the_host_is_busy() {
    let scenario = format!(
        "duration_s = 5
         working.rates = [[0, 140], [0.5, 30], [1, 140]]
         balancer.policy = 'queue-growth'
         ends.wtr_s = 1{}",
        lsps(["load = 50", "load = 30"])
    );
    let (first, done) = (run(&scenario), AtomicBool::new(false));
    let second = std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    std::hint::spin_loop();
                }
            });
        }
        let second = scope.spawn(|| run(&scenario)).join();
        done.store(true, Relaxed);
        second.unwrap()
    });
    assert_eq!(first.switches.len(), 4);
    assert_moves(&second, &first.moves());
    for (one, other) in departures(&first).into_iter().zip(departures(&second)) {
        assert!(one.0 == other.0 && (one.1 - other.1).abs() <= 4.0);
    }
}
