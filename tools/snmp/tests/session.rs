// SPDX-License-Identifier: GPL-2.0

//! A session against a pretend master agent, whose bytes are written out by RFC 2741.

use std::rc::Rc;

use proto::balance::uapi::Radio as RadioState;
use proto::time::{Nanos, SECOND};
use snmp::agentx::{Failure, Session};
use snmp::node::{Node, Radio};
use snmp::{mibs, Changes, Outbox, Tally, View};

const GET: u8 = 5;
const GET_NEXT: u8 = 6;
const GET_BULK: u8 = 7;
const NOTIFY: u8 = 12;
const PING: u8 = 13;
const RESPONSE: u8 = 18;
const SESSION: u32 = 77;
const GAUGE: u32 = 66 << 16;
const END_OF_VIEW: u32 = 130 << 16;
const UNBOUNDED: [u32; 1] = [0];

fn radios(rates: &[(u32, u32)]) -> Node {
    let radio = |&(ifindex, rate_kbit)| Radio {
        ifindex,
        dev: "eth1".into(),
        state: RadioState::Degraded,
        rate_kbit,
        nominal_kbit: 100,
        offered_kbit: 0,
        source: String::new(),
        queue_drops: 0,
        level_dbm: None,
    };
    Node {
        radios: rates.iter().map(radio).collect(),
        ..Node::default()
    }
}

/// The words of a name under mwlbRadioEntry.
fn name(rest: &[u32]) -> Vec<u32> {
    let oid = [mibs::MODULES[3].1, &[1, 1, 1], rest].concat();
    [&[(oid.len() as u32) << 24], &oid[..]].concat()
}

fn rate(ifindex: u32, kbit: u32) -> Vec<u32> {
    [&[GAUGE], &name(&[4, ifindex])[..], &[kbit]].concat()
}

fn pdu(kind: u8, packet: u32, payload: &[u32]) -> Vec<u8> {
    let first = u32::from_be_bytes([1, kind, 0x10, 0]);
    let header = [first, SESSION, 9, packet, 4 * payload.len() as u32];
    let words = header.iter().chain(payload);
    words.flat_map(|word| word.to_be_bytes()).collect()
}

struct Master {
    session: Session,
    outbox: Outbox,
    view: Option<Rc<View>>,
    now: Nanos,
}

impl Master {
    fn new() -> Self {
        Self {
            session: Session::open(0),
            outbox: Outbox::default(),
            view: Some(mibs::view(&radios(&[(9, 90), (3, 30)]), Tally::default()).into()),
            now: 0,
        }
    }

    /// Sends bytes, and gives the words that the subagent has to send.
    fn send(&mut self, bytes: &[u8]) -> Result<Vec<u32>, Failure> {
        let view = &mut || self.view.clone();
        (self.session).advance(self.now, bytes, &mut self.outbox, view)?;
        let output = std::mem::take(self.session.output());
        let word = |bytes: &[u8]| u32::from_be_bytes(bytes.try_into().unwrap());
        Ok(output.chunks(4).map(word).collect())
    }

    fn answer(&mut self, request: &[u32], error: u32) -> Result<Vec<u32>, Failure> {
        self.send(&pdu(RESPONSE, request[3], &[0, error << 16]))
    }

    /// Accepts the session, and gives what follows the registrations.
    fn accept(&mut self) -> Vec<u32> {
        let mut request = self.send(&[]).unwrap();
        for (_, subtree) in mibs::MODULES {
            request = self.answer(&request, 0).unwrap();
            assert_eq!((request[1], &request[7..]), (SESSION, subtree));
            assert!(!self.session.is_serving());
        }
        self.answer(&request, 0).unwrap()
    }

    fn serving() -> Self {
        let mut master = Self::new();
        assert_eq!(master.accept(), []);
        assert!(master.session.is_serving());
        master
    }

