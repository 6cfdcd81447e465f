// SPDX-License-Identifier: GPL-2.0

//! One good frame of each kind, and ways to spoil them.

use fastrand::Rng;
use proto::wire::mpls::Entry;

use crate::checks;
pub use crate::digits::hex;

/// What follows the GAL: CC when up and when down, CV, PSC without and with TLVs, AIS, lock, an
/// echo request and reply, lock instruct, a response of loss and a query of delay, a status, and
/// G.8113.1's CCM, AIS and loopback message.
pub const MESSAGES: [&str; 16] = [
    "10000022 20c00318 00000011 00000022 00000d05 00000d05 00000000",
    "10000022 21600318 00000011 00000000 000f4240 00000d05 00000000",
    "10000023 20400318 00000011 00000000 000f4240 00000d05 00000000 \
     0001000c 00000000 c0000201 00070001",
    "10000024 6a800101 00000000",
    "10000024 42800000 000c0000 00630000 00010004 f8000000",
    "10000058 10010201 10 0108 c0000209 00000003 0204 0000fbf0",
    "10000058 10020001 00",
    "10000025 00010001 01040000 00001234 00000001 e8fe6f8080000000 0000000000000000 \
     0001001c 00160018 00000000 c0000201 00070001 00000000 c0000202 00080000",
    "10000025 00010000 02040301 00001234 00000001 e8fe6f8080000000 e8fe6f8080000001",
    "10000026 10000001 0001000c 00000000 c0000201 00070001",
    "1000000a 0c010034 83000000 00000040 6553f1001dcd6500 0000000000000009 0000000000000000 \
     00000000000003e8 00000000000003e0",
    "1000000c 04000030 30000000 000000b8 6553f1001dcd6500 0000000000000000 0000000000000000 \
     0000000000000000 0002aaaa",
    "10000027 001e0800 096a0004 00000006",
    "10008902 e0010446 00000000 0001 01200d 4f4e4500000000000000000000 \
     00000000000000000000000000000000 00000000000000000000000000000000 \
     00000000000000000000000000000000 00",
    "10008902 e0210400 00",
    "10008902 e0030004 00000009 210003020001 03000c 000000070000000000000001 00",
];

/// What follows label 14: FFD, FDI and BDI.
pub const ALERTS: [&str; 3] = [
    "07000000 00000000 00000000 0000ffff c0000201 00000007 06000000 00000000 00000000 00000000 00003cf9",
    "020002ff 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 000000ff",
    "03000201 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000101",
];

const ADDRESSES: &str = "01005e900000 020000000001";
/// An IPv4 packet with a TCP header.
const CUSTOMER: &str = "020000000099 020000000098 0800 45c0002c 00004000 40060000 c0000201 \
                        c0000202 13881389 00000001 00000001 50100400 00000000 01020304";

/// The two reports of a radio at 70 of 140 Mbit/s.
pub const CONDITION: &str =
    "ffffffffffff 020000000001 88b5 01020010 00000007 00011170 000222e0 00100064";
pub const NOTIFICATION: &str =
    "0180c2000030 020000000001 8902 0020040d 01 0000008c 00000046 00000000 00";

/// The two frames of measurement.
const MARKER: &str =
    "020000000002 020000000001 88b6 6d770101 0000000000000001 00000009 7fffffffffffffff 000009c4";
const RECEIPT: &str = "020000000002 020000000001 8902 e02d0010 0000000500000006 0000000000000000 \
                       03002a 6d770101 aabbccdd 0001 0000000000000001 00000009 00000007 \
                       0000000000002000 00000009 05ea 0000 00";

/// A frame with `rest` under an LSP's label.
pub fn labelled(label: u32, rest: &[u8]) -> Vec<u8> {
    let entry = Entry::new(label, 0, false, 255).emit();
    [&hex(ADDRESSES), &[0x88, 0x47][..], &entry, rest].concat()
}

/// An OAM frame of an LSP.
pub fn oam(label: u32, message: &str) -> Vec<u8> {
    labelled(label, &hex(&format!("0000d101 {message}")))
}

