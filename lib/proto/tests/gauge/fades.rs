// SPDX-License-Identifier: GPL-2.0

//! Falls and rises are found.

use proto::balance::uapi::{EventKind, Radio, Reason};
use proto::gauge::Witness;

use crate::hop::{ms, Hop, Traffic};

/// A hop with 5 ms of delay that has been measured in clear weather for a while.
fn settled(nominal: u32, load: u32, seed: u8, prepare: impl Fn(&mut Hop)) -> Hop {
    let mut hop = Hop::new(nominal, load, seed);
    hop.delay = ms(5);
    prepare(&mut hop);
    // Each seed meets the markers at another phase.
    hop.run(ms(700) + u64::from(seed) * 1_370_000);
    assert_eq!(hop.believed(), nominal);
    hop
}

/// Lowers the rate, and gives the time until that is believed.
#[track_caller]
fn fall(hop: &mut Hop, kbit: u32) -> u64 {
    let before = hop.believed();
    hop.rate_kbit = kbit;
    (hop.run_until(ms(1000), |hop| hop.believed() < before)).expect("a fall")
}

/// Of the 60 ms, the end points need 10 to miss their checks and 10 for the way there and back.
/// At 10 Mbit/s one frame is over a millisecond of backlog, and that takes a little longer.
#[test]
fn an_overload_of_a_tenth_or_more_is_found_within_40_ms() {
    for (nominal, rate) in [
        (140_000, 100_000),
        (140_000, 40_000),
        (140_000, 7000),
        (40_000, 20_000),
        (20_000, 10_000),
    ] {
        for (load, buffer) in [
            (rate * 11 / 10, 5),
            (rate * 11 / 10, 200),
            (nominal * 9 / 10, 5),
            (nominal * 9 / 10, 200),
        ] {
            for (seed, traffic) in [
                (1, Traffic::Paced),
                (2, Traffic::Paced),
                (3, Traffic::Streams(3)),
            ] {
                let mut hop = settled(nominal, load, seed, |hop| {
                    (hop.buffer, hop.traffic) = (ms(buffer), traffic)
                });
                let took = fall(&mut hop, rate);
                let case = format!("{load} into {rate}, {buffer} ms, seed {seed}");
                assert!(
                    took <= ms(if rate > 10_000 { 40 } else { 45 }),
                    "{case}: {took}"
                );
                assert!(hop.error() < 3.0, "{case}: {}", hop.believed());
            }
        }
    }
}

#[test]
fn a_small_overload_is_found_before_the_buffer_overflows() {
    for (rate, load) in [(40_000, 40_400), (40_000, 41_200), (10_000, 10_200)] {
        let mut hop = settled(60_000, load, 1, |hop| hop.buffer = ms(5));
        fall(&mut hop, rate);
        hop.run(ms(2000));
        assert!(
            hop.error() < 1.0 && hop.dropped == 0,
            "{load}: {}",
            hop.believed()
        );
    }
}

#[test]
fn bursts_give_the_rate_within_a_second() {
    for (rate, buffer, seed) in [
        (40_000, 5, 1),
        (40_000, 200, 2),
        (10_000, 5, 3),
        (10_000, 200, 4),
    ] {
        let mut hop = settled(2 * rate, rate * 11 / 10, seed, |hop| {
            (hop.buffer, hop.traffic) = (ms(buffer), Traffic::Bursty)
        });
        let took = fall(&mut hop, rate);
        hop.run(ms(1000) - took);
        assert!(hop.error() < 3.0, "{rate}, {buffer} ms: {}", hop.believed());
    }
}

#[test]
fn a_second_fall_is_found_too() {
    let mut hop = settled(140_000, 60_000, 1, |_| ());
    fall(&mut hop, 50_000);
    hop.load_kbit = 33_000;
    hop.run(ms(2000));
    assert!(fall(&mut hop, 30_000) <= ms(40) && hop.error() < 3.0);

    // Trains find one that overloads nothing, and do not overflow the buffer.
    (hop.load_kbit, hop.buffer, hop.dropped) = (2000, ms(5), 0);
    hop.run(ms(2000));
    (hop.rate_kbit, hop.dropped) = (6000, 0);
    assert!(hop.run_until(ms(4000), |hop| hop.error() < 3.0).is_some());
    assert_eq!(hop.dropped, 0);
}

#[test]
fn a_rise_is_found_within_2_s_for_under_1_percent_and_no_frame() {
    for (low, high) in [
        (7000, 140_000),
        (7000, 8000),
        (40_000, 45_000),
        (40_000, 100_000),
        (120_000, 140_000),
    ] {
        for load_percent in [0, 60, 97] {
            let mut hop = settled(140_000, low * 9 / 8, 1, |hop| hop.buffer = ms(5));
            fall(&mut hop, low);
            hop.load_kbit = low / 100 * load_percent;
            hop.run(ms(1000));
            (hop.spent, hop.dropped) = (0, 0);
            hop.run(ms(4000));
            let case = format!("{low} to {high} at {load_percent}%");
            assert!(
                hop.spent * 8 < u64::from(low) * 4000 / 100,
                "{case}: {}",
                hop.spent
            );
            hop.rate_kbit = high;
            let found = |hop: &Hop| hop.error() < if high == 140_000 { 1e-9 } else { 3.0 };
            assert!(
                hop.run_until(ms(2000), found).is_some(),
                "{case}: {}",
                hop.believed()
            );
            assert_eq!(hop.dropped, 0, "{case}");
        }
    }
}

