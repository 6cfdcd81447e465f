// SPDX-License-Identifier: GPL-2.0

//! Frames of every kind, and what is read from them.

use super::frame::*;
use super::key::Key;
use super::message::Role;
use crate::balance::knobs::Config;
use crate::balance::port::Check;
use crate::balance::uapi::Protocol;

const CC: &str = "10000022 20c00318 00000011 00000022 00000ce4 00000ce4 00000000";

fn frame(hex: &str) -> Vec<u8> {
    let digits: String = hex.split_whitespace().collect();
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    let rest = (0..digits.len()).step_by(2).map(byte);
    [2; 12].into_iter().chain(rest).collect()
}

fn outline(hex: &str, tag: Option<u16>) -> Outline {
    Outline::of(&frame(hex), tag, Map::from(&Config::DEFAULT))
}

fn role(hex: &str) -> Option<Role> {
    let frame = frame(hex);
    Some(outline(hex, None).message(&frame, frame.len())?.role)
}

fn key(vlans: &[u16], labels: &[u32]) -> Option<Key> {
    Key::new(vlans, labels).ok()
}

#[test]
fn a_check_belongs_to_the_label_above_the_gal() {
    let hex = format!("8847 001f40ff 003e80ff 0000d101 {CC}");
    let check = outline(&hex, None);
    assert_eq!(check.key, key(&[], &[500, 1000]));
    assert_eq!(check.band, Band::First);
    assert!(check.is_oam_of(2) && !check.is_oam_of(1));
    let expected = Check {
        protocol: Protocol::Bfd,
        state: Check::UP,
        multiplier: 3,
        interval_us: 3300,
    };
    assert_eq!(role(&hex), Some(Role::Check(expected)));
    assert_eq!(check.route(&frame(&hex)).unwrap().len(), 26);
}

#[test]
fn only_bfd_is_bfd() {
    for (channel, message) in [
        ("0023", Role::Companion),
        ("0024", Role::Protection { is_commanded: true }),
        ("0025", Role::Other),
        ("0058", Role::Other),
    ] {
        let hex = format!("8847 003e80ff 0000d101 1000{channel} 20c00318");
        assert_eq!(role(&hex), Some(message));
    }
}

#[test]
fn a_command_shows_in_psc_and_in_aps() {
    let commanded = |message: fn(u8) -> String| -> Vec<u8> {
        let is_free = Some(Role::Protection {
            is_commanded: false,
        });
        (0..16)
            .filter(|&request| role(&message(request)) != is_free)
            .collect()
    };
    let psc = |request| {
        format!(
            "8847 003e80ff 0000d101 10000024 {:02x}800001",
            0x42u8 | request << 2
        )
    };
    assert_eq!(commanded(psc), [2, 3, 5, 6, 7, 8, 9, 11, 12, 13, 14, 15]);
    let aps = |request| format!("8902 e0270004 {request:x}f010100 00");
    assert_eq!(commanded(aps), [3, 4, 6, 7, 8, 9, 10, 12, 13, 15]);
}

#[test]
fn tags_count_wherever_they_are_kept() {
    let expected = key(&[10, 20], &[1000]);
    assert_eq!(
        outline("88a8 000a 8100 0014 8847 003e81ff", None).key,
        expected
    );
    assert_eq!(outline("8100 0014 8847 003e81ff", Some(10)).key, expected);
    let priority_only = outline("8100 000a 8100 0014 8847 003e81ff", Some(0x2000));
    assert_eq!(priority_only.key, expected);
    let three = outline("8100 000a 8100 0014 8847 003e80ff 0000d101", Some(5));
    assert_eq!((three.key, three.band), (None, Band::First));
}

#[test]
fn oam_beneath_the_key_is_urgent_and_not_its_own() {
    let five = outline(&format!("8847 {} 0000d101", "003e80ff".repeat(5)), None);
    assert_eq!((five.band, five.labels), (Band::First, 4));
    assert!(!five.is_oam_of(4));
    let pseudowire = outline(&format!("8847 003e80ff 007d01ff {CC}"), None);
    assert!(pseudowire.is_oam_of(2) && !pseudowire.is_oam_of(1));
}

