// SPDX-License-Identifier: GPL-2.0

//! BFD, CV and fault messages, as they are seen on the wire.

use std::collections::BTreeMap;

use lab::guest::*;
use proto::endpoint::config::Config;
use proto::time::Nanos;
use proto::wire::ach::channel;
use proto::wire::bfd::{Diag, Packet, State};
use testing::{guest, Test};

use super::rig::*;

pub fn tests() -> Vec<Test> {
    vec![
        guest(packets_are_jittered_and_silence_is_found_in_three_intervals).not_on_debug(),
        guest(many_sessions_send_together_and_each_keeps_its_jitter).not_on_debug(),
        guest(intervals_change_on_a_live_session_without_a_flap)
            .also_on_cards()
            .not_on_debug(),
        guest(administrative_down_is_told_and_moves_nothing).also_on_cards(),
        guest(discarded_frames_move_only_a_counter),
        guest(a_misconnected_lsp_is_found_and_blocked).also_on_cards(),
        guest(loss_of_carrier_is_signal_fail_without_waiting_for_bfd),
        guest(ais_with_link_down_switches_without_waiting_for_bfd).also_on_cards(),
    ]
}

fn timed(tx_interval_us: u32, rx_interval_us: u32, multiplier: u32) -> Config {
    let mut config = config();
    config.working.tx_interval_us = tx_interval_us;
    config.working.rx_interval_us = rx_interval_us;
    config.working.multiplier = multiplier;
    config
}

/// The shortest and the longest gap.
fn gaps(checks: &[(Nanos, Packet)]) -> (Nanos, Nanos) {
    let gaps = checks.windows(2).map(|two| two[1].0 - two[0].0);
    (gaps.clone().min().unwrap(), gaps.max().unwrap())
}

fn packets_are_jittered_and_silence_is_found_in_three_intervals() {
    let rig = Rig::new(&config());
    let (from_a, from_z) = (rig.z.ns.socket("working"), rig.a.ns.socket("working"));
    sleep(secs(1));
    let (shortest, longest) = gaps(&checks(&from_a));
    assert!((us(2499)..us(2750)).contains(&shortest), "{shortest}");
    assert!((us(3150)..=us(3333)).contains(&longest), "{longest}");

    rig.a.cut("working");
    sleep(ms(30));
    let last_heard = checks(&from_a).last().unwrap().0;
    let told = checks(&from_z);
    let (at, down) = told.iter().find(|it| it.1.state == State::Down).unwrap();
    assert_eq!(down.diag, Diag::TIMEOUT);
    assert!(
        (us(9999)..us(10_100)).contains(&(at - last_heard)),
        "{}",
        at - last_heard
    );
}

fn many_sessions_send_together_and_each_keeps_its_jitter() {
    const GROUPS: usize = 12;
    let rig = Rig::bare();
    for group in 0..GROUPS as u32 {
        let config = on_both_paths(config(), |path| {
            (path.label_in, path.label_out) = (1000 + group, 1000 + group);
            (path.tx_interval_us, path.rx_interval_us) = (10_000, 10_000);
        });
        for end in [&rig.a, &rig.z] {
            end.ns.sh(format!("ip link add pw{group} up type mpls_tp"));
            end.try_set(&format!("pw{group}"), &config).unwrap();
        }
    }
    let tap = rig.z.ns.socket("working");
    sleep(secs(2));
    tap.drain();
    sleep(secs(1));
    let all = checks(&tap);
    let mut sessions = BTreeMap::<u32, Vec<_>>::new();
    for &check in &all {
        let session = sessions.entry(check.1.my_discriminator).or_default();
        session.push(check);
    }
    assert_eq!(sessions.len(), GROUPS);
    for (shortest, longest) in sessions.values().map(|checks| gaps(checks)) {
        assert!((us(7500)..us(8000)).contains(&shortest), "{shortest}");
        assert!((us(9500)..=ms(10)).contains(&longest), "{longest}");
    }
    let bursts = all.chunk_by(|one, next| next.0 - one.0 < us(100)).count();
    assert!(
        bursts * GROUPS < all.len() * 3 / 2,
        "{bursts} {}",
        all.len()
    );
}

fn intervals_change_on_a_live_session_without_a_flap() {
    let rig = Rig::with(&config(), &timed(10_000, 3333, 5));
    let (from_a, from_z) = (rig.z.ns.socket("working"), rig.a.ns.socket("working"));
    for (a, expected) in [
        (timed(100_000, 20_000, 2), [ms(100), ms(20)]),
        (timed(1000, 1000, 3), [us(3333), ms(10)]),
    ] {
        rig.a.set(&a);
        sleep(ms(300));
        for (tap, flag) in [(&from_a, Packet::POLL), (&from_z, Packet::FINAL)] {
            let during = checks(tap);
            assert!(during.iter().all(|it| it.1.state == State::Up));
            assert!(during.iter().any(|it| it.1.has(flag)));
        }
        sleep(ms(500));
        for (tap, interval) in [&from_a, &from_z].into_iter().zip(expected) {
            let (shortest, longest) = gaps(&checks(tap));
            assert!(
                shortest >= interval * 3 / 4 && longest <= interval,
                "{shortest} {longest}"
            );
        }
    }
    assert_eq!(rig.a.working().detection_us, Some(50_000));
    assert_eq!(rig.z.working().counters["downs"], 0);
}

fn administrative_down_is_told_and_moves_nothing() {
    let rig = Rig::new(&config());
    let tap = rig.z.ns.socket("working");
    for (word, told) in [
        ("down", (State::AdminDown, Diag::ADMIN_DOWN)),
        ("up", (State::Up, Diag::NONE)),
    ] {
        rig.a.ns.sh(format!("mwlb admin pw0 working {word}"));
        sleep(ms(1500));
        let (_, last) = *checks(&tap).last().unwrap();
        assert_eq!((last.state, last.diag), told);
        rig.assert_on("working");
    }
    assert_eq!(rig.z.status().counters["switches"], 0);
}

