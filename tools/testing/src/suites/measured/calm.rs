// SPDX-License-Identifier: GPL-2.0

//! What is no fade: random loss, jitter and cuts.
//!
//! The load nearly fills the radio, so that any rate that is wrongly found would move an LSP.

use testing::scenario::{Protection, Working};
use testing::{host, Target, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        host(loss_and_jitter_close_no_gate),
        host(nor_do_they_at_a_high_rate_or_with_bursts).target(Target::Long),
        host(an_hour_of_loss_and_jitter_closes_no_gate).target(Target::Long),
        host(a_cut_is_not_a_fade).target(Target::Long),
    ]
}

/// The share of the radio's rate that is offered.
const BUSY: f64 = 0.95;

/// The checks are slow enough that chance does not take three in a row.
fn noisy(duration_s: f64, rate: f64) -> Trial {
    let mut trial =
        Trial::calm(duration_s, rate, BUSY * rate).with("loss_percent = 0.1; jitter_ms = 1");
    trial.rest = "[ends]\nbfd_interval_ms = 100\n".into();
    trial
}

#[track_caller]
fn assert_calm(trial: Trial) {
    let run = trial.run();
    let radio = &run.lab().radios["pt"];
    let cost = radio.measuring_percent.expect("frames of measurement");
    println!(
        "figure: {} s at {} Mbit/s: {} sessions fell, {}% arrived, measurement took {cost:.2}%",
        trial.duration_s,
        trial.clear,
        run.lab().session_drops.len(),
        run.delivered_percent
    );
    assert_eq!((run.moves(), &run.lab().session_drops), (vec![], &vec![]));
    assert_eq!((radio.air_drops, radio.shaper_drops), (0, 0));
    assert!(cost < 1.0);
    assert!((99.7..100.0).contains(&run.delivered_percent));
    assert!(run.flows().all(|flow| flow.reordered == 0));
}

fn loss_and_jitter_close_no_gate() {
    assert_calm(noisy(3.0, 40.0));
}

fn nor_do_they_at_a_high_rate_or_with_bursts() {
    assert_calm(noisy(10.0, 140.0));
    let mut bursty = noisy(10.0, 40.0);
    (bursty.offered, bursty.bulk_keys) = (0.8 * bursty.clear, "traffic = 'bursty'".into());
    assert_calm(bursty);
}

fn an_hour_of_loss_and_jitter_closes_no_gate() {
    assert_calm(noisy(3600.0, 4.0));
}

/// One cut is shorter than the time after which the far end is lost, and one is longer.
fn a_cut_is_not_a_fade() {
    const MENDED_S: f64 = 2.4;
    let mut trial = Trial::calm(MENDED_S + 1.6, 20.0, BUSY * 20.0)
        .with(format!("cuts = [[0.2, 0.5], [0.7, {MENDED_S}]]"));
    // This LSP's load stays on the radio throughout.
    (trial.voice, trial.voice_keys) = (17.0, "protected = false".into());
    trial.rest = "[ends]\nwtr_s = 0.2\n".into();
    let run = trial.run();
    // A gate would hold the return up for 2 s.
    assert_eq!(run.moves(), [(BULK, Protection), (BULK, Working)]);
    assert!(run.lab().session_drops.iter().all(|drop| !drop.gated));
    assert_eq!(run.lab().radios["pt"].shaper_drops, 0);
    assert_eq!(lost_after(&run, VOICE, MENDED_S + 0.01), 0);
}
