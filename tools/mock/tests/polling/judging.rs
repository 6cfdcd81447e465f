// SPDX-License-Identifier: GPL-2.0

//! What a run of polls comes to. The clock is an argument.

use std::time::{Duration, Instant};

use poll::State::{self, Hung, Nonsense, Rebooted, Zero};
use poll::{Health, Sample, Steady};

const NOMINAL: u32 = 100_000;

/// The verdicts on polls, each given as its second, the radio's clock and its rate.
fn judged(polls: &[(u64, Option<u32>, u32)]) -> Vec<(State, Option<u32>)> {
    let (start, mut health) = (Instant::now(), Health::new(Some(NOMINAL)));
    let judge = |&(second, uptime_ticks, rate_kbit): &_| {
        let sample = Sample {
            uptime_ticks,
            rate_kbit,
            ..Sample::default()
        };
        let verdict = health.judge(start + Duration::from_secs(second), &Ok(sample));
        (verdict.state, verdict.trusted_kbit)
    };
    polls.iter().map(judge).collect()
}

const FINE: (State, Option<u32>) = (State::Ok, Some(NOMINAL));

#[test]
fn a_restart_shows_for_a_while_and_a_wrap_does_not() {
    let polls =
        [(0, 9000), (1, 5), (90, 8905), (91, 9005)].map(|(at, ticks)| (at, Some(ticks), NOMINAL));
    let rebooted = (Rebooted, Some(NOMINAL));
    assert_eq!(judged(&polls), [FINE, rebooted, rebooted, FINE]);
    assert_eq!(
        judged(&[(0, Some(u32::MAX - 40), NOMINAL), (1, Some(60), NOMINAL)]),
        [FINE; 2]
    );
}

#[test]
fn zero_is_acted_on_only_after_a_real_rate() {
    let polls = [
        (0, Some(900), 0),
        (1, Some(1000), NOMINAL),
        (2, Some(1100), 0),
        (3, Some(9), 0),
    ];
    assert_eq!(
        judged(&polls),
        [(Zero, None), FINE, (Zero, Some(0)), (Zero, None)]
    );
}

#[test]
fn a_radio_hangs_when_nothing_in_it_moves() {
    let polls = [(0, 7), (29, 7), (30, 7), (31, 8)].map(|(at, ticks)| (at, Some(ticks), NOMINAL));
    assert_eq!(judged(&polls), [FINE, FINE, (Hung, None), FINE]);
    assert_eq!(
        judged(&[(0, None, NOMINAL), (99, None, NOMINAL)]),
        [FINE; 2]
    );
}

#[test]
fn a_wrong_unit_is_nonsense_and_a_deep_fade_is_not() {
    let polls = [NOMINAL / 1000, NOMINAL * 1000, NOMINAL / 100].map(|kbit| (0, None, kbit));
    assert_eq!(
        judged(&polls),
        [(Nonsense, None), (Nonsense, None), (State::Ok, Some(1000))]
    );
}

#[test]
fn a_fall_passes_at_once_a_rise_at_the_third_poll_and_a_wobble_never() {
    let mut steady = Steady::new(Some(1000), 2);
    let polled = [990, 1012, 985, 700, 708, 691, 900, 700, 995, 1003, 990, 0];
    let given = [1000, 1000, 1000, 700, 700, 700, 700, 700, 700, 700, 1000, 0];
    assert_eq!(polled.map(|kbit| steady.take(kbit)), given);

    let mut steady = Steady::new(Some(1000), 2);
    let creeping = [900, 890, 880, 870, 860].map(|kbit| steady.take(kbit));
    assert_eq!(creeping, [900, 900, 880, 880, 860]);
    let mut steady = Steady::new(None, 0);
    assert_eq!([500, 499].map(|kbit| steady.take(kbit)), [500, 499]);
}
