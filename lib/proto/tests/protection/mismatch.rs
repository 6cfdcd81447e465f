// SPDX-License-Identifier: GPL-2.0

//! Ends that are configured differently raise an alarm, and deliver every frame once.

use proto::endpoint::config::{Config, Mode, Mode::*, Protocol, Protocol::*};
use proto::endpoint::group::Refused;
use proto::endpoint::status::{Alarm, Alarm::*, Path, State};
use proto::time::{Nanos, SECOND};

use crate::end::{config, usual, End, SPEAKING, WTR};
use crate::pair::{Pair, A, Z};

/// A little more than 3.5 slow intervals.
const SILENCE: Nanos = 18 * SECOND;

fn alarms(pair: &Pair) -> [Vec<Alarm>; 2] {
    pair.ends.each_ref().map(End::alarms)
}

/// The traffic flows at rest, through a failure of each path, and after each.
#[track_caller]
fn assert_survives(pair: &mut Pair) {
    let configs = (pair.ends.each_ref()).map(|end| (end.config.protocol, end.config.mode));
    assert!(pair.delivers(), "{configs:?}");
    for &path in Path::ALL {
        for cut in [true, false] {
            pair.cut(path, cut);
            assert!(pair.delivers(), "{configs:?}, {path} cut: {cut}");
            pair.run(3 * WTR);
            assert!(pair.delivers(), "{configs:?}, {path} cut: {cut}, later");
        }
    }
    assert_eq!(pair.selected(), [Path::Working; 2], "{configs:?}");
}

/// Checks the alarms and the traffic, and that both are well as soon as Z is set as A is.
#[track_caller]
fn check(configs: [Config; 2], expected: [Alarm; 2]) {
    let mut pair = Pair::with(configs);
    assert!(pair.delivers());
    pair.run(SILENCE);
    assert_eq!(alarms(&pair), expected.map(|it| vec![it]));
    assert_survives(&mut pair);

    pair.ends[Z].configure(configs[A]);
    pair.run(if configs[A].protocol == Y1720 {
        SILENCE
    } else {
        6 * SECOND
    });
    assert_eq!(alarms(&pair), [[]; 2]);
    assert_survives(&mut pair);
}

fn alarm_of(own: Protocol, peer: Protocol) -> Alarm {
    match (own, peer) {
        (Psc, PscAps) | (PscAps, Psc) => CapabilitiesMismatch,
        (_, Y1720) => PscSilent,
        _ => ProtocolMismatch,
    }
}

#[test]
fn every_two_protocols() {
    for &a in Protocol::ALL {
        for &z in Protocol::ALL.iter().filter(|&&z| z != a) {
            for mode in [OneToOne, OnePlusOne] {
                let configs = [a, z].map(|it| config(it, mode, true));
                check(configs, [alarm_of(a, z), alarm_of(z, a)]);
            }
        }
    }
}

#[test]
fn two_protocols_with_two_kinds_of_bridge() {
    for [a, z] in [[Psc, Aps], [Aps, Psc], [PscAps, Aps], [Aps, PscAps]] {
        check(
            [usual(a), config(z, OnePlusOne, true)],
            [ProtocolMismatch; 2],
        );
    }
}

#[test]
fn every_two_types() {
    const MODES: [Mode; 3] = [OneToOne, OnePlusOne, Unidirectional];
    for protocol in SPEAKING {
        for a in MODES {
            for z in MODES.into_iter().filter(|&z| z != a) {
                check(
                    [a, z].map(|it| config(protocol, it, true)),
                    [TypeMismatch; 2],
                );
            }
        }
    }
}

#[test]
fn a_bidirectional_end_falls_back_to_unidirectional_switching() {
    for protocol in SPEAKING {
        let mut pair =
            Pair::with([OnePlusOne, Unidirectional].map(|it| config(protocol, it, true)));
        pair.give(Z, "SF-W");
        assert_eq!(pair.selected(), [Path::Working, Path::Protection]);
        assert_eq!(pair.ends[A].give("EXER"), Err(Refused::Unsupported));
    }
}

#[test]
fn revertive_and_not() {
    for protocol in SPEAKING {
        let configs = [true, false].map(|it| config(protocol, OneToOne, it));
        check(configs, [RevertiveMismatch; 2]);
    }
}

#[test]
fn another_channel_or_level() {
    let (mut channel, mut level) = (usual(Aps), usual(Aps));
    (channel.oam_channel, level.oam_level) = (0x7ffa, 3);
    check([usual(Aps), channel], [ChannelMismatch; 2]);
    check([usual(Aps), level], [LevelMismatch; 2]);
}

#[test]
fn crossed_paths() {
    for protocol in SPEAKING {
        let mut pair = Pair::start([usual(protocol); 2]);
        pair.crossed = true;
        pair.run(SECOND);
        assert_eq!(alarms(&pair), [[PscOnWorking]; 2]);
        assert_survives(&mut pair);
    }
}

/// RFC 7271 section 12. Only a failure of the path in use still moves the traffic.
#[test]
fn a_failure_of_protocol_stops_switching() {
    for protocol in SPEAKING {
        for peer in [usual(Psc), usual(Y1720), config(protocol, OnePlusOne, true)] {
            let mut pair = Pair::with([usual(protocol), peer]);
            pair.run(SILENCE);
            for command in ["FS", "MS-P", "EXER"] {
                assert!(pair.ends[A].give(command).is_err(), "{command}");
            }
            pair.give(A, "SD-W");
            pair.give(Z, "SF-W");
            assert_eq!(pair.states()[A], State::Normal);
            assert!(!pair.ends[A].protection.duplicates());
        }
    }
}

#[test]
fn a_silent_peer_keeps_the_traffic_on_protection_but_not_on_a_path_that_fails() {
    for protocol in SPEAKING {
        for (command, state) in [
            ("FS", State::ForcedRemote),
            ("LO", State::WorkingFailedLocal),
        ] {
            let mut pair = Pair::with([usual(protocol); 2]);
            pair.give(Z, command);
            pair.lose[Z] = usize::MAX;
            pair.run(17 * SECOND);
            assert_eq!(pair.ends[A].alarms(), []);
            pair.run(SECOND);
            assert_eq!(pair.ends[A].alarms(), [PscSilent]);
            assert!(pair.delivers());
            pair.give(A, "SF-W");
            assert_eq!(pair.states()[A], state);
        }
    }
}

#[test]
fn ends_that_both_revert_never_stay_on_protection() {
    for protocol in SPEAKING {
        let mut pair = Pair::with([config(protocol, OneToOne, false), usual(protocol)]);
        pair.give(A, "SF-W");
        pair.give(A, "SFc-W");
        // The wait ends before the peer has heard of it.
        pair.ends[A].configure(usual(protocol));
        pair.give(A, "OC");
        pair.run(SILENCE + WTR);
        assert_eq!(pair.selected(), [Path::Working; 2], "{protocol}");
        assert!(pair.delivers(), "{protocol}");
    }
}