#[test]
fn each_frame_has_its_band() {
    for (hex, tag, band) in [
        ("8847 003e80ff 007d01ff 00000001", None, Band::Last),
        ("8847 003e80ff 007d01ff 1000aabb", None, Band::Last),
        ("8847 003e8cff 007d01ff 00000001", None, Band::Middle),
        ("8847 003e80ff 007d0dff 00000001", None, Band::Middle),
        ("8847 003e82ff 007d0dff 00000001", None, Band::Last),
        ("8847 003e80ff 0000e101", None, Band::First),
        ("0800 45c0", None, Band::Middle),
        ("0800 45b8", None, Band::Last),
        ("86dd 6c00", None, Band::Middle),
        ("0800 4500", Some(0xe001), Band::Middle),
        ("0800 4500", Some(0xa001), Band::Last),
        ("0806 0001", None, Band::Middle),
        ("8902 2001", Some(1), Band::First),
        ("8847 003e80ff 007d01ff 10008902 e001", None, Band::First),
        ("8847 003e80ff 007d01ff 10007ffa e001", None, Band::First),
        ("8847 003e80ff 0000d101 1000000a", None, Band::Last),
        ("8847 003e8cff 0000d101 1000000c", None, Band::Middle),
        ("8847 003e80ff 007d01ff 1000000e", None, Band::Last),
        ("8847 003e80ff 0000d101 10008902 e02f", None, Band::Last),
        ("8902 202b", None, Band::Last),
    ] {
        assert_eq!(outline(hex, tag).band, band, "{hex}");
    }
}

#[test]
fn the_short_way_agrees_with_the_long() {
    let entries = [
        "003e80ff", "003e8cff", "003e81ff", "007d03ff", "007d0dff", "0000d101", "000000ff",
    ];
    let stacks = entries
        .iter()
        .flat_map(|outer| entries.map(|inner| format!("{outer} {inner}")));
    let (map, mut taken) = (Map::from(&Config::DEFAULT), 0);
    for stack in stacks {
        for (kind, rest) in [
            ("8847", "00000001"),
            ("8847", CC),
            (
                "8847",
                "45000034 00000000 01110000 00000000 7f000001 c0000ec8",
            ),
            ("8100", "00000001"),
            ("8847", "00"),
        ] {
            for tag in [None, Some(0), Some(0x000a), Some(0xe000), Some(0xcffe)] {
                let frame = frame(&format!("{kind} {stack} {rest}"));
                if let Some(short) = Outline::of_pseudowire(&frame, tag, map) {
                    assert_eq!(short, Outline::of(&frame, tag, map));
                    taken += 1;
                }
            }
        }
    }
    assert_eq!(taken, 2 * 3 * 5);
}

#[test]
fn the_short_way_takes_plain_ip_and_no_control_message() {
    let addresses = "00".repeat(32);
    let v4 =
        |start, protocol| format!("0800 {start}0034 00000000 40{protocol}0000 c0000201 c0000202");
    let v6 = |start, protocol| format!("86dd {start}0000 0020{protocol}40 {addresses}");
    let map = Map::from(&Config::DEFAULT);
    for (header, ports, is_taken) in [
        (v4("4500", "11"), "c0001388", true),
        (v4("45b8", "06"), "0ec80050", true),
        (v4("45c0", "01"), "08000000", true),
        (v6("6000", "11"), "c0001388", true),
        (v6("6b80", "06"), "c0000050", true),
        (v4("4500", "11"), "c0000ec8", false),
        (v4("4500", "06"), "00b3c000", false),
        (v4("4500", "59"), "02010030", false),
        (v4("4600", "11"), "00000000 c0000ec8", false),
        (v4("4500", "11"), "c000", false),
        (v6("6000", "11"), "c0000ec8", false),
        (v6("6000", "11"), "c000", false),
        (v6("4500", "11"), "c0001388", false),
    ] {
        let frame = frame(&format!("{header} {ports}"));
        for tag in [None, Some(0), Some(0x000a), Some(0xe000), Some(0xcffe)] {
            let long = is_taken.then(|| Outline::of(&frame, tag, map));
            assert_eq!(Outline::of_ip(&frame, tag, map), long, "{header} {ports}");
        }
    }
}

#[test]
fn the_deepest_check_lies_within_the_head() {
    let tags = "8100 0000".repeat(DEEPEST_TAG);
    let labels = "003e80ff".repeat(DEEPEST_LABEL - 1);
    let ip = format!(
        "4f00005c 00000000 01113091 00000000 7f000001 {}",
        "00".repeat(40)
    );
    let udp = format!("10000021 {ip} c0000ec8 00200000 {}", &CC[8..]);
    let whole = frame(&format!("{tags} 8847 {labels} 0000d101 {udp}"));
    let map = Map::from(&Config::DEFAULT);
    for len in 0..=whole.len() {
        let message = Outline::of(&whole[..len], None, map).message(&whole[..len], whole.len());
        let is_check = message.is_some_and(|message| matches!(message.role, Role::Check(_)));
        assert_eq!(is_check, len >= HEAD_LEN, "{len}");
    }
}
