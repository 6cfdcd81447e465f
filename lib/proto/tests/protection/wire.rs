// SPDX-License-Identifier: GPL-2.0

//! The bytes of the messages, and their pace.

use proto::endpoint::config::{Mode, Protocol};
use proto::endpoint::status::{Alarm, Path, State};
use proto::oam::protection::Protection;
use proto::time::{MICROSECOND, SECOND};
use proto::wire::{aps, Error};

use crate::end::{compose, config, usual, End, PSC, SPEAKING, Y1731};
use crate::pair::{Pair, A};

const SIGNAL_FAIL: [u8; 9] = [0xe0, 0x27, 0, 4, 0xbf, 1, 1, 0, 0];

#[test]
fn every_byte_is_as_the_figures_draw_it() {
    assert_eq!(
        End::after(usual(Protocol::Aps), "SF-W").sent[1].2,
        SIGNAL_FAIL
    );
    for protocol in SPEAKING {
        for (&mode, revertive) in Mode::ALL.iter().flat_map(|it| [(it, true), (it, false)]) {
            let config = config(protocol, mode, revertive);
            let (_, channel, bytes) = End::after(config, "FS").sent.pop().unwrap();
            assert_eq!((channel, bytes), compose(&config, "FS(1,1)"));
        }
    }
    let mut config = usual(Protocol::Aps);
    (config.oam_channel, config.oam_level) = (0x7ffa, 3);
    let (_, channel, bytes) = End::new(config).sent.pop().unwrap();
    assert_eq!((channel, bytes[0]), (0x7ffa, 0x60));
}

#[test]
fn three_fast_messages_follow_a_change_and_then_slow_ones() {
    for protocol in SPEAKING {
        let mut pair = Pair::with([usual(protocol); 2]);
        let before = pair.ends[A].sent.len();
        pair.give(A, "FS");
        pair.run(11 * SECOND);
        let sent = pair.ends[A].sent[before..].iter();
        let times: Vec<_> = sent.map(|it| (it.0 - SECOND) / MICROSECOND).collect();
        assert_eq!(times, [0, 3300, 6600, 5_006_600, 10_006_600]);
    }
}

#[test]
fn a_malformed_message_is_refused_with_its_reason_and_changes_no_state() {
    for (at, value, error) in [
        (3, 3, Error::Length),
        (4, 0x3f, Error::Type),
        (5, 2, Error::Field),
        (6, 2, Error::Field),
    ] {
        let (mut end, mut bytes) = (End::new(usual(Protocol::Aps)), SIGNAL_FAIL);
        bytes[at] = value;
        assert_eq!(
            end.protection.hear(Path::Protection, Y1731, &bytes, 0),
            Err(error)
        );
        end.advance();
        assert_eq!(
            (end.state(), end.alarms()),
            (State::Normal, vec![Alarm::PscMalformed])
        );
    }
    for len in 0..8 {
        assert_eq!(
            aps::Message::parse(&SIGNAL_FAIL[..len]),
            Err(Error::Truncated)
        );
    }
}

#[test]
fn only_aps_among_the_messages_of_y1731_is_for_protection() {
    assert!(Protection::is_addressed_by(0x7ffa, &SIGNAL_FAIL));
    assert!(!Protection::is_addressed_by(0x0022, &SIGNAL_FAIL));
    assert!(!Protection::is_addressed_by(Y1731, &[0xe0, 1, 1, 70]));
}

#[test]
fn plain_psc_does_not_know_an_exercise() {
    let (_, bytes) = compose(&usual(Protocol::PscAps), "EXER(0,0)");
    let mut end = End::new(usual(Protocol::Psc)).protection;
    assert_eq!(end.hear(Path::Protection, PSC, &bytes, 0), Err(Error::Type));
}
