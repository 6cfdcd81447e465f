// SPDX-License-Identifier: GPL-2.0

//! The formats of the ITU-T's OAM, of measurement, of lock and of status, against given bytes.

use proto::time::SECOND;
use proto::wire::alarm::{self, Dialect};
use proto::wire::envelope::{self, Envelope, Labels};
use proto::wire::probe::{self, format, Kind};
use proto::wire::y1711::{self, defect, Function, Indication, Rate, Ttsi};
use proto::wire::y1731::{self, opcode, Ccm, Header, Meg, Period};
use proto::wire::{fault, lock, loopback, pw_status, Error, Writer};

/// `z8` stands for eight zero bytes.
fn hex(text: &str) -> Vec<u8> {
    let bytes = |word: &str| match word.strip_prefix('z') {
        Some(count) => vec![0; count.parse().unwrap()],
        None => (0..word.len() / 2)
            .map(|at| u8::from_str_radix(&word[2 * at..][..2], 16).unwrap())
            .collect(),
    };
    text.split_whitespace().flat_map(bytes).collect()
}

fn written(emit: impl FnOnce(&mut Writer) -> Result<(), Error>) -> Vec<u8> {
    let mut buffer = [0; 128];
    let mut out = Writer::new(&mut buffer);
    emit(&mut out).unwrap();
    out.written().into()
}

#[test]
fn the_packets_of_y1711() {
    let ttsi = Some("192.0.2.1:1".parse().unwrap());
    let said = |defect| Indication {
        defect,
        location: 64496,
    };
    let cases = [
        (Function::Check(Rate::CV), "01000000", "z18 3cff"),
        (
            Function::Check(Rate::of(50_000).unwrap()),
            "07000000",
            "03 z17 39ff",
        ),
        (
            Function::Forward(said(defect::SERVER)),
            "02000101",
            "0000fbf0 z14 c50e",
        ),
        (
            Function::Backward(said(defect::LOSS)),
            "03000201",
            "0000fbf0 z14 c70e",
        ),
    ];
    for (function, head, tail) in cases {
        let packet = y1711::Packet { function, ttsi };
        let bytes = hex(&format!("{head} z10 ffff c0000201 00000001 {tail}"));
        assert_eq!(packet.emit()[..], bytes);
        assert_eq!(y1711::Packet::parse(&bytes), Ok(packet));
        assert_eq!(y1711::Packet::parse(&bytes[..43]), Err(Error::Truncated));
    }
    assert_eq!(y1711::Packet::parse(&hex("04 z43")), Err(Error::Type));
    for frequency in ["00", "07"] {
        let bytes = hex(&format!("07 z23 {frequency} z19"));
        assert_eq!(y1711::Packet::parse(&bytes), Err(Error::Field));
    }
    let intervals = (1..=6).map(|code| Rate::of_frequency(code).unwrap().interval_us() / 1000);
    assert_eq!(Vec::from_iter(intervals), [10, 20, 50, 100, 200, 500]);
}

#[test]
fn identifiers_as_text() {
    assert_eq!(
        "192.0.2.1:7".parse::<Ttsi>().unwrap().to_string(),
        "192.0.2.1:7"
    );
    for bad in [
        "",
        "7",
        "192.0.2.1",
        "192.0.2:7",
        "192.0.2.1:-1",
        "192.0.2.1:7:1",
    ] {
        assert!(bad.parse::<Ttsi>().is_err(), "{bad}");
    }
    assert_eq!("AB".parse::<Meg>().unwrap().to_string(), "AB");
    for bad in ["", "A B", "ABCDEF00000012", "Å", "A\0B"] {
        assert!(bad.parse::<Meg>().is_err(), "{bad}");
    }
}

#[test]
fn the_messages_of_g8113() {
    let ccm = Ccm {
        level: 7,
        rdi: false,
        period: Period::of(3333).unwrap(),
        mep_id: 1,
        meg: "ABCDEF0000001".parse().ok(),
    };
    let bytes = hex("e0010146 00000000 0001 01200d 41424344454630303030303031 z32 z16 00");
    let parse = |bytes: &[u8]| Header::parse(bytes).and_then(|(head, rest)| Ccm::parse(head, rest));
    assert_eq!(ccm.emit()[..], bytes);
    assert_eq!(parse(&bytes), Ok(ccm));
    assert_eq!(Ccm { rdi: true, ..ccm }.emit()[2], 0x81);
    assert_eq!(parse(&bytes[..73]), Err(Error::Truncated));
    assert_eq!(parse(&hex("e0010046 z71")), Err(Error::Field));
    assert_eq!(parse(&hex("e0010145 z71")), Err(Error::Length));
    assert_eq!(y1731::notice(opcode::AIS, 7)[..], hex("e0210400 00"));
    assert_eq!(y1731::notice(opcode::LCK, 3)[..], hex("60230400 00"));

    let request = loopback::request(7, 9, 2, [5; 12]);
    let bytes = hex("e0030004 00000009 210019 02 0002 z22 03000c 050505050505050505050505 00");
    assert_eq!(request[..], bytes);
    let (header, rest) = Header::parse(&bytes).unwrap();
    let body = loopback::Body::parse(header, rest).unwrap();
    assert_eq!((body.transaction, body.addressee), (9, Some(2)));
    assert_eq!((body.data, body.tlvs.len()), (Some(&[5; 12][..]), 16));
    let unended = &rest[..rest.len() - 1];
    assert_eq!(loopback::Body::parse(header, unended), Err(Error::Tlv));
}

