// SPDX-License-Identifier: GPL-2.0

use proto::endpoint::ping::Reply;
use proto::endpoint::status::Path::{self, Protection, Working};
use proto::endpoint::status::PathCounter;
use proto::oam::pace::Ration;
use proto::time::SECOND;
use proto::wire::ach::channel;
use proto::wire::echo::{code, flag, Header};

use crate::defects::{mep, named};
use crate::pair::{Pair, A, MS, Z};

/// What a reply has in place of TLVs.
const FILLER: [u8; 8] = [0, 3, 0, 4, 1, 0, 0, 0];

fn pair() -> Pair {
    Pair::with([named(1, 2), named(2, 1)])
}

fn ping(pair: &mut Pair, path: Path) -> Option<Reply> {
    pair.act(A, |group, _, io| group.ping(path, 77, 5, io))
        .unwrap();
    pair.run(20 * MS);
    pair.ends[A].io.replies.pop()
}

/// The code and the TLVs of Z's answer to a request of A's that `change` has edited.
fn answer(change: impl FnOnce(&mut Vec<u8>)) -> Option<(u8, Vec<u8>)> {
    let mut pair = pair();
    ping(&mut pair, Working);
    let mut request = pair.ends[A].messages(Working, channel::ECHO, 0)[0]
        .1
        .to_vec();
    request[3] = flag::VALIDATE as u8;
    change(&mut request);
    pair.inject(Z, Working, channel::ECHO, &request);
    let replies = pair.ends[Z].messages(Working, channel::ECHO, pair.now);
    let (header, tlvs) = Header::parse(replies.first()?.1).unwrap();
    Some((header.code, tlvs.0.to_vec()))
}

#[test]
fn each_path_answers_with_its_own_round_trip_time() {
    let mut pair = pair();
    pair.ends[A].delay = [MS, 3 * MS];
    pair.ends[Z].delay = [MS, 3 * MS];
    for (path, rtt) in [(Working, 2 * MS), (Protection, 6 * MS)] {
        let reply = ping(&mut pair, path).unwrap();
        assert_eq!((reply.handle, reply.sequence), (77, 5));
        assert_eq!((reply.code, reply.subcode), (code::EGRESS, 1));
        assert!(reply.rtt.abs_diff(rtt) <= 1, "{}", reply.rtt);
    }
}

#[test]
fn a_request_for_another_lsp_is_told_so() {
    let (destination_node, source_tunnel) = (59, 49);
    for (byte, code) in [
        (destination_node, code::NO_MAPPING),
        (source_tunnel, code::OTHER_LABEL),
    ] {
        assert_eq!(
            answer(|request| request[byte] ^= 1),
            Some((code, FILLER.into()))
        );
    }
}

#[test]
fn tlvs_are_judged_as_the_rfc_says() {
    let with = |tlvs: &[u8]| answer(|request| request.extend(tlvs)).unwrap();
    let unknown = [0, 99, 0, 2, 7, 7, 0, 0];
    let errored = [&[0, 9, 0, 8], &unknown[..]].concat();
    assert_eq!(with(&unknown), (code::UNKNOWN_TLV, errored));
    assert_eq!(
        with(&[0x80, 0, 0, 4, 1, 2, 3, 4]),
        (code::EGRESS, FILLER.into())
    );
    assert_eq!(
        with(&[0, 3, 0, 4, 1, 5, 5, 5]),
        (code::EGRESS, FILLER.into())
    );
    let copied = [0, 3, 0, 4, 2, 5, 5, 5];
    assert_eq!(with(&copied), (code::EGRESS, copied.to_vec()));
    let source = [0, 13, 0, 8, 0, 0, 0, 0, 0, 0, 0, 1];
    assert_eq!(with(&source).0, code::EGRESS);
    assert_eq!(with(&source.repeat(2)).0, code::MALFORMED);
    assert_eq!(with(&[0, 3, 0, 200, 1]).0, code::MALFORMED);
    assert_eq!(
        answer(|request| request.truncate(32)).unwrap().0,
        code::MALFORMED
    );
}

#[test]
fn some_requests_want_no_answer() {
    assert_eq!(answer(|request| request[5] = 1), None);
    assert_eq!(answer(|request| request[5] = 2), None);
    assert_eq!(
        answer(|request| request[3] = flag::ONLY_IF_EXPIRED as u8),
        None
    );
}

#[test]
fn replies_that_were_not_asked_for_or_come_by_another_lsp_are_dropped() {
    let mut pair = pair();
    ping(&mut pair, Working).unwrap();
    let mut reply = pair.ends[Z].messages(Working, channel::ECHO, 0)[0]
        .1
        .to_vec();
    assert_eq!(reply[40..52], mep(2).emit());
    pair.inject(A, Working, channel::ECHO, &reply);

    pair.ends[Z].cut[0] = true;
    ping(&mut pair, Working);
    reply[47] ^= 1;
    pair.inject(A, Working, channel::ECHO, &reply);
    assert_eq!(pair.ends[A].io.replies, []);
    for counter in [
        PathCounter::RxChannelDrops,
        PathCounter::RxMisconnectedDrops,
    ] {
        assert_eq!(pair.ends[A].counter(Working, counter), 1);
    }
}

#[test]
fn replies_are_limited_to_a_hundred_a_second() {
    let mut pair = pair();
    for _ in 0..1000 {
        pair.act(A, |group, _, io| group.ping(Working, 1, 1, io))
            .unwrap();
        pair.run(MS);
    }
    let answered = pair.ends[A].io.replies.len() as u64;
    assert_eq!(answered, 100 + Ration::BURST);
    let dropped = pair.ends[Z].counter(Working, PathCounter::RxEchoLimitDrops);
    assert_eq!(answered + dropped, 1000);
    pair.run(SECOND);
    assert!(ping(&mut pair, Working).is_some());
}