/// A pseudowire's frame, with a control word that has no number.
pub fn data(label: u32, pw_label: u32, customer: &[u8]) -> Vec<u8> {
    let entry = Entry::new(pw_label, 0, true, 255).emit();
    labelled(label, &[&entry, &[0; 4], customer].concat())
}

/// `frame` as EPI's data.
pub fn wrapped(frame: &[u8]) -> Vec<u8> {
    let prefix = format!("ffffffffffff 020000000001 88b5 0101 {:04x}", frame.len());
    [&hex(&prefix), frame].concat()
}

/// Every kind of frame that a module reads, for the LSP with these labels.
pub fn frames(label: u32, pw_label: u32) -> Vec<Vec<u8>> {
    let customer = hex(CUSTOMER);
    let tagged = |tags: &str, frame: &[u8]| [&frame[..12], &hex(tags), &frame[12..]].concat();
    let (check, plain) = (oam(label, MESSAGES[0]), data(label, pw_label, &customer));
    let mut numbered = plain.clone();
    numbered[25] = 7;
    let deep = |labels| {
        labelled(
            label,
            &[&hex(&"003e80ff".repeat(labels)), &check[18..]].concat(),
        )
    };
    let pw_oam = [
        &Entry::new(pw_label, 0, true, 1).emit()[..],
        &hex(MESSAGES[0]),
    ]
    .concat();
    let mut frames = Vec::from_iter(MESSAGES.map(|message| oam(label, message)));
    frames.extend(ALERTS.map(|packet| labelled(label, &hex(&format!("0000e101 {packet}")))));
    frames.extend([
        hex(CONDITION),
        hex(NOTIFICATION),
        hex(MARKER),
        hex(RECEIPT),
        tagged("88a8000a 81000014", &hex(NOTIFICATION)),
        tagged("8100e00a", &check),
        tagged(&"8100000a".repeat(6), &check),
        tagged("88a8000a 81000014", &plain),
        labelled(label, &pw_oam),
        deep(10),
        deep(60),
        wrapped(&plain),
        wrapped(&wrapped(&hex(CONDITION))),
        data(label, pw_label, &plain),
        numbered,
        plain,
        customer,
    ]);
    for (is_bottom, rest, ..) in checks::of_lsps() {
        let entry = Entry::new(label, 0, is_bottom, 255).emit();
        frames.push([&hex(ADDRESSES), &[0x88, 0x47][..], &entry, &hex(&rest)].concat());
    }
    let of_switches = [format!("8902 {}", checks::ccm(0)), checks::ring_aps(11, 1)];
    let unlabelled = checks::of_routers().into_iter().chain(of_switches);
    frames.extend(unlabelled.map(|rest| hex(&format!("{ADDRESSES} 8100000a {rest}"))));
    frames
}

/// One of `frames` with a few faults. It keeps the length of an Ethernet header.
pub fn mutated(frames: &[Vec<u8>], rng: &mut Rng) -> Vec<u8> {
    let mut frame = frames[rng.usize(..frames.len())].clone();
    for _ in 0..rng.usize(1..4) {
        // A fault in the addresses would mostly make it another station's frame.
        let at = rng.usize(12..frame.len());
        let end = frame.len().min(at + rng.usize(1..5));
        match rng.u8(..8) {
            0 | 1 => frame[at] ^= 1 << rng.u8(..8),
            2 => frame[at] = rng.u8(..),
            3 => frame[at..end].fill([0, 0x80, 0xff][rng.usize(..3)]),
            4 => frame.truncate(at),
            5 => frame.extend((0..rng.usize(..40)).map(|_| rng.u8(..))),
            6 => drop(frame.splice(at..at, frame[at..end].to_vec())),
            _ => {
                let other = &frames[rng.usize(..frames.len())];
                drop(frame.splice(at.., other[rng.usize(12..other.len())..].to_vec()));
            }
        }
        frame.resize(frame.len().max(14), 0);
    }
    frame
}
