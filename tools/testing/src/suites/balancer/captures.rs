// SPDX-License-Identifier: GPL-2.0

//! The classifier and tshark read other people's captures alike.

use proto::balance::frame::{Map, Outline};
use proto::balance::knobs::Config;
use proto::balance::message::{Role, Scope};
use testing::host::{captured_frames, shared, tshark};
use testing::{host, Target, Test};

pub fn tests() -> Vec<Test> {
    vec![host(every_ethernet_frame_is_what_tshark_says).target(Target::Shared)]
}

const FIELDS: [&str; 11] = [
    "frame.number",
    "ip.ttl",
    "udp.dstport",
    "bfd.desired_min_tx_interval",
    "cfm.opcode",
    "cfm.md.level",
    "cfm.flags.interval",
    "pwach.channel_type",
    "mpls_y1711.function_type",
    "mpls_y1711.frequency",
    "cfm.raps.req.st",
];

fn by_tshark(row: &[String]) -> String {
    let row: Vec<&str> = row.iter().map(String::as_str).collect();
    let [_, ttl, port, bfd_us, opcode, level, period, channel, y1711, frequency, request] = row[..]
    else {
        panic!("{row:?}");
    };
    let ccm_us = || [3333, 10_000, 100_000, 1_000_000][period.parse::<usize>().unwrap() - 1];
    match (port, opcode, y1711) {
        ("3784" | "6784", ..) if ttl == "255" => format!("ip-bfd {bfd_us} link"),
        ("4784", ..) => format!("ip-bfd {bfd_us} routed"),
        (_, "1", _) if channel.is_empty() => format!("cfm {} {level}", ccm_us()),
        (_, "1", _) => format!("g8113 {} lsp", ccm_us()),
        (_, "39", _) => "protection".into(),
        (_, "40", _) if ["11", "0x0b"].contains(&request) => "ring alarm".into(),
        (.., "0x01") => "y1711 1000000 lsp".into(),
        (.., "0x07") => {
            let code = usize::from_str_radix(frequency.trim_start_matches("0x"), 16).unwrap();
            format!("y1711 {} lsp", [10_000, 20_000, 50_000][code - 1])
        }
        (_, "", "") => "data".into(),
        _ => "other".into(),
    }
}

fn by_us(frame: &[u8]) -> String {
    let outline = Outline::of(frame, None, Map::from(&Config::DEFAULT));
    let Some(message) = outline.message(frame, frame.len()) else {
        return "data".into();
    };
    let scope = match message.scope {
        Scope::Lsp => "lsp".into(),
        Scope::Level(level) => level.to_string(),
        Scope::Link(_) => "link".into(),
        Scope::Routed(_) => "routed".into(),
    };
    match message.role {
        Role::Check(check) => format!("{} {} {scope}", check.protocol, check.interval_us),
        Role::Companion => "companion".into(),
        Role::Protection { .. } => "protection".into(),
        Role::RingAlarm(_) => "ring alarm".into(),
        Role::Other => "other".into(),
    }
}

fn every_ethernet_frame_is_what_tshark_says() {
    // tshark does not look inside the experimental channel.
    let filter = "frame.encap_type == 1 && !(pwach.channel_type == 0x7ffa)";
    let (mut frames_read, mut checks) = (0, 0);
    for entry in std::fs::read_dir(shared("data/captures")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_none_or(|it| it != "pcap") {
            continue;
        }
        let frames = captured_frames(&path);
        for row in tshark(&path, filter, &FIELDS) {
            let read = by_us(&frames[row[0].parse::<usize>().unwrap() - 1]);
            assert_eq!(read, by_tshark(&row), "{}: {row:?}", path.display());
            frames_read += 1;
            checks += usize::from(read.split(' ').count() == 3);
        }
    }
    assert_eq!((frames_read, checks), (185, 51));
}
