// SPDX-License-Identifier: GPL-2.0

//! How soon a fall moves the right LSP.

use testing::scenario::{Protection, Run};
use testing::{host, Target, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    let long = [
        host(at_20_mbit),
        host(at_70_mbit),
        host(at_200_mbit),
        host(a_small_overload_is_found_before_much_is_lost),
        host(bursty_traffic_moves_too),
        host(a_fall_in_the_reverse_direction_alone),
        host(on_either_card),
        host(a_radio_that_does_not_favour_oam),
    ];
    let long = long.map(|test| test.target(Target::Long));
    [host(a_tenth_too_much_moves_within_60_ms)]
        .into_iter()
        .chain(long)
        .collect()
}

const TARGET_MS: f64 = 60.0;
const DURATION_S: f64 = FALL_S + 0.3;

/// The radio halves its rate, which leaves the load a tenth above it.
fn slight(faded: f64) -> Trial {
    Trial::fall(DURATION_S, [2.0 * faded, faded], 1.1 * faded)
}

/// The radio falls to a fifth, which leaves the load three times as high.
fn deep(faded: f64) -> Trial {
    Trial::fall(DURATION_S, [5.0 * faded, faded], 3.0 * faded)
}

fn story(run: &Run) -> String {
    let moves = run.switches.iter();
    let moves = moves.map(|one| format!("{} moved after {:.1} ms", one.lsp, one.took_ms));
    format!(
        "{}; voice lost {} frames, and the radio dropped {}",
        Vec::from_iter(moves).join(", "),
        run.flow(VOICE).lost,
        run.air_drops
    )
}

/// Notes whether [`BULK`] alone has moved, and within a time.
fn judge(figures: &mut Figures, case: &str, run: &Run, within_ms: f64) {
    let is_met = run.moves() == [(BULK, Protection)] && run.switches[0].took_ms <= within_ms;
    figures.add(is_met, format!("{case}: {}", story(run)));
}

fn a_tenth_too_much_moves_within_60_ms() {
    let mut figures = Figures::default();
    let run = slight(70.0).with("delay_ms = 1").run();
    judge(&mut figures, "140 to 70 Mbit/s", &run, TARGET_MS);
    figures.assert_met();
    assert_eq!((run.flow(VOICE).lost, run.air_drops), (0, 0));
}

/// Both depths of fall from a load of about `offered`, at each end of the range of delays and buffers.
fn every_corner(offered: f64) {
    let mut figures = Figures::default();
    for trial in [slight(offered), deep((offered / 3.0).round())] {
        for (delay_ms, buffer_ms) in [(0, 5), (0, 200), (5, 5), (5, 200)] {
            let keys = format!("delay_ms = {delay_ms}; buffer_ms = {buffer_ms}");
            let case = format!("{} to {} Mbit/s; {keys}", trial.clear, trial.rates[0].1);
            judge(
                &mut figures,
                &case,
                &trial.clone().with(keys).run(),
                TARGET_MS,
            );
        }
    }
    figures.assert_met();
}

fn at_20_mbit() {
    every_corner(20.0);
}

fn at_70_mbit() {
    every_corner(70.0);
}

fn at_200_mbit() {
    every_corner(200.0);
}

fn a_small_overload_is_found_before_much_is_lost() {
    /// How long the radio's buffer may overflow.
    const OVERFLOW_MS: f64 = 100.0;
    let mut figures = Figures::default();
    for (percent, buffer_ms) in [(1.0, 5.0), (3.0, 5.0), (1.0, 200.0)] {
        let trial = Trial::fall(FALL_S + 1.0, [80.0, 40.0], 40.0 * (1.0 + percent / 100.0));
        let run = trial.with(format!("buffer_ms = {buffer_ms}")).run();
        let full_after_ms = buffer_ms * 100.0 / percent;
        let case = format!("{percent}% too much, buffer of {buffer_ms} ms");
        judge(&mut figures, &case, &run, full_after_ms + OVERFLOW_MS);
    }
    figures.assert_met();
}

fn bursty_traffic_moves_too() {
    /// The balancer takes this long to believe the mean of a bursty load.
    const LEARNED_S: f64 = 1.5;
    let mut figures = Figures::default();
    for (case, mut trial) in [("slight", slight(40.0)), ("deep", deep(14.0))] {
        (trial.duration_s, trial.rates[0].0) = (LEARNED_S + 0.5, LEARNED_S);
        trial.voice_keys = "traffic = 'bursty'".into();
        trial.bulk_keys = trial.voice_keys.clone();
        judge(
            &mut figures,
            &format!("bursty, {case}"),
            &trial.run(),
            TARGET_MS,
        );
    }
    figures.assert_met();
}

fn a_fall_in_the_reverse_direction_alone() {
    let mut figures = Figures::default();
    let mut trial = Trial::calm(DURATION_S, 20.0, 10.0).with(format!(
        "nominal_rate = 80; reverse_rates = [[0, 80], [{FALL_S}, 40]]"
    ));
    (trial.voice_keys, trial.bulk_keys) = ("reverse_load = 20".into(), "reverse_load = 22".into());
    judge(
        &mut figures,
        "80 to 40 Mbit/s in reverse",
        &trial.run(),
        TARGET_MS,
    );
    figures.assert_met();
}

fn on_either_card() {
    let mut figures = Figures::default();
    for card in ["e1000e", "virtio"] {
        for (case, trial) in [("slight", slight(40.0)), ("deep", deep(14.0))] {
            let run = trial.on_cards(card).run();
            judge(&mut figures, &format!("{card}, {case}"), &run, TARGET_MS);
        }
    }
    figures.assert_met();
}

/// The checks then wait and are lost with the data until the fall is found. In a deep fall that can
/// move [`VOICE`] too, but [`BULK`] must still go in time.
fn a_radio_that_does_not_favour_oam() {
    let mut figures = Figures::default();
    for buffer_ms in [5, 200] {
        let keys = format!("oam_priority = false; buffer_ms = {buffer_ms}");
        let run = slight(40.0).with(&keys).run();
        judge(&mut figures, &format!("slight; {keys}"), &run, TARGET_MS);
        let run = deep(14.0).with(&keys).run();
        let is_met = matches!(run.switches_of(BULK)[..], [one] if one.took_ms <= TARGET_MS);
        figures.add(is_met, format!("deep; {keys}: {}", story(&run)));
    }
    figures.assert_met();
}
