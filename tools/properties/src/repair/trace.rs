// SPDX-License-Identifier: GPL-2.0

//! A trace: any request gets a reply that is well formed and belongs to it, and what is read of any
//! reply survives being written again.

use proto::mac::Mac;
use proto::repair::responder::{Hop, Interface, Onward, Request};
use proto::repair::uapi::State;
use proto::wire::echo::trace::{tlv_header, PortName, Report};
use proto::wire::echo::{self, code, reply_mode, tlv, Header, Tlvs};
use proto::wire::mpls::{Entry, MAX_LABEL, MIN_LABEL};
use proto::wire::Writer;

use crate::choices::Choices;

/// TLVs of the types that matter, whose values often begin as they should.
fn any_tlvs(choices: &mut Choices) -> Vec<u8> {
    let kinds: [(u16, &[u8]); 10] = [
        (tlv::TARGET_FEC, &[]),
        (tlv::PAD, &[2]),
        (tlv::SOURCE, &[]),
        (tlv::ARRIVAL, &[2]),
        (tlv::ARRIVAL, &[]),
        (
            tlv::MAPPING,
            &[0, 0, 5, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 8, 0, 2, 0, 4],
        ),
        (tlv::MAPPING, &[]),
        (tlv::WAY_BACK, &[1]),
        (tlv::DETAILS, &[1]),
        (choices.word() as u16, &[]),
    ];
    let mut bytes = Vec::new();
    for at in 0..choices.below(5) {
        let is_usual = at == 0 && choices.below(4) > 0;
        let (kind, start) = if is_usual {
            kinds[0]
        } else {
            choices.among(&kinds)
        };
        let len = choices.below(60);
        let value = [start, choices.bytes(len)].concat();
        bytes.extend(tlv_header(kind, value.len()).into_iter().chain(value));
        bytes.resize(bytes.len().next_multiple_of(4), 0);
    }
    if choices.below(8) == 7 {
        bytes.truncate(choices.below(bytes.len() + 1));
    }
    bytes
}

fn any_hop(choices: &mut Choices) -> Hop {
    let [own, outer, inner] =
        [(); 3].map(|()| choices.within(MIN_LABEL.into(), MAX_LABEL.into()) as u32);
    let port = Interface {
        number: choices.word(),
        name: PortName::new(&"x".repeat(choices.below(20))),
    };
    let onward = Onward {
        port,
        mtu: choices.word(),
        labels: [Some(outer), choices.flag().then_some(inner)],
        has_failed: choices.flag(),
        state: choices.among(State::ALL),
        way_back: choices.flag().then_some(own),
    };
    Hop {
        node: choices.word(),
        port,
        address: Mac::BROADCAST,
        top: Entry::new(own, 0, false, 1),
        has_route: choices.flag(),
        onward: choices.flag().then_some(onward).ok_or(inner),
    }
}

pub(super) fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    let (hop, tlvs) = (any_hop(choices), any_tlvs(choices));

    let (report, mut bytes) = (Report::parse(Tlvs(&tlvs)), [0; Report::MAX_LEN]);
    let mut out = Writer::new(&mut bytes);
    report.emit(&mut out).unwrap();
    assert_eq!(Report::parse(Tlvs(out.written())), report);

    let header = Header {
        flags: choices.word() as u16,
        kind: echo::REQUEST,
        reply_mode: reply_mode::CHANNEL,
        code: choices.byte(),
        subcode: choices.byte(),
        handle: choices.word(),
        sequence: choices.word(),
        sent: choices.word().into(),
        received: 0,
    };
    let message = [&header.emit()[..], &tlvs].concat();
    let reply = Request::parse(&message).unwrap().answer(&hop, 0);
    let reply = reply.parts().concat();
    assert!(reply.len() <= message.len() + Report::MAX_LEN + 8);
    assert!(
        Request::parse(&reply).is_none(),
        "a reply could be answered"
    );
    let (answer, mut tlvs) = Header::parse(&reply).unwrap();
    let identity = |it: Header| (it.handle, it.sequence, it.sent);
    assert_eq!(identity(answer), identity(header));
    assert_eq!(Report::parse(tlvs).received.unwrap().top, hop.top);
    assert!(tlvs.all(|it| it.is_ok()));
    let forwards = hop.has_route && hop.onward.is_ok_and(|it| !it.has_failed);
    assert!(forwards || answer.code != code::SWITCHED);
}
