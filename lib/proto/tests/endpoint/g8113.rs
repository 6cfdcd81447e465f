// SPDX-License-Identifier: GPL-2.0

//! G.8113.1: each kind of CCM, RDI, AIS, lock and loopback.

use proto::endpoint::config::{Config, Oam, Protocol};
use proto::endpoint::group::Refused;
use proto::endpoint::status::Defect::*;
use proto::endpoint::status::Path::{Protection, Working};
use proto::endpoint::status::{Alarm, PathCounter};
use proto::time::{Nanos, MICROSECOND, SECOND};
use proto::wire::ach::channel::Y1731;
use proto::wire::echo::code;
use proto::wire::loopback;
use proto::wire::y1731::{self, opcode, Ccm, Header, Period};

use crate::pair::*;

const INTERVAL: Nanos = 10 * MS;

fn ends() -> [Config; 2] {
    [(1, 2), (2, 1)].map(|(own, other)| {
        on_both_paths(speaking(Oam::G8113, Protocol::Psc, 10_000), |path| {
            (path.mep_id, path.remote_mep_id, path.meg) = (own, other, "ACME01LINK7".parse().ok());
        })
    })
}

fn last_ccm(end: &End) -> Ccm {
    let sent = end.messages(Working, Y1731, 0);
    let (header, rest) = Header::parse(sent.last().unwrap().1).unwrap();
    Ccm::parse(header, rest).unwrap()
}

#[test]
fn every_cell_of_the_table_of_ccms() {
    for cell in 0..16 {
        let [level, meg, id, period] = [8, 4, 2, 1].map(|bit| cell & bit != 0);
        let mut pair = Pair::with(ends());
        let good = last_ccm(&pair.ends[A]);
        let ccm = Ccm {
            level: if level { 6 } else { good.level },
            meg: if meg { "OTHER".parse().ok() } else { good.meg },
            mep_id: if id { 9 } else { good.mep_id },
            period: if period { Period::SECOND } else { good.period },
            rdi: false,
        };
        let rows = [
            (level, UnexpectedLevel),
            (meg, Mismerge),
            (id, UnexpectedMep),
            (period, UnexpectedPeriod),
        ];
        let wanted = rows.into_iter().find(|row| row.0).map(|row| row.1);
        let fails = level || meg || id;
        pair.inject(Z, Working, Y1731, &ccm.emit());
        assert_eq!(pair.ends[Z].defects(Working), wanted.as_slice(), "{ccm:?}");
        assert_eq!(pair.ends[Z].health(Working).failed, fails, "{ccm:?}");
        assert_eq!(
            pair.ends[Z].group.selector().blocked[0],
            wanted == Some(Mismerge)
        );

        pair.run(2 * INTERVAL);
        assert_eq!(last_ccm(&pair.ends[Z]).rdi, fails, "{ccm:?}");
        let took = pair.time(4 * SECOND, |pair| pair.ends[Z].defects(Working).is_empty());
        let lifetime = if period { 3500 * MS } else { 35 * MS };
        assert_eq!(
            took,
            wanted.map_or(0, |_| lifetime - 2 * INTERVAL),
            "{ccm:?}"
        );
    }
}

#[test]
fn a_cut_is_found_in_three_and_a_half_periods_and_told_by_rdi() {
    for interval_us in [3333, 10_000, 100_000, 1_000_000] {
        let interval = Nanos::from(interval_us) * MICROSECOND;
        let mut pair = Pair::with([speaking(Oam::G8113, Protocol::Psc, interval_us); 2]);
        pair.run(3 * SECOND);
        pair.ends[A].cut[0] = true;
        let last = pair.ends[A].messages(Working, Y1731, 0).last().unwrap().0;
        pair.time(4 * interval, |pair| pair.ends[Z].health(Working).failed);
        assert_eq!(pair.now - last, pair.ends[A].delay[0] + 7 * interval / 2);

        pair.run(interval + MS);
        assert_eq!(pair.ends[A].defects(Working), [RemoteDown]);
        assert!(!pair.ends[A].health(Working).failed);
        assert_eq!(pair.selected(), [Protection; 2]);
        pair.ends[A].cut[0] = false;
        pair.run(2 * interval + MS);
        assert_eq!(pair.ends.each_ref().map(|it| it.defects(Working)), [[]; 2]);
    }
}

