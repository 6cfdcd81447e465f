// SPDX-License-Identifier: GPL-2.0

use proptest::prelude::*;
use proto::endpoint::config::{Config, PathConfig};
use proto::endpoint::status::Path::Working;
use proto::endpoint::status::{Defect, PathCounter};
use proto::oam::bfd::Session;
use proto::time::{Nanos, MICROSECOND, SECOND};
use proto::wire::ach::{self, channel};
use proto::wire::bfd::State::{AdminDown, Down, Init, Up};
use proto::wire::bfd::{Diag, Packet};

use crate::pair::{config, End, Pair, A, MS, Z};

fn timed(tx_interval_us: u32, rx_interval_us: u32, multiplier: u32) -> Config {
    Config {
        working: PathConfig {
            tx_interval_us,
            rx_interval_us,
            multiplier,
            ..config().working
        },
        protection: None,
        ..config()
    }
}

fn gaps(end: &End, since: Nanos) -> Vec<Nanos> {
    let checks = end.checks(since);
    checks.windows(2).map(|two| two[1].0 - two[0].0).collect()
}

fn last_check(pair: &Pair, end: usize) -> Packet {
    pair.ends[end].checks(0).last().unwrap().1
}

fn downs(pair: &Pair) -> [u64; 2] {
    [A, Z].map(|end| pair.ends[end].counter(Working, PathCounter::Downs))
}

#[test]
fn every_transition_is_that_of_the_rfc() {
    let from_peer = |state| Packet {
        state,
        detect_mult: 3,
        my_discriminator: 2,
        your_discriminator: 1,
        ..Session::new(&config().working, 2, 0).packet(0)
    };
    let rows = [
        (&[][..], [Down, Init, Up, Down]),
        (&[Down], [Down, Init, Up, Up]),
        (&[Init], [Down, Down, Up, Up]),
    ];
    for (history, row) in rows {
        for (received, expected) in [AdminDown, Down, Init, Up].into_iter().zip(row) {
            let mut session = Session::new(&config().working, 1, 0);
            for &state in history.iter().chain([&received]) {
                session.receive(&from_peer(state), 0);
            }
            assert_eq!(session.state(), expected, "{history:?} then {received}");
            let fell = expected == Down && !history.is_empty();
            assert_eq!(session.diag() == Diag::NEIGHBOR_DOWN, fell);
        }
    }
}

#[test]
fn it_starts_slowly_and_polls_its_way_to_the_configured_rate() {
    let pair = Pair::new();
    let checks = pair.ends[A].checks(0);
    for (_, packet) in &checks {
        let intervals = (packet.desired_min_tx_us, packet.required_min_rx_us);
        let expected = if packet.state == Up { 3333 } else { 1_000_000 };
        assert_eq!(intervals, (expected, expected));
        assert!(!(packet.has(Packet::POLL) && packet.has(Packet::FINAL)));
    }
    assert_eq!(
        (checks[0].1.state, checks[0].1.your_discriminator),
        (Down, 0)
    );
    assert!(checks.iter().any(|(_, packet)| packet.has(Packet::POLL)));
    assert_eq!(last_check(&pair, A).flags, 0);
    let detection = pair.ends[A].monitor(Working).session().unwrap().detection();
    assert_eq!(detection, 9999 * MICROSECOND);
}

#[test]
fn jitter_keeps_to_its_bounds_at_both_ends_of_the_window() {
    for (multiplier, longest) in [(3, SECOND), (1, 900 * MS)] {
        let mut session = Session::new(&timed(3333, 3333, multiplier).working, 7, 0);
        let (mut now, mut seen) = (0, Vec::new());
        for _ in 0..1000 {
            assert!(session.transmit(now).is_some());
            let window = session.window();
            assert!(window.opens - now >= 750 * MS && window.due - now <= longest);
            assert_eq!(session.transmit(window.opens - 1), None);
            seen.push((window.due - now) / MS);
            now = window.due;
        }
        seen.sort_unstable();
        seen.dedup();
        assert!(seen.len() > 40, "{seen:?}");
    }
}

#[test]
fn unequal_ends_agree_on_each_direction() {
    let mut pair = Pair::with([timed(10_000, 50_000, 5), timed(20_000, 3333, 2)]);
    let since = pair.now;
    pair.run(SECOND);
    for (end, interval, detection) in [(A, 10 * MS, 100 * MS), (Z, 50 * MS, 50 * MS)] {
        let end = &pair.ends[end];
        let allowed = interval * 3 / 4..=interval;
        assert!(gaps(end, since).iter().all(|gap| allowed.contains(gap)));
        assert_eq!(
            end.monitor(Working).session().unwrap().detection(),
            detection
        );
    }
}