fn discarded_frames_move_only_a_counter() {
    let rig = Rig::new(&config());
    let wire = rig.a.ns.socket("working");
    let tap = rig.z.ns.socket("working");
    sleep(ms(100));
    // If it were accepted, it would take the session down.
    let down = Packet {
        state: State::Down,
        ..checks(&tap).last().unwrap().1
    };
    let changed = |changes: &[(usize, u8)]| {
        let mut frame = oam_frame(channel::CC, &down.emit());
        changes.iter().for_each(|&(at, value)| frame[at] = value);
        frame
    };
    let cc = |packet: Packet| oam_frame(channel::CC, &packet.emit());
    let nameless = Packet {
        state: State::Up,
        your_discriminator: 0,
        ..down
    };
    let stranger = Packet {
        your_discriminator: !down.your_discriminator,
        ..down
    };
    let cases = [
        ("version", changed(&[(22, 0x11)])),
        ("malformed", changed(&[(22, 0x20)])),
        ("channel", changed(&[(25, 0x21)])),
        ("version", changed(&[(26, 0x40)])),
        ("malformed", changed(&[(27, 0x41)])),
        ("malformed", changed(&[(28, 0)])),
        ("malformed", changed(&[(29, 23)])),
        ("malformed", changed(&[(29, 25)])),
        ("malformed", changed(&[(30, 0), (31, 0), (32, 0), (33, 0)])),
        ("malformed", cc(nameless)),
        ("discriminator", cc(stranger)),
        (
            "authentication",
            [changed(&[(27, 0x44), (29, 28)]), vec![1, 4, 0, 0]].concat(),
        ),
        ("truncated", cc(down)[..49].to_vec()),
        ("malformed", oam_frame(channel::CV, &down.emit())),
        ("version", oam_frame(channel::FAULT, &hex("20010201 00"))),
        ("label", labelled("003e81ff", &customer_frame(1, 60))),
        (
            "label",
            labelled("003e80ff 007d11ff 00000000", &customer_frame(1, 60)),
        ),
        (
            "channel",
            labelled("003e80ff 007d01ff 10000022", &down.emit()),
        ),
        ("truncated", data_frame(0, &[0; 13])),
    ];
    let drops = || -> BTreeMap<String, u64> {
        let counters = rig.z.working().counters.into_iter();
        counters
            .filter(|(name, _)| name.ends_with("drops") || name == "downs")
            .collect()
    };
    let (mut expected, sink) = (drops(), rig.z.customer());
    for (reason, frame) in cases {
        wire.send(&frame);
        *expected.get_mut(&format!("rx_{reason}_drops")).unwrap() += 1;
        assert_eq!(drops(), expected, "{frame:02x?}");
    }
    assert_eq!(sink.drain(), []);
    assert!(checks(&wire).iter().all(|it| it.1.state == State::Up));
    wire.send(&cc(down));
    assert_eq!(drops()["downs"], 1);
}

fn a_misconnected_lsp_is_found_and_blocked() {
    let unprotected = |local, remote| Config {
        protection: None,
        ..named(local, remote)
    };
    let rig = Rig::with(&unprotected(1, 2), &unprotected(2, 1));
    let (tap, source, sink) = (
        rig.a.ns.socket("working"),
        rig.a.customer(),
        rig.z.customer(),
    );
    let passes = || {
        source.send(&customer_frame(1, 60));
        sleep(ms(5));
        numbers(&sink) == [1]
    };
    assert!(passes());
    rig.a.set(&unprotected(3, 2));
    sleep(ms(1500));
    assert!(!passes());
    assert_eq!(rig.z.working().defects, ["misconnected"]);
    let (_, told) = *checks(&tap).last().unwrap();
    assert_eq!((told.state, told.diag), (State::Down, Diag::MISCONNECTED));

    rig.a.set(&unprotected(1, 2));
    sleep(secs(2));
    assert!(!passes());
    rig.settle();
    assert!(passes());
}

/// BFD alone would take three seconds.
fn slow() -> Config {
    timed(1_000_000, 1_000_000, 3)
}

fn loss_of_carrier_is_signal_fail_without_waiting_for_bfd() {
    let rig = Rig::new(&slow());
    rig.a.ns.sh("ip link set working down");
    sleep(ms(20));
    for end in [&rig.a, &rig.z] {
        assert_eq!(end.working().defects, ["port-down"]);
        assert_eq!(end.status().active, "protection");
    }
    let carrier = || rig.z.ns.number("/sys/class/net/pw0/carrier");
    assert_eq!(carrier(), 1);
    rig.a.ns.sh("ip link set protection down");
    wait_until("no carrier", secs(2), || carrier() == 0);
    rig.a
        .ns
        .sh("ip link set working up; ip link set protection up");
    rig.settle();
    rig.assert_on("working");
}

fn ais_with_link_down_switches_without_waiting_for_bfd() {
    let rig = Rig::new(&slow());
    let wire = rig.a.ns.socket("working");
    let ais = |flags| {
        let message = hex(&format!("1001{flags}14 0a 0108 c0000209 00000003"));
        wire.send(&oam_frame(channel::FAULT, &message));
    };
    ais("00");
    rig.assert_on("working");
    ais("02");
    assert_eq!(rig.a.status().active, "protection");
    assert_eq!(checks(&wire).last().unwrap().1.diag, Diag::PATH_DOWN);
    sleep(secs(3));
    rig.assert_on("protection");
    ais("03");
    rig.settle();
    rig.assert_on("working");
}
