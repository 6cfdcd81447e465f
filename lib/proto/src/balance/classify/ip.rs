// SPDX-License-Identifier: GPL-2.0

//! The control protocols that travel in IP: BFD, OSPF and BGP.

use core::net::{Ipv4Addr, Ipv6Addr};

use super::hello;
use super::message::{Message, Pair, Role, Scope};
use super::part::{half, word, Part};
use crate::balance::port::Check;
use crate::balance::uapi::Protocol;

/// The most of a packet that is read: IPv4 with every option, UDP, and BFD up to its interval.
pub(super) const HEAD_LEN: usize = 60 + UDP_LEN + 16;

const IPV4_LEN: usize = 20;
const IPV6_LEN: usize = 40;
const UDP_LEN: usize = 8;
const TCP_LEN: usize = 20;
const BFD_LEN: usize = 24;
/// The flag for more fragments, and the fragment's offset.
const FRAGMENT_BITS: u16 = 0x3fff;

const TCP: u8 = 6;
const UDP: u8 = 17;
const OSPF: u8 = 89;

const BGP: u16 = 179;
const BFD_SINGLE_HOP: u16 = 3784;
const BFD_ECHO: u16 = 3785;
const BFD_MULTIHOP: u16 = 4784;
const BFD_LAG: u16 = 6784;

/// The hop limit of a packet that has crossed no router (RFC 5881 section 5)...
const UNROUTED: u8 = 255;
/// ...and that of an echo which the neighbour has turned round.
const TURNED_ROUND: u8 = 254;

/// A quick look at the packet at `at`, which rules out nearly all data.
#[inline(always)]
pub(super) fn may_be_control(frame: &[u8], at: usize) -> bool {
    let (protocol, header_len) = match frame.get(at) {
        Some(first @ 0x45..=0x4f) => (frame.get(at + 9), usize::from(first & 15) * 4),
        Some(0x60..=0x6f) => (frame.get(at + 6), IPV6_LEN),
        _ => return false,
    };
    let (from, to) = (at + header_len, at + header_len + 2);
    match protocol {
        Some(&UDP) => matches!(
            half(frame, to),
            Some(BFD_SINGLE_HOP | BFD_ECHO | BFD_MULTIHOP | BFD_LAG)
        ),
        Some(&TCP) => half(frame, from) == Some(BGP) || half(frame, to) == Some(BGP),
        other => other == Some(&OSPF),
    }
}

/// A whole and well-formed packet.
struct Packet<'a> {
    source: Ipv6Addr,
    destination: Ipv6Addr,
    hop_limit: u8,
    protocol: u8,
    payload: Part<'a>,
}

fn has_right_checksum(header: &[u8]) -> bool {
    let halves = header.chunks(2).filter_map(|bytes| half(bytes, 0));
    // In ones' complement, a sum of all ones is a multiple of that.
    halves.map(u32::from).sum::<u32>() % u32::from(u16::MAX) == 0
}

impl<'a> Packet<'a> {
    fn read(packet: Part<'a>) -> Option<Self> {
        match packet.byte(0)? >> 4 {
            4 => Self::read_ipv4(packet),
            6 => Self::read_ipv6(packet),
            _ => None,
        }
    }

    fn read_ipv4(packet: Part<'a>) -> Option<Self> {
        let header_len = usize::from(packet.byte(0)? & 15) * 4;
        let address = |at| Some(Ipv4Addr::from(packet.word(at)?).to_ipv6_mapped());
        let is_sound = header_len >= IPV4_LEN
            && packet.half(6)? & FRAGMENT_BITS == 0
            && has_right_checksum(packet.head.get(..header_len)?);
        is_sound.then_some(Self {
            source: address(12)?,
            destination: address(16)?,
            hop_limit: packet.byte(8)?,
            protocol: packet.byte(9)?,
            payload: (packet.cut_to(packet.half(2)?.into(), header_len)?).after(header_len)?,
        })
    }