#[test]
fn silence_is_found_at_the_detection_time_and_told_to_the_peer() {
    let mut pair = Pair::new();
    let last_arrival = pair.ends[A].checks(0).last().unwrap().0 + pair.ends[A].delay[0];
    pair.ends[A].cut[0] = true;
    pair.time(SECOND, |pair| pair.ends[Z].health(Working).failed);
    assert_eq!(pair.now - last_arrival, 9999 * MICROSECOND);
    let told = last_check(&pair, Z);
    assert_eq!((told.state, told.diag), (Down, Diag::TIMEOUT));
    assert_eq!(
        told.your_discriminator,
        last_check(&pair, A).my_discriminator
    );
    pair.run(MS);
    assert!(pair.ends[A].health(Working).has(Defect::RemoteDown));
    assert!(pair.ends[Z].health(Working).has(Defect::LossOfContinuity));
    assert_eq!(pair.ends[Z].group.selector().blocked, [false; 2]);
}

#[test]
fn a_longer_interval_waits_for_the_final() {
    let mut pair = Pair::with([timed(3333, 3333, 3), timed(100_000, 3333, 3)]);
    let since = pair.now;
    pair.ends[Z].cut[0] = true;
    pair.configure(A, &timed(50_000, 3333, 3));
    pair.run(150 * MS);
    assert!(gaps(&pair.ends[A], since)
        .iter()
        .all(|&gap| gap <= 3333 * MICROSECOND));
    assert!(last_check(&pair, A).has(Packet::POLL));
    pair.ends[Z].cut[0] = false;
    pair.run(SECOND);
    assert!(gaps(&pair.ends[A], since).last() >= Some(&(37 * MS)));
    assert_eq!(downs(&pair), [0, 0]);
}

proptest! {
    #![proptest_config(crate::seeded(100))]

    #[test]
    fn no_change_of_intervals_makes_a_session_flap(
        delay in 0..30 * MS,
        changes in prop::collection::vec((0..2usize, 0..4usize, 0..4usize, 2..6u32, 0..200 * MS), 1..12),
    ) {
        const INTERVALS: [u32; 4] = [3333, 10_000, 100_000, 1_000_000];
        let mut pair = Pair::start([timed(3333, 3333, 3); 2]);
        pair.ends.iter_mut().for_each(|end| end.delay[0] = delay);
        pair.run(SECOND);
        for (end, tx, rx, multiplier, pause) in changes {
            pair.configure(end, &timed(INTERVALS[tx], INTERVALS[rx], multiplier));
            pair.run(pause);
        }
        pair.run(6 * SECOND);
        prop_assert_eq!(downs(&pair), [0, 0]);
        let [a, z] = [A, Z].map(|end| pair.ends[end].group.config().working);
        let session = pair.ends[A].monitor(Working).session().unwrap();
        let micros = |us: u32| u64::from(us) * MICROSECOND;
        prop_assert_eq!(session.interval(), Some(micros(a.tx_interval_us.max(z.rx_interval_us))));
        let spacing = a.rx_interval_us.max(z.tx_interval_us);
        prop_assert_eq!(session.detection(), micros(z.multiplier * spacing));
    }
}

#[test]
fn administrative_down_moves_nothing_at_either_end() {
    let mut pair = Pair::new();
    for down in [true, false] {
        pair.act(A, |group, now, io| {
            group.set_admin_down(Working, down, now, io)
        })
        .unwrap();
        pair.run(5 * SECOND);
        let told = [A, Z].map(|end| last_check(&pair, end));
        let expected = match down {
            true => [(AdminDown, Diag::ADMIN_DOWN), (Down, Diag::NEIGHBOR_DOWN)],
            false => [(Up, Diag::NONE); 2],
        };
        assert_eq!(told.map(|packet| (packet.state, packet.diag)), expected);
        for end in &pair.ends {
            assert_eq!(end.health(Working).has(Defect::AdminDown), down);
            assert_eq!(end.io.switches, 0);
        }
    }
}

#[test]
fn a_path_that_broke_while_it_was_not_watched_fails_afterwards() {
    let mut pair = Pair::new();
    for down in [true, false] {
        pair.act(A, |group, now, io| {
            group.set_admin_down(Working, down, now, io)
        })
        .unwrap();
        pair.cut(Working, true);
    }
    pair.time(4 * SECOND, |pair| pair.ends[A].health(Working).failed);
}

