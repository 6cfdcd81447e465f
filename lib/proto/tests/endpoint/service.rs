// SPDX-License-Identifier: GPL-2.0

//! The status of a static pseudowire (RFC 6478).

use proto::endpoint::config::{Config, Mode};
use proto::endpoint::io::Envelope;
use proto::endpoint::status::Alarm::{CustomerDown, RemoteCustomerDown, RemoteNotForwarding};
use proto::endpoint::status::Command;
use proto::endpoint::status::Path::{self, Protection, Working};
use proto::oam::pw_status::Status;
use proto::time::{Nanos, NEVER, SECOND};
use proto::wire::ach::channel::PW_STATUS;
use proto::wire::pw_status::Message;

use crate::pair::*;

fn message(status: u32, acknowledges: bool) -> Message {
    Message {
        refresh_s: 10,
        acknowledges,
        status,
    }
}

/// The seconds at which a status that began at 0 is sent, in its first 70.
fn schedule(status: u32, acknowledged: Option<u32>) -> Vec<Nanos> {
    let (mut end, mut sent) = (Status::default(), Vec::new());
    end.set(1 << 20, 0);
    end.set(status, 0);
    while end.due() < 70 * SECOND {
        let now = end.due();
        assert_eq!(end.advance(now).map(|it| it.status), Some(status));
        sent.push(now / SECOND);
        acknowledged.map(|status| end.receive(&message(status, true), now));
    }
    sent
}

#[test]
fn every_cell_of_the_senders_table() {
    assert_eq!(schedule(6, None), [0, 1, 2, 32, 62]);
    assert_eq!(schedule(6, Some(6)), [0, 30, 60]);
    assert_eq!(schedule(6, Some(0)), [0, 1, 2, 32, 62]);
    assert_eq!(schedule(0, None), [0, 1, 2]);
    assert_eq!(schedule(0, Some(0)), [0]);
    assert_eq!(schedule(0, Some(6)), [0, 1, 2]);
}

#[test]
fn every_cell_of_the_receivers_table() {
    for (status, refresh_s, lapses_at, answer_s) in [
        (6, 10, 35 * SECOND, 10),
        (6, 0, NEVER, 0),
        (0, 10, NEVER, 0),
    ] {
        let mut end = Status::default();
        let answer = end.receive(
            &Message {
                refresh_s,
                ..message(status, false)
            },
            0,
        );
        assert_eq!(
            answer,
            Some(Message {
                refresh_s: answer_s,
                ..message(status, true)
            })
        );
        assert_eq!((end.remote(), end.due()), (status, lapses_at));
        end.advance(35 * SECOND);
        assert_eq!(end.remote(), if lapses_at == NEVER { status } else { 0 });
    }
}

fn serving() -> [Config; 2] {
    [
        Config {
            customer_ifindex: 9,
            ..config()
        },
        Config {
            pass_faults: true,
            ..config()
        },
    ]
}

fn set_customer(pair: &mut Pair, down: bool) {
    pair.ends[A].io.customer_down = down;
    pair.act(A, |group, now, io| group.update(now, io));
}

#[test]
fn a_customers_failure_shows_at_the_far_end() {
    let mut pair = Pair::with(serving());
    assert_eq!(
        pair.ends[Z].messages(Working, PW_STATUS, 0).len(),
        pair.ends[A].messages(Working, PW_STATUS, 0).len()
    );
    set_customer(&mut pair, true);
    pair.run(MS);
    assert_eq!(
        pair.ends.each_ref().map(End::alarms),
        [[CustomerDown], [RemoteCustomerDown]]
    );
    assert_eq!(
        pair.ends.each_ref().map(|it| it.group.selector().carrier),
        [true, false]
    );
    pair.restart(Z);
    pair.time(2 * SECOND, |pair| {
        pair.ends[Z].alarms() == [RemoteCustomerDown]
    });

    // The recovery is told although the path that first carries it has just failed.
    pair.run(2 * SECOND);
    pair.cut(Working, true);
    set_customer(&mut pair, false);
    pair.time(1100 * MS, |pair| pair.ends[Z].group.selector().carrier);
    assert_eq!(pair.selected(), [Protection; 2]);
}

#[test]
fn a_group_without_a_customer_sends_no_status() {
    let mut pair = Pair::new();
    pair.cut(Working, true);
    pair.run(5 * SECOND);
    assert!(Path::ALL
        .iter()
        .all(|&it| pair.ends[A].messages(it, PW_STATUS, 0).is_empty()));
}

#[test]
fn only_faults_on_the_path_in_use_count() {
    let mut pair = Pair::with(serving());
    for (path, status, alarms) in [
        (Protection, 6, &[][..]),
        (Working, 0x20, &[]),
        (Working, 0x08, &[RemoteNotForwarding]),
    ] {
        pair.deliver(
            Z,
            path,
            Envelope::Pseudowire(PW_STATUS),
            &message(status, false).emit(),
        );
        assert_eq!(pair.ends[Z].alarms(), alarms);
        assert_eq!(pair.ends[Z].group.selector().carrier, alarms.is_empty());
    }
}

#[test]
fn pass_faults_drops_the_carrier_only_when_no_path_is_left() {
    let mut pair = Pair::with(serving());
    for (path, carriers) in [(Working, [true, true]), (Protection, [true, false])] {
        pair.cut(path, true);
        pair.run(100 * MS);
        assert_eq!(
            pair.ends.each_ref().map(|it| it.group.selector().carrier),
            carriers
        );
    }
}

#[test]
fn status_arrives_while_the_ends_select_different_paths() {
    let mode = Mode::Unidirectional;
    let mut pair = Pair::with(serving().map(|it| Config { mode, ..it }));
    pair.obey(A, Command::Force).unwrap();
    pair.run(SECOND);
    assert_eq!(pair.selected(), [Protection, Working]);
    set_customer(&mut pair, true);
    pair.time(MS, |pair| pair.ends[Z].alarms() == [RemoteCustomerDown]);
}

#[test]
fn a_recovery_during_a_lock_is_told() {
    let mut pair = Pair::with(serving().map(|it| Config {
        protection: None,
        ..it
    }));
    for (locked, down) in [(false, true), (true, true), (true, false), (false, false)] {
        pair.act(A, |group, now, io| group.lock(Working, locked, now, io))
            .unwrap();
        set_customer(&mut pair, down);
        pair.run(4 * SECOND);
        assert_eq!(pair.ends[Z].alarms().is_empty(), !down);
    }
}

#[test]
fn a_fault_for_ever_does_not_outlast_its_sender() {
    let mut pair = Pair::new();
    let fault = Message {
        refresh_s: 0,
        ..message(6, false)
    };
    pair.deliver(Z, Working, Envelope::Pseudowire(PW_STATUS), &fault.emit());
    assert_eq!(pair.ends[Z].alarms(), [RemoteCustomerDown]);
    pair.restart(A);
    pair.run(3 * SECOND);
    assert_eq!(pair.ends[Z].alarms(), []);
}