#[test]
fn jitter_only_slows_the_search_for_a_rise() {
    for seed in 1..5 {
        let mut hop = settled(40_000, 23_000, seed, |hop| {
            (hop.jitter, hop.loss) = (ms(1), 0.001)
        });
        assert!(fall(&mut hop, 20_000) < ms(60));
        hop.load_kbit = 12_000;
        hop.run(ms(5000));
        assert!(hop.error() < 10.0, "{}", hop.believed());
        hop.rate_kbit = 40_000;
        assert!(hop
            .run_until(ms(30_000), |hop| hop.believed() == 40_000)
            .is_some());
    }
}

/// Jitter makes each run a draw, so one run says little.
#[test]
fn with_jitter_nearly_every_fall_is_measured_within_3_percent() {
    let mut errors = Vec::new();
    for (nominal, rate, load) in [
        (60_000, 20_000, 37_000),
        (40_000, 20_000, 23_000),
        (140_000, 14_000, 60_000),
    ] {
        for seed in 1..=100 {
            let mut hop = settled(nominal, load, seed, |hop| {
                (hop.jitter, hop.loss, hop.delay) = (ms(1), 0.001, ms(1))
            });
            assert!(fall(&mut hop, rate) < ms(40));
            hop.run(ms(2000));
            errors.push(hop.error());
        }
    }
    errors.retain(|&error| error > 3.0);
    println!("off by more than 3%: {errors:.1?}");
    assert!(errors.len() <= 9 && errors.iter().all(|&error| error < 10.0));
}

#[test]
fn a_buffer_that_was_full_from_the_start_is_found() {
    for buffer in [5, 200] {
        let mut hop = Hop::new(40_000, 25_000, 1);
        (hop.rate_kbit, hop.buffer, hop.witness) = (20_000, ms(buffer), None);
        hop.run(ms(2000));
        hop.witness = Some(Witness::new(2));
        assert!(
            hop.run_until(ms(2000), |hop| hop.error() < 3.0).is_some(),
            "{buffer}"
        );
    }
}

#[test]
fn a_full_buffer_is_found_on_a_slow_hop_whatever_its_traffic() {
    let is_found = |&seed: &u8| {
        let mut hop = Hop::new(10_000, 6000 + 5 * u32::from(seed), seed);
        (hop.rate_kbit, hop.buffer, hop.witness) = (5000, ms(15 + u64::from(seed % 11)), None);
        (hop.traffic, hop.oam_kbit) = (
            Traffic::Streams(1 + u64::from(seed % 3)),
            100 * u32::from(seed % 5),
        );
        hop.run(ms(1000 + 7 * u64::from(seed)));
        hop.witness = Some(Witness::new(2));
        hop.run_until(ms(3000), |hop| hop.error() < 3.0).is_some()
    };
    let missed = Vec::from_iter((0..255).filter(|seed| !is_found(seed)));
    assert_eq!(missed, []);
}

#[test]
fn a_far_end_that_goes_or_restarts_takes_the_finding_with_it() {
    for witness in [None, Some(2)] {
        let mut hop = settled(40_000, 25_000, 1, |_| ());
        fall(&mut hop, 20_000);
        hop.witness = witness.map(Witness::new);
        let is_silent = |hop: &Hop| hop.balancer.figures().belief.radio == Radio::Silent;
        assert!(hop.run_until(ms(1300), is_silent).is_some());
        assert_eq!(hop.believed(), 40_000);
        assert_eq!(
            hop.reasons(EventKind::Measure),
            [Reason::FarEndHeard, Reason::FarEndLost]
        );
    }
}

#[test]
fn a_host_that_is_slower_than_its_radio_does_not_keep_a_fade_for_ever() {
    let mut hop = settled(40_000, 25_000, 1, |hop| hop.send_time = 300_000);
    fall(&mut hop, 20_000);
    (hop.rate_kbit, hop.load_kbit) = (40_000, 1000);
    hop.run(ms(20_000));
    assert!(hop.believed() < 30_000);
    hop.run(ms(15_000));
    assert_eq!(hop.believed(), 40_000);
}

#[test]
fn a_fade_under_a_quiet_link_costs_little_and_is_found_when_a_load_starts() {
    let mut hop = settled(140_000, 500, 1, |_| ());
    (hop.rate_kbit, hop.spent) = (7000, 0);
    hop.run(ms(4000));
    assert!(hop.spent * 8 < 7000 * 4000 / 100, "{}", hop.spent);
    hop.load_kbit = 20_000;
    assert!(hop.run_until(ms(80), |hop| hop.error() < 3.0).is_some());
}