#[test]
fn a_peer_that_restarts_is_known_by_its_new_discriminator_at_once() {
    let mut pair = Pair::new();
    let old = last_check(&pair, A).your_discriminator;
    pair.ends[A].group.take_changes();
    pair.restart(Z);
    pair.run(2 * MS);
    let (ours, theirs) = (last_check(&pair, A), last_check(&pair, Z));
    assert_eq!((ours.state, theirs.state), (Up, Up));
    assert_eq!(ours.your_discriminator, theirs.my_discriminator);
    assert_ne!(ours.your_discriminator, old);
    assert!(pair.ends[A].group.take_changes().unwrap().numbering);
}

#[test]
fn a_peer_can_ask_for_no_periodic_packets() {
    let silencers: [fn(&mut Packet); 2] = [
        |packet| packet.required_min_rx_us = 0,
        |packet| packet.flags = Packet::DEMAND,
    ];
    for silence in silencers {
        let mut pair = Pair::new();
        let (mut packet, since) = (last_check(&pair, Z), pair.now + 1);
        silence(&mut packet);
        pair.cut(Working, true);
        for _ in 0..20 {
            pair.inject(A, Working, channel::CC, &packet.emit());
            pair.run(3 * MS);
        }
        assert_eq!(pair.ends[A].checks(since), []);
        packet.flags |= Packet::POLL;
        pair.inject(A, Working, channel::CC, &packet.emit());
        assert_eq!(last_check(&pair, A).flags, Packet::FINAL);
        assert_eq!(last_check(&pair, A).state, Up);
    }
}

#[test]
fn only_the_same_packet_to_a_session_at_rest_is_a_repeat() {
    let mut pair = Pair::new();
    let frame = |channel, packet: Packet| [&ach::emit(channel)[..], &packet.emit()].concat();
    let (same, now) = (frame(channel::CC, last_check(&pair, Z)), pair.now);
    let repeats = |pair: &mut Pair, bytes: &[u8]| pair.ends[A].group.repeat(Working, bytes, now);
    let received = pair.ends[A].counter(Working, PathCounter::RxCc);
    assert!(repeats(&mut pair, &same));
    for bit in 8 * ach::LEN - 16..8 * same.len() {
        let mut changed = same.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        assert!(!repeats(&mut pair, &changed), "bit {bit}");
    }
    assert!(!repeats(&mut pair, &same[..same.len() - 1]));
    assert_eq!(
        pair.ends[A].counter(Working, PathCounter::RxCc),
        received + 1
    );

    let poll = Packet {
        flags: Packet::POLL,
        ..last_check(&pair, Z)
    };
    pair.inject(A, Working, channel::CC, &poll.emit());
    assert!(!repeats(&mut pair, &frame(channel::CC, poll)));
    pair.inject(A, Working, channel::CC, &same[ach::LEN..]);
    assert!(repeats(&mut pair, &same));
    pair.configure(A, &timed(10_000, 10_000, 3));
    assert!(!repeats(&mut pair, &same));
}

#[test]
fn a_group_pulses_only_while_it_is_at_rest() {
    let pulses = |pair: &Pair| pair.ends[A].group.clone().pulse(None, pair.now).is_some();
    assert!(!pulses(&Pair::start([config(); 2])));
    let mut pair = Pair::new();
    assert!(pulses(&pair));
    pair.configure(A, &timed(10_000, 10_000, 3));
    assert!(!pulses(&pair));
    pair.run(SECOND);
    assert!(pulses(&pair));
    pair.cut(Working, true);
    pair.time(SECOND, |pair| !pulses(pair));
    assert!(!pair.ends[A].health(Working).failed);
}

#[test]
fn a_stall_is_not_taken_for_the_peers_death() {
    let mut pair = Pair::new();
    for stall in [9 * MS, 50 * MS, 2 * SECOND] {
        pair.now += stall;
        pair.advance(A);
        pair.advance(Z);
        pair.run(100 * MS);
    }
    assert_eq!(downs(&pair), [0, 0]);
    assert_eq!(pair.ends[A].counter(Working, PathCounter::StallGraces), 3);
}

#[test]
fn stalls_excuse_one_silence_only_once() {
    let mut pair = Pair::new();
    pair.ends[Z].cut[0] = true;
    pair.run(MS);
    for failed in [false, true] {
        pair.now += 50 * MS;
        pair.advance(A);
        assert_eq!(pair.ends[A].health(Working).failed, failed);
    }
}
