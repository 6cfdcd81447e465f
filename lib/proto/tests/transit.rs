// SPDX-License-Identifier: GPL-2.0

//! A transit node's answers to a trace, against bytes laid out from RFC 8029 and RFC 6426.

use proto::mac::Mac;
use proto::repair::responder::{Hop, Interface, Onward, Request};
use proto::repair::uapi::State;
use proto::wire::echo::trace::{Mapping, PortName, Report};
use proto::wire::echo::{code, Header};
use proto::wire::mpls::Entry;

const HEADER: &str = "0001 0000 01040000 0000abcd 00000007 00000001 00000002 00000000 00000000";
const FEC: &str = "0001 0008 0010 0004 003e8000";
/// Announces the label 1001.
const MAPPING: &str = "0014 0018 0000 0500 00000000 00000000 0000 0008 0002 0004 003e9001";
const WAY_BACK: &str = "fbfc 0008 01000000 000007d1";

fn hex(parts: &[&str]) -> Vec<u8> {
    let digits = parts.concat().replace(' ', "");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

fn port(number: u32, name: &str) -> Interface {
    let name = PortName::new(name);
    Interface { number, name }
}

fn onward() -> Onward {
    Onward {
        port: port(3, "out"),
        mtu: 1500,
        labels: [Some(77), Some(1002)],
        has_failed: false,
        state: State::Bypassed,
        way_back: Some(2002),
    }
}

fn hop() -> Hop {
    Hop {
        node: 0xc000_0201,
        port: port(2, "in"),
        address: Mac([2, 0, 0, 0, 0, 1]),
        top: Entry::new(1001, 0, false, 1),
        has_route: true,
        onward: Ok(onward()),
    }
}

fn answer(tlvs: &[&str], hop: &Hop) -> Vec<u8> {
    let request = hex(&[HEADER, &tlvs.concat()]);
    let request = Request::parse(&request).unwrap();
    request.answer(hop, 0).parts().concat()
}

fn codes(tlvs: &[&str], hop: &Hop) -> (u8, u8) {
    let header = Header::parse(&answer(tlvs, hop)).unwrap().0;
    (header.code, header.subcode)
}

#[test]
fn the_longest_reply_has_every_field_in_its_place() {
    let expected = hex(&[
        "0001 0000 02040200 0000abcd 00000007 00000001 00000002 83aa7e80 00000000",
        "000d 0008 00000000 c0000201",
        "0007 0014 02000000 c0000201 00000002 003e9001 0000d101",
        "0014 001c 05dc 0500 00000002 00000003 0000 000c 0002 0008 0004d001 003ea001",
        "fbfd 0030 01 01 020000000001 000003e9 000007d2",
        "696e0000 00000000 00000000 00000000 6f757400 00000000 00000000 00000000",
        "0009 0008 0063 0001 2a000000",
    ]);
    let reply = answer(&[FEC, MAPPING, WAY_BACK, "0063 0001 2a000000"], &hop());
    assert_eq!(reply, expected);
    assert_eq!(reply.len(), Header::LEN + Report::MAX_LEN + 12);
}

#[test]
fn a_reply_has_only_what_was_asked_for() {
    let nameless = Hop { node: 0, ..hop() };
    let reply = answer(&[FEC, "0003 0001 02000000"], &nameless);
    let report = Report::parse(Header::parse(&reply).unwrap().1);
    assert_eq!(report.received.unwrap().top.label(), 1001);
    assert_eq!(
        (report.source, report.mapping, report.details),
        (None, None, None)
    );
    assert!(reply.ends_with(&hex(&["0003 0001 02000000"])));
}

#[test]
fn each_fault_has_its_code() {
    let (sound, other) = (hop(), Entry::new(1005, 0, false, 1));
    let with = |onward| Hop {
        onward: Ok(onward),
        ..sound
    };
    let unrouted = |hop| Hop {
        has_route: false,
        ..hop
    };
    let misled = Hop {
        top: other,
        onward: Err(1001),
        ..sound
    };
    let cases = [
        (sound, code::SWITCHED),
        (unrouted(sound), code::NO_LABEL_ENTRY),
        (unrouted(misled), code::NO_LABEL_ENTRY),
        (misled, code::OTHER_LABEL),
        (
            Hop {
                top: other,
                ..sound
            },
            code::MAPPING_MISMATCH,
        ),
        (
            with(Onward {
                has_failed: true,
                ..onward()
            }),
            code::NOT_FORWARDED,
        ),
        (
            with(Onward {
                state: State::Looped,
                ..onward()
            }),
            code::NOT_FORWARDED,
        ),
        (
            with(Onward {
                state: State::Blocked,
                ..onward()
            }),
            code::NOT_FORWARDED,
        ),
    ];
    for (hop, code) in cases {
        assert_eq!(codes(&[FEC, MAPPING], &hop), (code, 1), "{hop:?}");
    }
}

#[test]
fn a_malformed_request_is_told_so() {
    let cut_short = "0014 0004 0000 0500";
    for tlvs in [
        &[MAPPING][..],
        &[FEC, FEC],
        &[FEC, MAPPING, MAPPING],
        &[FEC, cut_short],
        &[FEC, "0003 0010 01"],
    ] {
        assert_eq!(codes(tlvs, &hop()), (code::MALFORMED, 0), "{tlvs:?}");
    }
    assert_eq!(
        codes(&[FEC, "fbfc 0001 09000000"], &hop()).0,
        code::SWITCHED
    );
}

#[test]
fn only_a_request_for_a_reply_on_the_channel_is_taken() {
    for (kind_and_mode, is_taken) in [
        ("0104", true),
        ("0204", false),
        ("0101", false),
        ("0102", false),
    ] {
        let message = hex(&[&HEADER.replace("0104", kind_and_mode), FEC, WAY_BACK]);
        let way_back = Request::parse(&message).and_then(|it| it.way_back());
        assert_eq!(way_back, is_taken.then_some(2001));
    }
}

#[test]
fn a_mapping_with_addresses_gives_its_labels() {
    for (kind, bytes) in [("01", 8), ("02", 8), ("03", 32), ("04", 20)] {
        let value = hex(&[
            "05dc",
            kind,
            "00",
            &"7f".repeat(bytes),
            "0000 0008 0002 0004 003e9103",
        ]);
        assert_eq!(Mapping::parse(&value).unwrap().labels, [Some(1001), None]);
    }
}
