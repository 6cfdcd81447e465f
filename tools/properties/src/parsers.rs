// SPDX-License-Identifier: GPL-2.0

//! The parsers: none panics, what one accepts survives being written and read again, and padding
//! changes nothing.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use proto::balance::frame::{Map, Outline, HEAD_LEN};
use proto::balance::key::Key;
use proto::balance::knobs::{Config, Knob};
use proto::mac::Mac;
use proto::radio::{air, bn, epi, timeline};
use proto::wire::measure::{Marker, Receipt};
use proto::wire::mep::MepId;
use proto::wire::{ach, bfd, echo, eth, fault, mpls, psc, pw, repair, Writer};
use proto::wire::{envelope, lock, loopback, probe, pw_status, y1711, y1731};

/// The laws of one format. `padded` is `bytes` with more after them.
fn format<T: PartialEq + Debug, B: AsRef<[u8]>>(
    (bytes, padded): (&[u8], &[u8]),
    parse: impl Fn(&[u8]) -> Option<T>,
    emit: impl Fn(&T) -> B,
) {
    if let Some(value) = parse(bytes) {
        assert_eq!(parse(padded).as_ref(), Some(&value));
        assert_eq!(parse(emit(&value).as_ref()), Some(value));
    }
}

fn messages(input: (&[u8], &[u8])) {
    // These give what follows them too.
    macro_rules! headers {
        ($($type:ty),*) => {$(
            format(input, |bytes| Some(<$type>::parse(bytes).ok()?.0), |value| value.emit());
        )*};
    }
    headers!(
        eth::Header,
        eth::Tag,
        mpls::Entry,
        pw::ControlWord,
        echo::Header
    );
    format(
        input,
        |it| Some(ach::parse(it).ok()?.0),
        |&it| ach::emit(it),
    );
    format(input, |it| epi::Condition::parse(it).ok(), |it| it.emit());
    format(input, |it| bn::Notification::parse(it).ok(), |it| it.emit());
    format(input, |it| Marker::parse(it).ok(), |it| it.emit());
    format(input, |it| repair::Marker::parse(it).ok(), |it| it.emit());
    format(input, |it| repair::Signal::parse(it).ok(), |it| it.emit());
    // A time's nanoseconds may amount to more seconds than it has room for.
    let receipt = |it: &[u8]| {
        Receipt::parse(it)
            .ok()
            .filter(|it| it.arrivals.at >> 61 == 0)
    };
    format(input, receipt, |it| it.emit());
    format(input, |it| MepId::parse_tlv(it).ok()?, |it| it.emit_tlv());
    // We read authentication sections and capabilities, and send none.
    let bare = |it: &[u8]| {
        Some(bfd::Packet::parse(it).ok()?.0).filter(|it| !it.has(bfd::Packet::AUTHENTICATED))
    };
    format(input, bare, |it| it.emit());
    let plain = |message| psc::Message {
        capabilities: 0,
        ..message
    };
    format(
        input,
        |it| psc::Message::parse(it).ok().map(plain),
        |it| it.emit(),
    );
    let emit = |message: &fault::Message| {
        let mut buffer = [0; fault::Message::MAX_LEN];
        let mut out = Writer::new(&mut buffer);
        message.emit(&mut out).expect("room for the longest");
        out.written().to_vec()
    };
    format(input, |it| fault::Message::parse(it).ok(), emit);

    let bytes = input.0;
    assert!(echo::Tlvs(bytes).take(bytes.len() + 2).count() <= bytes.len());
    _ = echo::StaticLsp::parse(bytes);
}

