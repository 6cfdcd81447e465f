// SPDX-License-Identifier: GPL-2.0

//! Two ends whose messages are lost, or cross.

use proto::endpoint::config::{Mode, Protocol};
use proto::endpoint::status::{Alarm, Path, State};
use proto::time::SECOND;

use crate::end::{config, usual, MS, SPEAKING, WTR};
use crate::pair::{Pair, A, Z};

/// A request, what ends it, and whether it takes the traffic to the protection path.
const REQUESTS: [(&str, &str, bool); 9] = [
    ("LO", "OC", false),
    ("SF-P", "SFDc", false),
    ("FS", "OC", true),
    ("SF-W", "SFDc", true),
    ("SD-W", "SFDc", true),
    ("SD-P", "SFDc", false),
    ("MS-P", "OC", true),
    ("MS-W", "OC", false),
    ("EXER", "OC", false),
];

#[track_caller]
fn assert_agreed(pair: &Pair) {
    let stories = [A, Z].map(|end| pair.story(end));
    assert_eq!(pair.selected()[A], pair.selected()[Z], "{stories:?}");
    assert!(pair.delivers(), "{stories:?}");
    assert_eq!(pair.ends.each_ref().map(|end| end.alarms()), [[]; 2]);
}

#[test]
fn the_third_message_of_a_burst_is_enough() {
    for protocol in SPEAKING {
        for (request, _, moves) in REQUESTS {
            let mut pair = Pair::with([usual(protocol); 2]);
            pair.lose = [2; 2];
            pair.give(A, request);
            assert_agreed(&pair);
            assert_eq!(pair.ends[Z].is_on_protection(), moves);
            assert_ne!(pair.states()[Z], State::Normal);
        }
    }
}

#[test]
fn a_lost_burst_is_an_alarm_until_the_next_message() {
    for protocol in SPEAKING {
        let mut pair = Pair::with([usual(protocol); 2]);
        pair.lose[A] = 3;
        pair.give(A, "FS");
        pair.run(19 * MS);
        assert_eq!(pair.ends[A].alarms(), []);
        pair.run(MS);
        assert_eq!(pair.ends[A].alarms(), [Alarm::PathMismatch]);
        assert!(pair.ends[A].protection.takes_both());
        pair.run(5 * SECOND);
        assert_eq!(pair.states(), [State::ForcedLocal, State::ForcedRemote]);
        assert_agreed(&pair);
    }
}

/// Every two requests, made at the two ends at once and withdrawn at once, with the bursts of each
/// step lost or not.
#[test]
fn the_ends_agree_after_any_two_requests_that_cross() {
    let pairs = REQUESTS.iter().flat_map(|a| REQUESTS.map(|z| (*a, z)));
    for (a, z) in pairs {
        for (protocol, case) in SPEAKING.iter().flat_map(|&it| (0..8).map(move |n| (it, n))) {
            let revertive = case & 1 == 0;
            let mut pair = Pair::with([config(protocol, Mode::OneToOne, revertive); 2]);
            pair.lose[A] = 3 * (case >> 1 & 1);
            pair.give_both([a.0, z.0]);
            pair.run(11 * SECOND);
            assert_agreed(&pair);
            pair.lose[Z] = 3 * (case >> 2);
            pair.give_both([a.1, z.1]);
            pair.run(3 * WTR);
            assert_agreed(&pair);
            let rests = |it| it == State::Normal || (it == State::DoNotRevert && !revertive);
            assert_eq!(
                pair.states().map(rests),
                [true; 2],
                "{protocol} {a:?} {z:?} {case}"
            );
        }
    }
}

#[test]
fn degrades_that_cross_move_nothing() {
    for protocol in SPEAKING {
        for (history, path) in [("MS-W", Path::Working), ("MS-P", Path::Protection)] {
            let mut pair = Pair::with([config(protocol, Mode::OneToOne, false); 2]);
            pair.give(A, history);
            pair.give(A, "OC");
            pair.give_both(["SD-W", "SD-P"]);
            assert_eq!(pair.selected(), [path; 2]);
        }
    }
}

/// The peer is left in UA:LO:R, which ignores DNR, as DNR ignores the peer's NR.
#[test]
fn an_end_that_is_left_alone_on_protection_gives_way() {
    let mut pair = Pair::with([config(Protocol::PscAps, Mode::OneToOne, false); 2]);
    pair.give(A, "LO");
    pair.lose[A] = 3;
    for input in ["OC", "FS", "OC"] {
        pair.ends[A].give(input).unwrap();
    }
    pair.run(SECOND);
    assert_eq!(pair.states(), [State::DoNotRevert, State::LockoutRemote]);
    pair.run(5 * SECOND);
    assert_eq!(pair.states(), [State::Normal; 2]);
}

#[test]
fn a_request_that_outruns_the_recovery_of_the_protection_path_is_heeded() {
    for protocol in SPEAKING {
        let mut pair = Pair::with([usual(protocol); 2]);
        pair.give_both(["SF-P", "SF"]);
        pair.give(Z, "SFc-P");
        pair.give(A, "SFc-P");
        assert_eq!(pair.selected(), [Path::Protection; 2]);
    }
}

#[test]
fn a_frozen_end_still_receives_from_a_peer_that_has_moved() {
    for protocol in SPEAKING {
        let mut pair = Pair::with([usual(protocol); 2]);
        pair.give(A, "freeze");
        pair.give(Z, "FS");
        pair.run(50 * MS);
        assert_eq!(pair.selected(), [Path::Working, Path::Protection]);
        assert!(pair.delivers());
        pair.give(A, "thaw");
        assert_agreed(&pair);
    }
}
