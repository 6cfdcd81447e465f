// SPDX-License-Identifier: GPL-2.0

//! The source's frames as IPv4 and UDP, which a router will forward.

use super::plan::{Service, HOST_MAC, LAN_MAC};

/// The discard service.
pub const PORT: u16 = 9;
const ETHERNET_BYTES: usize = 14;
const IP_BYTES: usize = 20;
const UDP_BYTES: usize = 8;
pub const HEADER_BYTES: usize = ETHERNET_BYTES + IP_BYTES + UDP_BYTES;

const IPV4: [u8; 2] = [0x08, 0x00];
/// Version 4, with no options.
const PLAIN: u8 = 0x45;
const UDP: u8 = 17;
const TTL: u8 = 64;

/// Writes the headers of an untagged frame from a service's end to its far end.
pub fn emit(frame: &mut [u8], from: Service) {
    let length = |within: usize| ((frame.len() - within) as u16).to_be_bytes();
    let (ip_length, udp_length) = (length(ETHERNET_BYTES), length(ETHERNET_BYTES + IP_BYTES));
    let (ethernet, rest) = frame.split_at_mut(ETHERNET_BYTES);
    ethernet[..6].copy_from_slice(&LAN_MAC.0);
    ethernet[6..12].copy_from_slice(&HOST_MAC.0);
    ethernet[12..].copy_from_slice(&IPV4);

    let (ip, udp) = rest.split_at_mut(IP_BYTES);
    let [high, low] = ip_length;
    ip[..12].copy_from_slice(&[PLAIN, 0, high, low, 0, 0, 0, 0, TTL, UDP, 0, 0]);
    ip[12..16].copy_from_slice(&from.host().octets());
    ip[16..].copy_from_slice(&from.far().host().octets());
    let words = ip.chunks(2).map(|it| u16::from_be_bytes([it[0], it[1]]));
    let sum = words.fold(0u16, |sum, word| {
        let (sum, carry) = sum.overflowing_add(word);
        sum + u16::from(carry)
    });
    ip[10..12].copy_from_slice(&(!sum).to_be_bytes());

    // A checksum of 0 stands for none.
    let fields = [PORT.to_be_bytes(), PORT.to_be_bytes(), udp_length, [0; 2]];
    udp[..UDP_BYTES].copy_from_slice(fields.as_flattened());
}

/// The destination port and the payload, if `typed`, which begins with an ethertype, is UDP.
pub fn parse(typed: &[u8]) -> Option<(u16, &[u8])> {
    let (ip, rest) = typed.strip_prefix(&IPV4)?.split_first_chunk::<IP_BYTES>()?;
    let (udp, payload) = rest.split_first_chunk::<UDP_BYTES>()?;
    (ip[0] == PLAIN && ip[9] == UDP).then_some((u16::from_be_bytes([udp[2], udp[3]]), payload))
}
