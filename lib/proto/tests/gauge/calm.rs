// SPDX-License-Identifier: GPL-2.0

//! What is not a fade is not taken for one.

use proto::balance::uapi::{EventKind, Reason};

use crate::hop::{ms, Hop, Traffic};

#[track_caller]
fn assert_no_fall(hop: &Hop, case: impl std::fmt::Debug) {
    assert!(hop
        .reasons(EventKind::Measure)
        .contains(&Reason::FarEndHeard));
    assert!(
        !hop.reasons(EventKind::Rate).contains(&Reason::RateFell),
        "{case:?}"
    );
}

#[test]
fn an_hour_of_loss_jitter_and_drift_shows_no_fall() {
    let mut hop = Hop::new(8000, 7000, 1);
    (hop.jitter, hop.loss, hop.far_ppm, hop.traffic) = (ms(1), 0.001, 100, Traffic::Streams(2));
    hop.run(ms(3_600_000));
    assert_no_fall(&hop, "an hour");
    assert_eq!(hop.reasons(EventKind::Measure), [Reason::FarEndHeard]);
    assert!(hop.spent * 8 < 8000 * 3_600_000 / 100, "{}", hop.spent);
}

#[test]
fn nor_does_any_traffic_on_a_worse_hop() {
    for (nominal, seconds) in [(140_000, 8), (20_000, 40)] {
        for traffic in [Traffic::Paced, Traffic::Streams(8), Traffic::Bursty] {
            for (load, jitter, loss, ppm) in [
                (95, 1, 0.001, -100),
                (95, 2, 0.001, 100),
                (120, 1, 0.001, 0),
                (60, 0, 0.05, 0),
            ] {
                let mut hop = Hop::new(nominal, nominal * load / 100, 2);
                (hop.traffic, hop.jitter, hop.loss, hop.far_ppm) = (traffic, ms(jitter), loss, ppm);
                hop.run(ms(1000 * seconds));
                assert_no_fall(&hop, (nominal, traffic, load, jitter, loss));
            }
        }
    }
}

#[test]
fn a_cut_of_any_length_is_no_fade() {
    for traffic in [Traffic::Paced, Traffic::Bursty] {
        let mut hop = Hop::new(40_000, 30_000, 1);
        (hop.traffic, hop.delay) = (traffic, ms(2));
        for cut in [1, 3, 5, 8, 12, 20, 50, 300, 2000] {
            hop.run(ms(700));
            hop.is_cut = true;
            hop.run(ms(cut));
            hop.is_cut = false;
        }
        hop.run(ms(1000));
        assert_no_fall(&hop, traffic);
    }
}

#[test]
fn a_longer_path_and_a_quiet_link_are_no_fade() {
    let mut hop = Hop::new(40_000, 30_000, 1);
    for (delay, load) in [(0, 30_000), (3, 30_000), (20, 10_000), (1, 0), (6, 39_000)] {
        (hop.delay, hop.load_kbit) = (ms(delay), load);
        hop.run(ms(3000));
    }
    assert_no_fall(&hop, "steps");
}

#[test]
fn a_sender_whose_timer_stalls_sees_no_fade() {
    let mut hop = Hop::new(140_000, 120_000, 1);
    (hop.jitter, hop.delay) = (ms(1), ms(1));
    for stall in (8..60).step_by(2) {
        hop.run(ms(150));
        hop.stalled_until = hop.now + ms(stall);
    }
    assert_no_fall(&hop, "stalls");
}

#[test]
fn a_backlog_of_the_ports_own_oam_is_not_the_radios() {
    for oam_kbit in [11_000, 30_000] {
        let mut hop = Hop::new(10_000, 5000, 1);
        hop.run(ms(1000));
        hop.oam_kbit = oam_kbit;
        hop.run(ms(200));
        hop.oam_kbit = 0;
        hop.run(ms(1000));
        assert_no_fall(&hop, oam_kbit);
    }
}