#[test]
fn ais_suppresses_the_alarm_and_lck_fails_the_path() {
    let mut pair = Pair::with(ends());
    pair.inject(Z, Working, Y1731, &y1731::notice(opcode::AIS, 3));
    assert_eq!(pair.ends[Z].defects(Working), []);
    pair.inject(Z, Working, Y1731, &y1731::notice(opcode::AIS, 7));
    assert_eq!(pair.ends[Z].defects(Working), [Ais]);
    assert_eq!(pair.selected(), [Working; 2]);
    pair.cut(Working, true);
    pair.run(3 * SECOND);
    assert_eq!(pair.ends[A].alarms(), [Alarm::WorkingLost]);
    assert_eq!(pair.ends[Z].alarms(), []);

    let mut pair = Pair::with(ends());
    pair.act(A, |group, now, io| group.lock(Working, true, now, io))
        .unwrap();
    pair.run(5 * SECOND + 500 * MS);
    assert_eq!(pair.ends[Z].defects(Working), [Locked, LockedThere]);
    assert_eq!(pair.selected(), [Protection; 2]);
    pair.act(A, |group, now, io| group.lock(Working, false, now, io))
        .unwrap();
    let took = pair.time(4 * SECOND, |pair| !pair.ends[Z].health(Working).failed);
    assert_eq!(took, 3 * SECOND + pair.ends[A].delay[0]);
}

#[test]
fn a_ping_is_a_loopback_message() {
    let mut pair = Pair::with(ends());
    pair.act(A, |group, _, io| group.ping(Working, 77, 5, io))
        .unwrap();
    pair.run(MS);
    let [reply] = pair.ends[A].io.replies[..] else {
        panic!()
    };
    assert_eq!(
        (reply.handle, reply.sequence, reply.code),
        (77, 5, code::EGRESS)
    );
    assert!(reply.rtt.abs_diff(200 * MICROSECOND) <= 1, "{reply:?}");

    // Another end's message is not answered, and a plain one of Y.1731 is answered in kind.
    pair.inject(Z, Working, Y1731, &loopback::request(7, 1, 9, [0; 12]));
    assert_eq!(pair.ends[Z].counter(Working, PathCounter::TxEchoReplies), 1);
    pair.inject(
        Z,
        Working,
        Y1731,
        &[0xe0, 3, 0, 4, 0, 0, 0, 6, 3, 0, 1, 0xaa, 0, 0xff, 0xff],
    );
    let sent = &pair.ends[Z].io.sent.last().unwrap().message;
    assert_eq!(sent, &[0xe0, 2, 0, 4, 0, 0, 0, 6, 3, 0, 1, 0xaa, 0]);
}

#[test]
fn only_bfd_can_be_administratively_down() {
    let mut pair = Pair::with(ends());
    let answer = pair.act(A, |group, now, io| {
        group.set_admin_down(Working, true, now, io)
    });
    assert_eq!(answer, Err(Refused::NotBfd));
}

#[test]
fn a_group_starts_on_its_working_path_even_if_that_is_the_slower() {
    let mut pair = Pair::start(ends());
    pair.cut(Working, true);
    pair.cut(Protection, true);
    pair.run(SECOND);
    let before = pair.ends.each_ref().map(|end| end.io.switches);
    for path in [Protection, Working] {
        pair.cut(path, false);
        pair.run(50 * MS);
    }
    pair.run(SECOND);
    assert_eq!(pair.ends.each_ref().map(|end| end.io.switches), before);
    assert_eq!(pair.selected(), [Working; 2]);
}

#[test]
fn a_correction_ends_the_defect_of_a_slow_ccm() {
    let mut pair = Pair::with(ends());
    let (meg, period) = ("OTHER".parse().ok(), Period::of(600_000_000).unwrap());
    let stray = Ccm {
        meg,
        period,
        ..last_ccm(&pair.ends[A])
    };
    pair.inject(Z, Working, Y1731, &stray.emit());
    pair.configure(Z, &on_both_paths(ends()[Z], |path| path.meg = None));
    assert_eq!(pair.ends[Z].defects(Working), []);
}

#[test]
fn our_own_ccms_on_a_locked_path_are_no_mismatch() {
    let mut pair = Pair::with(ends());
    let own = last_ccm(&pair.ends[A]);
    pair.act(A, |group, now, io| group.lock(Working, true, now, io))
        .unwrap();
    pair.inject(A, Working, Y1731, &own.emit());
    assert_eq!(pair.ends[A].defects(Working), [UnexpectedMep, LockedHere]);
    assert_eq!(pair.ends[A].alarms(), []);
}
