// SPDX-License-Identifier: GPL-2.0

//! The bytes on the wire, and what becomes of wrong ones.

use lab::guest::*;
use testing::{guest, Test};

use super::rig::{count, customer, pair, A, ALL, B};

pub fn tests() -> Vec<Test> {
    vec![
        guest(a_frame_goes_whole_to_the_peer_or_to_all),
        guest(the_ethertype_is_a_parameter_and_a_knob),
        guest(padding_is_cut_from_data_and_from_reports),
        guest(a_customer_cannot_forge_a_report),
        guest(malformed_frames_are_counted_by_reason),
    ]
}

/// 70 of 140 Mbit/s, with its EPI header.
const REPORT: &str = "01 02 0010 00000007 00011170 000222e0 0010 0064";

#[track_caller]
fn next(socket: &Socket) -> Vec<u8> {
    socket.recv(secs(1)).expect("a frame").bytes
}

fn wrapped(to: &str, ethertype: &str, inner: &[u8]) -> Vec<u8> {
    let prefix = format!("{to} {A} {ethertype} 01 01 {:04x}", inner.len());
    [&hex(&prefix), inner].concat()
}

fn a_frame_goes_whole_to_the_peer_or_to_all() {
    let (a, b) = pair();
    let (from, wire, to) = (a.socket("epi0"), b.socket("eth0"), b.socket("epi0"));
    let mut tagged = customer(100);
    tagged.splice(12..12, hex("88a8 e00a 8100 2014"));
    for peer in [ALL, B] {
        if peer != ALL {
            a.write("/sys/class/net/epi0/epi/peer", peer);
        }
        assert_eq!(a.read("/sys/class/net/epi0/epi/peer"), peer);
        for frame in [&customer(14), &customer(1492), &tagged] {
            from.send(frame);
            assert_eq!(next(&wire), wrapped(peer, "88b5", frame));
            assert_eq!(&next(&to), frame);
        }
    }

    a.write("/sys/class/net/epi0/epi/peer", "02:00:00:00:00:0c");
    from.send(&customer(60));
    assert_eq!(to.recv(ms(20)), None);
    assert_eq!(count(&b, "epi/rx_other_host_drops"), 1);
    assert_eq!(count(&b, "statistics/rx_errors"), 0);
}

fn the_ethertype_is_a_parameter_and_a_knob() {
    assert!(!try_sh("modprobe epi_drv ethertype=0x8100").ok());
    assert!(dmesg().contains("parameter ethertype: that ethertype is a VLAN tag's"));
    sh("modprobe epi_drv ethertype=0x9999");
    let (a, b) = pair();
    let (from, wire, to) = (a.socket("epi0"), b.socket("eth0"), b.socket("epi0"));
    let (frame, knob) = (customer(60), "/sys/class/net/epi0/epi/ethertype");
    from.send(&frame);
    assert_eq!(next(&wire), wrapped(ALL, "9999", &frame));
    assert_eq!(next(&to), frame);

    a.write(knob, "0x88b7");
    from.send(&frame);
    assert_eq!(next(&wire), wrapped(ALL, "88b7", &frame));
    assert_eq!(to.recv(ms(20)), None);
    b.write(knob, "0x88b7");
    from.send(&frame);
    assert_eq!(next(&to), frame);
    assert_eq!(to.recv(ms(20)), None);

    // A report comes up under the default ethertype, whatever the wire's is.
    wire.drain();
    from.send(&hex(&format!("{ALL} {A} 88b5 {REPORT}")));
    assert_eq!(next(&wire), hex(&format!("{ALL} {A} 88b7 {REPORT}")));
    assert_eq!(next(&to), hex(&format!("{ALL} {A} 88b5 {REPORT}")));

    for bad in ["0x5ff", "0x10000", "0x88a8", "-1", "", "epi"] {
        assert!(a.try_write(knob, bad).is_err(), "{bad}");
    }
    assert_eq!(a.read(knob), "0x88b7");
    let peer = "/sys/class/net/epi0/epi/peer";
    for bad in ["01:00:5e:00:00:01", "00:00:00:00:00:00", "02:00", ""] {
        assert!(a.try_write(peer, bad).is_err(), "{bad}");
    }
    assert_eq!(a.read(peer), ALL);
    assert!(dmesg().contains("epi0: peer: refused: expected a unicast address"));
}