/// The formats of the ITU-T's OAM, of measurement, of lock and of status.
fn other_oam(input: (&[u8], &[u8])) {
    format(input, |it| y1711::Packet::parse(it).ok(), |it| it.emit());
    format(
        input,
        |it| pw_status::Message::parse(it).ok(),
        |it| it.emit(),
    );
    let instruct = |it: &[u8]| {
        lock::Instruct::parse(it)
            .ok()
            .filter(|it| it.source.is_some())
    };
    format(input, instruct, |it| it.emit());
    let ccm = |it: &[u8]| {
        let (header, rest) = y1731::Header::parse(it).ok()?;
        y1731::Ccm::parse(header, rest).ok()
    };
    format(input, ccm, |it| it.emit());
    for kind in [probe::Kind::Loss, probe::Kind::Delay, probe::Kind::Both] {
        let parse = |it: &[u8]| Some(probe::Message::parse(kind, it).ok()?.0);
        format(input, parse, |message| {
            let mut buffer = [0; probe::Message::MAX_LEN];
            let mut out = Writer::new(&mut buffer);
            message.emit(0, &mut out).expect("room for the longest");
            out.written().to_vec()
        });
    }

    let (bytes, padded) = input;
    let body = |it| {
        let (header, rest) = y1731::Header::parse(it).ok()?;
        loopback::Body::parse(header, rest).ok()
    };
    assert!(body(bytes).is_none_or(|it| body(padded) == Some(it)));
    let copied = probe::copied_tlvs(bytes).ok().flatten();
    assert!(copied.is_none_or(|it| bytes.starts_with(it)));
    let inner = envelope::of_pseudowire(bytes, 2000, true);
    assert!(inner.is_none_or(|it| bytes.ends_with(it)));
}

/// The data path shows the balancer only the start of a frame that lies in pieces.
fn outline(frame: &[u8]) {
    let map = Map::from(&Config::DEFAULT);
    let read = |head: &[u8], tag| {
        let outline = Outline::of(head, tag, map);
        if let Some(short) =
            Outline::of_pseudowire(head, tag, map).or(Outline::of_ip(head, tag, map))
        {
            assert_eq!(short, outline);
        }
        let message = outline.message(head, frame.len());
        (
            outline,
            message.map(|message| (message, outline.identity(head, &message))),
            outline.route(head).map(<[u8]>::len),
        )
    };
    for tag in [None, Some(0), Some(0xe00a)] {
        assert_eq!(
            read(frame, tag),
            read(&frame[..frame.len().min(HEAD_LEN)], tag)
        );
    }
    air::is_oam(frame);
}

fn reads_back<T: FromStr + Display + PartialEq + Debug>(text: &str) {
    if let Ok(value) = text.parse::<T>() {
        assert_eq!(value.to_string().parse().ok(), Some(value));
    }
}

/// What comes through sysfs and module parameters.
fn settings(text: &str) {
    reads_back::<Mac>(text);
    reads_back::<MepId>(text);
    reads_back::<y1711::Ttsi>(text);
    reads_back::<y1731::Meg>(text);
    // The key of a whole port is not made of tags and labels.
    if let Some(key) = text.parse::<Key>().ok().filter(|&key| key != Key::PORT) {
        let (vlans, labels) = (Vec::from_iter(key.vlans()), Vec::from_iter(key.labels()));
        assert_eq!(Key::new(&vlans, &labels), Ok(key));
    }
    for knob in Knob::ALL {
        if let Ok(value) = knob.parse(text) {
            assert_eq!(knob.parse(&knob.show(value).to_string()), Ok(value));
        }
    }
    if let Ok(steps) = timeline::parse(text, None).collect::<Result<Vec<_>, _>>() {
        assert!(steps.is_sorted_by(|a, b| a.at < b.at));
    }
}

pub fn check(input: &[u8]) {
    let padded = [input, &[0xff; 8]].concat();
    // The places where a message begins: alone, after a header, and under a tag, labels and a GAL.
    for at in [0, 14, 18, 22, 26, 50] {
        if at <= input.len() {
            messages((&input[at..], &padded[at..]));
            other_oam((&input[at..], &padded[at..]));
        }
    }
    outline(input);
    if let Ok(text) = std::str::from_utf8(input) {
        settings(text);
    }
}
