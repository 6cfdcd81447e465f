// SPDX-License-Identifier: GPL-2.0

//! Our parsers and tshark read other people's captures alike.

use std::path::PathBuf;

use lab::guest::hex;
use proto::wire::eth::{self, ethertype};
use proto::wire::{bfd, echo, mpls};
use testing::host::{captured_frames, shared, tshark};
use testing::{host, Target, Test};

pub fn tests() -> Vec<Test> {
    let tests = [
        host(bfd_packets),
        host(echo_messages),
        host(label_stacks),
        host(vlan_tags),
    ];
    tests.map(|test| test.target(Target::Shared)).into()
}

fn capture(name: &str) -> PathBuf {
    shared(&format!("data/captures/{name}.pcap"))
}

fn joined<T: ToString>(values: impl IntoIterator<Item = T>) -> String {
    let texts: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
    texts.join(",")
}

/// Compares tshark's `fields` with what `read` makes of the frame and of its UDP payload, for every
/// frame that passes `filter`. Gives how many there were.
fn compare(names: &[&str], filter: &str, fields: &str, read: fn(&[u8], &[u8]) -> String) -> usize {
    let fields = ["frame.number", "udp.payload"]
        .into_iter()
        .chain(fields.split_whitespace());
    let (fields, mut count): (Vec<_>, _) = (fields.collect(), 0);
    for name in names {
        let frames = captured_frames(capture(name));
        for row in tshark(capture(name), filter, &fields) {
            let frame = &frames[row[0].parse::<usize>().unwrap() - 1];
            let payload = hex(row[1].split(',').next().unwrap());
            assert_eq!(
                read(frame, &payload),
                row[2..].join(" "),
                "{name}: frame {}",
                row[0]
            );
            count += 1;
        }
    }
    count
}

fn bfd_packets() {
    let names = [
        "bfd-lag",
        "bfd-multihop",
        "bfd-raw-auth-md5",
        "bfd-raw-auth-sha1",
        "bfd-raw-auth-simple",
        "bfd-sbfd",
        "bfd_source_port_49152",
    ];
    let fields = "bfd.diag bfd.sta bfd.flags.p bfd.flags.f bfd.flags.c bfd.flags.a bfd.flags.d
        bfd.detect_time_multiplier bfd.my_discriminator bfd.your_discriminator
        bfd.desired_min_tx_interval bfd.required_min_rx_interval bfd.required_min_echo_interval";
    let count = compare(&names, "bfd", fields, |_, payload| {
        use bfd::Packet;
        let (packet, _) = Packet::parse(payload).unwrap();
        let flags = [
            Packet::POLL,
            Packet::FINAL,
            Packet::INDEPENDENT,
            Packet::AUTHENTICATED,
            Packet::DEMAND,
        ];
        format!(
            "{:#04x} {:#04x} {} {} {:#010x} {:#010x} {} {} {}",
            packet.diag.0,
            packet.state.number(),
            joined(flags.map(|flag| u8::from(packet.has(flag)))).replace(',', " "),
            packet.detect_mult,
            packet.my_discriminator,
            packet.your_discriminator,
            packet.desired_min_tx_us,
            packet.required_min_rx_us,
            packet.required_min_echo_rx_us,
        )
    });
    assert_eq!(count, 137);
}

fn echo_messages() {
    let names = ["lsp-ping-timestamp", "lspping-fec-ldp", "lspping-fec-rsvp"];
    let fields = "mpls_echo.msg_type mpls_echo.reply_mode mpls_echo.return_code
        mpls_echo.return_subcode mpls_echo.sender_handle mpls_echo.sequence
        mpls_echo.tlv.type mpls_echo.tlv.len mpls_echo.tlv.fec.type";
    let count = compare(&names, "mpls-echo", fields, |_, payload| {
        let (header, tlvs) = echo::Header::parse(payload).unwrap();
        let tlvs: Vec<_> = tlvs.map(Result::unwrap).collect();
        let stacks = tlvs.iter().filter(|tlv| tlv.0 == echo::tlv::TARGET_FEC);
        format!(
            "{} {} {} {} {:#010x} {} {} {} {}",
            header.kind,
            header.reply_mode,
            header.code,
            header.subcode,
            header.handle,
            header.sequence,
            joined(tlvs.iter().map(|tlv| tlv.0)),
            joined(tlvs.iter().map(|tlv| tlv.1.len())),
            joined(
                stacks
                    .flat_map(|tlv| echo::Tlvs(tlv.1))
                    .map(|fec| fec.unwrap().0)
            ),
        )
    });
    assert_eq!(count, 21);
}

fn label_stacks() {
    fn top(bytes: &[u8]) -> String {
        let (entry, _) = mpls::Entry::parse(bytes).unwrap();
        let (class, bottom) = (entry.traffic_class(), u8::from(entry.is_bottom()));
        format!("{} {class} {bottom} {}", entry.label(), entry.ttl())
    }
    let fields = "mpls.label mpls.exp mpls.bottom mpls.ttl";
    let over_ppp = ["lspping-fec-ldp", "lspping-fec-rsvp", "mpls-traceroute"];
    let count = compare(&over_ppp, "mpls", fields, |frame, _| top(&frame[4..]))
        + compare(&["mpls-over-udp"], "mpls", fields, |_, payload| {
            top(payload)
        });
    assert_eq!(count, 24);
}

fn vlan_tags() {
    let names = [
        "802.1ad_QinQ",
        "ipv4_tcp_http_xml",
        "MSTP_Intra-Region_BPDUs",
        "rpvstp-trunk-native-vid5",
        "bfd_source_port_49152",
    ];
    let fields = "eth.dst eth.src ieee8021ad.id vlan.id vlan.priority";
    let count = compare(&names, "eth", fields, |frame, _| {
        let (header, mut rest) = eth::Header::parse(frame).unwrap();
        let (mut kind, mut tags) = (header.ethertype, Vec::new());
        while ethertype::is_vlan(kind) {
            let tag;
            (tag, rest) = eth::Tag::parse(rest).unwrap();
            tags.push((std::mem::replace(&mut kind, tag.ethertype), tag));
        }
        let of = |kind| tags.iter().filter(move |it| it.0 == kind).map(|it| it.1);
        format!(
            "{} {} {} {} {}",
            header.destination,
            header.source,
            joined(of(ethertype::QINQ).map(eth::Tag::id)),
            joined(of(ethertype::VLAN).map(eth::Tag::id)),
            joined(of(ethertype::VLAN).map(eth::Tag::priority)),
        )
    });
    assert_eq!(count, 36);
}
