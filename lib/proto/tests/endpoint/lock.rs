// SPDX-License-Identifier: GPL-2.0

//! Lock instruct and loopback (RFC 6435).

use proto::endpoint::config::Config;
use proto::endpoint::group::Refused;
use proto::endpoint::ping::LOOPED;
use proto::endpoint::status::Defect::{LockedHere, LockedThere, Loopback};
use proto::endpoint::status::Path::{Protection, Working};
use proto::endpoint::status::PathCounter;
use proto::time::SECOND;
use proto::wire::ach::channel;
use proto::wire::lock::Instruct;

use crate::pair::*;

fn lock(pair: &mut Pair, end: usize, locked: bool) {
    pair.act(end, |group, now, io| group.lock(Working, locked, now, io))
        .unwrap();
}

fn loop_back(pair: &mut Pair, end: usize) -> Result<(), Refused> {
    pair.act(end, |group, now, io| {
        group.loop_back(Working, true, now, io)
    })
}

#[test]
fn a_path_is_locked_while_either_end_says_so() {
    let cells = [[false, false], [true, false], [false, true], [true, true]];
    for (from, to) in cells.iter().flat_map(|&from| cells.map(|to| (from, to))) {
        let mut pair = Pair::new();
        for commands in [from, to] {
            [A, Z]
                .into_iter()
                .for_each(|end| lock(&mut pair, end, commands[end]));
            pair.run(4 * SECOND);
        }
        for end in [A, Z] {
            let wanted = [
                to[end].then_some(LockedHere),
                to[1 - end].then_some(LockedThere),
            ];
            assert_eq!(
                pair.ends[end].defects(Working),
                Vec::from_iter(wanted.into_iter().flatten())
            );
            assert_eq!(
                pair.ends[end].group.selector().locked,
                [to != [false; 2], false]
            );
            let since = pair.now - 2500 * MS;
            let sent = pair.ends[end].messages(Working, channel::LOCK, since).len();
            assert_eq!((2..=3).contains(&sent), to[end], "{from:?} {to:?}: {sent}");
        }
    }
}

#[test]
fn a_lock_does_not_wait_for_the_hold_off_and_lapses_at_the_far_end() {
    let mut pair = Pair::with(
        [Config {
            hold_off_ms: 5000,
            ..config()
        }; 2],
    );
    lock(&mut pair, A, true);
    assert!(pair.time(MS, |pair| pair.selected() == [Protection; 2]) < MS);
    pair.run(MS);
    lock(&mut pair, A, false);
    let took = pair.time(4 * SECOND, |pair| !pair.ends[Z].health(Working).failed);
    assert_eq!(took, 3499 * MS);
}

#[test]
fn only_this_ends_lock_outlasts_a_new_label() {
    let (mut pair, mut relabelled) = (Pair::new(), config());
    lock(&mut pair, A, true);
    relabelled.working.label_out += 7;
    pair.run(MS);
    pair.ends[A].cut[0] = true;
    [A, Z]
        .into_iter()
        .for_each(|end| pair.configure(end, &relabelled));
    assert_eq!(
        pair.ends.each_ref().map(|it| it.group.selector().locked[0]),
        [true, false]
    );
}

#[test]
fn a_stranger_cannot_lock_a_path() {
    let mut named = config();
    named.working.remote_mep = "0::192.0.2.1::7::1".parse().ok();
    let mut pair = Pair::with([config(), named]);
    for (source, defects) in [
        ("0::192.0.2.9::7::1", &[][..]),
        ("0::192.0.2.1::7::1", &[LockedThere]),
    ] {
        let message = Instruct {
            refresh_s: 1,
            source: source.parse().ok(),
        };
        pair.inject(Z, Working, channel::LOCK, &message.emit());
        assert_eq!(pair.ends[Z].defects(Working), defects);
    }
    assert_eq!(
        pair.ends[Z].counter(Working, PathCounter::RxMisconnectedDrops),
        1
    );
}

#[test]
fn a_loopback_needs_this_ends_lock_and_ends_with_it() {
    let mut pair = Pair::new();
    lock(&mut pair, A, true);
    pair.run(MS);
    assert_eq!(loop_back(&mut pair, Z), Err(Refused::NotLocked));
    assert_eq!(loop_back(&mut pair, A), Ok(()));
    assert_eq!(pair.ends[A].defects(Working), [LockedHere, Loopback]);
    assert_eq!(pair.ends[A].group.selector().looped, [true, false]);
    let since = pair.now + 1;
    pair.run(SECOND);
    assert_eq!(pair.ends[A].checks(since), []);
    lock(&mut pair, A, false);
    assert_eq!(pair.ends[A].group.selector().looped, [false; 2]);
}

#[test]
fn a_locked_end_knows_its_own_ping() {
    let mut pair = Pair::new();
    lock(&mut pair, A, true);
    pair.ends[A].cut[0] = true;
    pair.act(A, |group, _, io| group.ping(Working, 7, 1, io))
        .unwrap();
    let request = pair.ends[A].io.sent.last().unwrap().message.clone();
    pair.inject(A, Working, channel::ECHO, &request);
    assert_eq!(
        Vec::from_iter(pair.ends[A].io.replies.iter().map(|it| it.code)),
        [LOOPED]
    );
}