#[test]
fn an_alarm_in_each_dialect() {
    let ais = fault::Message::parse(&hex("10010201 00")).unwrap();
    let g8113 = Dialect::G8113 {
        channel: 0x7ffa,
        level: 5,
    };
    let cases = [
        (Dialect::Ietf, "0000df01 10000058 10010201 00", true),
        (g8113, "0000df01 10007ffa a0210400 00", false),
        (Dialect::Y1711, "0000e101 02000101 z38 0301", false),
    ];
    for (dialect, bytes, can_be_cleared) in cases {
        assert_eq!(
            written(|out| dialect.emit(&ais, 7, out).map(drop)),
            hex(bytes)
        );
        let (clearing, mut room) = (
            fault::Message {
                removed: true,
                ..ais
            },
            [0; alarm::MAX_LEN],
        );
        assert_eq!(
            dialect.emit(&clearing, 7, &mut Writer::new(&mut room)),
            Ok(can_be_cleared)
        );
    }
}

#[test]
fn the_queries_of_rfc_6374() {
    let time = 1_700_000_000 * SECOND + SECOND / 2;
    let at = proto::oam::probe::Moment {
        time,
        sent: 1000,
        received: 7,
    };
    let cases = [
        (
            Kind::Loss,
            1,
            "04000034 83000000 00000078 6553f1001dcd6500 00000000000003e8 z24",
        ),
        (
            Kind::Delay,
            2,
            "0400002c 30000000 000000b8 6553f1001dcd6500 z24",
        ),
        (
            Kind::Both,
            3,
            "0400004c 83000000 000000f8 6553f1001dcd6500 z24 00000000000003e8 z24",
        ),
    ];
    for (kind, session, bytes) in cases {
        let (query, bytes) = (proto::oam::probe::query(kind, session, 7, at), hex(bytes));
        assert_eq!(written(|out| query.emit(0, out)), bytes);
        assert_eq!(probe::Message::parse(kind, &bytes), Ok((query, &[][..])));
        let mut short = bytes.clone();
        short[3] -= 1;
        assert_eq!(probe::Message::parse(kind, &short), Err(Error::Length));
    }
    assert_eq!(
        probe::elapsed(format::NTP, 5 << 32, 6 << 32 | 1 << 31),
        Some(3 * SECOND / 2)
    );
    assert_eq!(
        probe::elapsed(format::PTP, u64::MAX << 32 | 9, 10),
        Some(SECOND + 1)
    );
    for (format, from, to) in [(format::PTP, 2, 1), (format::PTP, 0, SECOND), (1, 1, 2)] {
        assert_eq!(probe::elapsed(format, from, to), None);
    }
    let tlvs = hex("0002aaaa 8001bb 0001cc");
    assert_eq!(probe::copied_tlvs(&tlvs), Ok(Some(&tlvs[..4])));
    assert_eq!(probe::copied_tlvs(&hex("0300")), Ok(None));
    assert_eq!(probe::copied_tlvs(&hex("0002aa")), Err(Error::Tlv));
}

#[test]
fn lock_instruct_and_pseudowire_status() {
    let instruct = lock::Instruct {
        refresh_s: 1,
        source: "0::192.0.2.1::7::1".parse().ok(),
    };
    let bytes = hex("10000001 0001000c 00000000 c0000201 00070001");
    assert_eq!(instruct.emit()[..], bytes);
    assert_eq!(lock::Instruct::parse(&bytes), Ok(instruct));
    for (bad, why) in [
        ("20000001", Error::Version),
        ("10000000", Error::Field),
        ("10000001", Error::Tlv),
    ] {
        assert_eq!(lock::Instruct::parse(&hex(bad)), Err(why));
    }

    let status = pw_status::Message {
        refresh_s: 600,
        acknowledges: true,
        status: 6,
    };
    assert_eq!(status.emit()[..], hex("0258 08 80 096a0004 00000006"));
    let after_another = hex("0258 0d 80 00010001ff c96a0004 00000006");
    assert_eq!(pw_status::Message::parse(&after_another), Ok(status));
    for (bad, why) in [
        ("02580000", Error::Tlv),
        ("02580800 096a", Error::Length),
        ("02580500 096a000106", Error::Tlv),
    ] {
        assert_eq!(pw_status::Message::parse(&hex(bad)), Err(why));
    }
}

#[test]
fn each_envelope_has_its_label_stack() {
    let labels = |control_word| Labels {
        lsp: 1000,
        pseudowire: 2000,
        data_class: 2,
        oam_class: 7,
        control_word,
    };
    let cases = [
        (Envelope::Lsp(0x22), true, "003e8eff 0000df01 10000022"),
        (Envelope::Hops(0x25, 3), true, "003e8e03 0000df01 10000025"),
        (Envelope::InLine(0x0a), true, "003e84ff 0000d501 1000000a"),
        (
            Envelope::Pseudowire(0x27),
            true,
            "003e8eff 007d0f01 10000027",
        ),
        (
            Envelope::Pseudowire(0x27),
            false,
            "003e8eff 007d0e01 0000df01 10000027",
        ),
        (Envelope::Alert, true, "003e8eff 0000e101"),
    ];
    for (envelope, control_word, bytes) in cases {
        let bytes = hex(bytes);
        assert_eq!(
            written(|out| envelope.emit(&labels(control_word), out)),
            bytes
        );
        let expected = matches!(envelope, Envelope::Pseudowire(_)).then(|| hex("10000027"));
        assert_eq!(
            envelope::of_pseudowire(&bytes[4..], 2000, control_word),
            expected.as_deref()
        );
    }
    // Without a control word, a customer's address may begin as a channel's header does.
    assert_eq!(
        envelope::of_pseudowire(&hex("007d01ff 10000027"), 2000, false),
        None
    );
}