    /// Extension headers are not followed, so a fragment has no protocol that we know.
    fn read_ipv6(packet: Part<'a>) -> Option<Self> {
        let address =
            |at: usize| Some(Ipv6Addr::from(*packet.head.get(at..)?.first_chunk::<16>()?));
        Some(Self {
            source: address(8)?,
            destination: address(24)?,
            hop_limit: packet.byte(7)?,
            protocol: packet.byte(6)?,
            payload: packet.after(IPV6_LEN)?.cut_to(packet.half(4)?.into(), 0)?,
        })
    }

    /// The destination port and the payload, if it is UDP.
    fn datagram(&self) -> Option<(u16, Part<'a>)> {
        let udp = Some(self.payload).filter(|_| self.protocol == UDP)?;
        let payload = udp.cut_to(udp.half(4)?.into(), UDP_LEN)?.after(UDP_LEN)?;
        Some((udp.half(2)?, payload))
    }

    fn is_bgp(&self) -> bool {
        let is_port = |at| self.payload.half(at) == Some(BGP);
        self.protocol == TCP && self.payload.len >= TCP_LEN && (is_port(0) || is_port(2))
    }

    /// Whether no router would forward it.
    fn stays_on_the_link(&self) -> bool {
        match self.destination.to_ipv4_mapped() {
            _ if self.hop_limit == 1 => true,
            Some(address) => matches!(address.octets(), [224, 0, 0, _]),
            None => matches!(self.destination.segments(), [0xff02 | 0xfe80, ..]),
        }
    }
}

/// Reads the start of a BFD control packet.
pub(super) fn bfd_check(packet: &[u8], protocol: Protocol) -> Option<Check> {
    let &[version, flags, multiplier, _] = packet.first_chunk()?;
    (version >> 5 == 1).then_some(Check {
        protocol,
        state: flags >> 6,
        multiplier,
        interval_us: word(packet, 12)?,
    })
}

/// Reads a BFD control packet, unless its receiver must discard it (RFC 5880 section 6.8.6).
fn bfd(packet: Part<'_>, protocol: Protocol, scope: Scope) -> Option<Message> {
    let packet = packet.cut_to(packet.byte(3)?.into(), BFD_LEN)?;
    let (check, discriminator) = (bfd_check(packet.head, protocol)?, packet.word(4)?);
    (check.multiplier != 0 && discriminator != 0).then_some(Message {
        role: Role::Check(check),
        scope,
        session: discriminator,
    })
}

/// Reads a packet that has no label.
pub(super) fn unlabelled(packet: Part<'_>) -> Option<Message> {
    let packet = Packet::read(packet)?;
    let pair = Pair::new(packet.source, packet.destination);
    let (neighbours, routed) = (Scope::Link(Some(pair)), Scope::Routed(pair));
    let (role, scope) = match (packet.datagram(), packet.hop_limit) {
        (Some((BFD_SINGLE_HOP | BFD_LAG, payload)), UNROUTED) => {
            return bfd(payload, Protocol::IpBfd, neighbours)
        }
        (Some((BFD_MULTIHOP, payload)), _) => return bfd(payload, Protocol::IpBfd, routed),
        (Some((BFD_ECHO, _)), TURNED_ROUND..) => (Role::Companion, Scope::Link(None)),
        _ if packet.protocol == OSPF && packet.stays_on_the_link() => {
            (hello::ospf(packet.payload)?, Scope::Link(None))
        }
        _ if packet.protocol == OSPF => (hello::ospf(packet.payload)?, routed),
        _ if packet.is_bgp() => (Role::Companion, routed),
        _ => return None,
    };
    Some(Message {
        role,
        scope,
        session: (pair.fingerprint() >> u32::BITS) as u32 ^ u32::from(packet.protocol),
    })
}

/// Reads BFD in IP on an LSP's associated channel.
pub(super) fn on_the_channel(packet: Part<'_>) -> Option<Message> {
    match Packet::read(packet)?.datagram()? {
        (BFD_SINGLE_HOP, payload) => bfd(payload, Protocol::MplsBfd, Scope::Lsp),
        _ => None,
    }
}

/// Reads BFD straight under an LSP's label. Its loopback address tells it from a customer's
/// (RFC 5884 section 7).
pub(super) fn under_a_label(packet: Part<'_>) -> Option<Message> {
    let destination = Packet::read(packet)?.destination.to_ipv4_mapped()?;
    on_the_channel(packet).filter(|_| destination.is_loopback())
}
