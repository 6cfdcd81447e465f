// SPDX-License-Identifier: GPL-2.0

//! How well the shaper follows the radio's true rate, down and up, and what that costs.
//!
//! A shaper that is too slow leaves the radio idle, and one that is too fast fills its buffer.

use std::ops::Range;

use testing::scenario::{Protection, Run};
use testing::{host, Target, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    let long = [
        host(with_bursty_traffic_and_tcp),
        host(with_delay_and_each_buffer),
        host(at_low_and_high_rates),
        host(with_loss_and_jitter),
        host(on_either_card),
        host(with_different_rates_each_way),
        host(probing_costs_under_1_percent_and_no_frame),
    ];
    let usual = [host(a_fall_and_a_rise_are_followed)];
    let long = long.map(|test| test.target(Target::Long));
    usual.into_iter().chain(long).collect()
}

/// How close the estimate must be, and how soon after a fall.
const ERROR_PERCENT: f64 = 3.0;
const SETTLED_S: f64 = 1.0;
/// How soon a rise must be found.
const RISE_WITHIN_S: f64 = 2.0;
/// The shaper runs at this share of the estimate.
const SHAPED: f64 = 0.995;
/// A wait in the radio is a backlog from this length on, and is read over this time.
const BACKLOG_MS: f64 = 3.0;
const GLANCE_S: f64 = 0.02;
/// The time over which a rate is read from the wire.
const WINDOW_S: f64 = 0.2;
const RISE_S: f64 = FALL_S + SETTLED_S + 2.0 * WINDOW_S;
const END_S: f64 = RISE_S + RISE_WITHIN_S + 2.0 * WINDOW_S;

/// The estimate as a percentage of a radio's rate: what it carried, and what its backlog gained.
/// There is none while the backlog stands at its longest, since the radio may then be dropping.
fn estimate(run: &Run, radio: usize, seconds: Range<f64>) -> Option<f64> {
    let radio = &run.series.radios[radio];
    let bin = |time: f64| (time / run.series.bin_s).round() as usize;
    let longest = |waits: &[f32]| f64::from(waits.iter().copied().fold(0.0, f32::max));
    let wait_ms = |at_s: f64| longest(&radio.radio_queue_ms[bin(at_s - GLANCE_S)..bin(at_s)]);
    let (first, last) = (wait_ms(seconds.start), wait_ms(seconds.end));
    let is_full = last > BACKLOG_MS.max(0.97 * longest(&radio.radio_queue_ms));
    let gained = (last - first) / 1e3 / (seconds.end - seconds.start);
    let used = run.mean(&radio.air_mbit, seconds.clone()) / run.mean(&radio.rate_mbit, seconds);
    (!is_full).then_some(100.0 * (used + gained) / SHAPED)
}

fn is_close(estimate: Option<f64>) -> bool {
    estimate.is_some_and(|percent| (percent - 100.0).abs() <= ERROR_PERCENT)
}

fn judge_fall(figures: &mut Figures, case: &str, run: &Run, radio: usize) {
    let found = estimate(run, radio, FALL_S + SETTLED_S..RISE_S);
    let shown = found.map_or("too high".into(), |percent| format!("{percent:.1}%"));
    figures.add(
        is_close(found),
        format!("{case}: a second after the fall, the estimate is {shown}"),
    );
}

/// A radio that falls, and then rises to another rate, under a load that fills it throughout.
fn down_and_up([clear, faded, risen]: [f64; 3]) -> Trial {
    let mut trial = Trial::fall(END_S, [clear, faded], 1.05 * risen).only_shaping();
    trial.rates.push((RISE_S, risen));
    trial
}

fn judge(figures: &mut Figures, case: &str, trial: Trial) {
    const STEP_S: f64 = 0.02;
    let run = trial.run();
    judge_fall(figures, case, &run, 0);
    let steps = (0..).map(|step| f64::from(step) * STEP_S);
    let is_found = |after_s: &f64| {
        let from = RISE_S + after_s;
        is_close(estimate(&run, 0, from..from + WINDOW_S))
    };
    let found = steps
        .take_while(|&after_s| after_s <= RISE_WITHIN_S)
        .find(is_found);
    let last = estimate(&run, 0, END_S - 2.0 * WINDOW_S..END_S);
    figures.add(
        found.is_some() && is_close(last),
        format!("{case}: the rise is followed after {found:.2?} s, to {last:.1?}%"),
    );
}