fn padding_is_cut_from_data_and_from_reports() {
    let (a, b) = pair();
    let (wire, to) = (a.socket("eth0"), b.socket("epi0"));
    let padded = |mut frame: Vec<u8>, filler| {
        frame.resize(60, filler);
        frame
    };
    // The short frame is as long as a report, and its padding begins like one.
    let report = hex(&format!("{B} {A} 88b5 {REPORT}"));
    let short = [wrapped(B, "88b5", &customer(16)), hex(REPORT)].concat();
    for filler in [0, 2, 0xff] {
        wire.send(&padded(short.clone(), filler));
        assert_eq!(next(&to), customer(16));
        wire.send(&padded(report.clone(), filler));
        assert_eq!(next(&to), report);
    }
}

fn a_customer_cannot_forge_a_report() {
    let (a, b) = pair();
    let (from, wire, to) = (a.socket("epi0"), a.socket("eth0"), b.socket("epi0"));
    let forged = hex(&format!("{ALL} 020000000001 88b5 {REPORT}"));
    from.send(&forged);
    from.send(&wrapped(ALL, "88b5", &customer(60)));
    wire.send(&wrapped(B, "88b5", &forged));
    assert_eq!(to.recv(ms(20)), None);
    assert_eq!(count(&a, "epi/tx_nested_drops"), 2);
    assert_eq!(count(&a, "statistics/tx_errors"), 2);
    assert_eq!(count(&b, "epi/rx_nested_drops"), 1);
}

fn malformed_frames_are_counted_by_reason() {
    let (a, b) = pair();
    let (wire, to) = (a.socket("eth0"), b.socket("epi0"));
    let trace = Trace::start("epi_drv");
    let with = |header: &str| [hex(&format!("{B} {A} 88b5 {header}")), customer(40)].concat();
    let whole = [with("01 01 0028"), hex(&format!("{B} {A} 88b5 {REPORT}"))];
    let cuts = |frame: &Vec<u8>| Vec::from_iter((14..frame.len()).map(|len| frame[..len].to_vec()));
    let mut truncated: Vec<_> = whole.iter().flat_map(cuts).collect();
    truncated.extend(["01 01 0029", "01 02 ffff"].map(with));
    let kinds = [
        ("truncated", truncated),
        ("version", ["00 01 0028", "02 01 0028"].map(with).into()),
        (
            "type",
            ["01 00 0028", "01 03 0028", "01 ff 0028"].map(with).into(),
        ),
        (
            "length",
            ["01 01 0000", "01 01 000d", "01 02 000f"].map(with).into(),
        ),
    ];
    let mut total = 0;
    for (reason, frames) in kinds {
        frames.iter().for_each(|frame| wire.send(frame));
        assert_eq!(to.recv(ms(20)), None, "{reason}");
        let file = format!("rx_{reason}_drops");
        assert_eq!(count(&b, &format!("epi/{file}")), frames.len() as u64);
        let said = format!("epi_drop: dev=epi0 reason={file} len=");
        let lines = trace.lines();
        assert_eq!(
            lines.iter().filter(|line| line.contains(&said)).count(),
            frames.len()
        );
        total += frames.len() as u64;
    }
    assert_eq!(count(&b, "statistics/rx_errors"), total);
    assert_eq!(count(&b, "statistics/rx_packets"), 0);

    wire.send(&whole[0]);
    assert_eq!(next(&to), customer(40));
    b.sh("ip link set epi0 down");
    wire.send(&whole[0]);
    sleep(ms(20));
    assert_eq!(count(&b, "epi/rx_undelivered_drops"), 1);
    assert_eq!(count(&b, "statistics/rx_packets"), 1);
}