    /// The error, its index and the bindings of the response.
    fn ask(&mut self, kind: u8, payload: &[&[u32]]) -> (u32, u32, Vec<u32>) {
        let response = self.send(&pdu(kind, 500, &payload.concat())).unwrap();
        let length = 4 * (response.len() as u32 - 5);
        assert_eq!(response[..5], [0x0112_1000, SESSION, 9, 500, length]);
        (
            response[6] >> 16,
            response[6] & 0xffff,
            response[7..].into(),
        )
    }

    fn fade(&mut self, count: u32) {
        let node = radios(&Vec::from_iter((1..=count).map(|ifindex| (ifindex, 5))));
        for notification in Changes::default().of_whole(&node) {
            self.outbox.push(self.now, notification);
        }
    }
}

fn kind(request: &[u32]) -> u8 {
    request[0].to_be_bytes()[1]
}

#[test]
fn a_get_tells_a_missing_instance_from_a_missing_object() {
    let names = [name(&[4, 3]), name(&[4, 4]), name(&[99, 3])];
    let ranges = names.iter().flat_map(|name| [&name[..], &UNBOUNDED]);
    let expected = [
        &rate(3, 30)[..],
        &[129 << 16],
        &names[1],
        &[128 << 16],
        &names[2],
    ];
    let answer = Master::serving().ask(GET, &Vec::from_iter(ranges));
    assert_eq!(answer, (0, 0, expected.concat()));
}

#[test]
fn a_search_keeps_to_its_range() {
    let mut master = Master::serving();
    let mut next = |start: &[u32], end: &[u32]| master.ask(GET_NEXT, &[start, end]).2;
    let mut included = name(&[4, 3]);
    included[0] |= 1 << 8;
    assert_eq!(next(&included, &UNBOUNDED), rate(3, 30));
    assert_eq!(next(&name(&[4, 3]), &UNBOUNDED), rate(9, 90));
    assert_eq!(next(&name(&[4, 3, 0]), &UNBOUNDED), rate(9, 90));
    assert_eq!(next(&name(&[3, u32::MAX]), &UNBOUNDED), rate(3, 30));
    let ended = [&[END_OF_VIEW], &name(&[4, 3])[..]].concat();
    assert_eq!(next(&name(&[4, 3]), &name(&[4, 9])), ended);
}

#[test]
fn a_bulk_search_repeats_until_its_range_ends() {
    let one_single_and_many_rounds = [1 << 16 | 0xffff];
    let (single, start, end) = (name(&[4, 3]), name(&[4]), name(&[5]));
    let payload: [&[u32]; 5] = [
        &one_single_and_many_rounds,
        &single,
        &UNBOUNDED,
        &start,
        &end,
    ];
    let expected = [
        rate(9, 90),
        rate(3, 30),
        rate(9, 90),
        vec![END_OF_VIEW],
        name(&[4, 9]),
    ];
    assert_eq!(
        Master::serving().ask(GET_BULK, &payload).2,
        expected.concat()
    );
}

#[test]
fn a_request_may_be_little_endian_have_a_prefix_and_come_in_pieces() {
    let parts = &name(&[4, 9])[6..];
    let head = u32::from_le_bytes([parts.len() as u8, 4, 0, 0]);
    let length = 4 * (parts.len() as u32 + 2);
    let words = [&[0x0501, SESSION, 9, 500, length, head], parts, &UNBOUNDED].concat();
    let mut master = Master::serving();
    let bytes = words.into_iter().flat_map(u32::to_le_bytes);
    let response = Vec::from_iter(bytes.flat_map(|byte| master.send(&[byte]).unwrap()));
    assert_eq!(response[7..], rate(9, 90));
}