fn judge_each<S: AsRef<str>>(cases: impl IntoIterator<Item = (S, Trial)>) {
    let mut figures = Figures::default();
    for (case, trial) in cases {
        judge(&mut figures, case.as_ref(), trial);
    }
    figures.assert_met();
}

/// The rates of most cases, in Mbit/s.
const USUAL: [f64; 3] = [60.0, 20.0, 35.0];

fn a_fall_and_a_rise_are_followed() {
    judge_each([("paced", down_and_up(USUAL))]);
}

fn with_bursty_traffic_and_tcp() {
    judge_each(["bursty", "tcp"].map(|traffic| {
        let mut trial = down_and_up(USUAL);
        // Bursts fill the link only if their mean is well above its rate.
        trial.offered = 1.3 * USUAL[2];
        (trial.voice, trial.bulk_keys) = (2.0, format!("traffic = '{traffic}'"));
        (traffic, trial)
    }));
}

fn with_delay_and_each_buffer() {
    let cases = [
        "delay_ms = 5; buffer_ms = 5",
        "delay_ms = 5; buffer_ms = 200",
    ];
    judge_each(cases.map(|keys| (keys, down_and_up(USUAL).with(keys))));
}

fn at_low_and_high_rates() {
    let cases = [
        [10.0, 4.0, 10.0],
        [140.0, 14.0, 140.0],
        [200.0, 100.0, 150.0],
    ];
    judge_each(cases.map(|rates| (format!("{rates:?} Mbit/s"), down_and_up(rates))));
}

/// Jitter hides much of a rise from a short train, so the rise misses its target and only begins.
fn with_loss_and_jitter() {
    let keys = "loss_percent = 0.1; jitter_ms = 1";
    let (run, mut figures) = (down_and_up(USUAL).with(keys).run(), Figures::default());
    judge_fall(&mut figures, keys, &run, 0);
    let last = estimate(&run, 0, END_S - WINDOW_S..END_S);
    let unrisen = 100.0 * USUAL[1] / USUAL[2] + ERROR_PERCENT;
    figures.add(
        last.is_some_and(|percent| (unrisen..100.0 + ERROR_PERCENT).contains(&percent)),
        format!(
            "{keys}: {:.1} s after the rise, the estimate is {last:.1?}%",
            END_S - RISE_S
        ),
    );
    figures.assert_met();
}

fn on_either_card() {
    judge_each(["e1000e", "virtio"].map(|card| (card, down_and_up(USUAL).on_cards(card))));
}

fn with_different_rates_each_way() {
    let mut trial = Trial::fall(RISE_S, [60.0, 30.0], 35.0)
        .only_shaping()
        .with(format!("reverse_rates = [[0, 60], [{FALL_S}, 12]]"));
    trial.bulk_keys = "reverse_load = 15".into();
    let (run, mut figures) = (trial.run(), Figures::default());
    judge_fall(&mut figures, "30 Mbit/s forward", &run, 0);
    judge_fall(&mut figures, "12 Mbit/s back", &run, 1);
    figures.assert_met();
}

/// A long fade behind a short buffer, in which what stays nearly fills the radio.
fn judge_cost(figures: &mut Figures, faded: f64) {
    const DURATION_S: f64 = 10.0;
    /// The fall has been dealt with by then.
    const CALM_S: f64 = FALL_S + 0.2;
    let mut trial =
        Trial::fall(DURATION_S, [2.0 * faded, faded], 1.2 * faded).with("buffer_ms = 5");
    trial.voice = 0.9 * faded;
    let run = trial.run();
    let costs = run
        .lab()
        .radios
        .values()
        .map(|radio| radio.measuring_percent);
    let cost = costs
        .map(|cost| cost.expect("frames of measurement"))
        .fold(0.0, f64::max);
    let lost = lost_after(&run, VOICE, CALM_S);
    figures.add(
        cost < 1.0 && lost == 0 && run.moves() == [(BULK, Protection)],
        format!("in a fade to {faded} Mbit/s, measurement takes {cost:.2}% and {lost} frames"),
    );
}

fn probing_costs_under_1_percent_and_no_frame() {
    let mut figures = Figures::default();
    for faded in [8.0, 25.0, 70.0] {
        judge_cost(&mut figures, faded);
    }
    figures.assert_met();
}
