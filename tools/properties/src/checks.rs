// SPDX-License-Identifier: GPL-2.0

//! The frames by which other makers' ends check a path, in hexadecimal from the ethertype on.

use crate::digits::hex;

pub const NEAR: &str = "c0000201";
pub const FAR: &str = "c0000202";
pub const ELSEWHERE: &str = "c6336407";
pub const NEAR6: &str = "fe800000000000000000000000000001";
pub const FAR6: &str = "fe800000000000000000000000000002";
const LOOPBACK: &str = "7f000009";
const LOOPBACK6: &str = "00000000000000000000ffff7f000009";

/// Up, 10 ms times 3.
pub const BFD: &str = "20c00318 00000011 00000022 00002710 00002710 00000000";
/// A keepalive.
pub const BGP: &str = "c00000b3 00000001 00000001 50180400 00000000 \
                       ffffffffffffffffffffffffffffffff 001304";
/// Hellos every second, with a dead interval of 4 s.
const OSPF2_HELLO: &str = "0201002c c0000201 00000000 00000000 0000000000000000 \
                           ffffff00 00010201 00000004 00000000 00000000";
const OSPF3_HELLO: &str = "03010024 c0000201 00000000 00000000 \
                           00000005 01000013 00010004 00000000 00000000";
/// An acknowledgement of nothing.
const OSPF2_ACK: &str = "02050018 c0000201 00000000 00000000 0000000000000000";
/// A point-to-point hello with a holding time of 3 s, and a partial list of link states.
pub const ISIS_HELLO: &str = "0017 fefe03 83140100 11010000 02 000000000001 0003 0014 01";
pub const ISIS_LIST: &str = "0014 fefe03 83110100 1b010000 0011 00000000000100";

fn len(digits: &str) -> usize {
    hex(digits).len()
}

pub fn udp(port: u16, payload: &str) -> String {
    format!("c000{port:04x} {:04x}0000 {payload}", 8 + len(payload))
}

/// An IPv4 packet with these flags and this offset, without its ethertype.
pub fn ipv4_piece(fragment: u16, ends: [&str; 2], ttl: u8, protocol: u8, payload: &str) -> String {
    let (total, ends) = (20 + len(payload), ends.concat());
    let start = format!("4500{total:04x} 0000{fragment:04x} {ttl:02x}{protocol:02x}");
    let halves = hex(&format!("{start} {ends}"));
    let sum: u32 = (halves.chunks(2))
        .map(|half| u32::from(half[0]) << 8 | u32::from(half[1]))
        .sum();
    format!("{start}{:04x} {ends} {payload}", 0xffff - sum % 0xffff)
}

/// An IP packet of the family of its addresses, with its ethertype.
pub fn ip(ends: [&str; 2], ttl: u8, protocol: u8, payload: &str) -> String {
    match len(ends[0]) {
        4 => format!("0800 {}", ipv4_piece(0, ends, ttl, protocol, payload)),
        _ => format!(
            "86dd 60000000 {:04x}{protocol:02x}{ttl:02x} {} {payload}",
            len(payload),
            ends.concat()
        ),
    }
}

pub fn bfd(ends: [&str; 2], ttl: u8, port: u16) -> String {
    ip(ends, ttl, 17, &udp(port, BFD))
}

pub fn single_hop_bfd() -> String {
    bfd([NEAR, FAR], 255, 3784)
}

pub fn ospf2_hello() -> String {
    ip([NEAR, "e0000005"], 1, 89, OSPF2_HELLO)
}

pub fn ospf2_ack(to: &str, ttl: u8) -> String {
    ip([NEAR, to], ttl, 89, OSPF2_ACK)
}

pub fn ospf3_hello() -> String {
    let all_routers = "ff020000000000000000000000000005";
    ip([NEAR6, all_routers], 1, 89, OSPF3_HELLO)
}

/// A CCM at 10 ms, after the ethertype or the channel's header.
pub fn ccm(level: u8) -> String {
    let rest = "00".repeat(48 + 16 + 1);
    format!("{:02x}010246 00000001 0001 {rest}", level << 5)
}

/// Ethernet's R-APS with this request, from the node with this number.
pub fn ring_aps(request: u8, node: u8) -> String {
    let rest = "00".repeat(25);
    format!("8902 21280020 {request:x}000 0200000000{node:02x} {rest}")
}

pub fn aps(level: u8) -> String {
    format!("{:02x}270004 0f000000 00", level << 5)
}

/// Each way to check an LSP but plain BFD: what follows its label, the protocol's name, and the
/// detection time in milliseconds. The label is at the bottom of the stack where `true` says so.
pub fn of_lsps() -> Vec<(bool, String, &'static str, u32)> {
    let in_ip = |ends| bfd(ends, 1, 3784)[4..].to_owned();
    let (v4, v6) = (in_ip([NEAR, LOOPBACK]), in_ip([NEAR6, LOOPBACK6]));
    let y1711 = |kind: u8, frequency: u8| {
        let (before, after) = ("00".repeat(23), "00".repeat(19));
        format!("0000e101 {kind:02x}{before} {frequency:02x}{after}")
    };
    vec![
        (false, format!("0000d101 10008902 {}", ccm(7)), "g8113", 35),
        (false, format!("0000d101 10007ffa {}", ccm(7)), "g8113", 35),
        (false, y1711(1, 0), "y1711", 3000),
        (false, y1711(7, 3), "y1711", 150),
        (false, format!("0000d101 10000021 {v4}"), "mpls-bfd", 30),
        (false, format!("0000d101 10000057 {v6}"), "mpls-bfd", 30),
        (false, format!("00007000 12345100 {v4}"), "mpls-bfd", 30),
        (
            false,
            format!("00007000 12345000 0000d101 10000022 {BFD}"),
            "bfd",
            30,
        ),
        (true, v4, "mpls-bfd", 30),
        (true, v6, "mpls-bfd", 30),
    ]
}

/// What two routers send each other.
pub fn of_routers() -> Vec<String> {
    vec![
        single_hop_bfd(),
        bfd([NEAR6, FAR6], 255, 3784),
        bfd([NEAR, FAR], 255, 6784),
        bfd([NEAR, NEAR], 255, 3785),
        bfd([FAR, FAR], 254, 3785),
        ospf2_hello(),
        ospf2_ack(FAR, 255),
        ospf3_hello(),
        ISIS_HELLO.into(),
        ISIS_LIST.into(),
        ip([NEAR, FAR], 1, 6, BGP),
        ip([NEAR6, FAR6], 255, 6, BGP),
    ]
}