#[test]
fn what_cannot_be_answered_gets_its_error_and_the_session_goes_on() {
    let mut master = Master::serving();
    let test_set = 8;
    assert_eq!(master.ask(test_set, &[&rate(3, 1)]), (17, 1, vec![]));
    let cleanup = 11;
    assert_eq!(master.send(&pdu(cleanup, 500, &[])), Ok(vec![]));
    assert_eq!(master.ask(GET, &[&name(&[4, 3])[..5]]), (266, 0, vec![]));
    let mut in_context = pdu(GET, 500, &[0]);
    in_context[2] |= 0x08;
    assert_eq!(master.send(&in_context).unwrap()[6], 262 << 16);
    master.view = None;
    assert_eq!(
        master.ask(GET, &[&name(&[4, 3]), &UNBOUNDED]),
        (5, 1, vec![])
    );
}

#[test]
fn no_spoilt_byte_makes_it_panic() {
    let payload = [&[3][..], &name(&[4]), &UNBOUNDED].concat();
    let sound = pdu(GET_BULK, 500, &payload);
    let mut outcomes = [0; 2];
    for at in 0..sound.len() {
        for byte in [0, 1, 2, 0x12, 0x7f, 0xff] {
            let mut spoilt = sound.clone();
            spoilt[at] = byte;
            outcomes[usize::from(Master::serving().send(&spoilt).is_ok())] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 0), "{outcomes:?}");
}

#[test]
fn each_end_of_a_session_has_its_reason() {
    assert_eq!(Master::new().send(b"HTTP/1.1 400"), Err(Failure::Garbled));
    let close = pdu(2, 500, &[5 << 24]);
    assert_eq!(Master::serving().send(&close), Err(Failure::Closed));

    let mut master = Master::new();
    let open = master.send(&[]).unwrap();
    let register = master.answer(&open, 0).unwrap();
    let taken = Failure::Taken("MPLS-LSR-STD-MIB");
    assert_eq!(master.answer(&register, 263), Err(taken));

    let mut master = Master::serving();
    master.now = master.session.deadline();
    assert_eq!(kind(&master.send(&[]).unwrap()), PING);
    master.now = master.session.deadline();
    assert_eq!(master.send(&[]), Err(Failure::Silent));
}

#[test]
fn notifications_go_one_at_a_time_and_outlive_a_session() {
    let mut master = Master::serving();
    master.fade(2);
    let first = master.send(&[]).unwrap();
    assert_eq!(
        (kind(&first), first[4] as usize),
        (NOTIFY, 4 * (first.len() - 5))
    );
    assert_eq!(master.send(&[]), Ok(vec![]));

    master.session = Session::open(0);
    let again = master.accept();
    assert_eq!(again[5..], first[5..]);
    let second = master.answer(&again, 0).unwrap();
    assert_ne!(second[5..], first[5..]);
    assert_eq!(master.answer(&second, 268), Ok(vec![]));
    assert_eq!(
        master.outbox.tally(),
        Tally {
            sent: 1,
            dropped: 1
        }
    );
}

#[test]
fn notifications_that_are_too_many_or_too_old_are_counted() {
    let mut master = Master::serving();
    master.fade(16_384 + 3);
    assert_eq!(master.outbox.tally().dropped, 3);
    master.now = 60 * SECOND;
    assert_eq!(kind(&master.send(&[]).unwrap()), PING);
    assert_eq!(master.outbox.tally().dropped, 16_384 + 3);
}

#[test]
fn only_a_change_is_told_and_what_has_gone_is_forgotten() {
    let mut changes = Changes::default();
    assert_eq!(changes.of_whole(&radios(&[(1, 50)])).len(), 1);
    assert_eq!(changes.of_part(&radios(&[(1, 50)])).len(), 0);
    assert_eq!(changes.of_part(&radios(&[(1, 40)])).len(), 1);
    assert_eq!(changes.of_whole(&radios(&[(1, 40)])).len(), 0);
    assert_eq!(changes.of_whole(&radios(&[])).len(), 0);
    assert_eq!(changes.of_part(&radios(&[(1, 40)])).len(), 1);
}
